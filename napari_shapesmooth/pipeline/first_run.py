"""The first run compiles the kernels. Numba does one at a time, so a second process takes those of the later stages."""

import gc
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from ..common.parallel import threads
from ..shadows import classification


def is_compiled() -> bool:
    """Whether the largest kernel is loaded, or can be."""
    return bool(classification.explain.signatures) or _found_cache()


@cache
def _found_cache() -> bool:
    """Whether it had a cache that has been seen to since its source was written."""
    kernel, written = classification.explain, Path(classification.__file__).stat().st_mtime
    indexes = list(Path(kernel.stats.cache_path or "").glob("classification.explain-*.nbi"))
    current = any(index.stat().st_mtime >= written for index in indexes)
    for index in () if current else indexes:
        with suppress(OSError):
            index.touch()  # Numba rewrites it only if the source has really changed.
    return current


@cache
def compile_alongside() -> None:
    """Start that process, once, if there is need. If it fails or is late, this one compiles what it needs by itself."""
    possible = threads() > 1 and classification.explain.stats.cache_path and not getattr(sys, "frozen", False)
    if possible and not is_compiled():
        home = str(Path(__file__).parents[2])
        code = f"import sys; sys.path.append({home!r}); import {__name__} as first_run; first_run.compile_surface()"
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        threading.Thread(
            target=subprocess.call, args=([sys.executable, "-P", "-c", code],), kwargs=quiet, daemon=True
        ).start()


def compile_surface() -> None:
    """Use the kernels of the surface on a tiny scene, in the order in which a job needs them."""
    gc.disable()  # The process is short, and Numba's objects last.
    # Imported only here, so that the first process can start this one before it has imported them itself.
    from ..common.settings import Settings
    from ..geometry.camera import Camera
    from ..geometry.frame import Frame
    from ..geometry.lights import Lights
    from ..geometry.rays import cast_light
    from ..shading.interreflection import interreflection
    from ..shading.slopes import Shading
    from ..shadows.boundaries import find_boundaries
    from ..shadows.masks import Masks
    from ..surface import dense
    from ..surface.observations import Observations

    frame, shadow = Frame.build((8, 8), Lights.from_angles(0, 30), Camera()), np.eye(8, dtype=bool)[None]
    masks, shading = Masks.of(shadow), Shading(np.zeros((2, 8, 8), np.float32), np.ones((8, 8), np.float32))
    relief = dense.solve(Observations.of(frame, masks, shading, table=shadow[0]), 1)
    interreflection(shadow, relief)
    cast_light(relief, frame, 0)
    find_boundaries(masks, frame, Settings())

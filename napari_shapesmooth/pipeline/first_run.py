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
from ..common.settings import Settings
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from ..geometry.rays import cast_light
from ..shading.interreflection import interreflection
from ..shading.slopes import Shading
from ..shadows import classification
from ..shadows.boundaries import find_boundaries
from ..shadows.masks import Masks
from ..surface import dense
from ..surface.observations import Observations


def is_compiled() -> bool:
    """Whether the largest kernel is loaded, or has a cache that has been seen to since its source was written."""
    kernel, written = classification.explain, Path(classification.__file__).stat().st_mtime
    indexes = list(Path(kernel.stats.cache_path or "").glob("classification.explain-*.nbi"))
    current = any(index.stat().st_mtime >= written for index in indexes)
    for index in () if current else indexes:
        with suppress(OSError):
            index.touch()  # Numba rewrites it only if the source has really changed.
    return bool(kernel.signatures) or current


@cache
def compile_alongside() -> None:
    """Start that process, once. If it fails or is late, this one compiles what it needs by itself."""
    if threads() > 1 and classification.explain.stats.cache_path and not getattr(sys, "frozen", False):
        home = str(Path(__file__).parents[2])
        code = f"import sys; sys.path.append({home!r}); import {__name__} as first_run; first_run.compile_surface()"
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        threading.Thread(
            target=subprocess.call, args=([sys.executable, "-P", "-c", code],), kwargs=quiet, daemon=True
        ).start()


def compile_surface() -> None:
    """Use the kernels of the surface on a tiny scene, in the order in which a job needs them."""
    gc.disable()  # The process is short, and would spend a tenth of its time on Numba's lasting objects.
    frame, shadow = Frame.build((8, 8), Lights.from_angles(0, 30), Camera()), np.eye(8, dtype=bool)[None]
    masks, shading = Masks.of(shadow), Shading(np.zeros((2, 8, 8), np.float32), np.ones((8, 8), np.float32))
    relief = dense.solve(Observations.of(frame, masks, shading, table=shadow[0]), 1)
    interreflection(shadow, relief)
    cast_light(relief, frame, 0)
    find_boundaries(masks, frame, Settings())

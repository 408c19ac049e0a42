"""The first run compiles the kernels. Numba does one at a time, so a second process takes those of the later stages."""

import gc
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path

import numpy as np

from ..common.compiled import f32
from ..common.parallel import threads
from ..common.settings import Settings
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from ..geometry.rays import cast_light
from ..shading.interreflection import interreflection
from ..shading.slopes import Shading
from ..shadows import tuning
from ..shadows.boundaries import find_boundaries
from ..shadows.edges import settle_edges
from ..shadows.masks import Masks
from ..shadows.tuning import ShadowTuning
from ..surface import dense
from ..surface.dense.shadow_term import sweep_loss
from ..surface.observations import Observations


def is_compiled() -> bool:
    """Whether the kernels are ready, to judge by the surface's largest. It decides no more than who compiles them."""
    return sweep_loss.is_loaded or _was_cached()


@cache
def _was_cached() -> bool:
    """The answer is kept, or the second process would change it while this one still compiles."""
    return sweep_loss.is_cached


@cache
def compile_alongside() -> None:
    """Start that process, once, if there is need. If it fails or is late, this one compiles what it needs by itself."""
    if is_compiled() or threads() == 1 or sweep_loss.cache_folder is None or getattr(sys, "frozen", False):
        return
    home = str(Path(__file__).parents[2])
    code = f"import sys; sys.path.append({home!r}); import {__name__} as first_run; first_run.compile_later_stages()"
    command = [sys.executable, "-P", "-c", code]
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    threading.Thread(target=subprocess.call, args=(command,), kwargs=quiet, daemon=True).start()


def compile_later_stages() -> None:
    """Use the kernels that follow the materials' on a tiny scene, in the order in which a job needs them."""
    gc.disable()  # The process is short, and Numba's objects last.
    frame = Frame.build((8, 8), Lights.from_angles(0, 30), Camera())
    shadow = np.eye(8, dtype=bool)
    masks = Masks.of(shadow[None])
    shading = Shading(np.zeros((2, 8, 8), np.float32), np.ones((8, 8), np.float32))
    codes = np.zeros((8, 8), np.uint16)
    constants = ShadowTuning(*map(f32, tuning.TUNING))
    settle_edges(masks.lit[0], codes, np.ones(1, np.float32), shading.precision, f32(1), constants)
    relief = dense.solve(Observations.of(frame, masks, shading, 1, shadow), 1)
    cast_light(relief, frame, 0)
    interreflection(np.ones((1, 8, 8), np.float32), relief)
    find_boundaries(masks, frame, Settings())

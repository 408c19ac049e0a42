"""How the pipeline's kernels are compiled: cached on disk, and free of the GIL so that threads can share the work."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

Decorator = Callable[[Callable[..., Any]], Any]

kernel: Decorator = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
inline: Decorator = njit(cache=True, nogil=True, fastmath=True, error_model="numpy", inline="always")

# Numba widens float32 whenever it meets a plain number, which halves the speed. So constants are cast.
f32: Any = np.float32
ONE, TINY = f32(1), f32(1e-9)

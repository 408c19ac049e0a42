"""How the pipeline's kernels are compiled: cached on disk, and free of the GIL so that threads can share the work."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

Decorator = Callable[[Callable[..., Any]], Any]

_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Called from Python. Numba caches it beside its source or, if that is read-only, in the user's cache folder."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither can be written.
        return njit(**_OPTIONS)(function)


# Called from kernels only, and cached as a part of them. Without an entry from Python it compiles much sooner.
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
subroutine: Decorator = njit(**_INNER)
inline: Decorator = njit(forceinline=True, **_INNER)
# Numba optimises a function again with each caller above it, so a long one with a single caller is pasted into that.
pasted: Decorator = njit(inline="always", **_OPTIONS)

# Numba widens float32 whenever it meets a plain number, which halves the speed. So constants are cast.
f32: Any = np.float32
ONE, TINY = f32(1), f32(1e-9)

"""How the pipeline's kernels are compiled: cached on disk, and free of the GIL so that threads can share the work."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Decorator = Callable[[Callable[..., Any]], Any]

# All of fast maths but approximate division, which is slower than the processor's own and differs between makers.
_FAST = {"nnan", "ninf", "nsz", "contract", "reassoc"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Cache(FunctionCache):
    """Numba imports its whole compiler before it loads a kernel, which takes longer than fitting a small capture's
    lighting. A compiled kernel needs only the runtime.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except (OSError, AttributeError):  # The file is busy, or this Numba is laid out otherwise.
            return super().load_overload(sig, target_context)


def kernel(function: Callable[..., Any]) -> Any:
    """Called from Python. Numba caches it beside its source or, if that is read-only, in the user's cache folder."""
    try:
        compiled = njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither can be written.
        return njit(**_OPTIONS)(function)
    compiled._cache = _Cache(function)
    return compiled


# Called from kernels only, and cached as a part of them. Without an entry from Python it compiles much sooner.
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
subroutine: Decorator = njit(**_INNER)
inline: Decorator = njit(forceinline=True, **_INNER)
# Numba optimises a function again with each caller above it, so a long one with a single caller is pasted into that.
pasted: Decorator = njit(inline="always", **_OPTIONS)

# Numba widens float32 whenever it meets a plain number, which halves the speed. So constants are cast.
f32: Any = np.float32
ONE, TINY = f32(1), f32(1e-9)

"""How kernels are compiled: cached on disk, and free of the GIL so that threads can share the work."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit, typeof
from numba.extending import typeof_impl

from .fingerprint import fingerprint

Decorator = Callable[[Callable[..., Any]], Any]

# All of fast maths but approximate division, which is slower than the processor's own and differs between makers.
_FAST = {"nnan", "ninf", "nsz", "contract", "reassoc"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST, "error_model": "numpy", "no_cfunc_wrapper": True}


class Kernel:
    """A function that Numba compiles, or loads from its cache, when it is first called.

    The cache is beside the source or, if that is read-only, in the user's cache folder. If neither can be written,
    each process compiles for itself.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self.options = options

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher(*arguments, **keywords)

    @cached_property
    def dispatcher(self) -> Any:
        """Numba's own object. It is made late, when all that the function calls has been defined."""
        function = self.py_func
        # Numba files its cache under this name, so other code or other constants get another file.
        function.__qualname__ = f"{function.__name__}_{fingerprint(function, self.options)}"
        try:
            dispatcher = njit(cache=True, **self.options)(function)
        except RuntimeError:  # No cache folder can be written.
            return njit(**self.options)(function)
        _load_without_compiler(dispatcher)
        return dispatcher

    @property
    def cache_folder(self) -> Path | None:
        folder = self.dispatcher.stats.cache_path
        return Path(folder) if folder else None

    @property
    def is_loaded(self) -> bool:
        return bool(self.dispatcher.signatures)

    @property
    def is_cached(self) -> bool:
        """Whether this version of it seems to have been compiled before. Only Numba's loading can tell for sure."""
        folder = self.cache_folder
        return folder is not None and any(folder.glob(f"*{self.py_func.__qualname__}*"))


@typeof_impl.register(Kernel)
def _type_of_kernel(value: Kernel, context: Any) -> Any:
    """Let one kernel call another."""
    return typeof(value.dispatcher)


def _load_without_compiler(dispatcher: Any) -> None:
    """Spare a cached kernel the import of Numba's whole compiler, of which it needs only the runtime.

    This alone uses private parts of Numba, for the gain that docs/speed.md gives. On any failure, here or while
    loading, Numba's ordinary way is taken.
    """
    with suppress(ImportError, AttributeError):
        from numba.core.runtime import rtsys

        cache = dispatcher._cache
        ordinary_load = cache.load_overload

        def load(*arguments: Any, **keywords: Any) -> Any:
            try:
                rtsys.initialize(dispatcher.targetctx)
                return cache._load_overload(*arguments, **keywords)
            except Exception:
                return ordinary_load(*arguments, **keywords)

        cache.load_overload = load


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, with fast maths: it must meet no NaN and no infinity."""
    return Kernel(function, _OPTIONS)


def exact_kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, with the arithmetic of IEEE 754."""
    return Kernel(function, {"nogil": True})


# Called from kernels only, and cached as a part of them. Without an entry from Python it compiles much sooner.
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
subroutine: Decorator = njit(**_INNER)
inline: Decorator = njit(forceinline=True, **_INNER)
# Numba optimises a function again with each caller above it, so a long one with a single caller is pasted into that.
# It then has its caller's arithmetic.
pasted: Decorator = njit(inline="always", **_OPTIONS)

# Numba widens float32 whenever it meets a plain number, which halves the speed. So constants are cast.
f32: Any = np.float32
ONE = f32(1)
TINY = f32(1e-9)

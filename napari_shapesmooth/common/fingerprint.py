"""A digest of all that goes into a kernel's machine code, so that a cached kernel can never be stale.

Numba looks only at the kernel's own file. But it compiles in the functions that the kernel calls, the values of the
constants that they read and the order of the named tuples' fields, from whichever file these come.
"""

import hashlib
from collections.abc import Iterator
from enum import EnumType
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

# The digest goes into file names, which Windows keeps short. Twelve hexadecimal digits do not collide in practice.
DIGITS = 12


def fingerprint(function: Any, options: dict[str, Any]) -> str:
    """Digest the function, the compiler's options, and the code and constants that the function can reach."""
    package = function.__module__.partition(".")[0]
    words = _Describer(package).describe((function, options))
    return hashlib.sha256("\n".join(words).encode()).hexdigest()[:DIGITS]


class _Describer:
    """Puts values into words that are the same in every process. Other packages' functions are only named."""

    def __init__(self, package: str) -> None:
        self.package = package
        self.seen: set[Any] = set()

    def describe(self, value: Any) -> Iterator[str]:
        if is_jitted(value):
            yield from self.describe(value.targetoptions)
        if hasattr(value, "py_func"):
            yield from self._function(value.py_func)
        elif isinstance(value, FunctionType) and self._is_ours(value.__module__):
            yield from self._function(value)
        elif isinstance(value, CodeType):
            yield from self.describe((value.co_code, value.co_names, value.co_varnames, value.co_consts))
        elif isinstance(value, type):
            yield from self._class(value)
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, dict):
            yield from self.describe(tuple(value.items()))
        elif isinstance(value, set | frozenset):
            yield from sorted(map(repr, value))
        elif isinstance(value, tuple | list):
            yield f"{len(value)} {getattr(value, '_fields', '')}"
            for member in value:
                yield from self.describe(member)
        elif isinstance(value, np.generic):
            yield f"{value.dtype} {value.item()!r}"  # Its repr would depend on NumPy's print options.
        elif isinstance(value, int | float | complex | str | bytes | np.dtype | None):
            yield repr(value)
        else:
            yield getattr(value, "__name__", type(value).__name__)

    def _function(self, function: Any) -> Iterator[str]:
        yield function.__name__
        if function in self.seen:
            return
        self.seen.add(function)
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        yield from self.describe((function.__code__, function.__defaults__, enclosed))
        yield from self._named(sorted(_names(function.__code__)), function.__globals__, ())
        # A named tuple may arrive as an argument, and so is never named in the code.
        yield from self.describe([value for value in function.__globals__.values() if _is_named_tuple(value)])

    def _named(self, names: list[str], namespace: dict[str, Any], within: tuple[ModuleType, ...]) -> Iterator[str]:
        """The values of those `names` that the namespace has, and of those that our modules in it have."""
        for name in names:
            if name not in namespace:
                continue
            value = namespace[name]
            yield name
            if isinstance(value, ModuleType) and self._is_ours(value.__name__) and value not in within:
                yield from self._named(names, vars(value), (*within, value))
            else:
                yield from self.describe(value)

    def _class(self, kind: Any) -> Iterator[str]:
        yield kind.__name__
        if kind in self.seen:
            return
        self.seen.add(kind)
        if isinstance(kind, EnumType):
            yield repr(list(kind))
        elif _is_named_tuple(kind):
            yield from self.describe((kind._fields, kind._field_defaults, getattr(kind, "__annotations__", {})))

    def _is_ours(self, module: str | None) -> bool:
        return (module or "").partition(".")[0] == self.package


def _names(code: CodeType) -> set[str]:
    """The globals and attributes that the code names, with those of the functions and comprehensions inside it."""
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _is_named_tuple(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields")

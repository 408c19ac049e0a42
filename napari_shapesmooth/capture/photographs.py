"""A stack of photographs that are decoded one at a time, when asked for."""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

# Gives some rows of a photograph that has been decoded.
Rows = Callable[[slice], np.ndarray]


class Photographs:
    """A read-only (light, row, column) array of float32 linear grey values, 0 for black and 1 for white.

    ``load(k)`` gives photograph ``k``. It may be called from several threads at once, and nothing is kept.
    ``colour(k)``, if there is one, gives the same photograph in linear RGB, or None if it is grey.
    ``motions`` are those that have been undone (see `motion`), or None if movement has not been looked for.
    ``workspace`` is the bytes that one load takes before any crop or downscale makes its photograph smaller.
    ``rows(k, in_colour)``, if there is one, does the work of `rows` without making the whole photograph as floats.
    """

    dtype = np.dtype(np.float32)
    ndim = 3

    def __init__(
        self,
        load: Callable[[int], np.ndarray],
        shape: tuple[int, ...],
        colour: Callable[[int], np.ndarray | None] = lambda k: None,
        motions: np.ndarray | None = None,
        workspace: int = 0,
        rows: Callable[[int, bool], Rows] | None = None,
    ) -> None:
        self._load = load
        self._colour = colour
        self._rows = rows
        self.shape = tuple(shape)
        self.motions = motions
        self.workspace = workspace

    @classmethod
    def of(cls, stack: Any) -> "Photographs":
        """Wrap a (light, row, column) array that holds linear values already."""
        return stack if isinstance(stack, cls) else cls(lambda k: stack[k], np.shape(stack))

    def take(self, indices: Sequence[int]) -> "Photographs":
        """These photographs only, still unread."""
        shape = (len(indices), *self.shape[1:])
        motions = None if self.motions is None else self.motions[list(indices)]
        return Photographs(
            lambda k: self._load(int(indices[k])),
            shape,
            lambda k: self._colour(int(indices[k])),
            motions,
            self.workspace,
            lambda k, in_colour: self.rows(int(indices[k]), in_colour),
        )

    def map(self, change: Callable[[np.ndarray, int], np.ndarray], shape: tuple[int, ...]) -> "Photographs":
        """Photographs of (row, column) ``shape``, which ``change(picture, k)`` makes of the grey and each channel."""

        def colour(k: int) -> np.ndarray | None:
            whole = self.colour(k)
            return None if whole is None else np.dstack([change(whole[..., channel], k) for channel in range(3)])

        return Photographs(lambda k: change(self[k], k), (len(self), *shape), colour, None, self.workspace)

    def colour(self, k: int) -> np.ndarray | None:
        """Photograph ``k`` as float32 linear RGB, (row, column, 3), in register with the grey. None if it is grey."""
        return self._colour(range(len(self))[k])

    def rows(self, k: int, in_colour: bool = False) -> Rows:
        """Decode photograph ``k``, to be read a band of rows at a time. One that is grey stays so ``in_colour``."""
        if self._rows is not None:
            return self._rows(range(len(self))[k], in_colour)
        whole = self.colour(k) if in_colour else None
        return (self[k] if whole is None else whole).__getitem__

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, key: Any) -> np.ndarray:
        which, *within = key if isinstance(key, tuple) else (key,)
        if which is Ellipsis:
            which, within = slice(None), [Ellipsis, *within]
        chosen = np.arange(len(self))[which]
        if chosen.ndim == 0:
            return np.asarray(self._load(operator.index(chosen)), np.float32)[tuple(within)]
        window = np.broadcast_to(np.float32(0), self.shape[1:])[tuple(within)]
        stack = np.empty((len(chosen), *np.shape(window)), np.float32)
        for place, k in enumerate(chosen):
            stack[place] = self[(k, *within)]
        return stack

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

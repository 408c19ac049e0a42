"""Stacks for napari's layers that hold one frame in memory, however many there are."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import psutil

from ..capture.photographs import Photographs
from ..errors import InputError
from ..shadows.masks import LIT, SHADOW, UNTOUCHED, Masks, Planes

# The labels of the shadows layer are the three kinds of paint, this for a shadow that was found, and 0 for light.
FOUND = 4


class LazyStack:
    """A (light, row, column) array whose frames come from ``plane(k)``."""

    ndim = 3

    def __init__(self, plane: Callable[[int], np.ndarray], shape: tuple[int, ...], dtype: Any) -> None:
        self.plane, self.shape, self.dtype = plane, tuple(shape), np.dtype(dtype)
        self.size = int(np.prod(shape))

    @classmethod
    def of(cls, photographs: Photographs, failed: Callable[[InputError], object]) -> "LazyStack":
        """Keeps the last frame, which napari asks for again and again. A damaged one is reported, and is NaN."""

        @lru_cache(1)
        def plane(k: int) -> np.ndarray:
            try:
                return photographs[k]
            except InputError as error:
                failed(error)
                return np.full(photographs.shape[1:], np.nan, photographs.dtype)

        return cls(plane, photographs.shape, photographs.dtype)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    def __getitem__(self, key: Any) -> np.ndarray:
        frames, within = self._split(key)
        if frames.ndim == 0:
            return np.array(self.plane(int(frames))[within])
        if within and np.ndim(within[0]):
            return self._scattered(frames, within)
        shape = (len(frames), *np.broadcast_to(0, self.shape[1:])[within].shape)
        if np.prod(shape) * self.dtype.itemsize > psutil.virtual_memory().available / 4:
            raise MemoryError(f"All {len(frames)} frames do not fit in memory at once: look at this layer in 2D.")
        stack = np.empty(shape, self.dtype)
        for place, k in enumerate(frames):
            stack[place] = self.plane(int(k))[within]
        return stack

    def _scattered(self, frames: np.ndarray, within: tuple[Any, ...]) -> np.ndarray:
        values = np.empty(frames.shape, self.dtype)
        for k in np.unique(frames):
            values[frames == k] = self.plane(int(k))[tuple(np.asarray(axis)[frames == k] for axis in within)]
        return values

    def _split(self, key: Any) -> tuple[np.ndarray, tuple[Any, ...]]:
        which, *within = key if isinstance(key, tuple) else (key,)
        if which is Ellipsis:
            which, within = slice(None), [slice(None)] * (2 - len(within)) + within
        return np.arange(len(self))[which], tuple(within)


class ShadowLabels(LazyStack):
    """The masks under the user's paint, as labels. Writing to it changes the paint only, never the masks.

    So napari's undo, which writes the old labels back, stays right after the shadows were found again.
    ``touched`` is called on every write.
    """

    def __init__(self, masks: Masks, edits: Planes, touched: Callable[[], object] = lambda: None) -> None:
        super().__init__(self._labels, masks.shape, np.uint8)
        self._masks, self._edits, self._touched = masks, edits, touched
        self._open, self._changed = -1, False

    @property
    def masks(self) -> Masks:
        return self._masks

    @masks.setter
    def masks(self, masks: Masks) -> None:
        self._close()
        self._masks, self._open = masks, -1

    @property
    def edits(self) -> Planes:
        """A copy of the paint as it is now, which another thread may read."""
        self._close()
        return self._edits.copy()

    def __setitem__(self, key: Any, labels: Any) -> None:
        frames, within = self._split(key)
        if frames.ndim == 0:
            self._write(int(frames), within, labels)
        elif within and np.ndim(within[0]):
            for k in np.unique(frames):
                where = tuple(np.asarray(axis)[frames == k] for axis in within)
                self._write(int(k), where, np.broadcast_to(labels, frames.shape)[frames == k])
        else:
            window = np.broadcast_to(0, self.shape[1:])[within].shape
            for k, plane in zip(frames, np.broadcast_to(labels, (len(frames), *window)), strict=True):
                self._write(int(k), within, plane)
        self._touched()

    def _write(self, k: int, within: tuple[Any, ...], labels: Any) -> None:
        shown, found, old = self._labels(k), self._found[within], self._paint[within]
        labels = np.asarray(labels)
        # The eraser writes 0, and on a shadow that was found it can only mean "this is lit".
        erased = (labels == 0) & found & ((old == UNTOUCHED) | (old == LIT))
        paint = np.where(erased, LIT, np.where((labels >= SHADOW) & (labels < FOUND), labels, UNTOUCHED))
        self._paint[within], shown[within], self._changed = paint, _over(paint, found), True

    def _labels(self, k: int) -> np.ndarray:
        if k != self._open:
            self._close()
            self._open, self._found, self._paint = k, self._masks[k], self._edits[k]
            self._shown = _over(self._paint, self._found)
        return self._shown

    def _close(self) -> None:
        if self._changed:
            self._edits[self._open], self._changed = self._paint, False


def _over(paint: np.ndarray, found: np.ndarray) -> np.ndarray:
    return np.where(paint == UNTOUCHED, found * np.uint8(FOUND), paint)

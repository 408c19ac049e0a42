"""Stacks for napari's layers that hold two frames in memory, however many there are."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import psutil

from ..capture.linear import to_srgb
from ..capture.photographs import Photographs
from ..common.errors import InputError
from ..geometry.normals import bands
from ..pipeline.strokes.crops import Crops, changed_rows
from ..shadows.masks import LIT, SHADOW, UNTOUCHED, Masks, Planes, in_shadow

# The labels of the shadows layer are the three kinds of paint, this for a shadow that was found, and 0 for light.
FOUND = 4
# Beside the frame that it shows, napari reads frame 0 at every dab of the brush, to learn its type.
OPEN_FRAMES = 2
# The sRGB byte for each of so many even steps of light that no byte is skipped.
_SRGB = np.rint(255 * to_srgb(np.linspace(0, 1, 4096))).astype(np.uint8)


class LazyStack:
    """A (light, row, column[, channel]) array whose frames come from ``plane(k)``."""

    def __init__(self, plane: Callable[[int], np.ndarray], shape: tuple[int, ...], dtype: Any) -> None:
        self.plane = plane
        self.shape = tuple(shape)
        self.dtype = np.dtype(dtype)
        self.size = int(np.prod(shape))
        self.ndim = len(shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    def astype(self, dtype: Any, **_: Any) -> np.ndarray:
        return LazyStack(self.plane, self.shape, dtype)[:]

    def __getitem__(self, key: Any) -> np.ndarray:
        frames, within = self._split(key)
        if frames.ndim == 0:
            plane = self.plane(int(frames)).astype(self.dtype, copy=False)
            return np.array(plane[within]) if within else np.broadcast_to(plane, plane.shape)  # a read-only view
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
            which = slice(None)
            within = [slice(None)] * (self.ndim - 1 - len(within)) + within
        return np.arange(len(self))[which], tuple(within)


class PhotographStack(LazyStack):
    """Photographs for the screen: linear grey as they are, or sRGB bytes if they have colour.

    It keeps the last frames, which napari asks for again and again. A damaged one is reported, and is black.
    """

    def __init__(self, images: Photographs, failed: Callable[[InputError], object]) -> None:
        try:
            first = [] if (colour := images.colour(0)) is None else [srgb_bytes(colour)]
        except InputError:
            first = []
        self.images = images
        self.rgb = bool(first)
        self._shown = images

        @lru_cache(OPEN_FRAMES)
        def plane(images: Photographs, k: int) -> np.ndarray:
            try:
                if not self.rgb:
                    return images[k]
                if first and k == 0 and images is self.images:
                    return first.pop()
                colour = images.colour(k)
                return srgb_bytes(np.dstack([images[k]] * 3) if colour is None else colour)
            except InputError as error:
                failed(error)
                return np.zeros(self.shape[1:], np.uint8) if self.rgb else np.full(self.shape[1:], np.nan, self.dtype)

        shape = (*images.shape, 3) if self.rgb else images.shape
        super().__init__(lambda k: plane(self._shown, k), shape, np.uint8 if self.rgb else np.float32)

    def show(self, registered: Photographs) -> None:
        """From now on, give these frames in place of those of `images`."""
        self._shown = registered

    def __deepcopy__(self, memo: Any) -> "PhotographStack":
        return self  # nothing can write to it


def srgb_bytes(linear: np.ndarray) -> np.ndarray:
    coded = np.empty(linear.shape, np.uint8)
    for rows in bands(linear.shape):
        coded[rows] = _SRGB.take((linear[rows] * np.float32(len(_SRGB) - 1) + 0.5).astype(np.int32), mode="clip")
    return coded


@dataclass
class _Open:
    """One frame of `ShadowLabels`, unpacked."""

    found: np.ndarray
    paint: np.ndarray
    labels: np.ndarray
    changed: bool = False


class ShadowLabels(LazyStack):
    """The masks under the user's paint, as labels. Writing to it changes the paint only, never the masks.

    So napari's undo, which writes the old labels back, stays right after the shadows were found again.
    ``touched`` is called on every write.
    """

    def __init__(self, masks: Masks, edits: Planes | None = None, touched: Callable[[], object] = lambda: None) -> None:
        super().__init__(lambda k: self._frame(k).labels, masks.shape, np.uint8)
        self._masks = masks
        self._edits = edits or Planes(masks.shape)
        self._touched = touched
        self._open: dict[int, _Open] = {}
        self._lock = threading.RLock()  # napari may slice in a thread of its own
        self._painted = {k for k, plane in enumerate(edits or ()) if plane.any()}

    @property
    def masks(self) -> Masks:
        return self._masks

    @masks.setter
    def masks(self, masks: Masks) -> None:
        with self._lock:
            self._store()
            pairs = ((self._masks.lit, masks.lit), (self._masks.confidence, masks.confidence))
            self._masks = masks
            for k, frame in self._open.items():  # A stroke changes few rows.
                for rows in filter(None, (changed_rows(old, new, k) for old, new in pairs)):
                    frame.found[rows] = in_shadow(Crops(masks.lit, rows)[k], Crops(masks.confidence, rows)[k])
                    frame.labels[rows] = _over(frame.paint[rows], frame.found[rows])

    @property
    def edits(self) -> Planes:
        """A copy of the paint as it is now, which another thread may read."""
        self._store()
        return self._edits.copy()

    @property
    def has_paint(self) -> bool:
        self._store()
        return bool(self._painted)

    def __deepcopy__(self, memo: Any) -> np.ndarray:
        """napari's Duplicate Layer gets plain labels, which have nothing more to do with the paint."""
        return self[:]

    def adopt(self, labels: Any) -> None:
        """Take on the type of an array of this shape, and paint wherever it differs."""
        self.dtype = np.dtype(labels.dtype)
        for k in range(len(self)):
            if (differs := (plane := np.asarray(labels[k])) != self[k]).any():
                self[k] = np.where(differs, plane, self[k])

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
        with self._lock:
            frame = self._frame(k)
            labels = np.asarray(labels)
            found = frame.found[within]
            old = frame.paint[within]
            # The eraser writes 0, and on a shadow that was found it can only mean "this is lit".
            erased = (labels == 0) & found & ((old == UNTOUCHED) | (old == LIT))
            paint = np.where(erased, LIT, np.where((labels >= SHADOW) & (labels < FOUND), labels, UNTOUCHED))
            frame.paint[within], frame.labels[within], frame.changed = paint, _over(paint, found), True

    def _frame(self, k: int) -> _Open:
        with self._lock:
            if (frame := self._open.pop(k, None)) is None:
                self._store()
                found = self._masks[k]
                paint = self._edits[k]
                frame = _Open(found, paint, _over(paint, found))
            self._open = dict([*self._open.items(), (k, frame)][-OPEN_FRAMES:])
            return frame

    def _store(self) -> None:
        with self._lock:
            for k, frame in self._open.items():
                if frame.changed:
                    self._edits[k], frame.changed = frame.paint, False
                    (self._painted.add if frame.paint.any() else self._painted.discard)(k)


def _over(paint: np.ndarray, found: np.ndarray) -> np.ndarray:
    return np.where(paint == UNTOUCHED, found * np.uint8(FOUND), paint)

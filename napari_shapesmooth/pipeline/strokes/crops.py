"""Reading and writing a window of compressed planes, without unpacking the bands above and below it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from imagecodecs import zstd_decode

from ...common.parallel import each
from ...geometry.window import Window
from ...shadows.masks import Masks, Planes


class Crops(Sequence[np.ndarray]):
    """One window of each plane, read when it is asked for. Pixels that are False in the window `kept` are 0."""

    def __init__(self, planes: Planes, window: Window, kept: np.ndarray | None = None) -> None:
        self._planes = planes
        self._window = window
        self._kept = kept

    def __len__(self) -> int:
        return len(self._planes)

    def __getitem__(self, k: Any) -> Any:
        _, strip, place = _unpacked(self._planes, k, self._window)
        return strip[place].copy() if self._kept is None else strip[place] * self._kept


def paste(planes: Planes, k: int, window: Window, values: np.ndarray, where: np.ndarray | bool = True) -> np.ndarray:
    """Write to some pixels of a window of one plane, and return all that the window then holds."""
    chosen, strip, place = _unpacked(planes, k, window)
    if ((strip[place] != values) & where).any():
        np.copyto(strip[place], values, where=where)
        bands = list(planes.key[k])
        height = _band_height(planes, k)
        bands[chosen] = [Planes.pack(strip[top : top + height]) for top in range(0, len(strip), height)]
        planes.set_bands(k, bands)
    return strip[place].copy()


def pasted_masks(masks: Masks, window: Window, new: Masks | None, where: np.ndarray) -> tuple[Masks, Masks]:
    """The masks with any `new` ones at some pixels of a window, and then that window of them alone."""

    def pasted(planes: Planes, values: Planes | None) -> tuple[Planes, Planes]:
        planes = planes.copy()
        crops = Crops(planes, window)
        parts = each(lambda k: paste(planes, k, window, values[k], where) if values else crops[k], range(len(planes)))
        return planes, Planes.of(parts)

    lit, lit_part = pasted(masks.lit, new.lit if new else None)
    confidence, confidence_part = pasted(masks.confidence, new.confidence if new else None)
    return Masks(lit, confidence), Masks(lit_part, confidence_part)


def painted_masks(old: Masks, beneath: Masks, window: Window, part: Masks, paint: Planes) -> tuple[Masks, Masks]:
    """``beneath.edited(paint)``, and then one window of that alone.

    `part` is that window of `beneath`. Outside it, the answer is as in the `old` masks wherever there is paint.
    """
    painted = [k for k, bands in enumerate(paint.key) if bands != _blank(paint.shape)]
    strokes = Planes(part.shape)
    for k in painted:
        strokes[k] = Crops(paint, window)[k]
    part = part.edited(strokes)
    masks = beneath.take(range(len(beneath)))
    for planes, before, values in ((masks.lit, old.lit, part.lit), (masks.confidence, old.confidence, part.confidence)):
        for k in painted:
            planes.set_bands(k, before.key[k])
            paste(planes, k, window, values[k])
    return masks, part


def differences(first: Planes, second: Planes, k: int) -> np.ndarray:
    """The (n, 2) rows and columns at which one plane differs between two stacks."""
    if (window := changed_rows(first, second, k)) is None:
        return np.zeros((0, 2), int)
    differing = np.flatnonzero(Crops(first, window)[k] != Crops(second, window)[k])
    return np.column_stack(np.unravel_index(differing, window.shape)) + window.corner


def changed_rows(first: Planes, second: Planes, k: int) -> Window | None:
    """A window of whole rows outside which one plane is the same in two stacks, or None if all of it is."""
    whole = Window(slice(0, first.shape[1]), slice(0, first.shape[2]))
    if len(first.key[k]) != len(second.key[k]):
        return whole
    places = [
        place for place, bands in enumerate(zip(first.key[k], second.key[k], strict=True)) if bands[0] != bands[1]
    ]
    if not places:
        return None
    height = _band_height(first, k)
    return whole._replace(rows=slice(places[0] * height, min((places[-1] + 1) * height, first.shape[1])))


@lru_cache(1)
def _blank(shape: tuple[int, ...]) -> tuple:
    """The bands of a plane with no paint."""
    return Planes(shape).key[0]


def _band_height(planes: Planes, k: int) -> int:
    """The rows in each band of a plane but the last."""
    return _bytes_in(bytes(planes.key[k][0])) // planes.shape[2]


@lru_cache(2**9)
def _bytes_in(band: bytes) -> int:
    """A stroke asks this of each plane several times, and the first band seldom changes."""
    return len(zstd_decode(band))


def _unpacked(planes: Planes, k: int, window: Window) -> tuple[slice, np.ndarray, Window]:
    """Which bands of a plane hold a window, their pixels, and the window's place in those."""
    height = _band_height(planes, k)
    chosen = window.coarser(height).rows
    rows = Window(chosen, chosen).finer(height, planes.shape[1:]).rows
    whole = Window(rows, slice(0, planes.shape[2]))
    strip = np.empty(whole.shape, np.uint8)
    zstd_decode(b"".join(planes.key[k][chosen]), out=strip.reshape(-1).data)
    return chosen, strip, window.within(whole)

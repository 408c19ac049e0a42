"""The strip of text that a microscope prints along the edge of its pictures, which is no part of the surface."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..common.errors import InputError
from ..formats.pictures import Picture

MOST_DETECTORS = 8  # a capture of more photographs is not an SEM's, and is spared the look
LARGEST = 30e6  # pixels, likewise
TALLEST, LOWEST = 0.3, 0.015  # of the picture's height
NEAR = 0.04  # of the range of values, which allows for JPEG
PRINTED = 0.6  # the share of a row that is paper or ink, and the same in two photographs


def rows_without_bar(pictures: Sequence[Picture]) -> tuple[int, int] | None:
    """The first row and the number of rows that show the specimen, if there is a bar: by the header, or the pixels."""
    first, last = pictures[0], pictures[-1]
    rows, columns = first.shape
    if first.orientation != 1:
        return None
    if first.scale.rows:
        return (0, first.scale.rows) if first.scale.rows < rows else None
    if not 2 <= len(pictures) <= MOST_DETECTORS or rows * columns > LARGEST or rows < 64 or first.shape != last.shape:
        return None
    with suppress(InputError):  # a damaged photograph is refused when it is used
        pair = [picture.read().reshape(rows, columns, -1)[:, :: 1 + columns // 1024, 0] for picture in (first, last)]
        values = np.nan_to_num(np.array(pair, np.float32), posinf=0, neginf=0)
        top, bottom = _bar(values[:, ::-1]), _bar(values)
        return (top, rows - top - bottom) if top or bottom else None
    return None


def _bar(pair: np.ndarray) -> int:
    """How many rows at the foot of two pictures hold the same black and white print."""
    low, high = pair.min(), pair.max()
    near, tallest = NEAR * (high - low), round(TALLEST * pair.shape[1])
    first, second = pair[:, : -tallest - 1 : -1]
    same = np.abs(first - second) <= near
    black, white = same & (first <= low + near), same & (first >= high - 2 * near)
    printed = (black | white).mean(axis=1) > PRINTED
    # Lines of text have grey edges, so the bar ends where a row is no longer even the same.
    height = int(np.argmin(printed | (same.mean(axis=1) > 0.8) & (np.ptp(first, axis=1) > 0.5 * (high - low))))
    strokes = min(np.diff(ink[:height], axis=1).sum(axis=1).max(initial=0) for ink in (black, white))
    return height if height > LOWEST * pair.shape[1] and strokes >= 16 and printed[:height].mean() > 0.5 else 0

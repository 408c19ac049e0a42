"""Move frames that shifted by a few pixels back into line."""

import math
from collections.abc import Sequence

import numpy as np

from ..formats.names import listed
from .corrections import CorrectedPictures, Window
from .linear import block_mean
from .photographs import Photographs
from .registration import REACH, find_shifts

SIDE = 512  # of the middle patch that is compared: enough detail for a tenth of a pixel
BUDGET = 1 << 23  # pixels of all patches together, which bounds the memory of a long capture
WHOLE = 0.15  # pixels; a shift this near a whole number is rounded, which needs no resampling
STILL = 0.75  # pixels; a smaller shift may be an effect of the lighting, and is not worth the blur of resampling


def aligned(
    frames: CorrectedPictures, names: Sequence[str], window: Window, block: int, notes: list[str]
) -> Photographs:
    """`CorrectedPictures.photographs`, with each frame moved to where most of them are."""
    shifts = _shifts(frames, window)
    unsure = np.isnan(shifts[:, 0])
    if unsure.any():
        left_alone = listed([names[k] for k in np.flatnonzero(unsure).tolist()])
        notes.append(f"too little fixed detail to align {left_alone}; left in place")
    shifts[unsure | (np.hypot(*shifts.T) < STILL)] = 0
    shifts = np.where(np.abs(shifts - shifts.round()) < WHOLE, shifts.round(), shifts) + 0.0
    if moved := [
        f"{names[k]} ({shifts[k, 0]:+.1f}, {shifts[k, 1]:+.1f})" for k in np.flatnonzero(shifts.any(axis=1)).tolist()
    ]:
        notes.append(f"moved into line, by (rows, columns): {listed(moved)}")
    return _shifted(frames, shifts, window, block)


def steadied(frames: CorrectedPictures, window: Window, block: int) -> Photographs:
    """The frames of a film: all moved into line if the camera shook, and else left as they are."""
    shifts = np.nan_to_num(_shifts(frames, window))
    lengths = np.hypot(*shifts.T)
    shook = lengths.max() > 2 * STILL or np.median(lengths) > STILL
    return _shifted(frames, shifts * shook, window, block)


def _shifted(frames: CorrectedPictures, shifts: np.ndarray, window: Window, block: int) -> Photographs:
    still, whole = frames.photographs(window, block), frames.photographs((0, 0, *frames.shape))
    shifted = whole.map(lambda picture, k: block_mean(_moved(picture, shifts[k], window), block), still.shape[1:])
    sources = [shifted if shift.any() else still for shift in shifts]
    return Photographs(lambda k: sources[k][k], still.shape, lambda k: sources[k].colour(k))


def _shifts(frames: CorrectedPictures, window: Window) -> np.ndarray:
    """From the middle of the window. A large window is first compared whole and small, which reaches farther."""
    whole = frames.photographs((0, 0, *frames.shape))
    top, left, height, width = window
    side = min(SIDE, math.isqrt(BUDGET // len(whole)))
    rows, columns = min(side, height), min(side, width)
    middle = top + (height - rows) // 2, left + (width - columns) // 2, rows, columns
    block = math.ceil(math.sqrt(height * width) / side)
    if block <= 2:
        return find_shifts(frames.photographs(middle)[:])

    def read(k: int) -> tuple[np.ndarray, np.ndarray]:
        picture = whole[k]
        return block_mean(picture[top : top + height, left : left + width], block), _moved(picture, np.zeros(2), middle)

    small, patches = map(np.array, zip(*map(read, range(len(whole))), strict=True))
    rough = block * find_shifts(small)
    start = np.where(np.abs(rough) > REACH / 2, rough.round(), 0)
    for k in np.flatnonzero(start.any(axis=1)):
        patches[k] = _moved(whole[k], start[k], middle)
    fine = start + find_shifts(patches)
    return np.where(np.isnan(fine) & start.any(axis=1, keepdims=True), rough, fine)


def _moved(picture: np.ndarray, shift: np.ndarray, window: Window) -> np.ndarray:
    """A window of the picture after a shift, interpolated linearly. The picture's edge is repeated."""
    for axis in (0, 1):
        start, part = divmod(window[axis] - float(shift[axis]), 1)
        places = np.arange(window[axis + 2]) + int(start)
        moved = picture.take(places, axis, mode="clip")
        if part:
            moved += np.float32(part) * (picture.take(places + 1, axis, mode="clip") - moved)
        picture = moved
    return picture

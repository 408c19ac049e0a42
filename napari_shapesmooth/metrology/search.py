"""Roughly where one height lies on another: every turn and shift is tried on small copies of their fine relief."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..geometry.height_map import HeightMap
from . import grid
from .gaussian import low_pass

# The small copies: the smaller height is this many pixels across, unless the larger would then be over the second.
SMALLER_SIDE, LARGER_SIDE = 96, 256
# Half of this step, in degrees, moves a small copy's edge by about a pixel.
TURN_STEP = 3
# Fine relief is the waves between these lengths, in a small copy's pixels. Tilt and bow are longer.
BAND = (4, 24)
# The two must share this much of the smaller one's measured area.
LEAST_OVERLAP = 0.3
# So many of the best turns are tried further, as an object may look much the same in several.
GUESSES = 4


class Guess(NamedTuple):
    """A place of the first height is ``turn``ed about its optical axis, in radians, and then moved by x and y."""

    turn: float
    x: float
    y: float


def search_spacing(before: HeightMap, after: HeightMap) -> float:
    """The size of a small copy's pixels."""
    sides = [math.sqrt(surface.height.size) * surface.camera.pixel_size for surface in (before, after)]
    return max(min(sides) / SMALLER_SIDE, max(sides) / LARGER_SIDE, before.camera.pixel_size, after.camera.pixel_size)


def softened(values: np.ndarray) -> np.ndarray:
    """Values between -1 and 1, so that one deep pit counts for no more than the relief round it."""
    sizes = np.abs(values[np.isfinite(values)])
    usual = max(np.percentile(sizes, 80), 0.05 * np.percentile(sizes, 99.5)) if len(sizes) else 0
    return np.tanh(values / (2 * usual or 1))


def guesses(before: HeightMap, after: HeightMap, spacing: float) -> list[Guess]:
    """The best peaks of the correlation over the pixels that both have (Padfield, 2012), the best first."""
    fixed = _fine_relief(after, spacing)
    moving = _fine_relief(before, spacing)
    side = math.ceil(math.hypot(*moving.shape))
    shape = [fft.next_fast_len(length + side, real=True) for length in fixed.shape]
    fewest = LEAST_OVERLAP * min(np.isfinite(fixed).sum(), np.isfinite(moving).sum())
    y, x = (np.indices((side, side)) - (side - 1) / 2) * [[[-1]], [[1]]]
    middle = (np.array(moving.shape) - 1) / 2

    def transforms(relief: np.ndarray) -> np.ndarray:
        values = np.nan_to_num(relief)
        return fft.rfft2(np.array([values, values**2, np.isfinite(relief)], np.float32), shape)

    of_fixed = transforms(fixed)
    scores = []
    found = []
    for turn in np.radians(np.arange(-180, 180, TURN_STEP)):
        cosine = math.cos(turn)
        sine = math.sin(turn)
        pixels = [middle[0] - (cosine * y - sine * x), middle[1] + (cosine * x + sine * y)]
        of_moving = transforms(ndimage.map_coordinates(moving, pixels, order=1, cval=np.nan)).conj()
        products, first, second, overlap = fft.irfft2(of_fixed[[0, 1, 2, 2]] * of_moving[[0, 2, 1, 2]], shape)
        # Chance gives a small overlap a high correlation, so each is weighed by the root of its area.
        score = np.where(overlap >= fewest, products * np.sqrt(overlap.clip(0) / (first * second).clip(1e-2)), -np.inf)
        peak = np.array(np.unravel_index(np.argmax(score), shape))
        down, right = np.where(peak < fixed.shape, peak, peak - shape) + (side - np.array(fixed.shape)) / 2
        scores.append(score[tuple(peak)])
        found.append(Guess(float(turn), right * spacing, -down * spacing))
    peaks = np.flatnonzero((scores == ndimage.maximum_filter1d(scores, 5, mode="wrap")) & np.isfinite(scores))
    return [found[k] for k in sorted(peaks, key=lambda k: -scores[k])[:GUESSES]]


def _fine_relief(surface: HeightMap, spacing: float) -> np.ndarray:
    """On a grid of this spacing, whose middle is the optical axis. NaN where it was not measured."""
    small = surface.coarser(max(int(spacing / surface.camera.pixel_size), 1))
    zoom = spacing / small.camera.pixel_size
    relief = low_pass(small.blanked(small.height), BAND[0] * zoom)
    relief = softened(relief - low_pass(relief, BAND[1] * zoom))
    axes = []
    for length, centre in zip(small.shape, grid.optical_centre(small), strict=True):
        reach = math.floor(max(centre, length - 1 - centre) / zoom)
        axes.append(centre + zoom * np.arange(-reach, reach + 1))
    return ndimage.map_coordinates(relief, np.meshgrid(*axes, indexing="ij"), order=1, cval=np.nan)

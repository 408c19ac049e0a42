"""Sharpen the cliffs of a relief that was fitted on a coarser grid, from the masks at full size.

In a band along each cliff the relief is solved again, between fixed edges: steps follow the shading, and the fall that
is left over gathers where the masks of many lamps have their edge. Time and memory follow the bands, not the area.
"""

import math

import numpy as np
from scipy import ndimage

from ...common.compiled import f32, kernel
from ...common.parallel import each
from ...shading.slopes import Shading
from ...shadows.masks import FULL, Masks
from ..observations import Observations, continuity_of

# A coarse pixel is on a cliff if its continuity is under this, and it is this much steeper than shading says.
CLIFF_CONTINUITY = 0.6
CLIFF_SLOPE = 0.7
# A cliff may be smeared over this many pixels that are this much steeper, and the band reaches this many beyond.
SMEAR_PIXELS = 10
SMEAR_SLOPE = CLIFF_SLOPE / 3
BAND_MARGIN = 1
# A step holds as this power of the continuity across it. Much more, and the edges of single shadows become terraces.
CONTINUITY_POWER = 6
# Successive over-relaxation: its factor, and its sweeps for each pixel of a block's side.
RELAXATION = 1.9
SWEEPS = 40
# Where cliffs are everywhere, the sweeps stop at this many visits for each pixel of the picture, or at this many sweeps
# for each pixel of a block's side.
MOST_VISITS = 20
FEWEST_SWEEPS = 4
# No more than this many photographs are looked at, spread evenly.
MOST_PHOTOGRAPHS = 24
# A pixel's neighbours above, below, left and right, as the axis and the sense of the step to each.
NEIGHBOURS = ((0, -1), (0, 1), (1, -1), (1, 1))


def sharpen(
    relief: np.ndarray,
    coarse: np.ndarray,
    factor: int,
    observed: Observations,
    masks: Masks | Observations,
    shading: Shading | None,
) -> None:
    """Change `relief` in place. `coarse` and `observed` are on the grid that is `factor` times coarser."""
    band = _pixels_of(_cliffs(coarse, observed), factor, relief.shape)
    if not len(band):
        return
    strides = np.array([sense * (relief.shape[1] if axis == 0 else 1) for axis, sense in NEIGHBOURS])
    weights = _continuity(masks, band, strides) ** CONTINUITY_POWER
    weights /= weights.sum(axis=1, keepdims=True)
    steps = _steps(shading, band, strides) if shading else np.zeros_like(weights)
    sweeps = min(SWEEPS * factor, max(MOST_VISITS * relief.size // len(band), FEWEST_SWEEPS * factor))
    _relax(relief.reshape(-1), band, strides, weights, (weights * steps).sum(axis=1), sweeps)


def _cliffs(coarse: np.ndarray, observed: Observations) -> np.ndarray:
    """The coarse pixels that are to be solved again."""
    explained = observed.shading.slopes if observed.shading else 0
    steepness = ndimage.maximum_filter(np.hypot(*(np.array(np.gradient(coarse)) - explained)), 3)
    cliffs = (steepness > CLIFF_SLOPE) & (observed.continuity < CLIFF_CONTINUITY)
    cliffs = ndimage.binary_dilation(cliffs, np.ones((3, 3)), SMEAR_PIXELS, steepness > SMEAR_SLOPE)
    return ndimage.maximum_filter(cliffs, 2 * BAND_MARGIN + 1)


def _pixels_of(blocks: np.ndarray, factor: int, shape: tuple[int, ...]) -> np.ndarray:
    """The sorted flat indices of the pixels in the marked blocks, but for those on the picture's edge."""
    corners = factor * np.array(np.nonzero(blocks), np.int32)
    within_block = np.indices((factor, factor), np.int32).reshape(2, 1, -1)
    rows, columns = (corners[..., None] + within_block).reshape(2, -1)
    inside = (rows > 0) & (rows < shape[0] - 1) & (columns > 0) & (columns < shape[1] - 1)
    return np.sort(rows[inside].astype(np.int64) * shape[1] + columns[inside])


def _continuity(masks: Masks | Observations, band: np.ndarray, strides: np.ndarray) -> np.ndarray:
    """The continuity from each pixel of the band to each of its neighbours, as (pixel, neighbour)."""
    lamps = range(0, len(masks.lit), math.ceil(len(masks.lit) / MOST_PHOTOGRAPHS))

    def changes_of(group: range) -> np.ndarray:
        changes = np.zeros((len(band), len(strides)), f32)
        for k in group:
            _add_changes(masks.lit[k].ravel(), masks.confidence[k].ravel(), band, strides, changes)
        return changes

    changes = sum(each(changes_of, (lamps[::2], lamps[1::2]))) / f32(FULL**2 * len(lamps))
    return continuity_of(changes, len(lamps))


def _steps(shading: Shading, band: np.ndarray, strides: np.ndarray) -> np.ndarray:
    """The rise that shading gives from each pixel of the band to each of its neighbours, as (pixel, neighbour)."""
    steps = np.zeros((len(band), len(strides)), f32)
    precision = shading.precision.ravel()
    for neighbour, (axis, sense) in enumerate(NEIGHBOURS):
        slopes = shading.slopes[axis].ravel()
        beside = band + strides[neighbour]
        weighted = slopes[band] * precision[band] + slopes[beside] * precision[beside]
        steps[:, neighbour] = sense * weighted / (precision[band] + precision[beside] + 1)
    return steps


@kernel
def _add_changes(
    lit: np.ndarray, confidence: np.ndarray, band: np.ndarray, strides: np.ndarray, changes: np.ndarray
) -> None:
    """Add one mask's change toward each neighbour, times its confidence, to `changes`, (pixel of the band, neighbour).

    `lit` and `confidence` are flattened pictures of bytes, which `band` and `strides` index.
    """
    for i, here in enumerate(band):
        for neighbour in range(len(NEIGHBOURS)):
            there = here + strides[neighbour]
            changes[i, neighbour] += abs(f32(lit[here]) - f32(lit[there])) * max(confidence[here], confidence[there])


@kernel
def _relax(
    relief: np.ndarray, band: np.ndarray, strides: np.ndarray, weights: np.ndarray, mean_steps: np.ndarray, sweeps: int
) -> None:
    """Move each pixel of the band toward the weighted mean of its neighbours, less the mean step that leads to them.

    `relief` is flattened. `weights` is (pixel of the band, neighbour), and `mean_steps` is (pixel of the band,).
    """
    for _ in range(sweeps):
        for i, here in enumerate(band):
            wanted = -mean_steps[i]
            for neighbour in range(len(NEIGHBOURS)):
                wanted += weights[i, neighbour] * relief[here + strides[neighbour]]
            relief[here] += f32(RELAXATION) * (wanted - relief[here])

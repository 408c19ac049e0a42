"""Sharpen the cliffs of a relief that was fitted on a coarser grid, from the masks at full size.

In a band along each cliff the relief is solved again, between fixed edges: steps follow the shading, and the fall that
is left over gathers where the masks of many lamps have their edge. Time and memory follow the bands, not the area.
"""

import numpy as np
from scipy import ndimage

from ...common.compiled import f32, kernel
from ...common.parallel import each
from ...shading.slopes import Shading
from ...shadows.masks import Masks
from ..observations import Observations, continuity_of

# A coarse pixel is on a cliff if its continuity is under this, and it is this much steeper than shading says.
BROKEN, STEEPER = 0.6, 0.7
# A cliff may be smeared over this many pixels of a third that steepness, and the band reaches this many beyond.
SMEARED, REACH = 10, 1
# A step holds as this power of the continuity across it. Much more, and the edges of single shadows become terraces.
YIELDING = 6
# Successive over-relaxation: its factor, and its sweeps for each pixel of a block's side.
RELAXATION, SWEEPS = 1.9, 40
# Where cliffs are everywhere, the sweeps stop at this many visits for each pixel of the picture.
MOST_VISITS = 20
# No more than this many photographs are looked at, spread evenly.
PHOTOGRAPHS = 24


def sharpen(
    relief: np.ndarray,
    coarse: np.ndarray,
    factor: int,
    observed: Observations,
    masks: Masks | Observations,
    shading: Shading | None,
) -> None:
    """Change `relief` in place. `coarse` and `observed` are on the grid that is `factor` times coarser."""
    unexplained = np.hypot(*(np.array(np.gradient(coarse)) - (observed.shading.slopes if observed.shading else 0)))
    steepness = ndimage.maximum_filter(unexplained, 3)
    cliffs = (steepness > STEEPER) & (observed.continuity < BROKEN)
    cliffs = ndimage.binary_dilation(cliffs, np.ones((3, 3)), SMEARED, steepness > STEEPER / 3)
    blocks = np.array(np.nonzero(ndimage.maximum_filter(cliffs, 2 * REACH + 1)), np.int32)
    rows, columns = (factor * blocks[..., None] + np.indices((factor, factor), np.int32).reshape(2, 1, -1)).reshape(
        2, -1
    )
    inside = (rows > 0) & (rows < relief.shape[0] - 1) & (columns > 0) & (columns < relief.shape[1] - 1)
    band, width = np.sort(rows[inside].astype(np.int64) * relief.shape[1] + columns[inside]), relief.shape[1]
    if not len(band):
        return
    strides, some = np.array([-width, width, -1, 1]), range(0, len(masks.lit), -(-len(masks.lit) // PHOTOGRAPHS))

    def add(group: range) -> np.ndarray:
        own = np.zeros((len(band), 4), f32)
        for k in group:
            _add_changes(masks.lit[k].ravel(), masks.confidence[k].ravel(), band, strides, own)
        return own

    changes = sum(each(add, (some[::2], some[1::2]))) / f32(255**2 * len(some))
    weights = continuity_of(changes, len(some)) ** YIELDING
    steps = np.zeros_like(weights)
    for side, stride in enumerate(strides if shading else []):
        slopes, precision = shading.slopes[side // 2].ravel(), shading.precision.ravel()  # type: ignore[union-attr]
        here, there = precision[band], precision[band + stride]
        steps[:, side] = np.sign(stride) * (slopes[band] * here + slopes[band + stride] * there) / (here + there + 1)
    sweeps = min(SWEEPS * factor, max(MOST_VISITS * relief.size // len(band), 4 * factor))
    weights /= weights.sum(axis=1, keepdims=True)
    _relax(relief.reshape(-1), band, strides, weights, (weights * steps).sum(axis=1), sweeps)


@kernel
def _add_changes(
    lit: np.ndarray, confidence: np.ndarray, band: np.ndarray, strides: np.ndarray, changes: np.ndarray
) -> None:
    for i, here in enumerate(band):
        for side in range(4):
            there = here + strides[side]
            changes[i, side] += abs(f32(lit[here]) - f32(lit[there])) * max(confidence[here], confidence[there])


@kernel
def _relax(
    u: np.ndarray, band: np.ndarray, strides: np.ndarray, weights: np.ndarray, steps: np.ndarray, sweeps: int
) -> None:
    """Move each pixel toward the weighted mean of its neighbours, less the `steps` that lead to them."""
    for _ in range(sweeps):
        for i, here in enumerate(band):
            wanted = -steps[i]
            for side in range(4):
                wanted += weights[i, side] * u[here + strides[side]]
            u[here] += f32(RELAXATION) * (wanted - u[here])

"""The patches of a difference that changed, with their depths and volumes."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..geometry.height_map import HeightMap
from . import grid, robust
from .quantities import AREA, LENGTH, VOLUME, Quantity

# A change fades out below the uncertainty, so its volume takes in a skirt this wide, as a share of its radius.
SKIRT = 0.9


class ChangedPatch(NamedTuple):
    """``depth`` and ``volume`` are negative where material was lost. ``row`` and ``column`` are its deepest."""

    row: int
    column: int
    area: Quantity
    depth: Quantity
    volume: Quantity


def find_patches(
    difference: HeightMap, change: np.ndarray, areas: np.ndarray, relief: np.ndarray, slip: float
) -> list[ChangedPatch]:
    """Each connected patch of one sign of `change`, the largest volume first. `areas` are those of the pixels.

    Beside the difference's own uncertainty, the two heights of this `relief` may lie `slip` pixels off each other.
    """
    assert difference.uncertainty is not None and difference.measured is not None
    unit = difference.camera.unit
    rows, columns = grid.sample(difference.measured[:, 1:] & difference.measured[:, :-1], 50_000)
    steps = difference.height[rows, columns + 1] - difference.height[rows, columns]
    noise = robust.deviation(steps) / math.sqrt(2) if len(steps) else 0.0
    free = difference.measured & (change == 0)
    patches = []
    for sign in (-1, 1):
        labels, _ = ndimage.label(change == sign, np.ones((3, 3)))
        for label, tight in enumerate(ndimage.find_objects(labels), 1):
            width = math.ceil(SKIRT * ndimage.distance_transform_edt(np.pad(labels[tight] == label, 1)).max())
            box = tuple(slice(max(side.start - width, 0), side.stop + width) for side in tight)
            core = labels[box] == label
            whole = core | (free[box] & (ndimage.distance_transform_edt(~core) <= width))
            free[box] &= ~whole
            # The median finds the deepest part without being led by one wild pixel, but would round its depth off.
            depths = np.where(core, sign * difference.height[box], 0)
            medians = np.where(core, ndimage.median_filter(depths, 5 if width > 3 else 3), -np.inf)
            deepest = medians >= medians.max() - noise
            row, column = np.unravel_index(np.argmax(medians), depths.shape)
            doubts = difference.uncertainty[box]
            slipped = slip * np.array(np.gradient(relief[box]))
            depth = sign * float(depths[deepest].mean(dtype=float))
            volume = float(np.sum(difference.height[box][whole] * areas[box][whole], dtype=float))
            scale = difference.scale_uncertainty
            depth_error = math.hypot(doubts[deepest].mean(), *slipped[:, deepest].mean(axis=1), scale * depth)
            # Neighbours share most of their error, so that of a volume is taken not to average out. But what a slip
            # adds on one flank it takes from the other.
            weights = areas[box][whole].astype(float)
            volume_error = math.hypot(doubts[whole] @ weights, *slipped[:, whole] @ weights, scale * volume)
            patch = ChangedPatch(
                int(box[0].start + row),
                int(box[1].start + column),
                Quantity(float(areas[box][core].sum(dtype=float)), math.nan, AREA, unit),
                Quantity(depth, depth_error, LENGTH, unit),
                Quantity(volume, volume_error, VOLUME, unit),
            )
            patches.append(patch)
    return sorted(patches, key=lambda patch: -abs(patch.volume.value))

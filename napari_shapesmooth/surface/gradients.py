"""Gradient data from shading, for the spline and the triogram: the mean slopes of blocks of pixels."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..estimators.data import Slopes
from ..shading.slopes import Shading
from .constraints import Surface, cauchy_weights

# A square picture has this many blocks a side, a little finer than either estimator resolves.
BLOCKS = 90
# A block counts half where shading has this precision, or where a rough relief departs from it by this slope.
HALVING_PRECISION = 3.0
HALVING_SLOPE = 0.15
# Neither estimator can stand a cliff in one block, so a departure counts over this many blocks a side.
CLIFF_BLOCKS = 3
# Even at a cliff a block keeps this share of its weight, or nothing would keep a pit from forming at the foot.
AT_CLIFFS = 0.01
# A block that counts less than this is left out.
LEAST_WEIGHT = 0.002


class Gradients(NamedTuple):
    """The rise of the relief in a pixel, as ``slopes`` down and to the right, at ``places`` given as row and column.

    Both are (n, 2). ``weights`` run from 0 to 1.
    """

    places: np.ndarray
    slopes: np.ndarray
    weights: np.ndarray

    def as_slopes(self, weights: np.ndarray) -> Slopes:
        """Two data for each place, with these weights."""
        directions = np.repeat(np.eye(2), len(self.places), axis=0)
        return Slopes(np.tile(self.places, (2, 1)), directions, self.slopes.T.ravel(), np.tile(weights, 2))


def find_gradients(shading: Shading, factor: int, shape: tuple[int, int], rough_relief: Surface) -> Gradients:
    """From shading on a grid that is `factor` times coarser than the photographs, which have this `shape`.

    Shading does not see a cliff, so it counts little where the rough relief, which shadows have shaped too, has one.
    """
    blocks = shading.coarser(step := max(round(np.sqrt(shading.precision.size) / BLOCKS), 1))
    side = step * factor
    counts = blocks.precision.shape
    edges = [np.minimum(side * np.arange(count + 1), length) for count, length in zip(counts, shape, strict=True)]
    middles = [(edge[:-1] + edge[1:] - 1) / 2 for edge in edges]
    places = np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1).reshape(-1, 2)
    slopes = blocks.slopes.reshape(2, -1).T.astype(float)

    rough_slopes = np.column_stack([_slopes_along(rough_relief, places, axis, side, shape) for axis in (0, 1)])
    departures = ndimage.maximum_filter(np.hypot(*(rough_slopes - slopes).T).reshape(counts), CLIFF_BLOCKS)
    sureness = 1 - cauchy_weights(blocks.precision / HALVING_PRECISION)
    weights = (sureness * np.maximum(cauchy_weights(departures / HALVING_SLOPE), AT_CLIFFS)).ravel()
    kept = weights > LEAST_WEIGHT
    return Gradients(places[kept], slopes[kept], weights[kept].astype(float))


def _slopes_along(relief: Surface, places: np.ndarray, axis: int, side: int, shape: tuple[int, int]) -> np.ndarray:
    half = np.eye(2)[axis] * side / 2
    before, after = np.clip([places - half, places + half], 0, np.array(shape) - 1)
    return (relief(after) - relief(before)) / (after - before)[:, axis]

"""From the finest grid on which shadows were fitted to the photographs' own."""

import numpy as np

from ...geometry.resampling import enlarge
from ...shading.slopes import Shading
from ...shadows.masks import Masks
from ..observations import Observations
from .cliffs import sharpen
from .descent import Filter

# Detail from shading reaches this many coarse pixels. It is halved where shading has this precision, or where the
# coarse relief departs from it by this slope.
DETAIL, TRUSTED, OVERRULED = 2.0, 1.0, 0.5


def refine(
    coarse: np.ndarray,
    factor: int,
    observed: Observations,
    masks: Masks | None,
    shading: Shading | None,
    shape: tuple[int, int],
) -> np.ndarray:
    """Enlarge a relief to the photographs' grid, with the detail that only their shading and their masks have."""
    if factor == 1:
        return coarse
    relief = enlarge(coarse * factor, factor, shape)
    if shading and observed.shading:
        _add_detail(relief, coarse, factor, observed.shading, shading)
    if masks:
        sharpen(relief, coarse, factor, observed, masks, shading)
    relief -= np.median(relief)
    return relief


def _add_detail(relief: np.ndarray, coarse: np.ndarray, factor: int, blocks: Shading, shading: Shading) -> None:
    shape = relief.shape
    # Where the coarse relief overruled the shading, as at a cliff, shading must not pull it back.
    overruled = np.hypot(*(np.gradient(coarse) - blocks.slopes))
    trust = enlarge(1 / (1 + (overruled / OVERRULED) ** 2), factor, shape)
    trust *= shading.precision**2 / (shading.precision**2 + np.float32(TRUSTED**2))
    pull = np.zeros(shape, np.float32)
    for axis, slopes in enumerate(shading.slopes):
        u, wanted, weight, total = (np.moveaxis(picture, axis, 0) for picture in (relief, slopes, trust, pull))
        misfit = ((wanted[1:] + wanted[:-1]) / 2 - np.diff(u, axis=0)) * weight[1:]
        total[1:] += misfit
        total[:-1] -= misfit
    relief += Filter(shape, lambda k: 1 / (k + (DETAIL * factor) ** -2))(pull)

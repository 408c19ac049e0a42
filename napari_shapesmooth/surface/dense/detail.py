"""From the finest grid on which shadows were fitted to the photographs' own."""

import numpy as np

from ...geometry.resampling import enlarge
from ..observations import Shading
from .descent import Filter

# Detail from shading reaches this many coarse pixels. It is halved where shading has this precision, or where the
# coarse relief departs from it by this slope.
DETAIL, TRUSTED, OVERRULED = 2.0, 1.0, 0.5


def add_detail(coarse: np.ndarray, factor: int, shape: tuple[int, int], shading: Shading | None) -> np.ndarray:
    """Enlarge a relief to the photographs' grid, and add the detail that only their shading has."""
    relief = enlarge(coarse * factor, factor, shape)
    if shading is None or factor == 1:
        return relief
    # Where the coarse relief overruled the shading, as at a cliff, shading must not pull it back.
    overruled = np.hypot(*(np.gradient(coarse) - shading.coarser(factor).slopes))
    trust = enlarge(1 / (1 + (overruled / OVERRULED) ** 2), factor, shape)
    trust *= shading.precision**2 / (shading.precision**2 + np.float32(TRUSTED**2))
    pull = np.zeros(shape, np.float32)
    for axis, slopes in enumerate(shading.slopes):
        u, wanted, weight, total = (np.moveaxis(picture, axis, 0) for picture in (relief, slopes, trust, pull))
        misfit = ((wanted[1:] + wanted[:-1]) / 2 - np.diff(u, axis=0)) * weight[1:]
        total[1:] += misfit
        total[:-1] -= misfit
    relief += Filter(shape, lambda k: 1 / (k + (DETAIL * factor) ** -2))(pull)
    return relief - np.median(relief)

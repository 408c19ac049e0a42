"""From the finest grid on which shadows were fitted to the photographs' own."""

import numpy as np
from scipy import fft

from ...common.parallel import each, threads
from ...geometry.normals import bands
from ...geometry.resampling import enlarge
from ...shading.slopes import Shading
from ...shadows.masks import Masks
from ..observations import Observations
from .cliffs import sharpen
from .descent import Filter

# Detail from shading reaches this many coarse pixels.
DETAIL_REACH = 2.0
# It is halved where shading has this precision, or where the coarse relief departs from it by this slope.
HALVING_PRECISION = 1.0
HALVING_SLOPE = 0.5
# The pixels in a band of rows.
BAND = 2**18


def refine(
    coarse: np.ndarray,
    factor: int,
    observed: Observations,
    masks: Masks | Observations | None,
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
    relief -= np.median(relief[::factor, ::factor])
    return relief


def _add_detail(relief: np.ndarray, coarse: np.ndarray, factor: int, blocks: Shading, shading: Shading) -> None:
    """Integrate the slopes that the relief lacks, by a screened Poisson equation, which leaves its form alone."""
    # Where the coarse relief overruled the shading, as at a cliff, shading must not pull it back.
    overruled = np.hypot(*(np.gradient(coarse) - blocks.slopes))
    block_trust = 1 / (1 + (overruled / HALVING_SLOPE) ** 2)
    sources = np.empty(relief.shape, np.float32)

    def fill(band: slice) -> None:
        wide = slice(max(band.start - 1, 0), min(band.stop + 1, len(relief)))
        squares = shading.precision[wide] ** 2
        trust = enlarge(block_trust, factor, relief.shape, wide) * squares / (squares + HALVING_PRECISION**2)
        part = np.zeros_like(trust)
        for axis, slopes in enumerate(shading.slopes):
            _add_sources(*(np.moveaxis(picture, axis, 0) for picture in (relief[wide], slopes[wide], trust, part)))
        sources[band] = part[band.start - wide.start : band.stop - wide.start]

    each(fill, bands(relief.shape, BAND))
    screened = Filter(relief.shape, lambda k: 1 / (k + (DETAIL_REACH * factor) ** -2))
    with fft.set_workers(threads()):
        relief += screened(sources, overwrite=True)


def _add_sources(relief: np.ndarray, slopes: np.ndarray, trust: np.ndarray, sources: np.ndarray) -> None:
    """Take the divergence of the lacking slopes along the first axis from `sources`."""
    lacking = ((slopes[1:] + slopes[:-1]) / 2 - np.diff(relief, axis=0)) * trust[1:]
    sources[1:] += lacking
    sources[:-1] -= lacking

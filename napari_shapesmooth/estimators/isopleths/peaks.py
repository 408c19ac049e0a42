"""Telling whether points have several peaks, which no density of this package can have, and parting them."""

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError
from ..data import Floats, as_finite, as_points, require_spread

# The points are counted on a grid of so many cells each way, which spans these percentiles of them.
CELLS = 128
SPAN = (0.5, 99.5)
# The counts are smoothed by Gaussians of these widths, in cells. Narrow ones part close clusters, and wide ones sparse.
WIDTHS = (16, 8, 4, 2)
# A peak is real if the square root of its count stands this far above that of the pass to a higher peak. Chance gives
# that difference a standard deviation of 0.5.
PROMINENCE = 1.6
# Among many points a slight dip is real too, but parts nothing. There the pass must be under this share of the peak.
DIP = 0.5
# A cluster has at least so many distinct points, and this share of all.
FEWEST = 10
LEAST_SHARE = 0.02


def find_clusters(points: ArrayLike) -> np.ndarray:
    """Part points into the clusters that gaps separate, so that `fit_isopleths` can be given each.

    A cluster is the watershed basin of a peak of the smoothed counts, if chance cannot explain that peak.

    Parameters
    ----------
    points : (n, 2) array
        The sample. Its two axes may have different units.

    Returns
    -------
    labels : (n,) int array
        The cluster of each point, from 0 for the largest. All are 0 if the points have one peak.

    Examples
    --------
    >>> cloud = np.random.default_rng(0).normal(size=(300, 2))
    >>> cloud[200:] += 9
    >>> np.bincount(find_clusters(cloud)).tolist()
    [200, 100]
    """
    points = as_points(as_finite(points, "points"))
    require_spread(points)
    distinct, copies = np.unique(points, axis=0, return_inverse=True)  # Rounded coordinates are not clusters.
    low, high = np.percentile(distinct, SPAN, axis=0)
    places = (distinct - low) / np.where(high > low, high - low, 1) * (CELLS - 1)
    cells = np.rint(places).clip(0, CELLS - 1).astype(int)
    on_grid = (np.abs(places - cells) <= 0.5).all(axis=1)
    counts = np.zeros((CELLS, CELLS))
    np.add.at(counts, tuple(cells[on_grid].T), 1)

    # A Gaussian that is narrower than the step of a rounded coordinate would part its values.
    step = max(np.median(np.diff(np.unique(axis))) for axis in places.T)
    partings = [_basins(counts, width, distinct, cells) for width in WIDTHS if width >= step]
    labels = max(partings, key=lambda labels: len(np.unique(labels)), default=np.zeros(len(distinct), int))
    labels = labels[copies.ravel()]
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def _basins(counts: Floats, width: float, points: Floats, cells: np.ndarray) -> np.ndarray:
    """A label for each of the points, which lie in these cells."""
    from scipy import ndimage
    from skimage.morphology import reconstruction
    from skimage.segmentation import watershed

    near = 2 * np.pi * width**2 * ndimage.gaussian_filter(counts, width, mode="constant", truncate=6)
    # This is the square root for few points, and a logarithm for many, so one height of a peak serves both rules.
    knee = 2 * PROMINENCE / -np.log(DIP)
    relief = knee * np.arcsinh(np.sqrt(near) / knee)
    flooded = reconstruction(relief - PROMINENCE, relief)
    domes, _ = ndimage.label(relief > flooded, np.ones((3, 3)))  # Equal peaks with no deep pass between them are one.
    peaks = domes * (relief - flooded >= PROMINENCE * (1 - 1e-9))
    for _ in range(len(np.unique(peaks)) - 2):
        labels = watershed(-relief, peaks)[tuple(cells.T)]
        sizes = {label: np.count_nonzero(labels == label) for label in np.unique(peaks)[1:]}
        poor = [label for label in sizes if not _is_cluster(points[labels == label], len(points))]
        if not poor:
            return labels
        peaks[peaks == min(poor, key=sizes.__getitem__)] = 0
    return np.zeros(len(points), int)


def _is_cluster(members: Floats, total: int) -> bool:
    try:
        require_spread(members)
    except InputError:
        return False
    return len(members) >= max(FEWEST, LEAST_SHARE * total)

"""`fit_isopleths`: check the input, find the centre, and fit the family of level sets that was asked for."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError, InputWarning
from ..data import Floats, as_finite, require_spread
from .density import Density
from .ellipse import Elliptical
from .peaks import find_clusters

SHAPES = ("ellipse", "orthant", "monotone")
# The search for the mode keeps this share of the points at each step, which lets it drift far uphill as it narrows.
KEPT = 0.9
# It ends with n to this power, about the number that balances the mean's bias against its noise.
MODE_POWER = 0.7
# Clusters are looked for in a sample of this many points, which is quick and holds a hundred of the smallest.
CHECKED = 5000


def fit_isopleths(points: ArrayLike, shape: str = "ellipse", center: ArrayLike | None = None) -> Density:
    """Fit the density of greatest likelihood among those whose level sets have the given shape. It has no bandwidth.

    Every shape has one peak. Points in a plane that have several get a warning: fit each cluster of `find_clusters`.

    Parameters
    ----------
    points : (n, d) or (n,) array
        The sample, in any unit. Points may repeat.
    shape : {'ellipse', 'orthant', 'monotone'}, optional
        ``"ellipse"``: nested ellipsoids shaped like the points' scatter, in any dimension. ``"orthant"``: the density
        falls away from the centre along each axis; on a line, any unimodal density. ``"monotone"``: it rises along each
        axis, up to the corner `center`. The last two take one or two dimensions.
    center : (d,) array, optional
        Where the density is greatest. By default the mean, an estimate of the mode, or the greatest coordinates.

    Returns
    -------
    density : Density
        Called on (m, d) points, it gives the density per unit of their length, area or volume.
        ``contours(mass=[0.5, 0.9])`` gives a list of closed lines for each share of the mass.

    References
    ----------
    T. W. Sager (1982), Nonparametric maximum likelihood estimation of spatial patterns.

    Examples
    --------
    >>> density = fit_isopleths([1, 2, 6], "orthant", center=0)
    >>> density([0.5, 4, 7]).round(3)
    array([0.333, 0.083, 0.   ])
    """
    points = as_finite(points, "points")
    density = fit_one_peak(points, shape, center)
    if (count := _count_clusters(points)) > 1:
        message = f"the points form {count} clusters, so contours may span the gaps: fit each that find_clusters gives"
        warnings.warn(message, InputWarning, stacklevel=2)
    return density


def fit_one_peak(points: ArrayLike, shape: str, center: ArrayLike | None = None) -> Density:
    """`fit_isopleths`, for a caller that has looked for clusters itself."""
    if not isinstance(shape, str) or shape not in SHAPES:
        raise InputError(f'shape must be "ellipse", "orthant" or "monotone", not {shape!r}')
    points = as_finite(points, "points")
    if points.ndim == 1:
        points = points[:, None]
    if points.ndim != 2 or not points.shape[1]:
        raise InputError(f"points must have shape (n, d) or (n,), not {points.shape}")
    dimensions = points.shape[1]
    if shape != "ellipse" and dimensions > 2:
        raise InputError(f'shape "{shape}" takes points in one or two dimensions, not {dimensions}: use "ellipse"')
    require_spread(points)
    if center is None:
        center = (
            _mode(points) if shape == "orthant" else points.mean(axis=0) if shape == "ellipse" else points.max(axis=0)
        )
    center = np.array(as_finite(center, "center"), ndmin=1)
    if center.shape != (dimensions,):
        raise InputError(f"mismatched shapes: center must have shape ({dimensions},), not {center.shape}")
    if shape == "ellipse":
        return Elliptical(points, center)
    if shape == "monotone" and (points > center).any():
        raise InputError(f"center must be the upper corner of the points, which reach {points.max(axis=0)}")

    from .orthant import Orthants  # Numba is slow to load, and ellipses do without it

    return Orthants(points, center, only_below=shape == "monotone")


def _count_clusters(points: Floats) -> int:
    if points.shape[1:] != (2,):
        return 1
    if len(points) > CHECKED:
        points = points[np.random.default_rng(0).choice(len(points), CHECKED, replace=False)]
    try:
        return int(find_clusters(points).max()) + 1
    except InputError:  # The sample lies on a line, though not all the points do.
        return 1


def _mode(points: Floats) -> Floats:
    """Estimate the mode by nested sets: again and again, drop the points farthest from the mean of those left."""
    scales, least = points.std(axis=0), len(points) ** MODE_POWER
    while (kept := int(KEPT * len(points))) >= least:
        offsets = (points - points.mean(axis=0)) / scales
        points = points[np.argpartition(np.einsum("ij,ij->i", offsets, offsets), kept)[:kept]]
    return points.mean(axis=0)

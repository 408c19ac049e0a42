"""`fit_spline`: check the input, choose between the exact and the finite form, and wrap the answer."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError, InputWarning
from ..data import Differences, Floats, Functionals, Slopes, Values, as_finite, as_points, gather
from .exact import ExactSpline
from .finite import LADDER, FiniteSpline, interpolate, refine
from .kernels import KERNELS
from .rows import Box, Rows
from .rules import RULES

# The exact fit costs the cube of the number of data: about three seconds at this many.
MOST_EXACT = 3000
# Only the exact fit is sure to interpolate, which is worth five times that wait.
MOST_INTERPOLATED = 5000
# Differences tie distant coefficients, so their system is dense: a second to factorise at 64 knots, and 2 GB at 128.
FINEST_DENSE = 64
MOST_KNOTS, MOST_DENSE_KNOTS = 256, 128


@dataclass(frozen=True, eq=False)
class Spline:
    """A fitted smoothing spline. Call it on points of shape (n, 2).

    Attributes
    ----------
    smoothing
        The weight of the penalty, as given or as chosen.
    dof
        The effective degrees of freedom: the trace of the matrix that maps the data to their fit.
    sigma
        The standard deviation of a datum of weight 1, as given or as estimated from the residuals.
    knots
        The size of the finite basis, or None for an exact fit.
    """

    smoothing: float
    dof: float
    sigma: float
    knots: int | None
    _box: Box = field(repr=False)
    _trend: Floats = field(repr=False)
    _bends: ExactSpline | FiniteSpline = field(repr=False)

    def __call__(self, points: ArrayLike) -> Floats:
        """Return the surface at `points`."""
        return self._map(lambda p: self._bends(p) + Rows.at(p).of_monomials(len(self._trend)) @ self._trend, points)

    def standard_error(self, points: ArrayLike) -> Floats:
        """Return Wahba's Bayesian standard error of the surface at `points`."""
        return self.sigma * np.sqrt(self._map(self._bends.variance, points))

    def on_grid(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the surface at every pair of `x` and `y`, with shape (len(y), len(x)), much faster than a call.

        An exact fit is computed on at most 256 lines along each axis, and interpolated between them by cubics.
        """
        x, y = as_finite(x, "x"), as_finite(y, "y")
        if x.ndim != 1 or y.ndim != 1 or not (x.size and y.size):
            raise InputError(f"x and y must each be a list of coordinates, not of shapes {x.shape} and {y.shape}")
        x, y = (
            (t - origin) / scale for t, origin, scale in zip((x, y), self._box.origin, self._box.scales, strict=True)
        )
        heights = self._bends.on_grid(x, y)
        level, tilt_x, tilt_y, twist = np.append(self._trend, 0)[:4]
        for row, at in zip(heights, y, strict=True):
            row += level + tilt_y * at + (tilt_x + twist * at) * x
        return heights

    def _map(self, function: Callable[[Floats], Floats], points: ArrayLike) -> Floats:
        places, chunk = self._box.place(as_points(points)), self._bends.chunk
        return np.concatenate([np.empty(0), *(function(places[i : i + chunk]) for i in range(0, len(places), chunk))])


def fit_spline(
    points: ArrayLike | None = None,
    values: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    slopes: Slopes | None = None,
    differences: Differences | None = None,
    ceilings: Differences | None = None,
    smoothing: str | float = "gcv",
    kernel: str = "thin-plate",
    sigma: float | None = None,
    knots: int | None = None,
) -> Spline:
    """Fit the surface f that minimises ``sum(weight * residual**2) + smoothing * roughness(f)``.

    Roughness is measured with the data's bounding box scaled to unit size.

    Parameters
    ----------
    points : (n, 2) array, optional
        The (x, y) of each height, in any unit.
    values : (n,) array, optional
        The heights, in any unit.
    weights : (n,) array or float, optional
        Their precisions: a datum of weight w has a noise of variance ``sigma**2 / w``, and one of weight 0 is ignored.
    slopes : Slopes, optional
        Slopes along given directions, as more data or the only data.
    differences : Differences, optional
        Drops between two places, likewise. With no heights, the surface is 0 at the datum nearest their middle.
    ceilings : Differences, optional
        Inequalities ``f(start) - f(end) >= value``. Each adds its weight times the square of its shortfall. They take
        no part in choosing the smoothing.
    smoothing : {'gcv', 'ml', 'risk'} or float, optional
        ``"gcv"`` (generalised cross-validation), ``"ml"`` (maximum likelihood), ``"risk"`` (unbiased risk, which needs
        `sigma`) or a number. 0 interpolates.
    kernel : str, optional
        ``"thin-plate"``, which treats all directions alike, or ``"tensor"``, which allows each axis its own unit.
    sigma : float, optional
        The standard deviation of a datum of weight 1, if it is known.
    knots : int, optional
        Fit on a basis of about `knots` x `knots` bicubic cells. By default the fit is exact up to 3,000 data, and a
        basis is chosen for more data, for ceilings, and for slopes with the thin-plate kernel.

    Returns
    -------
    fit : Spline
        Called on (m, 2) points, it gives their (m,) heights. It has the ``smoothing`` that was used, its degrees of
        freedom ``dof``, the noise ``sigma``, and the methods ``standard_error`` and ``on_grid``.

    References
    ----------
    G. Wahba (1975), A canonical form for the problem of estimating smooth surfaces.

    M. Hatzitheodorou, T. Jackowski and A. Papageorgiou (1989), A regularized solution of shape from shadows.

    Examples
    --------
    >>> points = np.random.default_rng(0).random((200, 2))
    >>> fit = fit_spline(points, np.sin(3 * points[:, 0]) * points[:, 1])
    >>> fit([[0.5, 0.5]]).round(2)
    array([0.5])
    """
    smoothing = _check_options(smoothing, kernel, sigma)
    if ceilings is not None and not isinstance(ceilings, Differences):
        raise InputError(f"ceilings must be a Differences, not a {type(ceilings).__name__}")
    given = gather(points, values, weights, slopes, differences)
    ceilings = ceilings or Differences([], [], [])
    dense = bool(len(given.differences) or len(ceilings))
    most_knots = MOST_DENSE_KNOTS if dense else MOST_KNOTS
    if knots is not None and not (isinstance(knots, Integral) and 1 <= knots <= most_knots):
        raise InputError(f"knots must be a whole number from 1 to {most_knots} for these data, not {knots!r}")

    penalty = KERNELS[kernel]
    box = Box.around(np.concatenate([given.sites, ceilings.starts, ceilings.ends]), penalty.isotropic)
    rows = box.rows(given if len(given.heights) else _levelled(given, box))
    trend = _trend(rows, penalty.free)
    rows = rows.without(trend)

    bends: ExactSpline | FiniteSpline
    too_many = len(given) > (MOST_INTERPOLATED if smoothing == 0 else MOST_EXACT)
    if not (knots or too_many or len(ceilings) or (len(given.slopes) and not penalty.has_slopes)):
        bends = ExactSpline(rows, penalty, smoothing, sigma)
    else:
        finest = knots or _finest(len(given) + len(ceilings), dense)
        if isinstance(smoothing, str) and not knots and not len(ceilings):
            bends = refine(rows, penalty, smoothing, sigma, box.sides, finest)
        elif smoothing == 0:
            bends = interpolate(rows, penalty, box.sides, finest)
        else:
            bends = FiniteSpline(rows, penalty, smoothing, sigma, box.sides, finest)
        if len(ceilings):
            bends.obey(box.difference_rows(ceilings).without(trend))
    if smoothing == 0 and bends.smoothing:
        cause = f"{bends.knots} x {bends.knots} knots cannot interpolate these data"
        warnings.warn(f"{cause}: the smoothing is {bends.smoothing:.3g}, not 0", InputWarning, stacklevel=2)
    noise = sigma if sigma is not None and bends.smoothing != 0 else bends.trial.noise
    return Spline(
        float(bends.smoothing), float(len(given) - bends.trial.freedom), noise, bends.knots, box, trend, bends
    )


def _check_options(smoothing: str | float, kernel: str, sigma: float | None) -> str | float:
    """Refuse a bad option, and return the smoothing as a rule or a float."""
    if not isinstance(kernel, str) or kernel not in KERNELS:
        raise InputError(f'kernel must be "thin-plate" or "tensor", not {kernel!r}')
    if sigma is not None and not (isinstance(sigma, Real) and 0 < sigma < math.inf):
        raise InputError(f"sigma must be a positive number, not {sigma!r}")
    if isinstance(smoothing, str) and smoothing in RULES:
        if smoothing == "risk" and sigma is None:
            raise InputError('smoothing="risk" needs sigma, the standard deviation of the noise')
        return smoothing
    if isinstance(smoothing, Real) and 0 <= float(smoothing) < math.inf:
        return float(smoothing)
    raise InputError(f'smoothing must be "gcv", "ml", "risk" or a number of at least 0, not {smoothing!r}')


def _levelled(data: Functionals, box: Box) -> Functionals:
    """Add one height of 0, as precise as the best datum. It fixes the level and nothing else, so it is met exactly."""
    sites = data.sites
    middle = sites[np.argmin(((sites - sites.mean(axis=0)) ** 2).sum(axis=1))]
    weight = np.concatenate([data.differences.weights, data.slopes.weights / box.scales.prod()]).max()
    return replace(data, heights=Values([middle], [0], weight))


def _trend(rows: Rows, free: int) -> Floats:
    """Fit the monomials that cost nothing. Taking them off first keeps a large offset from swamping the detail."""
    trend, _, rank, _ = np.linalg.lstsq(rows.of_monomials(free), rows.targets, rcond=1e-12)
    if rank < free:
        lacking = (
            "the twist xy, which the tensor kernel leaves free: use the thin-plate one" if rank == 3 else "a plane"
        )
        raise InputError(f"the data are too few, or too nearly collinear, to fix {lacking}")
    return np.asarray(trend, dtype=np.float64)


def _finest(count: int, dense: bool) -> int:
    """Return the knots of the finest basis worth trying: a few cells for each datum, as far as time allows."""
    limit = FINEST_DENSE if dense else LADDER[-1]
    return min([limit, *(knots for knots in LADDER[3:] if knots**2 >= 3 * count)])

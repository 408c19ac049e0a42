"""Fitting a triogram, and evaluating the fit."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError
from ..data import Differences, Floats, Slopes, as_points, gather, require_spread
from .mesh import Indices, Triangulation, choose_vertices
from .pilot import FEWEST, fit_guarded
from .problem import Problem
from .selection import RULES, choose

# The most vertices of a mesh through the data's own places. Differences tie far vertices together, which makes the
# cost grow with the cube of their number instead of its 1.5th power.
MOST_VERTICES, MOST_TIED_VERTICES = 30_000, 3_000
# Points are evaluated this many at a time, which keeps the work in the processor's cache.
CHUNK = 2**15


@dataclass(frozen=True, eq=False)
class Triogram:
    """A surface that is linear on each triangle of a mesh. Call it on points of shape (n, 2).

    Outside the mesh it carries on from the nearest point of the border, parallel to the plane that best fits `heights`.
    """

    heights: Floats = field(repr=False)
    """The surface at each of `vertices`."""
    smoothing: float
    """The weight of the roughness penalty."""
    dof: float
    """The number of data that a quantile fit interpolates, or the trace of a least-squares fit's smoother."""
    _mesh: Triangulation = field(repr=False)

    @property
    def vertices(self) -> Floats:
        """The mesh's points, of shape (vertex, 2)."""
        return self._mesh.vertices

    @property
    def triangles(self) -> Indices:
        """Indices into `vertices`, of shape (triangle, 3), counter-clockwise."""
        return self._mesh.delaunay[self._mesh.kept]

    def __call__(self, points: ArrayLike) -> Floats:
        points, mesh = as_points(points), self._mesh
        gradients, firsts = mesh.gradients(self.heights), mesh.delaunay[:, 0]
        bases, origins = self.heights[firsts], mesh.vertices[firsts]
        tilt = np.linalg.lstsq(mesh.planes, self.heights)[0][1:] / mesh.size
        surface = np.empty(len(points))
        for start in range(0, len(points), CHUNK):
            chunk = points[start : start + CHUNK]
            triangles, feet = mesh.locate(chunk)
            rise = np.einsum("px,px->p", gradients.take(triangles, axis=0), feet - origins.take(triangles, axis=0))
            surface[start : start + CHUNK] = bases[triangles] + rise + (chunk - feet) @ tilt
        return surface


def fit_triogram(
    points: ArrayLike | None = None,
    values: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    slopes: Slopes | None = None,
    differences: Differences | None = None,
    ceilings: Differences | None = None,
    vertices: ArrayLike | None = None,
    quantile: float | None = 0.5,
    smoothing: str | float | None = None,
) -> Triogram:
    """Fit a piecewise linear surface that keeps creases and shrugs off outliers.

    With ``c`` the length of an interior edge times the jump in the gradient across it, the fit minimises

        sum(sqrt(weight) * 2 rho(residual)) + smoothing * sum(|c|),   rho(r) = r * (quantile - (r < 0)),

    or for least squares ``sum(weight * residual^2) + smoothing * sum(c^2)``.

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
        Drops between two places, likewise. Without values, the mean height of the vertices is 0.
    ceilings : Differences, optional
        Soft inequalities ``f(start) - f(end) >= value``. A shortfall costs what a residual does at the median.
    vertices : (m, 2) array, optional
        The mesh's points. By default they are the data's places.
    quantile : float or None, optional
        The share of the data that lies below the surface, or None for least squares.
    smoothing : {'sic', 'gcv'} or float, optional
        A number, or the rule that chooses one: "sic" (the default for quantiles) or "gcv" (for least squares). A number
        solves the problem above as it stands. A rule also trims slivers from the hull, and a quantile fit then lets
        lone outliers go, draws its triangles out along the surface's grain, and averages the best smoothings.

    Returns
    -------
    fit : Triogram
        Called on (k, 2) points, it gives their (k,) heights. It has the ``smoothing`` that was used, its degrees of
        freedom ``dof``, and its mesh as ``vertices``, ``heights`` and ``triangles``.

    References
    ----------
    R. Koenker and I. Mizera (2001), Penalized triograms.

    Examples
    --------
    >>> points = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    >>> roof = fit_triogram(points, 1 - abs(points[:, 0]))
    >>> roof([[0.5, 0.0]]).round(2)
    array([0.5])
    """
    if quantile is not None and not (isinstance(quantile, Real) and 0 < quantile < 1):
        raise InputError(f"quantile must lie between 0 and 1, or be None for least squares, not {quantile!r}")
    if smoothing is None:
        smoothing = "gcv" if quantile is None else "sic"
    if not (smoothing in RULES if isinstance(smoothing, str) else isinstance(smoothing, Real) and smoothing >= 0):
        raise InputError(f"smoothing must be 'sic', 'gcv' or a number that is not negative, not {smoothing!r}")
    data, ceilings = gather(points, values, weights, slopes, differences), _usable(ceilings)
    if vertices is None:
        vertices = np.concatenate([data.sites, ceilings.starts, ceilings.ends])
        most: float = MOST_TIED_VERTICES if len(data.differences) or len(ceilings) else MOST_VERTICES
        require_spread(vertices)
    else:
        vertices, most = as_points(vertices, "vertices"), np.inf
        require_spread(vertices, "vertices")
    mesh = Triangulation.through(choose_vertices(vertices, most), trim=isinstance(smoothing, str))
    problem = Problem(mesh, data, ceilings, quantile)
    if not isinstance(smoothing, str):
        best = problem.solve(float(smoothing), problem.targets)
    elif quantile is None or len(data.heights) < FEWEST:
        best = choose(problem, smoothing, problem.targets)
    else:
        mesh, best = fit_guarded(problem, quantile, smoothing)
    return Triogram(best.heights, best.smoothing, best.dof, mesh)


def _usable(ceilings: Differences | None) -> Differences:
    """Return the ceilings that say something: those with a weight, between two places."""
    if ceilings is None:
        return Differences([], [], [])
    if not isinstance(ceilings, Differences):
        raise InputError(f"ceilings must be a Differences, not a {type(ceilings).__name__}")
    keep = (ceilings.weights > 0) & (ceilings.starts != ceilings.ends).any(axis=1)
    return Differences(ceilings.starts[keep], ceilings.ends[keep], ceilings.values[keep], ceilings.weights[keep])

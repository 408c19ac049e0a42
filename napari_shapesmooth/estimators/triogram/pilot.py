"""The automatic quantile fit, learning from pilot fits which values stray and which way the surface's grain runs."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..data import Floats
from .mesh import Indices, Triangulation
from .problem import Problem, Trial
from .selection import choose

# The pilots' smoothing, in units. No outlier bends the first. The next, on fenced values, follow steep corners.
PILOTS = (1.0, 0.35, 0.35)
# In a pilot, a value pulls with at most this share of the force that would lift its vertex alone.
PULL = 0.25
# A value strays when it passes all but one of this many neighbours by this many standard deviations.
NEIGHBOURS, FENCE = 8, 3.0
# At the median, trust in a value falls as this power of its way to the fence, down to the least that the solver needs.
TAPER, LEAST_TRUST = 2, 1e-6
# Neighbours say nothing of a value that is this many times as far from them as they are from their own.
REMOTE = 5.0
# Fewer values than this cannot tell a stray from a feature.
FEWEST = 3 * NEIGHBOURS
# The standard deviation of normal noise over its median absolute deviation.
MAD_TO_SIGMA = 1.4826
# Triangles are drawn out along the grain at most this much, so that features across it keep enough of them. A cloud of
# points that is longer still may have x and y in unlike units, and its own aspect is then the limit.
MOST_STRETCH = 3.0
# Gradients that vary by less than this share of their size are those of a plane, which has no grain.
PLANAR = 1e-4


def fit_guarded(problem: Problem, quantile: float, rule: str) -> tuple[Triangulation, Trial]:
    """Fit a quantile by `rule`, with stray values fenced and the mesh drawn out along the surface's grain.

    A quantile fit minds only on which side of it a value lies, so a fence changes no fit but one that would have chased
    the stray past it. On the hull, where a vertex has few creases to pay for, a fit does that readily.
    """
    values, given = problem.data.heights, problem.targets
    count, root_weights = len(values), np.sqrt(values.weights)
    targets, trust, pull = given.copy(), np.ones(len(given)), np.ones(len(given))
    distances, neighbourhoods = KDTree(values.points).query(values.points, NEIGHBOURS + 1)
    backed = _backed(values.values, distances, neighbourhoods)
    for stage, units in enumerate(PILOTS):
        smoothing, rows = units * problem.unit, problem.rows[:count]
        lifts = smoothing * abs(rows) @ abs(problem.penalty).sum(axis=0)
        pull[:count] = PULL * lifts / problem.costs[:, :count].max(axis=0)
        pilot = problem.solve(smoothing, targets, np.clip(pull, LEAST_TRUST, trust), rough=True)
        fitted = rows @ (pilot.heights - problem.level)
        residuals = given[:count] - fitted
        middle = (1 + min(pilot.dof / pilot.count, 0.5)) / 2  # Of the residuals that are not 0 by interpolation.
        noise = MAD_TO_SIGMA * np.quantile(np.abs(residuals) * root_weights, middle) / root_weights
        low, high = _fences(residuals[neighbourhoods], noise)
        targets[:count] = np.where(backed, given[:count], np.clip(given[:count], fitted + low, fitted + high))
        if stage == 0:  # This pilot is too stiff to judge by.
            continue
        if quantile == 0.5:  # To the median a stray is only noise. Any other quantile is in part about the tail.
            fences = np.where(residuals > 0, high, -low)
            reach = np.minimum(np.abs(residuals), fences) / np.maximum(fences, np.finfo(float).tiny)
            trust[:count] = np.maximum(1 - ~backed * reach**TAPER, LEAST_TRUST)
        problem = problem.on(
            Triangulation.through(problem.mesh.vertices, _metric(problem.mesh, pilot.heights), trim=True)
        )
    best = choose(problem, rule, targets, trust)
    # Every value counts in full toward the level, which skewed noise would otherwise shift.
    residuals = targets[:count] - problem.rows[:count] @ (best.heights - problem.level)
    shift = np.quantile(residuals, quantile, weights=root_weights, method="inverted_cdf")
    return problem.mesh, replace(best, heights=best.heights + shift)


def _backed(values: Floats, distances: Floats, neighbourhoods: Indices) -> NDArray[np.bool_]:
    """Tell which values are no strays, whatever a pilot says.

    Two neighbours reach them from above and below, as at a block's corner, or they lie too far off to be judged.
    """
    near = np.sort(values[neighbourhoods], axis=1)
    remote = distances[:, 1] > REMOTE * np.median(distances[neighbourhoods, -1], axis=1)
    return remote | ((near[:, 2] <= values) & (values <= near[:, -3]))


def _fences(near: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Return the least and greatest residual that suit each row of `near`, a value's own and its neighbours'."""
    near = np.sort(near, axis=1)
    scatter = MAD_TO_SIGMA * np.median(np.abs(near - near[:, [NEIGHBOURS // 2]]), axis=1)
    margin = FENCE * np.maximum(noise, scatter)
    return np.minimum(near[:, 2], 0) - margin, np.maximum(near[:, -3], 0) + margin


def _metric(mesh: Triangulation, heights: Floats) -> Floats:
    """Return the change of coordinates that evens out how much the gradient varies along each direction."""
    gradients = mesh.gradients(heights)[mesh.kept]
    variances, axes = np.linalg.eigh(np.cov(gradients.T, aweights=mesh.areas[mesh.kept], ddof=0))
    if variances[1] <= PLANAR**2 * np.mean(gradients**2):
        return np.eye(2)
    stretch = max(variances[0] / variances[1], max(MOST_STRETCH, mesh.aspect) ** -2) ** -0.5
    return axes * [stretch**-0.5, stretch**0.5] @ axes.T

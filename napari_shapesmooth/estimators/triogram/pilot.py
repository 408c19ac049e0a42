"""What stiff pilot fits tell an automatic quantile fit: which values stray, and which way the surface's grain runs."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..data import Floats
from .mesh import Mesh
from .problem import Problem

# The pilots' smoothing, in units. No outlier bends the first. The second, on fenced values, follows steep corners.
PILOTS = (1.0, 0.35)
# In a pilot, a value pulls with at most this share of the force that would lift its vertex alone.
PULL = 0.25
# A value strays when it passes all but one of this many neighbours by this many standard deviations.
NEIGHBOURS, FENCE = 8, 2.5
# Fewer values than this cannot tell a stray from a feature.
FEWEST = 3 * NEIGHBOURS
# The standard deviation of normal noise over its median absolute deviation.
MAD_TO_SIGMA = 1.4826
# Triangles are drawn out along the grain at most this much, so that features across it keep enough of them.
MOST_STRETCH = 3.0
# Gradients that vary by less than this share of their size are those of a plane, which has no grain.
PLANAR = 1e-4


@dataclass(frozen=True, eq=False)
class Pilot:
    """The findings of the pilot fits."""

    targets: Floats  # The problem's, with each stray drawn back to its fence.
    metric: Floats  # (2, 2), of determinant 1: in ``points @ metric`` the surface bends about equally every way.


def run_pilots(problem: Problem) -> Pilot:
    """Fence the values that stray from their neighbours, and measure the grain.

    A quantile fit minds only on which side of it a value lies, so a fence changes no fit but one that would have chased
    the stray past it. On the hull, where a vertex has few creases to pay for, a fit does that readily.
    """
    values, targets = problem.data.heights, problem.targets.copy()
    count, trust = len(values), np.ones(len(targets))
    rows, root_weights = problem.rows[:count], np.sqrt(values.weights)
    lifts = abs(rows) @ abs(problem.penalty).sum(axis=0) / problem.costs[:, :count].max(axis=0)
    neighbourhoods = KDTree(values.points).query(values.points, NEIGHBOURS + 1)[1]
    for smoothing in np.multiply(PILOTS, problem.unit):
        trust[:count] = np.minimum(PULL * smoothing * lifts, 1)
        trial = problem.solve(smoothing, targets, trust, rough=True)
        fitted = rows @ (trial.heights - problem.level)
        residuals = problem.targets[:count] - fitted
        middle = (1 + min(trial.dof / trial.count, 0.5)) / 2  # Of the residuals that are not 0 by interpolation.
        noise = MAD_TO_SIGMA * np.quantile(np.abs(residuals) * root_weights, middle) / root_weights
        low, high = _fences(residuals[neighbourhoods], noise)
        targets[:count] = np.clip(problem.targets[:count], fitted + low, fitted + high)
    return Pilot(targets, _metric(problem.mesh, trial.heights))


def _fences(near: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Return the least and greatest residual that suit each row of `near`, a value's own and its neighbours'."""
    near = np.sort(near, axis=1)
    scatter = MAD_TO_SIGMA * np.median(np.abs(near - near[:, [NEIGHBOURS // 2]]), axis=1)
    margin = FENCE * np.maximum(noise, scatter)
    return np.minimum(near[:, 2], 0) - margin, np.maximum(near[:, -3], 0) + margin


def _metric(mesh: Mesh, heights: Floats) -> Floats:
    """Return the change of coordinates that evens out how much the gradient varies along each direction."""
    gradients = mesh.gradients(heights)[mesh.kept]
    variances, axes = np.linalg.eigh(np.cov(gradients.T, aweights=mesh.areas[mesh.kept], ddof=0))
    if variances[1] <= PLANAR**2 * np.mean(gradients**2):
        return np.eye(2)
    stretch = max(variances[0] / variances[1], MOST_STRETCH**-2) ** -0.5
    return axes * [stretch**-0.5, stretch**0.5] @ axes.T

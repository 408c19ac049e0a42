"""Choosing the smoothing, and keeping stray values from steering that choice or the fit."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ..data import Floats
from .problem import Problem, Trial

# The least smoothing that is tried, in units. Below about 0.07 one value outweighs the creases round its vertex, so a
# quantile fit interpolates and every criterion runs to minus infinity. Least squares gets there only in the limit.
LEAST, LEAST_SQUARED = 0.1, 1e-4
# The search starts here, in units, where a hundred noisy points do best, and moves with the root of the data a vertex.
START, START_SQUARED = 0.2, 0.05
# The search's first and last steps, in powers of ten.
STRIDE, FINEST = 0.4, 0.1
# The duality gap of the trial fits: enough to tell which data they interpolate.
TRIAL_TOLERANCE = 1e-6

# A value is judged by this many nearest others, against a pilot fit of this smoothing, in units.
NEIGHBOURS, PILOT = 8, 1.0
# In the pilot, a value pulls with at most this share of the force that would lift its vertex alone.
PILOT_PULL = 0.25
# A value strays when it passes all its neighbours but one by this many standard deviations.
FENCE = 2.0
# The standard deviation of normal noise over its median absolute deviation.
MAD_TO_SIGMA = 1.4826


def sic(trial: Trial) -> float:
    """Schwarz's criterion, but for a constant."""
    return float(np.log(trial.loss + np.finfo(float).tiny) + trial.dof * np.log(trial.count) / (2 * trial.count))


def gcv(trial: Trial) -> float:
    """The logarithm of the generalised cross-validation score, but for a constant."""
    free = 1 - trial.dof / trial.count
    return float(np.log(trial.loss + np.finfo(float).tiny) - 2 * np.log(free)) if free > 0 else np.inf


RULES: dict[str, Callable[[Trial], float]] = {"sic": sic, "gcv": gcv}


def fence_strays(problem: Problem) -> Floats:
    """Return the targets, with each value that strays from its neighbours drawn back to a fence.

    A quantile fit minds only on which side of it a value lies, so this changes no fit but one that would have chased
    the stray past its fence. On the hull, where a vertex has few creases to pay for, a fit does that readily.
    """
    values, targets = problem.data.heights, problem.targets.copy()
    count = len(values)
    if problem.squared or count <= 2 * NEIGHBOURS:
        return targets
    stiffness = PILOT * problem.unit * abs(problem.rows[:count]) @ abs(problem.penalty).sum(axis=0)
    trust = np.ones(len(targets))
    trust[:count] = np.minimum(PILOT_PULL * stiffness / problem.costs[:, :count].max(axis=0), 1)
    pilot = problem.solve(PILOT * problem.unit, targets, trust=trust, tolerance=TRIAL_TOLERANCE)
    residuals = pilot.residuals[:count]
    near = np.sort(residuals[KDTree(values.points).query(values.points, NEIGHBOURS + 1)[1]], axis=1)
    noise = MAD_TO_SIGMA * np.median(np.abs(residuals) * np.sqrt(values.weights)) / np.sqrt(values.weights)
    scatter = MAD_TO_SIGMA * np.median(np.abs(near - near[:, [NEIGHBOURS // 2]]), axis=1)
    margin = FENCE * np.maximum(noise, scatter)
    fenced = np.clip(residuals, np.minimum(near[:, 2], 0) - margin, np.maximum(near[:, -3], 0) + margin)
    strays = np.flatnonzero(fenced != residuals)
    targets[strays] = problem.rows[strays] @ (pilot.heights - problem.level) + fenced[strays]
    return targets


def choose(problem: Problem, rule: str) -> Trial:
    """Return the fit that `rule` likes best: stride downhill in the smoothing's logarithm, then halve the stride."""
    targets, crowd = fence_strays(problem), max(len(problem.data) / len(problem.mesh.vertices), 1)
    least, start = (LEAST_SQUARED, START_SQUARED) if problem.squared else (LEAST, START)
    origin = problem.unit * start * np.sqrt(crowd)
    lowest = int(np.ceil(np.log10(problem.unit * least / origin) / FINEST))
    highest = int(np.log10(problem.unit * len(targets) ** (2 if problem.squared else 1) / origin) / FINEST)
    trials: dict[int, Trial] = {}

    def score(step: int) -> float:
        if step not in trials:
            trials[step] = problem.solve(float(origin * 10 ** (step * FINEST)), targets, tolerance=TRIAL_TOLERANCE)
        return RULES[rule](trials[step])

    best, stride = 0, round(STRIDE / FINEST)
    while stride:
        for direction in (stride, -stride):
            if score(step := min(max(best + direction, lowest), highest)) < score(best):
                best = step
                break
        else:
            stride //= 2
    return trials[best]

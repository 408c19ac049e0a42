"""Sparse regression under a check loss, by an interior-point method, and under a squared loss.

Both take rows X, targets y, and two costs for each row: ``costs[0]`` for a positive residual y - X b, and
``costs[1]`` for a negative one. One of them is 0 in an inequality.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputWarning
from ..data import Floats
from .equations import NormalEquations

# Newton's method stops when a step is, or gains, less than this share.
STALLED = 1e-8
# In the loss that scales the duality gap, no row counts for more than this many typical ones: else one wild value
# would excuse a careless fit.
WILD = 1e3
# What rounding leaves of a loss of zero, as a share of the loss at b = 0.
ROUNDING = 1e-13
# An inequality's share of its weight in the least-squares start. Any real share would pull the start up to bounds
# that lie far away, and the way back takes hundreds of steps.
SLACK_START = 1e-12
# Far more than the 10 to 70 that fits take.
MAX_ITERATIONS = 200
# With this many unknowns a factorisation costs enough solves for Gondzio's extra corrections to pay.
CORRECTED_FROM = 1000
CORRECTIONS = 3

SIGNS = np.array([[1.0], [-1.0]])


@dataclass(frozen=True, eq=False)
class Solution:
    """A regression's coefficients and residuals, and which rows hold it in place."""

    coefficients: Floats
    residuals: Floats
    binding: NDArray[np.bool_]  # Under a check loss the rows met exactly; under a squared loss those that cost.


def sided(costs: Floats, residuals: Floats) -> Floats:
    """Return the cost that applies to each residual."""
    return np.where(residuals > 0, costs[0], costs[1])


class _InteriorPoint:
    """One iterate of the primal-dual method for a linear programme and its dual.

    minimise sum(costs * parts)  where  X b + parts[0] - parts[1] = y,  parts >= 0
    maximise y' d                where  X' d = 0,  slacks = costs - (d, -d) >= 0
    """

    def __init__(self, equations: NormalEquations, targets: Floats, costs: Floats, margin: float) -> None:
        self.equations = equations
        self.targets = targets
        self.costs = costs
        self.slacks = np.tile(costs.mean(axis=0), (2, 1))
        self.infeasibility = float((costs[0] != costs[1]).any())  # The share of the first X' d that is left.
        weights = np.maximum(costs.prod(axis=0), SLACK_START * self.slacks[0] ** 2)
        equations.factor(weights)
        self.coefficients = equations.solve(weights * targets)
        self.residuals = targets - equations.rows @ self.coefficients
        margin = max(margin, float(np.mean(self.slacks[0] * np.abs(self.residuals))))
        self.parts = np.maximum(SIGNS * self.residuals, 0) + margin / self.slacks
        self.gap = float(np.sum(self.parts * self.slacks))

    def advance(self, corrections: int) -> None:
        """Take Mehrotra's predictor-corrector step, with up to `corrections` of Gondzio's to lengthen it."""
        from . import steps  # Numba is slow to load.

        parts = self.parts
        slacks = self.slacks
        point = steps.Iterate(parts, slacks, 1 / parts, 1 / slacks)
        weights = 1 / (parts * point.per_slack).sum(axis=0)
        dual = self.costs[0] - slacks[0]
        self.equations.factor(weights)

        def newton(aims: Floats) -> tuple[Floats, steps.NewtonStep]:
            """Return the changes that bring parts * slacks to `aims`."""
            pull = steps.pull(point, aims, weights, self.residuals)
            change = self.equations.solve(pull + dual)
            return change, steps.step_for(point, aims, weights * (self.equations.rows @ change) - pull)

        _, step = newton(np.zeros_like(parts))
        centre = (steps.gap_after(point, step) / self.gap) ** 3 * self.gap / parts.size
        aims = centre - step.parts * step.slacks
        change, step = newton(aims)
        for _ in range(corrections):
            steps.correct(point, step, centre, aims)
            corrected_change, corrected = newton(aims)
            if corrected.primal + corrected.dual <= step.primal + step.dual:
                break
            change = corrected_change
            step = corrected
        self.coefficients = self.coefficients + step.primal * change
        self.parts = parts + step.primal * step.parts
        self.slacks = slacks + step.dual * step.slacks
        self.residuals = self.targets - self.equations.rows @ self.coefficients
        self.gap = steps.gap_after(point, step)
        self.infeasibility *= 1 - step.dual


def solve_check_loss(equations: NormalEquations, targets: Floats, costs: Floats, tolerance: float) -> Solution:
    """Minimise the sum of cost x |residual|, to a duality gap of `tolerance` times that sum."""
    sizes = (costs.mean(axis=0) * np.abs(targets))[targets != 0]
    if not len(sizes):
        return Solution(np.zeros(equations.rows.shape[1]), targets, np.ones(len(targets), dtype=bool))
    wild = WILD * np.quantile(sizes, 0.75, method="lower")
    rounding = ROUNDING * np.minimum(sizes, wild).sum()
    state = _InteriorPoint(equations, targets, costs, rounding)
    for _ in range(MAX_ITERATIONS):
        parts, slacks = state.parts.sum(axis=0), state.slacks.min(axis=0)
        state.advance(CORRECTIONS if len(state.coefficients) >= CORRECTED_FROM else 0)
        loss = np.minimum(state.parts * costs, wild).sum()
        if state.gap <= tolerance * loss + rounding and state.infeasibility <= tolerance:
            break
    else:
        warnings.warn("The triogram's solver stopped short of the best fit.", InputWarning, stacklevel=2)
    # Tapia's indicator: toward the optimum, either a row's residual or one of its slacks shrinks to nothing.
    binding = state.parts.sum(axis=0) / parts < state.slacks.min(axis=0) / slacks
    return Solution(state.coefficients, state.residuals, binding)


def solve_squared_loss(equations: NormalEquations, targets: Floats, costs: Floats) -> Solution:
    """Minimise the sum of cost x residual^2 by Newton's method, which without inequalities takes one step."""

    def loss(residuals: Floats) -> float:
        return float(sided(costs, residuals) @ residuals**2)

    coefficients, residuals = np.zeros(equations.rows.shape[1]), targets
    for _ in range(MAX_ITERATIONS):
        weights = sided(costs, residuals)
        equations.factor(weights)
        change = equations.solve(weights * residuals)
        change += equations.solve(weights * (residuals - equations.rows @ change))  # Wins back what slivers cost.
        before, moved, share = loss(residuals), equations.rows @ change, 1.0
        while loss(residuals - share * moved) > before and share > STALLED:
            share /= 2
        coefficients, residuals = coefficients + share * change, residuals - share * moved
        if (share == 1 and (sided(costs, residuals) == weights).all()) or loss(residuals) >= (1 - STALLED) * before:
            break
    return Solution(coefficients, residuals, weights > 0)

"""The arithmetic of an interior-point step, in single passes over the rows. Pairs are (2, row), as in the solver."""

from typing import NamedTuple

import numpy as np

from ...common.compiled import kernel
from ..data import Floats

# How far a step goes toward the boundary of the feasible set.
STEP_SHARE = 0.995
# Gondzio's correction looks this much further than a step went, and there draws each product of a part and its slack
# to within this factor of the centre.
FURTHER = 0.3
NEAR_CENTRE = 10.0


class Iterate(NamedTuple):
    """The pairs of ``parts`` and ``slacks``, and one over each."""

    parts: Floats
    slacks: Floats
    per_part: Floats
    per_slack: Floats


class NewtonStep(NamedTuple):
    """The changes of the ``parts`` and ``slacks``, and the shares of them that the ``primal`` and ``dual`` can take."""

    parts: Floats
    slacks: Floats
    primal: float
    dual: float


def pull(point: Iterate, aims: Floats, weights: Floats, residuals: Floats) -> Floats:
    """Return each row's force on the coefficients, if parts * slacks is to become `aims`."""
    forces = np.empty_like(weights)
    _pull(point.per_slack, aims, weights, residuals, forces)
    return forces


def step_for(point: Iterate, aims: Floats, change: Floats) -> NewtonStep:
    """Return the step toward `aims` in which the first slacks have this `change`, and the second ones its opposite."""
    parts = np.empty_like(aims)
    slacks = np.empty_like(aims)
    np.negative(change, out=slacks[1])
    slacks[0] = change
    falls = _follow(*(pair.ravel() for pair in (point.parts, point.per_part, point.per_slack, aims, slacks, parts)))
    return NewtonStep(parts, slacks, *(STEP_SHARE / max(fall, STEP_SHARE) for fall in falls))


def gap_after(point: Iterate, step: NewtonStep) -> float:
    """Return the duality gap that a step would leave."""
    pairs = (point.parts, point.slacks, step.parts, step.slacks)
    return _gap(*(pair.ravel() for pair in pairs), step.primal, step.dual)


def correct(point: Iterate, step: NewtonStep, centre: float, aims: Floats) -> None:
    """Change the `aims` so that the next step may be longer than this one."""
    pairs = (point.parts, point.slacks, step.parts, step.slacks, aims)
    _correct(*(pair.ravel() for pair in pairs), min(step.primal + FURTHER, 1.0), min(step.dual + FURTHER, 1.0), centre)


@kernel
def _pull(per_slack: Floats, aims: Floats, weights: Floats, residuals: Floats, forces: Floats) -> None:
    for i in range(len(forces)):
        forces[i] = weights[i] * (residuals[i] - aims[0, i] * per_slack[0, i] + aims[1, i] * per_slack[1, i])


@kernel
def _follow(
    parts: Floats, per_part: Floats, per_slack: Floats, aims: Floats, d_slacks: Floats, d_parts: Floats
) -> tuple[float, float]:
    """Fill in `d_parts`, and return the greatest relative fall of a part and of a slack. All are flattened."""
    of_parts = 0.0
    of_slacks = 0.0
    for i in range(len(parts)):
        d_parts[i] = (aims[i] - parts[i] * d_slacks[i]) * per_slack[i] - parts[i]
        of_parts = max(of_parts, -d_parts[i] * per_part[i])
        of_slacks = max(of_slacks, -d_slacks[i] * per_slack[i])
    return of_parts, of_slacks


@kernel
def _gap(parts: Floats, slacks: Floats, d_parts: Floats, d_slacks: Floats, primal: float, dual: float) -> float:
    total = 0.0
    for i in range(len(parts)):
        total += (parts[i] + primal * d_parts[i]) * (slacks[i] + dual * d_slacks[i])
    return total


@kernel
def _correct(
    parts: Floats,
    slacks: Floats,
    d_parts: Floats,
    d_slacks: Floats,
    aims: Floats,
    primal: float,
    dual: float,
    centre: float,
) -> None:
    highest = centre * NEAR_CENTRE
    for i in range(len(parts)):
        product = (parts[i] + primal * d_parts[i]) * (slacks[i] + dual * d_slacks[i])
        aims[i] += max(min(max(product, centre / NEAR_CENTRE), highest) - product, -highest)

"""Choosing the smoothing by a rule."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from ..data import Floats
from .problem import Problem, Trial

# The least smoothing that is tried, in units. Below about 0.07 one value outweighs the creases round its vertex, so a
# quantile fit interpolates and every criterion runs to minus infinity. Least squares gets there only in the limit.
LEAST, LEAST_SQUARED = 0.09, 9e-5
# The search starts here, in units, when there is one datum for each vertex, and higher by the root of any more.
START = 10**-0.5
# The search's step, in powers of ten. Least squares takes two at once, as its smoothing is on the scale of a square.
STEP = 0.25
# A quantile fit's score jumps whenever a datum is picked up or let go, so the best of a small sample is a lottery. The
# trials are averaged instead, and one counts e times less for each TEMPER / n by which it scores worse than the best.
TEMPER = 15.0
# A trial also counts by this inverse power of its smoothing: where the scores cannot decide they err toward too much.
LEAN = 0.75
# The search turns back at a trial that counts e to this power less than the best.
HOPELESS = 2.0
# Least squares is refined to this many powers of ten, which the eye cannot tell apart.
CLOSE = 0.02


def sic(trial: Trial) -> float:
    """Return Schwarz's criterion, but for a constant."""
    return float(
        np.log(trial.loss + np.finfo(float).tiny) / trial.power + trial.dof * np.log(trial.count) / (2 * trial.count)
    )


def gcv(trial: Trial) -> float:
    """Return the logarithm of the generalised cross-validation score, but for a constant."""
    free = max(1 - trial.dof / trial.count, np.finfo(float).eps)
    return float(np.log(trial.loss + np.finfo(float).tiny) - 2 * np.log(free))


RULES: dict[str, Callable[[Trial], float]] = {"sic": sic, "gcv": gcv}


def choose(problem: Problem, rule: str, targets: Floats, trust: Floats | float = 1.0) -> Trial:
    """Return the fit that `rule` likes best. A `power` is the logarithm of a smoothing, in units."""
    trials: dict[float, Trial] = {}

    def score(power: float) -> float:
        if power not in trials:
            trials[power] = problem.solve(float(problem.unit * 10**power), targets, trust, rough=True)
        return RULES[rule](trials[power])

    count = len(problem.data)
    if problem.quantile is None:
        least, step, temper = LEAST_SQUARED, 2 * STEP, 0.0
    else:  # A value on the dearer side of a quantile pulls harder than at the median.
        least, step, temper = LEAST * 2 * max(problem.quantile, 1 - problem.quantile), STEP, TEMPER / count
    start = STEP * round(np.log10(START * np.sqrt(max(count / len(problem.mesh.vertices), 1))) / STEP)
    best = score(start)
    for move in (step, -step):
        power = start
        while score(power) <= best + HOPELESS * temper and power + move >= np.log10(least):
            if move > 0 and problem.is_plane(trials[power]):
                break
            power += move
            best = min(best, score(power))
    if problem.squared:
        power = min(trials, key=score)
        bounds = max(power - step, min(trials)), min(power + step, max(trials))
        minimize_scalar(score, bounds=bounds, options={"xatol": CLOSE})
        return trials[min(trials, key=score)]
    shares = np.array([np.exp((best - score(power)) / temper) * 10 ** (-LEAN * power) for power in trials])
    return _blend(list(trials.values()), shares / shares.sum())


def _blend(trials: list[Trial], shares: Floats) -> Trial:
    """Return the weighted mean of `trials`: a geometric one for the smoothing."""
    return replace(
        trials[shares.argmax()],
        smoothing=float(np.exp(shares @ np.log([trial.smoothing for trial in trials]))),
        heights=shares @ [trial.heights for trial in trials],
        dof=float(shares @ [trial.dof for trial in trials]),
    )

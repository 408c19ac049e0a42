"""The rules that choose the smoothing, and the searches for their least score."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar

RULES = ("gcv", "ml", "risk")
TINY = float(np.finfo(float).tiny)
# A score may have several dips, but none is narrower than this many decades of smoothing.
SCAN_STEP = 0.2


@dataclass(frozen=True)
class FitStatistics:
    """What the rules ask about the fit at one smoothing. A is the matrix that maps the data y to their fit."""

    smoothing: float
    misfit: float  # |y - Ay|^2
    objective: float  # y'(I - A)y: the misfit plus the penalty
    freedom: float  # trace(I - A)
    log_shrinkage: float  # the mean logarithm of the non-zero eigenvalues of I - A, up to a constant

    @property
    def noise(self) -> float:
        """The estimated standard deviation of a datum of weight 1."""
        return math.sqrt(self.misfit / self.freedom) if self.freedom > 0 else math.nan

    @property
    def roughness(self) -> float:
        """The penalty before it is multiplied by the smoothing."""
        return (self.objective - self.misfit) / self.smoothing

    def score(self, rule: str, sigma: float | None) -> float:
        """Return the number that `rule` makes small."""
        if rule == "ml":
            return math.log(max(self.objective, TINY)) - self.log_shrinkage
        if rule == "risk" and sigma is not None:
            return self.misfit - 2 * sigma**2 * self.freedom
        return math.log(max(self.misfit, TINY)) - 2 * math.log(max(self.freedom, TINY))


def scan(score: Callable[[float], float], low: float, high: float) -> float:
    """Return the smoothing between `low` and `high` with the least of a cheap score. Ties go to the smoother fit."""
    decades = np.arange(math.log10(high), math.log10(low), -SCAN_STEP)
    best = decades[np.argmin([score(10**decade) for decade in decades])]
    bounds = max(best - SCAN_STEP, math.log10(low)), best + SCAN_STEP
    return float(10 ** minimize_scalar(lambda decade: score(10**decade), bounds=bounds).x)


def descend(score: Callable[[float], float], start: float, low: float, high: float, polish: bool) -> float:
    """Walk down a costly score by factors of ten from `start`, and return the bottom of the first dip.

    That is the lowest point of a parabola through three steps, or with `polish`, the result of a few more trials.
    """

    @cache
    def after(decades: float) -> float:
        return score(start * 10.0**decades)

    step, at = (1, 1) if after(1) <= after(0) else (-1, 0)
    while low <= start * 10.0 ** (at + step) <= high:
        below, above = after(at - 1) - after(at), after(at + 1) - after(at)
        if after(at + step) > after(at):
            if polish:
                return float(start * 10 ** minimize_scalar(after, bounds=(at - 1, at + 1), options={"xatol": 0.1}).x)
            return start * 10 ** (at + (below - above) / (below + above) / 2)
        at += step
    return start * 10.0**at

"""The spline reduced to a finite basis: ridge regression on bicubic B-splines, at a cost linear in the data."""

import math

import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar

from ..data import Floats
from .basis import Basis, normal_by_cells
from .cholesky import Cholesky, LowerHalf
from .kernels import Kernel
from .rows import Rows
from .rules import FitStatistics, descend

# Random sign vectors that estimate the degrees of freedom, d, with a standard deviation under sqrt(2 d / PROBES).
PROBES = 24
# With no more data than this, a unit vector for each gives the degrees of freedom exactly.
FEW_DATA = 200
# The smoothing that can be solved for, and that is searched, as multiples of that which balances data and penalty.
SOLVABLE = (1e-9, 1e12)
SEARCHED = (2e-5, 2e8)
# Up to this many knots a trial takes milliseconds, so the smoothing is searched for more closely.
CHEAP_KNOTS = 23
# The bases that are tried in turn, each with about twice the coefficients of the last.
LADDER = (8, 11, 16, 23, 32, 45, 64, 90, 128)
# A fit interpolates if its residuals are below this share of the data.
INTERPOLATED = 1e-3
# A basis that barely reaches the data swings wildly between them. This share of the balanced smoothing stops that, and
# is kept if going without would multiply the roughness by more than STRAIN.
LEAST_SAFE = 1e-2
STRAIN = 10
# Ceilings are enforced until a round gains less than this share of the objective, for at most so many rounds.
SETTLED = 3e-3
ROUNDS = 12


class FiniteSpline:
    """The coefficients c that minimise |B c - y|^2 + smoothing c'Pc, on about `knots` x `knots` cells."""

    chunk = 1024  # points to evaluate at once: their variances take as many dense columns

    def __init__(
        self, rows: Rows, kernel: Kernel, smoothing: str | float, sigma: float | None, sides: Floats, knots: int
    ) -> None:
        self.knots = knots
        self._basis = Basis.covering(sides, knots)
        design = self._basis.design(rows)
        penalty = kernel.penalty(self._basis)
        normal = normal_by_cells(design) if rows.are_local else design.T.tocsr() @ design
        moments = design.T @ rows.targets
        probes = _probe(design)
        self._normal = normal
        self._moments = moments
        self._penalty = penalty
        of_data = LowerHalf.of(normal)
        of_penalty = LowerHalf.of(penalty)

        def attempt(smoothing: float) -> FitStatistics:
            self._factor = Cholesky(of_data, of_penalty.times(smoothing))
            self._coefficients = self._factor.solve(moments)
            self.residuals = rows.targets - design @ self._coefficients
            misfit = self.residuals @ self.residuals
            roughness = self._coefficients @ (penalty @ self._coefficients)
            logs = (self._basis.size - kernel.free) * math.log(smoothing) - self._factor.log_determinant
            freedom = len(rows) - (self._factor.divide(probes) ** 2).sum()
            mean_log = logs / max(len(rows) - kernel.free, 1)
            return FitStatistics(smoothing, misfit, misfit + smoothing * roughness, freedom, mean_log)

        # The smoothings at which data and penalty weigh the same: on a single B-spline, and on the finest ripple.
        ripple = self._basis.ripple()
        unit = normal.trace() / penalty.trace()
        self.balance = normal.trace() / (ripple @ (penalty @ ripple))
        least, most = np.multiply(unit, SOLVABLE)
        if isinstance(smoothing, str):
            rule = smoothing
            low, high = np.multiply(self.balance, SEARCHED).clip(least, most)
            smoothing = descend(lambda s: attempt(s).score(rule, sigma), self.balance, low, high, knots <= CHEAP_KNOTS)
        self.smoothing = smoothing
        self.trial = attempt(float(np.clip(smoothing, least, most)))

    def __call__(self, points: Floats) -> Floats:
        """Return the surface at `points`."""
        return self._basis.design(Rows.at(points)) @ self._coefficients

    def on_grid(self, x: Floats, y: Floats) -> Floats:
        """Return the surface at every pair of `x` and `y`, a row for each y."""
        return self._basis.on_grid(self._coefficients, x, y)

    def variance(self, points: Floats) -> Floats:
        """Return the posterior variance at `points`, for noise of variance 1."""
        return (self._factor.divide(self._basis.design(Rows.at(points)).toarray().T) ** 2).sum(axis=0)

    def obey(self, ceilings: Rows) -> None:
        """Add the square of each ceiling's shortfall to the objective, and minimise again by Newton's method."""
        design = self._basis.design(ceilings)
        quadratic = self._normal + self.trial.smoothing * self._penalty
        free_fit = self._coefficients

        def objective(coefficients: Floats) -> float:
            moved = coefficients - free_fit
            shortfalls = np.maximum(ceilings.targets - design @ coefficients, 0)
            return self.trial.objective + moved @ (quadratic @ moved) + shortfalls @ shortfalls

        for _ in range(ROUNDS):
            start = self._coefficients
            broken = design @ start < ceilings.targets
            active = design[broken]
            self._factor = Cholesky(LowerHalf.of(quadratic + active.T.tocsr() @ active))
            step = self._factor.solve(self._moments + active.T @ ceilings.targets[broken]) - start
            search = minimize_scalar(
                lambda t, c=start, d=step: objective(c + t * d), bounds=(0, 2), options={"xatol": 1e-3}
            )
            self._coefficients = start + search.x * step
            if search.fun >= (1 - SETTLED) * objective(start):
                break


def refine(rows: Rows, kernel: Kernel, rule: str, sigma: float | None, sides: Floats, finest: int) -> FiniteSpline:
    """Fit on finer and finer bases, and return the fit that predicts best.

    The climb ends early once two bases in a row bring no gain, unless the finest still sees a pattern in the residuals.
    """
    judge = "risk" if rule == "risk" else "gcv"  # likelihoods of different bases lack a common constant
    best = FiniteSpline(rows, kernel, rule, sigma, sides, LADDER[0])
    failures = 0
    for knots in (knots for knots in LADDER[1:] if knots <= finest):
        fit = FiniteSpline(rows, kernel, rule, sigma, sides, knots)
        if fit.trial.score(judge, sigma) < best.trial.score(judge, sigma):
            best = fit
            failures = 0
        elif (failures := failures + 1) == 2 and _is_noise(best.residuals, Basis.covering(sides, finest).design(rows)):
            break
    return best


def interpolate(rows: Rows, kernel: Kernel, sides: Floats, knots: int) -> FiniteSpline:
    """Return the interpolant if the basis reaches it with ease, and otherwise a fit with a little smoothing."""
    bare = FiniteSpline(rows, kernel, 0.0, None, sides, knots)
    safe = FiniteSpline(rows, kernel, LEAST_SAFE * bare.balance, None, sides, knots)
    reached = bare.trial.misfit <= INTERPOLATED**2 * (rows.targets @ rows.targets)
    return bare if reached and bare.trial.roughness <= STRAIN * safe.trial.roughness else safe


def _is_noise(residuals: Floats, design: sparse.csr_array) -> bool:
    """Tell whether the residuals lean on the columns of `design` no more than independent noise would."""
    sizes = np.bincount(design.indices, design.data**2, design.shape[1])
    leanings = (design.T @ residuals)[sizes > 0] ** 2 / sizes[sizes > 0]
    # Overlapping B-splines give the mean a standard deviation near 3 / sqrt(count): allow three of those.
    return bool(leanings.mean() <= np.mean(residuals**2) * (1 + 9 / math.sqrt(len(leanings))))


def _probe(design: sparse.csr_array) -> Floats:
    """Return B'U for a U with E[U U'] = I, so that the trace of B X B' is about that of U'B X B'U."""
    count = design.shape[0]
    if count <= FEW_DATA:
        return design.T.toarray()
    signs = np.random.default_rng(0).integers(0, 2, (count, PROBES), dtype=np.int8) * 2 - 1
    return design.T @ signs / math.sqrt(PROBES)

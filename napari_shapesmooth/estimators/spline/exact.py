"""The exact spline: one kernel function for each datum, found in the eigenbasis of their Gram matrix."""

import math

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.linalg import eigh_tridiagonal, lapack, qr, solve_triangular
from scipy.optimize import brentq

from ..data import Floats
from .kernels import Kernel
from .rows import Rows
from .rules import TINY, FitStatistics, scan

# Eigenvalues below this share of the Gram matrix's trace or largest entry are rounding, as from repeated points.
ROUNDING = 1e-14
# Past this many times the largest eigenvalue, or as far below the least, more or less smoothing changes nothing.
MARGIN = 1e3
# Repeated data that agree this closely are copies of one measurement, not evidence that there is no noise.
COPIES = 1e-8
# GCV leaves this share of the freedom to the residuals. Nearer interpolation, a few lucky data would decide its score.
SPARE = 0.05
# A finer grid than this is interpolated. It puts about five lines between neighbours among the most data we take.
LATTICE = 256


class ExactSpline:
    """The solution of (G + smoothing I) a + T b = y with T'a = 0, where T is the rows applied to the free monomials."""

    knots = None

    def __init__(self, rows: Rows, kernel: Kernel, smoothing: str | float, sigma: float | None) -> None:
        self._rows, self._kernel = rows, kernel
        self.chunk = min(512, 2**17 // len(rows))  # points to evaluate at once, so that the work stays in the cache
        free = kernel.free
        (self._reflectors, self._scales), self._triangle = qr(rows.of_monomials(free), mode="raw")
        gram = self._against(rows)
        rounding = max(ROUNDING * max(gram.trace(), gram.max(), -gram.min()), TINY**0.5)
        gram = self._turn(self._turn(gram.T, "T").T, "T")
        self._border = gram[:, :free].copy()
        self._eigen = Eigenbasis(gram[free:, free:])
        eigenvalues = self._eigen.values
        self._eigenvalues = np.where(eigenvalues > rounding, eigenvalues, 0)
        targets = self._turn(rows.targets[:, None], "T")[:, 0]
        self._spectrum = self._eigen.analyse(targets[free:, None])[:, 0]

        if isinstance(smoothing, str):
            smoothing = _choose(smoothing, sigma, self._eigenvalues, self._spectrum)
        self.trial = _try(max(smoothing, rounding / MARGIN), self._eigenvalues, self._spectrum)
        self.smoothing = smoothing
        gains = (self._eigenvalues > 0) / (self._eigenvalues + (smoothing or TINY))
        bends = self._eigen.combine((gains * self._spectrum)[:, None])[:, 0]
        self._trend = solve_triangular(self._triangle, targets[:free] - bends @ self._border[free:])
        self._coefficients = self._turn(np.concatenate([np.zeros(free), bends])[:, None], "N")[:, 0]

    def __call__(self, points: Floats) -> Floats:
        """Return the surface at `points`."""
        at = Rows.at(points)
        return self._coefficients @ self._against(at) + at.of_monomials(self._kernel.free) @ self._trend

    def on_grid(self, x: Floats, y: Floats) -> Floats:
        """Return the surface at every pair of `x` and `y`, a row for each y."""
        coarse_x, coarse_y = (
            np.linspace(t.min(), t.max(), LATTICE) if len(np.unique(t)) > LATTICE else t for t in (x, y)
        )
        points = np.stack(np.meshgrid(coarse_x, coarse_y), axis=-1).reshape(-1, 2)
        heights = np.concatenate([self(points[i : i + self.chunk]) for i in range(0, len(points), self.chunk)])
        heights = heights.reshape(len(coarse_y), len(coarse_x))
        if coarse_x is not x:
            heights = make_interp_spline(coarse_x, heights, axis=1)(x)
        return heights if coarse_y is y else make_interp_spline(coarse_y, heights)(y)

    def variance(self, points: Floats) -> Floats:
        """Return the posterior variance at `points`, for noise of variance 1."""
        at, free = Rows.at(points), self._kernel.free
        plain = solve_triangular(self._triangle, at.of_monomials(free).T, trans="T")  # predicts by the trend alone
        covariances = self._turn(self._against(at), "T")
        left = covariances - self._border @ plain
        prior = self._kernel.diagonal(points) - (plain * (covariances + left)[:free]).sum(axis=0)
        gains = (self._eigenvalues > 0) / (self._eigenvalues + self.trial.smoothing)
        explained = gains @ self._eigen.analyse(left[free:]) ** 2
        return (plain**2).sum(axis=0) + np.maximum(prior - explained, 0) / self.trial.smoothing

    def _against(self, others: Rows) -> Floats:
        """Return the kernel between the data, a row each, and `others`."""
        if len(self._rows.terms) == len(others.terms) == 1:
            return self._kernel.between(*self._rows.terms, *others.terms)
        gram = np.zeros((len(self._rows), len(others)))
        for a in self._rows.terms:
            for b in others.terms:
                gram[a.rows, b.rows] += self._kernel.between(a, b)
        return gram

    def _turn(self, matrix: Floats, transpose: str) -> Floats:
        """Multiply by Q ("N") or Q' ("T"), where T = QR. After Q', the first rows are those that the trend reaches."""
        return _reflect(self._reflectors, self._scales, matrix, transpose)


def _try(smoothing: float, eigenvalues: Floats, spectrum: Floats) -> FitStatistics:
    """Describe the fit to data whose coordinates in the eigenbasis are `spectrum`."""
    shrinkage = smoothing / (smoothing + eigenvalues)
    residuals = shrinkage * spectrum
    mean_log = np.log(shrinkage).sum() / max(len(shrinkage), 1)
    return FitStatistics(
        smoothing, float(residuals @ residuals), float(residuals @ spectrum), shrinkage.sum(), mean_log
    )


def _choose(rule: str, sigma: float | None, eigenvalues: Floats, spectrum: Floats) -> float:
    """Return the smoothing that `rule` finds best."""
    seen = eigenvalues[eigenvalues > 0]
    if not len(seen):
        return 0.0
    if np.linalg.norm(spectrum[eigenvalues == 0]) <= COPIES * np.linalg.norm(spectrum):
        eigenvalues, spectrum = seen, spectrum[eigenvalues > 0]
    low, high = seen[0] / MARGIN, seen[-1] * MARGIN
    if rule == "gcv":
        low = math.exp(brentq(lambda t: np.mean(1 / (1 + seen / math.exp(t))) - SPARE, math.log(low), math.log(high)))
    return scan(lambda smoothing: _try(smoothing, eigenvalues, spectrum).score(rule, sigma), low, high)


class Eigenbasis:
    """The increasing eigenvalues of a symmetric matrix, and its eigenvectors V in factored form.

    Multiplying the factors out, as `scipy.linalg.eigh` does, costs as much again as the reduction to a tridiagonal.
    """

    def __init__(self, matrix: Floats) -> None:
        self.values, self._vectors, self._scales = matrix.diagonal(), np.eye(min(len(matrix), 1)), np.empty(0)
        if len(matrix) > 1:
            packed, diagonal, beside, self._scales, _ = lapack.dsytrd(matrix, lower=True, lwork=64 * len(matrix))
            self._reflectors = np.asfortranarray(packed[1:, :-1])
            self.values, self._vectors = eigh_tridiagonal(diagonal, beside)

    def analyse(self, columns: Floats) -> Floats:
        """Multiply by V'."""
        return self._vectors.T @ self._turn(columns, "T")

    def combine(self, columns: Floats) -> Floats:
        """Multiply by V."""
        return self._turn(self._vectors @ columns, "N")

    def _turn(self, columns: Floats, transpose: str) -> Floats:
        if not len(self._scales):
            return columns
        return np.concatenate([columns[:1], _reflect(self._reflectors, self._scales, columns[1:], transpose)])


def _reflect(reflectors: Floats, scales: Floats, columns: Floats, transpose: str) -> Floats:
    """Multiply by a product of Householder reflections in LAPACK's packed form ("N"), or by its transpose ("T")."""
    return lapack.dormqr("L", transpose, reflectors, scales, columns, 64 * (columns.shape[1] + 65))[0]

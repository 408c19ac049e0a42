"""The exact spline: one kernel function for each datum, found in the eigenbasis of their Gram matrix."""

from functools import cached_property

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.linalg import eigh, lapack, qr, solve_triangular

from ..data import Floats
from .kernels import Kernel
from .rows import Rows
from .rules import TINY, Trial, scan

# Eigenvalues below this share of the Gram matrix's trace or largest entry are rounding, as from repeated points.
ROUNDING = 1e-14
# Past this many times the largest eigenvalue, or as far below the least, more or less smoothing changes nothing.
MARGIN = 1e3
# A finer grid than this is interpolated. It puts about five lines between neighbours among the most data we take.
LATTICE = 256


class ExactSpline:
    """The solution of (G + smoothing I) a + T b = y with T'a = 0, where T is the rows applied to the free monomials."""

    knots = None

    def __init__(self, rows: Rows, kernel: Kernel, smoothing: str | float, sigma: float | None) -> None:
        self._rows, self._kernel = rows, kernel
        free = kernel.free
        self._reflectors, self._triangle = qr(rows.of_monomials(free), mode="raw")
        gram = self._against(rows)
        rounding = max(ROUNDING * max(gram.trace(), gram.max(), -gram.min()), TINY**0.25)
        gram = self._turn(self._turn(gram, "T").T, "T")
        self._border = gram[:, :free].copy()
        eigenvalues, self._vectors = eigh(gram[free:, free:], driver="evd", check_finite=False)
        self._eigenvalues = np.where(eigenvalues > rounding, eigenvalues, 0)
        targets = self._turn(rows.targets[:, None], "T")[:, 0]
        self._spectrum = targets[free:] @ self._vectors

        seen = eigenvalues[eigenvalues > rounding]
        if isinstance(smoothing, str):
            rule = smoothing
            smoothing = (
                scan(lambda s: self._try(s).score(rule, sigma), seen[0] / MARGIN, seen[-1] * MARGIN)
                if len(seen)
                else 0.0
            )
        self.trial = self._try(max(smoothing, rounding / MARGIN))
        self.smoothing = smoothing
        self._gains = (self._eigenvalues > 0) / (self._eigenvalues + (smoothing or TINY))
        bends = self._vectors @ (self._gains * self._spectrum)
        self._trend = solve_triangular(self._triangle, targets[:free] - bends @ self._border[free:])
        self._coefficients = self._turn(np.concatenate([np.zeros(free), bends])[:, None], "N")[:, 0]

    @cached_property
    def chunk(self) -> int:
        """How many points to evaluate at once, so that the work stays in the cache."""
        return min(512, 2**17 // len(self._rows))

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
        explained = gains @ (self._vectors.T @ left[free:]) ** 2
        return (plain**2).sum(axis=0) + np.maximum(prior - explained, 0) / self.trial.smoothing

    def _try(self, smoothing: float) -> Trial:
        shrinkage = smoothing / (smoothing + self._eigenvalues)
        residuals = shrinkage * self._spectrum
        mean_log = np.log(shrinkage).sum() / max(len(shrinkage), 1)
        return Trial(smoothing, residuals @ residuals, residuals @ self._spectrum, shrinkage.sum(), mean_log)

    def _against(self, others: Rows) -> Floats:
        """Return the kernel between the data, a row each, and `others`."""
        gram = np.zeros((len(self._rows), len(others)))
        for a in self._rows.terms:
            for b in others.terms:
                gram[a.rows, b.rows] += self._kernel.between(a, b)
        return gram

    def _turn(self, matrix: Floats, transpose: str) -> Floats:
        """Multiply by Q ("N") or Q' ("T"), where T = QR. After Q', the first rows are those that the trend reaches."""
        return lapack.dormqr("L", transpose, *self._reflectors, matrix, 64 * matrix.shape[1])[0]

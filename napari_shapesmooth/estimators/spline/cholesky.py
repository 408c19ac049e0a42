"""The Cholesky factor of a sparse matrix: banded where that pays, and dense where long differences widen the band."""

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, cholesky_banded, lapack, solve_triangular

from ..data import Floats

# LAPACK's dense routines outrun its banded ones once the band is over this share of the matrix.
WIDE_BAND = 0.12
# The diagonal grows by this share, so that rounding cannot make a nearly singular matrix indefinite.
JITTER = 1e-14


class Cholesky:
    """The lower triangular L for which L L' is a positive definite `matrix`."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        size, lower = matrix.shape[0], sparse.tril(matrix, format="coo")
        entries = np.where(lower.row == lower.col, lower.data * (1 + JITTER), lower.data)
        band = int((lower.row - lower.col).max()) + 1
        self._banded = band < WIDE_BAND * size
        stored = np.zeros((band if self._banded else size, size), order="F")
        stored[lower.row - lower.col if self._banded else lower.row, lower.col] = entries
        if self._banded:
            self._factor = cholesky_banded(stored, overwrite_ab=True, lower=True, check_finite=False)
        else:
            self._factor = cholesky(stored, overwrite_a=True, lower=True, check_finite=False)

    @property
    def log_determinant(self) -> float:
        """The logarithm of the matrix's determinant."""
        return 2 * float(np.log(self._factor[0] if self._banded else self._factor.diagonal()).sum())

    def divide(self, columns: Floats, transpose: str = "N") -> Floats:
        """Solve with L ("N") or L' ("T")."""
        if self._banded:
            return lapack.dtbtrs(self._factor, columns, uplo="L", trans=transpose)[0]
        return solve_triangular(self._factor, columns, trans=transpose, lower=True, check_finite=False)

    def solve(self, vector: Floats) -> Floats:
        """Solve with the matrix."""
        return self.divide(self.divide(vector[:, None]), "T")[:, 0]

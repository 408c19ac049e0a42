"""The Cholesky factor of a sparse matrix: banded where that pays, and dense where long differences widen the band."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, cholesky_banded, lapack

from ..data import Floats

# LAPACK's dense routines outrun its banded ones once the band is over this share of the matrix.
WIDE_BAND = 0.12
# The diagonal grows by this share, so that rounding cannot make a nearly singular matrix indefinite.
JITTER = 1e-14


class LowerHalf(NamedTuple):
    """A symmetric matrix's ``entries``, by their ``depths`` below the diagonal and their ``columns``."""

    size: int
    depths: np.ndarray
    columns: np.ndarray
    entries: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "LowerHalf":
        """Take the half of a matrix that has no cell twice."""
        depths = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr)) - matrix.indices
        kept = depths >= 0
        depths = depths[kept]
        return cls(matrix.shape[0], depths, matrix.indices[kept], matrix.data[kept] * (1 + JITTER * (depths == 0)))

    def times(self, factor: float) -> "LowerHalf":
        """Return the half of a multiple of the matrix."""
        return self._replace(entries=factor * self.entries)


class Cholesky:
    """The lower triangular L for which L L' is the sum of the `terms`, which must be positive definite."""

    def __init__(self, *terms: LowerHalf) -> None:
        size = terms[0].size
        band = max(int(term.depths.max(initial=0)) for term in terms) + 1
        self._banded = band < WIDE_BAND * size
        stored = np.zeros((band if self._banded else size, size), order="F")
        for _, depths, columns, entries in terms:
            stored[depths if self._banded else depths + columns, columns] += entries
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
        return lapack.dtrtrs(self._factor, columns, lower=True, trans=transpose == "T")[0]

    def solve(self, vector: Floats) -> Floats:
        """Solve with the matrix."""
        return self.divide(self.divide(vector[:, None]), "T")[:, 0]

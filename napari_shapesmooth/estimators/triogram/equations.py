"""The normal equations of a sparse regression, analysed once and refactored for each set of weights."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..data import Floats

try:
    import qdldl
except ImportError:  # It has no wheel for the newest Python. The band factorisation then does all the work.
    qdldl = None

# Added to the diagonal, as a share of it, so that rounding never leaves a pivot of zero.
RIDGE = 1e-15
# A mesh alone gives the upper half 7 entries a column. Past this many, long rows fill any factor in, and LAPACK's
# blocked band factorisation does the same work ten times as fast as qdldl.
CROWDED = 12
# A band is worth it from this many unknowns, and is refused from this many entries (1 GiB).
BAND_FROM = 500
BAND_ENTRIES = 2**27
# From this many unknowns, supernodes win back the time that Numba takes to load.
SUPERNODES_FROM = 5000
# Random probes of a band's leverage. They give a trace of 100 to about 2%.
PROBES = 48


class _SparseFactors:
    """L D L' by qdldl, in its fill-reducing order."""

    def __init__(self) -> None:
        self._solver: qdldl.Solver = None

    def factor(self, upper: sparse.csc_matrix) -> None:
        if self._solver is None:
            self._solver = qdldl.Solver(upper, upper=True)
        else:
            self._solver.update(upper, upper=True)

    def solve(self, right: Floats) -> Floats:
        return self._solver.solve(right)

    def leverage(self, rows: sparse.csr_array) -> float:
        return _exact_leverage(rows, *self._solver.factors())


class _SupernodalFactors:
    """The same factors about three times as fast. qdldl finds only their order and their pattern."""

    def __init__(self, upper: sparse.csc_matrix) -> None:
        from . import supernodes  # Numba is slow to load.

        size = upper.shape[0]
        cells = upper.tocoo()
        definite = sparse.csc_matrix((np.where(cells.row == cells.col, size, 1.0), upper.indices, upper.indptr))
        self._lower, self._pivots, self._order = qdldl.Solver(definite, upper=True).factors()
        self._pattern = supernodes.Pattern.of(self._lower)
        self._rank = np.argsort(self._order)
        rows, columns = np.sort([self._rank[cells.row], self._rank[cells.col]], axis=0)[::-1]
        self._diagonal = np.flatnonzero(rows == columns)[self._order]
        self._off_diagonal = np.flatnonzero(rows != columns)
        entries = self._lower.tocoo()
        wanted = (columns * size + rows)[self._off_diagonal]
        self._places = np.searchsorted(entries.col.astype(np.int64) * size + entries.row, wanted)

    def factor(self, upper: sparse.csc_matrix) -> None:
        from . import supernodes

        self._lower.data.fill(0)
        self._lower.data[self._places] = upper.data[self._off_diagonal]
        self._pivots = upper.data[self._diagonal]
        supernodes.factor(self._pattern, self._lower.data, self._pivots)

    def solve(self, right: Floats) -> Floats:
        from . import supernodes

        ordered = right[self._order]
        supernodes.solve(self._pattern, self._lower.data, self._pivots, ordered)
        return ordered[self._rank]

    def leverage(self, rows: sparse.csr_array) -> float:
        return _exact_leverage(rows, self._lower.copy(), self._pivots, self._order)


def _exact_leverage(rows: sparse.csr_array, lower: sparse.csc_matrix, pivots: Floats, order: np.ndarray) -> float:
    """Return the trace of the factored matrix's inverse times rows' rows. `lower` is overwritten."""
    from .kernels import selected_inverse  # Numba is slow to load.

    lower.data, diagonal = selected_inverse(lower.indptr, lower.indices, lower.data, pivots)
    gram = rows[:, order].T @ rows[:, order]
    return float(gram.diagonal() @ diagonal + 2 * gram.multiply(lower).sum())


class _BandFactors:
    """L L' by LAPACK, in the order that makes the band narrow."""

    def __init__(self, upper: sparse.csc_matrix) -> None:
        self._order = reverse_cuthill_mckee((upper + upper.T).tocsr(), symmetric_mode=True)
        self._rank = np.argsort(self._order)
        cells = upper.tocoo()
        i = self._rank[cells.row]
        j = self._rank[cells.col]
        self._cells = np.abs(i - j), np.minimum(i, j)
        self.shape = int(self._cells[0].max()) + 1, len(self._order)

    def factor(self, upper: sparse.csc_matrix) -> None:
        for ridge in (0, 1e-13, 1e-11, 1e-8, 1e-4):  # Unlike qdldl, LAPACK stops at a pivot that rounds below zero.
            self._band = np.zeros(self.shape, order="F")
            self._band[self._cells] = upper.data
            self._band[0] *= 1 + ridge
            self._band, failed = linalg.lapack.dpbtrf(self._band, lower=True, overwrite_ab=True)
            if not failed:
                return
        raise linalg.LinAlgError("the triogram's equations are singular")

    def solve(self, right: Floats) -> Floats:
        return linalg.cho_solve_banded((self._band, True), right[self._order], check_finite=False)[self._rank]

    def leverage(self, rows: sparse.csr_array) -> float:
        if rows.shape[1] < BAND_FROM:
            return float(np.trace(self.solve((rows.T @ rows).toarray())))
        probes = rows.T @ np.random.default_rng(0).choice([-1.0, 1.0], (rows.shape[0], PROBES))
        return float(np.vdot(probes, self.solve(probes)) / PROBES)


def _quickest_factors(upper: sparse.csc_matrix) -> _SparseFactors | _SupernodalFactors | _BandFactors:
    size = upper.shape[0]
    if qdldl is None:
        return _BandFactors(upper)
    if size >= BAND_FROM and upper.nnz > CROWDED * size:
        band = _BandFactors(upper)
        if np.prod(band.shape) < BAND_ENTRIES:
            return band
    return _SupernodalFactors(upper) if size >= SUPERNODES_FROM else _SparseFactors()


class NormalEquations:
    """X' diag(weights) X for fixed rows X, which must leave no column empty."""

    def __init__(self, rows: sparse.csr_array) -> None:
        rows.sum_duplicates()
        self.rows = rows
        self.columns = rows.T.tocsr()
        size = rows.shape[1]
        entries = np.arange(rows.nnz)
        # Each entry pairs with itself and the later ones of its row, and each pair adds to one cell of the upper half.
        partners = np.repeat(rows.indptr[1:], np.diff(rows.indptr)) - entries
        ends = np.concatenate([[0], np.cumsum(partners)])
        first = np.repeat(entries, partners)
        second = first + np.arange(ends[-1]) - ends[first]
        cells, cell = np.unique(rows.indices[second].astype(np.int64) * size + rows.indices[first], return_inverse=True)
        products = rows.data[first] * rows.data[second] * np.where(first == second, 1 + RIDGE, 1)
        self._assemble = sparse.csc_array((products, cell, ends[rows.indptr]), shape=(len(cells), rows.shape[0]))
        starts = np.searchsorted(cells, size * np.arange(size + 1))
        self._upper = sparse.csc_matrix((np.ones(len(cells)), cells % size, starts), shape=(size, size))
        self._factors = _quickest_factors(self._upper)

    def factor(self, weights: Floats) -> None:
        """Factor the matrix for these weights."""
        self._upper.data = self._assemble @ weights
        self._factors.factor(self._upper)

    def solve(self, forces: Floats) -> Floats:
        """Return the b for which the factored matrix times b is X' forces."""
        return self._factors.solve(self.columns @ forces)

    def leverage(self, weights: Floats) -> float:
        """Return the trace of the factored matrix's inverse times X' diag(weights) X, over the first rows of X."""
        return self._factors.leverage(sparse.diags_array(np.sqrt(weights)) @ self.rows[: len(weights)])

"""Bicubic B-splines on an even grid of knots."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyder
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import hilbert

from ..data import Floats
from .rows import Rows, Term

# The four cubics that are not zero in a cell, a column each, as coefficients of 1, u, u^2 and u^3.
CUBICS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


@dataclass(frozen=True)
class Axis:
    """Cubic B-splines on `cells` intervals of `width`, from 0. Beyond the ends they go on as straight lines."""

    cells: int
    width: float

    @property
    def size(self) -> int:
        """The number of B-splines."""
        return self.cells + 3

    def local(self, t: Floats, order: int = 0) -> tuple[NDArray[np.int32], Floats]:
        """Return the indices of the four B-splines that reach each t, and their derivatives of the given order."""
        places = t / self.width
        inside = places.clip(0, self.cells)
        cells = np.minimum(inside.astype(np.int32), self.cells - 1)
        powers = np.vander(inside - cells, 4, increasing=True)
        values = powers[:, : 4 - order] @ (polyder(CUBICS, order) / self.width**order)
        if order == 0 and (beyond := places != inside).any():
            values[beyond] += (places - inside)[beyond, None] * (powers[beyond, :3] @ polyder(CUBICS))
        return cells[:, None] + np.arange(4, dtype=np.int32), values

    def matrix(self, t: Floats, order: int = 0) -> sparse.csr_array:
        """Return a derivative of every B-spline, a row for each t."""
        return _sparse_rows(*self.local(t, order), self.size)

    def gram(self, order: int) -> sparse.csr_array:
        """Return the integrals of the products of derivatives, to which every cell adds the same 4 x 4 block."""
        derivatives = polyder(CUBICS, order)
        # The integrals of the products of powers of u, from 0 to 1, are Hilbert's matrix.
        block = derivatives.T @ hilbert(4 - order) @ derivatives * self.width ** (1 - 2 * order)
        cells, rows, columns = np.indices((self.cells, 4, 4), np.int32).reshape(3, -1)
        return sparse.csr_array((block[rows, columns], (cells + rows, cells + columns)))


@dataclass(frozen=True)
class Basis:
    """The products of two axes' B-splines. The shorter axis counts fastest, which keeps matrices narrowly banded."""

    axes: tuple[Axis, Axis]

    @classmethod
    def covering(cls, sides: Floats, knots: int) -> "Basis":
        """Cover a rectangle with about `knots` x `knots` nearly square cells."""
        sides = np.maximum(sides, sides.max() / knots)
        cells = np.rint(sides * knots / np.sqrt(sides.prod()))
        return cls((Axis(int(cells[0]), sides[0] / cells[0]), Axis(int(cells[1]), sides[1] / cells[1])))

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.axes[0].size * self.axes[1].size

    @property
    def _wide(self) -> bool:
        return self.axes[0].size >= self.axes[1].size

    def ripple(self) -> Floats:
        """Return the coefficients of the finest corrugation along the longer axis."""
        fewer, more = sorted(axis.size for axis in self.axes)
        return np.repeat((-1.0) ** np.arange(more), fewer)

    def product(self, along_x: sparse.csr_array, along_y: sparse.csr_array) -> sparse.csr_array:
        """Return the Kronecker product of a matrix for each axis."""
        return sparse.kron(*((along_x, along_y) if self._wide else (along_y, along_x)), format="csr")

    def design(self, rows: Rows) -> sparse.csr_array:
        """Apply each row to each basis function."""
        blocks: dict[int, sparse.csr_array] = {}
        for term in rows.terms:
            first = term.rows.start
            block = self._apply(term)
            blocks[first] = blocks[first] + block if first in blocks else block
        return sparse.vstack(list(blocks.values()), format="csr") if len(blocks) > 1 else blocks[0]

    def on_grid(self, coefficients: Floats, x: Floats, y: Floats) -> Floats:
        """Return the surface at every pair of `x` and `y`, a row for each y."""
        along_x, along_y = self.axes
        table = coefficients.reshape(along_x.size, along_y.size, order="C" if self._wide else "F")
        return along_y.matrix(y) @ (along_x.matrix(x) @ table).T

    def _apply(self, term: Term) -> sparse.csr_array:
        @cache
        def local(axis: int, order: int) -> tuple[NDArray[np.int32], Floats]:
            return self.axes[axis].local(term.points[:, axis], order)

        slow, fast = (0, 1) if self._wide else (1, 0)

        def partial(*orders: int) -> Floats:
            return np.einsum("ni,nj->nij", local(slow, orders[slow])[1], local(fast, orders[fast])[1]).reshape(-1, 16)

        columns = local(slow, 0)[0][:, :, None] * self.axes[fast].size + local(fast, 0)[0][:, None, :]
        return _sparse_rows(columns.reshape(-1, 16), term.apply(partial), self.size)


def normal_by_cells(design: sparse.csr_array) -> sparse.csr_array:
    """Return B'B for a design B whose rows each lie in one cell, by summing a dense 16 x 16 block for each cell."""
    columns = design.indices.reshape(-1, 16)
    values = design.data.reshape(-1, 16)
    _, examples, cells = np.unique(columns[:, 0], return_index=True, return_inverse=True)
    block_rows = np.arange(16 * len(examples), dtype=np.int32).reshape(-1, 16)
    blocks = _sparse_rows(block_rows[cells], values, block_rows.size).T @ values
    reached = columns[examples]
    places = np.repeat(reached, 16), np.tile(reached, 16).ravel()
    return sparse.csr_array((blocks.ravel(), places), shape=(design.shape[1],) * 2)


def _sparse_rows(columns: NDArray[np.integer], values: Floats, width: int) -> sparse.csr_array:
    """Return the matrix that has `values[i]` at `columns[i]` in row i."""
    starts = np.arange(0, values.size + 1, values.shape[1], dtype=sparse.get_index_dtype(maxval=values.size))
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(values), width))

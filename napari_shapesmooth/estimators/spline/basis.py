"""Bicubic B-splines on an even grid of knots."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.polynomial.polynomial import polyder
from numpy.typing import NDArray
from scipy import sparse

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
        """Return the integrals of the products of derivatives, which four Gauss nodes in each cell give exactly."""
        nodes, weights = leggauss(4)
        values = self.matrix((np.arange(self.cells)[:, None] + (nodes + 1) / 2).ravel() * self.width, order)
        return values.T @ sparse.diags_array(np.tile(weights, self.cells) * self.width / 2) @ values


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
            first, block = term.rows.start, self._apply(term)
            blocks[first] = blocks[first] + block if first in blocks else block
        return sparse.vstack(list(blocks.values()), format="csr")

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


def _sparse_rows(columns: NDArray[np.integer], values: Floats, width: int) -> sparse.csr_array:
    """Return the matrix that has `values[i]` at `columns[i]` in row i."""
    starts = np.arange(0, values.size + 1, values.shape[1], dtype=sparse.get_index_dtype(maxval=values.size))
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(values), width))

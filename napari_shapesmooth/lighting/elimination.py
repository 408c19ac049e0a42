"""The normal equations of the objective, with each pixel's own unknowns eliminated by Schur's complement.

With J = [A B] for the derivatives by the pixels' unknowns and by the vector, A'A is block diagonal. If R is the inverse
of a block's Cholesky factor, and C = R A'[B r] for the residuals r, then the vector's matrix and gradient are in
``[B r]'[B r] - C'C``, and the pixel's step follows from the vector's by ``-R'C (step, 1)``.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.parallel import each
from .terms import Residuals
from .unknowns import OF_EACH_PIXEL, PIXEL, Layout

# The unknowns of one pixel.
LOCAL = sum(OF_EACH_PIXEL.values())
# Pixels are eliminated in this many parts, which fit the cache, whatever the number of cores.
PARTS = 4


class Reduced(NamedTuple):
    """The vector's ``matrix`` and ``gradient``. ``coupling`` is C, as (pixel, 5, vector + 1), and ``roots`` are R."""

    matrix: np.ndarray
    gradient: np.ndarray
    coupling: np.ndarray
    roots: np.ndarray

    def pixel_steps(self, step: np.ndarray) -> np.ndarray:
        """The (pixel, 5) steps that go with a step of the vector."""
        return -((self.coupling @ np.append(step, 1))[:, None] @ self.roots)[:, 0]

    def by_vector(self, weights: np.ndarray, part: slice) -> np.ndarray:
        """The derivatives by the vector of a sum of some part of the pixels' unknowns, with (pixel, part) weights."""
        whitened = self.roots[..., part] @ weights[..., None]
        return -(whitened.ravel() @ self.coupling.reshape(whitened.size, -1))[:-1]


class _Weighted(NamedTuple):
    """One term's weighted derivatives, each as (unknown, pixel, row).

    ``by_lamp`` is None if it has none. ``by_shared`` ends with the residuals, and ``columns`` are its places in the
    vector, with one more place at the end for those.
    """

    by_pixel: np.ndarray
    by_lamp: np.ndarray | None
    by_shared: np.ndarray
    columns: np.ndarray

    @classmethod
    def of(cls, rows: Residuals, layout: Layout, pixels: slice) -> "_Weighted":
        weights = np.broadcast_to(rows.weights, rows.residuals.shape)[pixels]

        def weighted(parts: Sequence[np.ndarray], out: np.ndarray) -> None:
            for part, plane in zip(parts, out, strict=True):
                by_pixel = np.ndim(part) == 2 and len(part) > 1
                np.multiply(part[pixels] if by_pixel else part, weights, out=plane)

        def stacked(places: dict[str, slice], size: int) -> np.ndarray:
            out = np.zeros((size, *weights.shape))
            for name in places.keys() & rows.jacobian.keys():
                weighted(rows.jacobian[name], out[places[name]])
            return out

        shared = [name for name in rows.jacobian if name in layout.shared]
        columns = np.concatenate([*map(layout.indices, shared), [layout.size]])
        by_shared = np.empty((len(columns), *weights.shape))
        weighted([*(part for name in shared for part in rows.jacobian[name]), rows.residuals], by_shared)
        by_lamp = stacked(layout.own, layout.own_size) if layout.own.keys() & rows.jacobian.keys() else None
        return cls(stacked(PIXEL, LOCAL), by_lamp, by_shared, columns)


def eliminate(terms: Sequence[Residuals], layout: Layout, damping: np.ndarray) -> Reduced:
    """Reduce the terms that belong to pixels. `damping` is added to the diagonal of each pixel's block."""
    count = len(terms[0].residuals)
    coupling = np.zeros((count, LOCAL, layout.size + 1))
    roots = np.empty((count, LOCAL, LOCAL))

    def reduce(pixels: slice) -> np.ndarray:
        parts = [_Weighted.of(rows, layout, pixels) for rows in terms]
        blocks = sum(part.by_pixel.transpose(1, 0, 2) @ part.by_pixel.transpose(1, 2, 0) for part in parts)
        roots[pixels] = np.linalg.inv(np.linalg.cholesky(blocks + np.diag(damping)))
        for part in parts:
            _couple(part, roots[pixels], coupling[pixels])
        flat = coupling[pixels].reshape(-1, layout.size + 1)
        system = -(flat.T @ flat)
        for part in parts:
            _add_products(part, system)
        return system

    ends = np.linspace(0, count, min(PARTS, count) + 1).astype(int)
    first, *others = each(reduce, map(slice, ends, ends[1:]))
    system = sum(others, first)
    return Reduced(system[:-1, :-1], system[:-1, -1], coupling, roots)


def _couple(part: _Weighted, roots: np.ndarray, coupling: np.ndarray) -> None:
    """Add one term's ``R A'[B r]``."""
    whitened = roots @ part.by_pixel.transpose(1, 0, 2)
    coupling[..., part.columns] += whitened @ part.by_shared.transpose(1, 2, 0)
    if part.by_lamp is not None:
        own, pixels, lamps = part.by_lamp.shape
        by_lamp = part.by_lamp.transpose(1, 2, 0).reshape(pixels, 1, lamps * own)
        coupling[..., : lamps * own] += whitened.repeat(own, axis=2) * by_lamp


def _add_products(part: _Weighted, system: np.ndarray) -> None:
    """Add one term's ``[B r]'[B r]``."""
    shared = part.by_shared.reshape(len(part.columns), -1)
    system[np.ix_(part.columns, part.columns)] += shared @ shared.T
    if part.by_lamp is None:
        return
    by_lamp = np.ascontiguousarray(part.by_lamp.transpose(2, 0, 1))
    lamps, own, _ = by_lamp.shape
    mixed = (by_lamp @ np.ascontiguousarray(part.by_shared.T)).reshape(lamps * own, -1)
    system[: lamps * own, part.columns] += mixed
    system[part.columns, : lamps * own] += mixed.T
    for k, block in enumerate(by_lamp @ by_lamp.swapaxes(1, 2)):
        system[k * own : (k + 1) * own, k * own : (k + 1) * own] += block


def dense(rows: Residuals, layout: Layout) -> np.ndarray:
    """The weighted (row, vector) Jacobian of a term that does not belong to pixels."""
    matrix = np.zeros((len(rows.residuals), layout.size))
    every = np.arange(len(matrix))[:, None]
    for name, parts in rows.jacobian.items():
        columns = layout.indices(name)[rows.lamps] if name in layout.own else layout.indices(name)
        matrix[every, columns] = np.column_stack(parts)
    return matrix * rows.weights[:, None]

"""The roughness of a relief u: the sum over pixels of ``stiffness * (a loss(|grad u|) + b loss(|Hessian u|))``."""

from typing import NamedTuple

import numpy as np

from ...common.compiled import f32, kernel
from .loss import loss

# Under each square root, so that a plane has a gradient.
EPSILON = f32(1e-12)


class Roughness(NamedTuple):
    """The weights a and b, and the width and forgiveness of the `loss`, all as float32."""

    slope_weight: float
    bend_weight: float
    width: float
    forgiveness: float


class _RowBuffers(NamedTuple):
    """Rows to work in, with a spare place at each end: column c is at ``[c + 1]``.

    ``here`` and ``below`` are two rows of the relief, with their ends repeated. ``interior`` is 1 at ``[c]`` if that
    column has two neighbours. The rest are derivatives of the loss by the differences down (d) and right (r).
    """

    here: np.ndarray
    below: np.ndarray
    interior: np.ndarray
    by_d: np.ndarray
    by_r: np.ndarray
    by_dd: np.ndarray
    by_rr: np.ndarray
    by_dr: np.ndarray


def roughness_loss(relief: np.ndarray, stiffness: np.ndarray, roughness: Roughness, gradient: np.ndarray) -> float:
    """The roughness of a relief. Its gradient is added to `gradient`. The three pictures are (row, column)."""
    columns = relief.shape[1]
    buffers = _RowBuffers(*np.zeros((len(_RowBuffers._fields), columns + 2), f32))
    buffers.interior[1 : columns - 1] = 1
    return _roughness_loss(relief, stiffness, roughness, buffers, gradient)


@kernel
def _roughness_loss(
    relief: np.ndarray, stiffness: np.ndarray, roughness: Roughness, buffers: _RowBuffers, gradient: np.ndarray
) -> float:
    """Rows are copied to the buffers, and each loop writes few arrays: only then are the loops vectorised."""
    rows, columns = relief.shape
    slope_weight, bend_weight, width, forgiveness = roughness
    here, below, interior, by_d, by_r, by_dd, by_rr, by_dr = buffers
    total = 0.0
    for row in range(rows):
        row_above = max(row - 1, 0)
        row_below = min(row + 1, rows - 1)
        interior_row = f32(1) if 0 < row < rows - 1 else f32(0)
        row_total = f32(0)
        for c in range(columns):
            here[c + 1] = relief[row, c]
            below[c + 1] = relief[row_below, c]
        here[0] = here[1]
        here[-1] = here[-2]
        below[-1] = below[-2]

        # The size of the gradient.
        for c in range(columns):
            d = below[c + 1] - here[c + 1]
            r = here[c + 2] - here[c + 1]
            size = np.sqrt(d * d + r * r + EPSILON)
            value, derivative = loss(size, width, forgiveness)
            row_total += stiffness[row, c] * slope_weight * value
            derivative *= stiffness[row, c] * slope_weight / size
            by_d[c + 1] = d * derivative
            by_r[c + 1] = r * derivative

        # The Frobenius norm of the Hessian.
        for c in range(columns):
            d = below[c + 1] - here[c + 1]
            r = here[c + 2] - here[c + 1]
            dd = interior_row * (d - here[c + 1] + relief[row_above, c])
            rr = interior[c] * (r - here[c + 1] + here[c])
            dr = below[c + 2] - below[c + 1] - r
            size = np.sqrt(dd * dd + rr * rr + f32(2) * dr * dr + EPSILON)
            value, derivative = loss(size, width, forgiveness)
            row_total += stiffness[row, c] * bend_weight * value
            derivative *= stiffness[row, c] * bend_weight / size
            by_dd[c + 1] = dd * derivative
            by_rr[c + 1] = rr * derivative
            by_dr[c + 1] = f32(2) * dr * derivative

        # The chain rule: the transposes of those differences.
        for c in range(columns):
            gradient[row_above, c] += by_dd[c + 1]
        for c in range(columns):
            gradient[row_below, c] += by_d[c + 1] + by_dd[c + 1] - by_dr[c + 1] + by_dr[c]
        for c in range(columns):
            sideways = by_r[c] - by_r[c + 1] + by_rr[c] - f32(2) * by_rr[c + 1] + by_rr[c + 2]
            gradient[row, c] += sideways + by_dr[c + 1] - by_dr[c] - by_d[c + 1] - f32(2) * by_dd[c + 1]
        total += row_total
    return total

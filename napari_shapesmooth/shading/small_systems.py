"""The normal equations of a batch of pixels, each of which has five unknowns, solved side by side.

``sums`` is (5, 6, pixel): the upper triangle of each pixel's matrix, with the right-hand side as a last column.
"""

import numpy as np

from ..common.compiled import inline, subroutine
from .batch import SIZE

UNKNOWNS = 5
# The column of the right-hand side, and then of the solution.
ANSWER = 5


@inline
def clear(sums: np.ndarray) -> None:
    for row in range(UNKNOWNS):
        for column in range(ANSWER + 1):
            for i in range(SIZE):
                sums[row, column, i] = 0


@inline
def add_row(sums: np.ndarray, i: int, row: tuple, size: int) -> None:
    """Add one observation of pixel i: five derivatives, of which the first `size` count, and then its residual."""
    for a in range(size):
        for b in range(a, ANSWER + 1):
            sums[a, b, i] += row[a] * row[b]


@subroutine
def solve(work: np.record, size: int, pixels: int) -> None:
    """Solve the first `size` equations in ``work.sums`` by Gauss's elimination, using ``work.ratios``.

    Were the number of `pixels` a constant, these short loops would be unrolled and not vectorised.
    """
    sums = work.sums
    ratios = work.ratios
    for a in range(size):
        for b in range(a + 1, size):
            for i in range(pixels):
                ratios[i] = sums[a, b, i] / sums[a, a, i]
            for c in range(b, ANSWER + 1):
                for i in range(pixels):
                    sums[b, c, i] -= ratios[i] * sums[a, c, i]
    for a in range(size - 1, -1, -1):
        for b in range(a + 1, size):
            for i in range(pixels):
                sums[a, ANSWER, i] -= sums[a, b, i] * sums[b, ANSWER, i]
        for i in range(pixels):
            sums[a, ANSWER, i] /= sums[a, a, i]

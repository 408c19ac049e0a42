"""The edges of shadows: each pixel's lit share is settled by its eight neighbours and by the local contrast."""

from typing import NamedTuple

import numpy as np

from ..common.compiled import ONE, f32, kernel
from .classification import clipped
from .tuning import ShadowTuning

# The misfit that any pixel has.
FAIR = f32(0.03)
# The middle part of the lit shares that stays grey. Beyond it lies noise, which would only swell the files.
EDGE = f32(0.7)
# As bytes, the shares beyond that part.
PLAIN_SHADOW = 37
PLAIN_LIGHT = 218


class _Triples(NamedTuple):
    """Of each column of three pixels: the extremes of their lit shares, the sums of those and of their squares, and the
    sum of their light. Column c is at ``[c + 1]``, and the ends are repeated.
    """

    low: np.ndarray
    high: np.ndarray
    shares: np.ndarray
    squares: np.ndarray
    light: np.ndarray


def settle_edges(
    lit: np.ndarray, codes: np.ndarray, light: np.ndarray, spread: np.ndarray, noise: float, tuning: ShadowTuning
) -> np.ndarray:
    """One photograph's (row, column) lit shares, settled. ``light[codes]`` was seen, and `spread` is the misfit."""
    settled = np.empty(lit.shape, np.uint8)
    sums = np.empty((len(_Triples._fields), lit.shape[1] + 2), f32)
    _settle(lit, codes, light, spread, noise, tuning, np.empty((3, lit.shape[1]), f32), _Triples(*sums), settled)
    return settled


@kernel
def _settle(
    lit: np.ndarray,
    codes: np.ndarray,
    light: np.ndarray,
    spread: np.ndarray,
    noise: float,
    tuning: ShadowTuning,
    seen: np.ndarray,
    three: _Triples,
    settled: np.ndarray,
) -> None:
    """Every pixel is worked out, as a vector is quicker than a choice. Row r's light is kept in ``seen[r % 3]``."""
    rows, columns = settled.shape
    low, high, shares, squares, levels = three
    for r in range(rows):
        row_above = max(r - 1, 0)
        row_below = min(r + 1, rows - 1)
        for row in range(r + 1 if r else 0, row_below + 1):
            for c in range(columns):
                seen[row % 3, c] = light[codes[row, c]]
        for c in range(columns):
            levels[c + 1] = seen[row_above % 3, c] + seen[r % 3, c] + seen[row_below % 3, c]
        for c in range(columns):
            above = f32(lit[row_above, c])
            here = f32(lit[r, c])
            below = f32(lit[row_below, c])
            low[c + 1] = min(above, here, below)
            high[c + 1] = max(above, here, below)
            shares[c + 1] = above + here + below
            squares[c + 1] = above * above + here * here + below * below
        for line in three:
            line[0] = line[1]
            line[-1] = line[-2]
        for c in range(columns):
            mean = (shares[c] + shares[c + 1] + shares[c + 2]) * f32(1 / 9 / 255)
            mean_square = (squares[c] + squares[c + 1] + squares[c + 2]) * f32(1 / 9 / 255**2)
            level = (levels[c] + levels[c + 1] + levels[c + 2]) * f32(1 / 9)
            variance = max(mean_square - mean * mean, f32(0))
            on_edge = variance / (variance + tuning.uneven)  # So an edge of paint, which the shares lack, is left be.
            lean = tuning.contrast * (seen[r % 3, c] - level) / (seen[r % 3, c] + level + f32(2) * noise)
            lean -= min(tuning.lean * (spread[r, c] - FAIR), tuning.most_lean)
            share = mean + tuning.own * (f32(lit[r, c]) * f32(1 / 255) - mean) + on_edge * lean
            share = clipped((share - f32(0.5)) * (ONE / EDGE) + f32(0.5))
            share = ONE if min(low[c], low[c + 1], low[c + 2]) >= f32(PLAIN_LIGHT) else share
            share = f32(0) if max(high[c], high[c + 1], high[c + 2]) <= f32(PLAIN_SHADOW) else share
            settled[r, c] = np.int32(f32(255.9) * share)

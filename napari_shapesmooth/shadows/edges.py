"""The edges of shadows: each pixel's lit share is settled by its eight neighbours and by the local contrast."""

import numpy as np

from ..common.compiled import f32, kernel
from .classification import clipped
from .tuning import ShadowTuning

# The misfit that any pixel has.
FAIR = f32(0.03)
# The middle part of the lit shares that stays grey. Beyond it lies noise, which would only swell the files.
EDGE = f32(0.7)
# As bytes, the shares beyond that part, and the mark of a pixel that is yet to be settled.
PLAIN_SHADOW = 37
PLAIN_LIGHT = 218
UNSETTLED = 128


def settle_edges(
    lit: np.ndarray, codes: np.ndarray, light: np.ndarray, spread: np.ndarray, noise: float, tuning: ShadowTuning
) -> np.ndarray:
    """One photograph's (row, column) lit shares, settled. ``light[codes]`` was seen, and `spread` is the misfit."""
    settled = np.empty(lit.shape, np.uint8)
    low, high = np.empty((2, lit.shape[1] + 2), np.uint8)
    _settle(lit, codes, light, spread, noise, tuning, low, high, settled)
    return settled


@kernel
def _settle(
    lit: np.ndarray,
    codes: np.ndarray,
    light: np.ndarray,
    spread: np.ndarray,
    noise: float,
    tuning: ShadowTuning,
    low: np.ndarray,
    high: np.ndarray,
    settled: np.ndarray,
) -> None:
    """`low` and `high` are two longer than a row. They hold the extremes of each column of three pixels."""
    rows, columns = settled.shape
    for r in range(rows):
        row_above = max(r - 1, 0)
        row_below = min(r + 1, rows - 1)
        above = lit[row_above]
        here = lit[r]
        below = lit[row_below]
        for c in range(columns):
            low[c + 1] = min(above[c], here[c], below[c])
            high[c + 1] = max(above[c], here[c], below[c])
        low[0] = low[1]
        high[0] = high[1]
        low[-1] = low[-2]
        high[-1] = high[-2]
        for c in range(columns):
            all_lit = min(low[c], low[c + 1], low[c + 2]) >= PLAIN_LIGHT
            all_dark = max(high[c], high[c + 1], high[c + 2]) <= PLAIN_SHADOW
            settled[r, c] = 255 if all_lit else 0 if all_dark else UNSETTLED
        for c in range(columns):
            if settled[r, c] != UNSETTLED:
                continue
            mean = squares = level = f32(0)
            for row in (row_above, r, row_below):
                for column in (max(c - 1, 0), c, min(c + 1, columns - 1)):
                    share = f32(lit[row, column]) / f32(255)
                    mean += share
                    squares += share * share
                    level += light[codes[row, column]]
            mean /= f32(9)
            level /= f32(9)
            variance = max(squares / f32(9) - mean * mean, f32(0))
            on_edge = variance / (variance + tuning.uneven)  # So an edge of paint, which the shares lack, is left be.
            seen = light[codes[r, c]]
            lean = tuning.contrast * (seen - level) / (seen + level + f32(2) * noise)
            lean -= min(tuning.lean * (spread[r, c] - FAIR), tuning.most_lean)
            share = mean + tuning.own * (f32(here[c]) / f32(255) - mean) + on_edge * lean
            settled[r, c] = np.int32(f32(255.9) * clipped((share - f32(0.5)) / EDGE + f32(0.5)))

"""Isotonic regression on a grid of cells, by splitting it again and again along its best staircase."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from ...common.compiled import exact_kernel
from ..data import Floats

Heights = NDArray[np.int64]

# A split that gains less than this share of a region's count is rounding.
NO_GAIN = 1e-11


def pool_falling(counts: Floats, widths: Floats, heights: Floats) -> Floats:
    """Return the regression of count / area, weighted by area, that never rises along either axis.

    Cell (i, j) measures `widths[i]` x `heights[j]`. A region holds the cells ``low[i] <= j < high[i]``. Those of its
    cells that end above its mean level form the staircase with the greatest excess of count over that level, so each
    side of that staircase can be solved alone.
    """
    if len(heights) == 1:
        areas = widths * heights
        return isotonic_regression(counts[:, 0] / areas, weights=areas, increasing=False).x[:, None]
    levels = np.zeros_like(counts)
    below = np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))
    columns = np.arange(len(widths))
    regions = [(np.zeros(len(widths), dtype=np.int64), np.full(len(widths), len(heights), dtype=np.int64))]
    tops = np.append(0, heights.cumsum())
    while regions:
        low, high = regions.pop()
        count = (below[columns, high] - below[columns, low]).sum()
        if not count:
            continue
        level = count / (widths @ (tops[high] - tops[low]))
        stairs, excess = best_staircase(counts, level * widths, heights, low, high)
        if excess > NO_GAIN * count and (stairs != high).any():
            regions += [(low, stairs), (stairs, high)]
        else:
            for column in np.flatnonzero(high > low):
                levels[column, low[column] : high[column]] = level
    # Equal levels of two regions can differ by rounding, in either order.
    return np.minimum.accumulate(np.minimum.accumulate(levels, axis=0), axis=1)


@exact_kernel
def best_staircase(
    counts: Floats, costs: Floats, heights: Floats, low: Heights, high: Heights
) -> tuple[Heights, float]:
    """Return the non-increasing `stairs` between `low` and `high` with the greatest excess, and that excess.

    The excess is the sum of ``counts[i, j] - costs[i] * heights[j]`` over ``low[i] <= j < stairs[i]``.
    """
    best = np.zeros(len(heights) + 1)  # over the columns so far, if the last reaches at least this high
    choices = np.empty((len(low), len(heights) + 1), dtype=np.int32)
    for i in range(len(low)):
        if i > 0:
            best[low[i] : low[i - 1]] = best[low[i - 1]]
        excess = 0.0
        for j in range(low[i], high[i]):
            excess += counts[i, j] - costs[i] * heights[j]
            best[j + 1] += excess
        choices[i, high[i]] = high[i]
        for j in range(high[i] - 1, low[i] - 1, -1):
            choices[i, j] = choices[i, j + 1] if best[j + 1] > best[j] else j
            best[j] = max(best[j], best[j + 1])
    stairs = np.empty_like(low)
    least = 0
    for i in range(len(low) - 1, -1, -1):
        least = stairs[i] = choices[i, max(least, low[i])]
    return stairs, best[low[-1]]

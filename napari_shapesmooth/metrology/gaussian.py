"""The Gaussian filter of ISO 16610-21 and -61, which passes half of a sine wave as long as its cut-off.

At an edge or a hole, part of the Gaussian has no heights under it. There a straight line is fitted to the rest, with
the Gaussian for weights, so that neither the gap nor a slope bends the mean line. Elsewhere the two are the same.
"""

import math

import numpy as np
from scipy import fft

from ..common.parallel import each
from . import grid

# The Gaussian's standard deviation, as a share of the cut-off.
WIDTH = math.sqrt(math.log(2) / 2) / math.pi
# The shortest wave that pixels can hold, in pixels.
NYQUIST = 2
# Under this cut-off, in pixels, a sampled Gaussian passes too much unless it is widened.
FINELY_SAMPLED = 8


def low_pass(heights: np.ndarray, cut_off: float) -> np.ndarray:
    """Keep the waves that are longer than `cut_off` pixels, of a profile or a picture. NaN stays NaN."""
    if cut_off < NYQUIST:
        return heights
    if heights.ndim == 1:
        return _along_rows(heights[None], cut_off, np.empty((1, len(heights)), heights.dtype))[0]
    smooth = _along_rows(heights, cut_off, np.empty_like(heights))
    return _along_rows(smooth.T, cut_off, smooth.T).T


def _weights(cut_off: float, longest: int) -> tuple[np.ndarray, np.ndarray]:
    """The offsets, in cut-offs, and the Gaussian's weights at them. It is cut off one cut-off from its middle."""
    reach = min(math.ceil(cut_off), longest)
    offsets = np.arange(-reach, reach + 1) / cut_off

    def bell(width: float) -> np.ndarray:
        return np.exp(-0.5 * (offsets / width) ** 2)

    width = WIDTH
    if cut_off < min(FINELY_SAMPLED, longest):
        from scipy.optimize import brentq

        width = brentq(lambda width: bell(width) @ (np.cos(2 * np.pi * offsets) - 0.5), WIDTH / 2, 2 * WIDTH)
    return offsets, bell(width) / bell(width).sum()


def _along_rows(heights: np.ndarray, cut_off: float, out: np.ndarray) -> np.ndarray:
    columns = heights.shape[1]
    offsets, weights = _weights(cut_off, columns)
    reach = len(offsets) // 2
    length = fft.next_fast_len(columns + reach, real=True)
    kernels = [fft.rfft(weights * (offsets / offsets[-1]) ** power, length) for power in range(3)]

    def moments(values: np.ndarray, count: int) -> list[np.ndarray]:
        spectrum = fft.rfft(values, length)
        return [fft.irfft(spectrum * kernel, length)[:, reach : reach + columns] for kernel in kernels[:count]]

    def shares(known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the heights' two moments count for in the weighted line's height. A lone pixel has no slope."""
        total, first, second = moments(known.astype(float), 3)
        second = second + 1e-11
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = np.where(known, 1 / (total * second - first * first), np.nan)
        return second * scale, -first * scale

    whole = shares(np.ones((1, columns), bool))

    def smooth(strip: slice) -> None:
        values = np.array(heights[strip], float, order="C")
        known = np.isfinite(values)
        values[~known] = 0
        of_level, of_slope = whole if known.all() else shares(known)
        level, slope = moments(values, 2)
        out[strip] = of_level * level + of_slope * slope

    each(smooth, grid.strips(heights.shape))
    return out

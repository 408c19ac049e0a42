"""The compiled steps: from stored pixels to linear grey, and resampling. Importing this module loads Numba."""

import numpy as np

from ..common.compiled import f32, inline, kernel


@kernel
def look_up(pixels: np.ndarray, tables: np.ndarray, block: int, line: np.ndarray, grey: np.ndarray) -> None:
    """Fill ``grey`` with the sums of ``tables[channel][pixel]`` over one or three channels and over square blocks."""
    for row in range(grey.shape[0] * block):
        source, target = pixels[row], grey[row] if block == 1 else line
        if len(tables) == 3:
            for k in range(len(target)):
                target[k] = tables[0, source[k, 0]] + tables[1, source[k, 1]] + tables[2, source[k, 2]]
        else:
            for k in range(len(target)):
                target[k] = tables[0, source[k, 0]]
        if block > 1:
            for column in range(grey.shape[1]):
                total = grey[row // block, column] if row % block else np.float32(0)
                for k in range(block):
                    total += line[column * block + k]
                grey[row // block, column] = total


@kernel
def resample(picture: np.ndarray, start: complex, step: complex, sampled: np.ndarray) -> None:
    """Fill ``sampled[row, column]`` with the picture at start + step (column + i row), by Catmull-Rom's cubic.

    Beyond its edge, the picture repeats its last pixel.
    """
    last_row, last_column = picture.shape[0] - 1, picture.shape[1] - 1
    for row in range(sampled.shape[0]):
        for column in range(sampled.shape[1]):
            place = start + step * complex(column, row)
            top, left = int(np.floor(place.imag)), int(np.floor(place.real))
            down, across = _cubic(f32(place.imag - top)), _cubic(f32(place.real - left))
            total = f32(0)
            for i in range(4):
                line = min(max(top + i - 1, 0), last_row)
                for j in range(4):
                    total += down[i] * across[j] * f32(picture[line, min(max(left + j - 1, 0), last_column)])
            sampled[row, column] = max(total, f32(0))


@inline
def _cubic(t: float) -> tuple[float, float, float, float]:
    """The weights of four pixels in a row, for a place that lies ``t`` past the second."""
    s = f32(1) - t
    bend = f32(-0.5) * s * t
    return bend * s, s - bend * (f32(2) * s - t), t - bend * (f32(2) * t - s), bend * t

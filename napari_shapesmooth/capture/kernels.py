"""The compiled step from stored pixels to linear grey. Importing this module loads Numba."""

import numpy as np

from ..common.compiled import kernel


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

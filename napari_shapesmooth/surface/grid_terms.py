"""The terms of the dense fit that compare a pixel with its neighbours: roughness, and slopes from shading."""

import numpy as np
from numba import njit

from .loss import loss


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def first_differences(u, stride, target, weight, width, forgiveness, gradient):
    """The weighted loss of ``u[i + stride] - u[i] - target[i]`` in a flattened picture; adds its gradient."""
    count = len(u) - stride
    pull, ahead, total = np.empty(count, np.float32), u[stride:], 0.0
    for i in range(count):
        value, slope = loss(ahead[i] - u[i] - target[i], width, forgiveness)
        total += weight[i] * value
        pull[i] = weight[i] * slope
    gradient[:count] -= pull
    gradient[stride:] += pull
    return total


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def roughness(u, first, second, width, forgiveness, gradient):
    rows, columns = u.shape
    total = 0.0
    for r in range(rows):
        up, down = max(r - 1, 0), min(r + 1, rows - 1)
        for c in range(columns):
            left, right = max(c - 1, 0), min(c + 1, columns - 1)
            a, b = u[down, c] - u[r, c], u[r, right] - u[r, c]
            size = np.sqrt(a * a + b * b) + np.float32(1e-12)
            value, slope = loss(size, width, forgiveness)
            total += first * value
            slope *= first / size
            gradient[down, c] += slope * a
            gradient[r, right] += slope * b
            gradient[r, c] -= slope * (a + b)
            aa = a - u[r, c] + u[up, c] if 0 < r < rows - 1 else np.float32(0)
            bb = b - u[r, c] + u[r, left] if 0 < c < columns - 1 else np.float32(0)
            ab = u[down, right] - u[down, c] - b
            size = np.sqrt(aa * aa + bb * bb + 2 * ab * ab) + np.float32(1e-12)
            value, slope = loss(size, width, forgiveness)
            total += second * value
            slope *= second / size
            aa, bb, ab = aa * slope, bb * slope, 2 * ab * slope
            gradient[up, c] += aa
            gradient[r, left] += bb
            gradient[down, c] += aa - ab
            gradient[r, right] += bb - ab
            gradient[down, right] += ab
            gradient[r, c] += ab - 2 * (aa + bb)
    return total

"""The one robust loss."""

import numpy as np
from numba import njit


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def loss(residual: float, width: float, forgiveness: float) -> tuple[float, float]:
    """A loss and its slope: quadratic within `width`, then linear, and beyond 1 / `forgiveness` a square root.

    With no forgiveness it is the convex pseudo-Huber loss. With some, a gross misfit pulls less than a small one.
    """
    one, x = np.float32(1), np.float32(residual)
    root = np.sqrt(x * x + np.float32(width) ** 2)
    huber = x * x / (root + np.float32(width))
    ease = np.sqrt(one + np.float32(forgiveness) * huber)
    return np.float32(2) * huber / (one + ease), x / (root * ease)

"""The one robust loss."""

import numpy as np

from ...common.compiled import ONE, f32, inline


@inline
def loss(residual: float, width: float, forgiveness: float) -> tuple[float, float]:
    """A loss and its slope: quadratic within `width`, then linear, and beyond 1 / `forgiveness` a square root.

    With no forgiveness it is the convex pseudo-Huber loss. With some, a gross misfit pulls less than a small one.
    """
    x = f32(residual)
    root = np.sqrt(x * x + f32(width) ** 2)
    huber = x * x / (root + f32(width))
    ease = np.sqrt(ONE + f32(forgiveness) * huber)
    return f32(2) * huber / (ONE + ease), x / (root * ease)

"""The one robust loss."""

import numpy as np

from ...common.compiled import ONE, f32, inline


@inline
def loss(residual: float, width: float, forgiveness: float) -> tuple[float, float]:
    """A loss and its derivative: quadratic within `width`, then linear, and beyond 1 / `forgiveness` a square root.

    With pseudo-Huber ``h = sqrt(residual^2 + width^2) - width``, the loss is ``2 h / (1 + sqrt(1 + forgiveness h))``.
    With no forgiveness that is h, which is convex. With some, a gross residual pulls less than a small one.
    """
    x = f32(residual)
    root = np.sqrt(x * x + f32(width) ** 2)
    huber = x * x / (root + f32(width))
    damping = np.sqrt(ONE + f32(forgiveness) * huber)
    return f32(2) * huber / (ONE + damping), x / (root * damping)

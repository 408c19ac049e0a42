"""The one robust loss."""

from typing import Any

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


def stiffness_of(residuals: Any, width: Any, forgiveness: Any) -> np.ndarray:
    """The loss's derivative over the residual, which is its weight in reweighted least squares."""
    root = np.sqrt(residuals**2 + width**2)
    return 1 / (root * np.sqrt(1 + forgiveness * np.maximum(root - width, 0)))

"""A fitted surface on a grid, for pictures and meshes."""

import numpy as np

from .data import Floats
from .spline import Spline
from .triogram import Triogram

# A grid's shorter side has at least this many lines, even if its cells are then not square.
FEWEST_LINES = 32


def on_grid(fit: Spline | Triogram, x: Floats, y: Floats) -> Floats:
    """Return the surface at every pair of `x` and `y`, with shape (len(y), len(x))."""
    if isinstance(fit, Spline):
        return fit.on_grid(x, y)
    return fit(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)).reshape(len(y), len(x))


def grid_over(points: Floats, lines: int = 256) -> tuple[Floats, Floats]:
    """Return the x and y of nearly square cells on the points' bounding box, with `lines` along its longer side."""
    low, high = points.min(axis=0), points.max(axis=0)
    counts = np.maximum(np.rint((lines - 1) * (high - low) / (high - low).max()) + 1, FEWEST_LINES).astype(int)
    return np.linspace(low[0], high[0], counts[0]), np.linspace(low[1], high[1], counts[1])

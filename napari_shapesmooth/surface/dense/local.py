"""How a fitted relief changes in a window, when the observations there change."""

import numpy as np
from scipy import ndimage

from ...common.parallel import SILENT, Progress
from ...shadows.masks import in_shadow
from ..observations import Observations
from .descent import minimise
from .solver import UNSHADED_EFFORT, Energy

# The steps of the descent. Twice as many come no nearer to a full solve.
STEPS = 10
# No force is kept within this many pixels of a shadow that has come or gone, as it was that shadow's own.
RELEASED = 2


def local_change(
    before: Observations,
    after: Observations,
    relief: np.ndarray,
    smoothing: float,
    width: int,
    progress: Progress = SILENT,
) -> np.ndarray:
    """The change of a `relief` that was fitted to the observations `before`. All are of one window.

    The rest of the picture, whose longer side is `width`, held the relief against the gradient that the window's own
    terms have. That force is taken to stay, so the sum to minimise is ``E_after(u) - grad E_before(relief) . u``. The
    same observations thus give no change, wherever the window cuts a shadow and however early the fit had stopped.
    """
    _, held = Energy(before, smoothing, relief, width)(relief)
    held[ndimage.maximum_filter(_changed(before, after), 2 * RELEASED + 1)] = 0
    held -= held.mean()
    energy = Energy(after, smoothing, relief, width)

    def balanced(moved: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = energy(moved)
        return value - float((held * (moved - relief)).sum(dtype=float)), gradient - held

    steps = STEPS if after.shading else UNSHADED_EFFORT * STEPS
    return minimise(balanced, relief, energy.preconditioner(relief), steps, progress) - relief


def _changed(before: Observations, after: Observations) -> np.ndarray:
    """Where a shadow has come or gone."""
    changed = np.zeros(after.frame.shape, bool)
    for k in range(len(after.lit)):
        changed |= in_shadow(before.lit[k], before.confidence[k]) != in_shadow(after.lit[k], after.confidence[k])
    return changed

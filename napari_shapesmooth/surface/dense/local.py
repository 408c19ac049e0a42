"""How a fitted relief changes in a window, when the observations there change."""

import numpy as np

from ...common.parallel import SILENT, Progress
from ..observations import Observations
from .descent import minimise
from .solver import UNSHADED_EFFORT, Energy, preconditioner_for

# The descent goes in rounds of this many steps, each of which leaves about a tenth of the way, and at most this many.
STEPS = 16
ROUNDS = 3


def local_change(
    before: Observations,
    after: Observations,
    relief: np.ndarray,
    error: np.ndarray,
    smoothing: float,
    width: int,
    progress: Progress = SILENT,
) -> np.ndarray:
    """The change of a `relief` that was fitted to the observations `before`. All are of one window.

    The descent ends with the first round that moves no pixel by more than its expected `error`.

    The rest of the picture, whose longer side is `width`, held the relief against the gradient that the window's own
    terms have. That force is taken to stay, so the sum to minimise is ``E_after(u) - grad E_before(relief) . u``. The
    same observations thus give no change, wherever the window cuts a shadow and however early the fit had stopped.
    """
    _, held = Energy(before, smoothing, relief, width)(relief)
    energy = Energy(after, smoothing, relief, width)

    def balanced(moved: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = energy(moved)
        return value - float((held * (moved - relief)).sum(dtype=float)), gradient - held

    steps = STEPS if after.shading else UNSHADED_EFFORT * STEPS
    preconditioner = preconditioner_for(after)
    moved = relief
    for _ in range(ROUNDS):
        start = moved
        moved = minimise(balanced, start, preconditioner, steps, progress)
        if (abs(moved - start) <= error).all():
            break
    return moved - relief

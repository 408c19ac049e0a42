"""The expected size of the error at each pixel under exact lamps: a sum over its known causes."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ..geometry.window import Window
from ..shadows.masks import FULL
from . import tuning
from .observations import Observations

# Shading of this precision tells as much as a shadow's edge at every pixel.
EDGE_PRECISION = 7
# Such an edge at every pixel divides the variance of an unseen pixel by one more than this.
EDGE_INFORMATION = 50
# In pixels, how far an edge's error spreads, how far a conflict casts doubt, and how far information reaches.
EDGE_BLUR = 0.8
CONFLICT_BLUR = 4
INFORMATION_BLUR = 3
# Lamps that are all on one line hold the tilt across it as well as this many that stand all round.
FEWEST_ALL_ROUND = 0.5
# The widest blur has no more to say from beyond this many pixels.
BLUR_REACH = 3 * CONFLICT_BLUR


def expected_error(
    observed: Observations, relief: np.ndarray, conflict: np.ndarray, window: Window | None = None
) -> np.ndarray:
    """The mean absolute error of a relief, or of a window of it, in its own pixels.

    `conflict` is `Agreement.conflict`.
    """
    deviation = float(relief.std())
    drift = np.minimum(_drift(observed), deviation)
    if window is None:
        return _error(observed, relief, conflict, deviation, drift)
    wide = window.grown(BLUR_REACH, relief.shape)
    return _error(observed.cropped(wide), relief[wide], conflict[wide], deviation, drift[wide])[window.within(wide)]


def _error(
    observed: Observations, relief: np.ndarray, conflict: np.ndarray, deviation: float, drift: np.ndarray
) -> np.ndarray:
    constants = tuning.TUNING
    darkness = 1 - sum(observed.lit, np.zeros_like(relief)) / (FULL * len(observed.lit))

    slipped = constants.slip * np.hypot(*np.gradient(relief))
    at_edges = gaussian_filter(slipped + constants.conflict * conflict, EDGE_BLUR)
    near_conflict = constants.conflict_nearby * gaussian_filter(conflict, CONFLICT_BLUR)
    in_hollows = constants.hollow * darkness**2
    unseen = constants.unseen / np.sqrt(1 + EDGE_INFORMATION * _information(observed))
    error = at_edges + deviation * (near_conflict + in_hollows) + unseen + drift
    if observed.ground is not None:
        error *= 1 - constants.held_by_ground * observed.ground
    return error.astype(np.float32)


def _information(observed: Observations) -> np.ndarray:
    """How much is known near each pixel, in shadows' edges."""
    information = observed.changes * len(observed.lit)
    if observed.shading:
        information = information + (observed.shading.precision / EDGE_PRECISION) ** 2
    return gaussian_filter(information, INFORMATION_BLUR)


def _drift(observed: Observations) -> np.ndarray:
    """The error that a wrong tilt leaves, which grows from the middle of the picture."""
    headings = observed.frame.headings
    all_round = 2 * np.linalg.eigvalsh(headings.T @ headings).min()  # the number of lamps, if they stand all round
    rows, columns = (np.arange(size, dtype=np.float32) - (size - 1) / 2 for size in observed.frame.shape)
    return tuning.TUNING.drift * np.hypot(rows[:, None], columns) / (all_round + FEWEST_ALL_ROUND)

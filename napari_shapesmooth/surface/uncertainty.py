"""The expected size of the error at each pixel under exact lamps: a sum over its known causes."""

import numpy as np
from scipy import ndimage

from . import tuning
from .observations import Observations

# Shading of this precision tells as much as a shadow's edge at every pixel.
EDGE_PRECISION = 7


def expected_error(observed: Observations, relief: np.ndarray, conflict: np.ndarray) -> np.ndarray:
    """The mean absolute error of a relief, in its own pixels. `conflict` is `Agreement.conflict`."""
    blur, deviation, count = ndimage.gaussian_filter, relief.std(), len(observed.lit)
    constants = tuning.TUNING
    darkness = 1 - sum(observed.lit, np.zeros_like(relief)) / (255 * count)
    information = (
        observed.changes * count + (observed.shading.precision / EDGE_PRECISION if observed.shading else 0) ** 2
    )
    headings = observed.frame.headings
    all_round = 2 * np.linalg.eigvalsh(headings.T @ headings)[0]  # the number of lamps, if they stand all round
    rows, columns = (np.arange(size, dtype=np.float32) - (size - 1) / 2 for size in relief.shape)
    drift = np.minimum(constants.drift * np.hypot(rows[:, None], columns) / (all_round + 0.5), deviation)
    loose = 1 if observed.table is None else 1 - constants.held_by_table * observed.table
    error = (
        blur(constants.slip * np.hypot(*np.gradient(relief)) + constants.conflict * conflict, 0.8)
        + deviation * (constants.conflict_nearby * blur(conflict, 4) + constants.hollow * darkness**2)
        + constants.unseen / np.sqrt(1 + 50 * blur(information, 3))
        + drift
    )
    return (loose * error).astype(np.float32)

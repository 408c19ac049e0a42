"""The expected size of the error at each pixel: a sum over its known causes.

The weights were fitted by maximum likelihood to the true errors of rendered scenes.
"""

import numpy as np
from scipy import ndimage

from .observations import Observations

# An edge that is misplaced by this many pixels, on a slope.
SLIP = 0.13
# Where the surface's own shadows contradict the masks: in pixels there, and in the relief's deviation nearby.
CONFLICT, CONFLICT_NEARBY = 3.5, 0.7
# A hollow that no lamp reaches, in the relief's deviation.
HOLLOW = 0.08
# Far from any shadow's edge and without shading, this many pixels; it falls with the root of the information.
VOID = 1.0
# Shading of this precision tells as much as a shadow's edge at every pixel.
EDGE_PRECISION = 7
# The tilt that one lamp would leave, if it could see every way.
DRIFT = 0.03


def expected_error(observed: Observations, relief: np.ndarray, conflict: np.ndarray) -> np.ndarray:
    """The mean absolute error of a relief, in its own pixels. `conflict` is `Agreement.conflict`."""
    blur, deviation, count = ndimage.gaussian_filter, relief.std(), len(observed.lit)
    darkness = 1 - sum(observed.lit, np.zeros_like(relief)) / (255 * count)
    information = (
        observed.changes * count + (observed.shading.precision / EDGE_PRECISION if observed.shading else 0) ** 2
    )
    headings = observed.frame.headings
    all_round = 2 * np.linalg.eigvalsh(headings.T @ headings)[0]  # the number of lamps, if they stand all round
    rows, columns = (np.arange(size, dtype=np.float32) - (size - 1) / 2 for size in relief.shape)
    drift = np.minimum(DRIFT * np.hypot(rows[:, None], columns) / (all_round + 0.5), deviation)
    error = (
        blur(SLIP * np.hypot(*np.gradient(relief)) + CONFLICT * conflict, 0.8)
        + deviation * (CONFLICT_NEARBY * blur(conflict, 4) + HOLLOW * darkness**2)
        + VOID / np.sqrt(1 + 50 * blur(information, 3))
        + drift
    )
    return error.astype(np.float32)

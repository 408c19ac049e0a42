"""The expected size of the error at each pixel."""

import numpy as np
from scipy import ndimage

from .cues import Cues


def expected_error(cues: Cues, relief: np.ndarray, conflict: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter(0.1 + 0.3 * np.hypot(*np.gradient(relief)) + 5 * conflict, 1)

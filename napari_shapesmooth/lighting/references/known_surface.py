"""A reference's true shape on the picture's grid."""

from typing import NamedTuple

import numpy as np


class KnownSurface(NamedTuple):
    """What a reference is known to look like, in pixels and along the camera's line of sight.

    ``height`` is (row, column), and ``slopes`` is (2, row, column): the height's rise down and to the right.
    ``labels`` numbers the balls or faces from 1, and is 0 elsewhere. Height and slopes hold where ``trusted`` is True.
    """

    height: np.ndarray
    slopes: np.ndarray
    trusted: np.ndarray
    labels: np.ndarray

"""Boundary and gradient data: where each shadow starts and ends on each sampling line."""

from dataclasses import dataclass

import numpy as np

from ..capture.frame import Frame
from ..settings import Settings
from ..work import SILENT, Progress
from .masks import Masks


@dataclass(frozen=True, eq=False)
class Boundaries:
    """One row for each shadow on each sampling line. ``starts`` (nearer the lamp) and ``ends`` are (row, column).

    A start or an end is NaN where the picture's edge, or ignored pixels, cut the shadow.
    """

    photographs: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray

    def table(self, frame: Frame, names: tuple[str, ...], unit: str, height: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of ``boundaries.csv``."""
        raise NotImplementedError


def find_boundaries(masks: Masks, frame: Frame, settings: Settings, progress: Progress = SILENT) -> Boundaries:
    return Boundaries(np.zeros(0, int), np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0))

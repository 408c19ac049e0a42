"""What shading says of the relief: a slope at each pixel, and how far to trust it."""

from typing import NamedTuple

import numpy as np

from ..geometry.frame import Frame
from ..geometry.resampling import shrink
from . import tuning

# No slope is taken to be steeper than one over this.
STEEPEST = 0.15


class Shading(NamedTuple):
    """``slopes`` of the relief down and to the right, on the first axis, and one over their expected error."""

    slopes: np.ndarray
    precision: np.ndarray

    @classmethod
    def of(cls, materials: np.ndarray, frame: Frame, relief: np.ndarray, rows: slice) -> "Shading":
        """From some rows of the pictures of the materials, and of a rough relief."""
        down, right, *_, spread, doubt = materials
        up, constants = np.sqrt(1 - down**2 - right**2), tuning.TUNING
        if convergence := float(frame.convergence):
            # A plane n . P = C is a plane in (row, column, relief) too, whose normal's last part is less by C / f.
            offsets = [np.arange(size, dtype=np.float32) - frame.centre[k] for k, size in enumerate(frame.shape)]
            level = down * offsets[0][rows, None] + right * offsets[1] + up * relief
            up = up - level * convergence / (1 + relief * convergence)
        up = np.maximum(up, STEEPEST)
        error = np.sqrt(constants.least_error**2 + (constants.doubt * doubt) ** 2 + (constants.misfit * spread) ** 2)
        return cls(np.array([-down / up, -right / up]), np.minimum(up, 1) ** constants.tipping / error)

    def coarser(self, factor: int) -> "Shading":
        if factor == 1:
            return self
        precision = shrink(self.precision, factor)
        sums = np.array([shrink(slope * self.precision, factor) for slope in self.slopes])
        return Shading(sums / (precision + np.float32(1e-12)), precision)

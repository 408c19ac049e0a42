"""What shading says of the relief: a slope at each pixel, and how far to trust it."""

from typing import NamedTuple

import numpy as np

from ..common.parallel import each
from ..geometry.frame import Frame
from ..geometry.normals import BAND
from ..geometry.resampling import shrink
from ..geometry.window import Window
from . import reflectance
from .tuning import ShadingTuning

# No slope is taken to be steeper than one over this.
STEEPEST = 0.15


class Materials(NamedTuple):
    """The `FIELDS` that were fitted to some pixels, as arrays of any one shape."""

    down: np.ndarray
    right: np.ndarray
    diffuse: np.ndarray
    specular: np.ndarray
    sharpness: np.ndarray
    ambient: np.ndarray
    spread: np.ndarray
    doubt: np.ndarray

    @property
    def up(self) -> np.ndarray:
        """The normal's part toward the camera."""
        return np.sqrt(1 - self.down**2 - self.right**2)

    @property
    def slopes(self) -> np.ndarray:
        """The true slopes down and to the right, on a first axis."""
        return -np.array([self.down, self.right]) / self.up

    @property
    def albedo(self) -> np.ndarray:
        return reflectance.albedo.py_func(self.diffuse, self.specular, self.sharpness)


class Shading(NamedTuple):
    """``slopes`` of the relief down and to the right, on the first axis, and one over their expected error."""

    slopes: np.ndarray
    precision: np.ndarray

    @classmethod
    def of(
        cls, materials: Materials, frame: Frame, relief: np.ndarray, rows: slice, constants: ShadingTuning
    ) -> "Shading":
        """From some rows of the pictures of the materials, and of a rough relief."""
        up = materials.up
        if convergence := float(frame.convergence):
            # A plane n . P = C is a plane in (row, column, relief) too, whose normal's last part is less by C / f.
            down, right = (np.arange(size, dtype=np.float32) - frame.centre[k] for k, size in enumerate(frame.shape))
            level = materials.down * down[rows, None] + materials.right * right + up * relief
            up = up - level * convergence / (1 + relief * convergence)
        up = np.maximum(up, STEEPEST)
        doubt = constants.doubt * materials.doubt
        misfit = constants.misfit * materials.spread
        error = np.sqrt(constants.least_error**2 + doubt**2 + misfit**2)
        slopes = np.array([-materials.down / up, -materials.right / up])
        return cls(slopes, np.minimum(up, 1) ** constants.tipping / error)

    def cropped(self, window: Window) -> "Shading":
        return Shading(self.slopes[:, *window].copy(), self.precision[window].copy())

    def coarser(self, factor: int) -> "Shading":
        if factor == 1:
            return self

        def means(top: int) -> list[np.ndarray]:
            precision = self.precision[top : top + step]
            return [shrink(part, factor) for part in (precision, *self.slopes[:, top : top + step] * precision)]

        step = factor * max(BAND // (factor * self.precision.shape[1]), 1)
        sums = np.concatenate(each(means, range(0, len(self.precision), step)), axis=1)
        return Shading(sums[1:] / (sums[0] + np.float32(1e-12)), sums[0])

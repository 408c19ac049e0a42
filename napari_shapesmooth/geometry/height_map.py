"""A height picture with all that is needed to measure, draw or export it."""

from dataclasses import dataclass, field, replace

import numpy as np

from .camera import Camera
from .resampling import shrink


@dataclass(frozen=True, eq=False)
class HeightMap:
    """``height`` and its ``uncertainty``, the expected size of its error, are pictures in ``camera.unit``.

    ``measured`` is False where there is no surface, ``colour`` is (row, column, 3) sRGB bytes, and
    ``scale_uncertainty`` is the relative error that all heights share. Each picture but the height may be None.
    ``gloss`` is a picture of bytes (see `shading.gloss`) that covers the same ground on a grid of its own.
    With ``linear_tones`` the photographs show light without the sRGB curve, and so does the virtual lamp.
    """

    height: np.ndarray
    camera: Camera = field(default_factory=Camera)
    uncertainty: np.ndarray | None = None
    measured: np.ndarray | None = None
    colour: np.ndarray | None = None
    scale_uncertainty: float = 0.0
    gloss: np.ndarray | None = None
    linear_tones: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.height.shape

    @property
    def unit(self) -> str:
        """The unit as it is printed for a person."""
        return self.camera.unit.replace("um", "µm")

    def only_measured(self, picture: np.ndarray) -> np.ndarray:
        """A picture's values where there is a surface, or all of them if there is none."""
        return picture if self.measured is None or not self.measured.any() else picture[self.measured]

    def blanked(self, picture: np.ndarray) -> np.ndarray:
        """A picture with NaN where there is no surface."""
        return picture if self.measured is None else np.where(self.measured, picture, np.float32("nan"))

    def coarser(self, factor: int) -> "HeightMap":
        """Means over blocks of `factor` x `factor` pixels. A block is measured only if all of it is."""
        if factor == 1:
            return self
        centre = np.array(self.camera.centre or (np.array(self.shape) - 1) / 2)
        row, column = ((centre - (factor - 1) / 2) / factor).tolist()
        return HeightMap(
            shrink(self.height, factor),
            replace(self.camera, pixel_size=self.camera.pixel_size * factor, centre=(row, column)),
            None if self.uncertainty is None else shrink(self.uncertainty, factor),
            None if self.measured is None else _all_in_blocks(self.measured, factor),
            None if self.colour is None else shrink(self.colour, factor),
            self.scale_uncertainty,
            self.gloss,
            self.linear_tones,
        )


def _all_in_blocks(picture: np.ndarray, factor: int) -> np.ndarray:
    for axis in (1, 0):
        picture = np.logical_and.reduceat(picture, np.arange(0, picture.shape[axis], factor), axis)
    return picture

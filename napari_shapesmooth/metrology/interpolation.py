"""A height between its pixels."""

import numpy as np
from scipy import ndimage

from ..geometry.height_map import HeightMap
from . import grid
from .any_height import filled

# Under a pinhole a place's pixel depends on its height. Each round leaves about a tenth of the error.
PERSPECTIVE_ROUNDS = 3


class Interpolated:
    """A cubic spline through a height, which keeps the depth of narrow pits as straight lines would not."""

    def __init__(self, surface: HeightMap) -> None:
        self.surface = surface
        self._heights = filled(surface.height, surface.measured)
        self._spline = ndimage.spline_filter(self._heights, output=self._heights.dtype, mode="mirror")

    def pixels(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The rows and columns at which these places are seen."""
        pixels = grid.pixels_at(self.surface, x, y, 0.0)
        for _ in range(PERSPECTIVE_ROUNDS if self.surface.camera.distance else 0):
            heights = ndimage.map_coordinates(self._heights, pixels, float, order=1, mode="nearest")
            pixels = grid.pixels_at(self.surface, x, y, heights)
        return pixels

    def known(self, pixels: np.ndarray) -> np.ndarray:
        """Whether all the pixels round each point were measured."""
        rows, columns = self.surface.shape
        inside = (pixels > -0.01).all(axis=0) & (pixels[0] < rows - 0.99) & (pixels[1] < columns - 0.99)
        if self.surface.measured is None:
            return inside
        return inside & (ndimage.map_coordinates(self.surface.measured, pixels, float, order=1, mode="nearest") > 0.99)

    def smooth(self, pixels: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(self._spline, pixels, float, mode="mirror", prefilter=False)

    def bounded(self, pixels: np.ndarray) -> np.ndarray:
        """The spline without its ringing at a cliff.

        It may pass the four pixels round a point only where all of them curve that way, as at the bottom of a bowl.
        """
        tall, wide = self.surface.shape
        row, column = np.floor(pixels).astype(np.intp)
        rows = [np.clip(row + step, 0, tall - 1) * wide for step in range(-1, 3)]
        columns = [np.clip(column + step, 0, wide - 1) for step in range(-1, 3)]
        flat = self._heights.reshape(-1)
        near = np.array([[flat[start + offset] for offset in columns] for start in rows])
        four = near[1:3, 1:3]
        down = near[:2, 1:3] - 2 * four + near[2:, 1:3]
        across = near[1:3, :2] - 2 * four + near[1:3, 2:]
        hollow = sum(curvature.min(axis=(0, 1)).clip(min=0) for curvature in (down, across))
        domed = sum(curvature.max(axis=(0, 1)).clip(max=0) for curvature in (down, across))
        return np.clip(self.smooth(pixels), four.min(axis=(0, 1)) - hollow / 4, four.max(axis=(0, 1)) - domed / 4)

"""A measured surface under a lamp that can be moved, with the shadows that it would cast."""

import math

import numpy as np

from ..common.compiled import ONE, f32, kernel
from ..common.parallel import each, threads
from ..geometry.height_map import HeightMap
from ..geometry.normals import surface_normals

# A screen shows no more pixels than this, so a larger surface is averaged down to it.
MOST_PIXELS = 2_500_000
# The sRGB of unpainted plaster, and the share of light that reaches into the shadows.
PLASTER, AMBIENT = (226, 221, 211), 0.05
# Level ground is this bright at any elevation, as a camera's exposure would make it.
EXPOSURE = 0.8
# A highlight's Blinn-Phong exponent is 2 to this power.
GLOSS_SQUARINGS = 6


class VirtualLamp:
    """Relights one surface. Making it does the slow part, so that `render` can follow the mouse.

    Its pictures have one pixel for each block of ``factor`` x ``factor`` of the surface's.
    """

    def __init__(self, surface: HeightMap, most_pixels: int = MOST_PIXELS) -> None:
        self.factor = math.ceil(math.sqrt(surface.height.size / most_pixels))
        small = surface.coarser(self.factor)
        self.shape, self.has_colour = small.shape, small.colour is not None
        self._normals = surface_normals(small.height, small.camera)
        measured = np.ones(self.shape, bool) if small.measured is None else small.measured
        relief = np.where(measured, small.height, small.only_measured(small.height).min()) / small.camera.pixel_size
        self._relief, self._relief_turned = np.ascontiguousarray(relief, f32), np.ascontiguousarray(relief.T, f32)
        self._alpha = np.ascontiguousarray(measured, np.uint8) * np.uint8(255)
        self._plaster = np.tile(np.array(PLASTER, np.uint8), (*self.shape, 1))
        self._colour = self._plaster if small.colour is None else np.array(small.colour, order="C")

    def light(self, azimuth: float, elevation: float) -> np.ndarray:
        """The share of each pixel that a distant lamp reaches, as bytes. Angles are in degrees."""
        down, right = math.sin(math.radians(azimuth)), -math.cos(math.radians(azimuth))  # the way that light travels
        turned = abs(right) > abs(down)
        along, across, relief = (right, down, self._relief_turned) if turned else (down, right, self._relief)
        fall = math.tan(math.radians(min(max(elevation, 0.5), 89.5))) / abs(along)
        lit = np.empty(relief.shape, np.uint8)
        _sweep(relief, along > 0, across / abs(along), f32(fall), lit)
        return np.ascontiguousarray(lit.T) if turned else lit

    def render(
        self, azimuth: float, elevation: float, *, plaster: bool = False, shadows: bool = True, gloss: float = 0.0
    ) -> np.ndarray:
        """The surface as (row, column, 4) sRGB bytes, clear where nothing was measured.

        `azimuth` is in degrees counter-clockwise from the right, and `elevation` in degrees above the table. A surface
        without a colour is always `plaster`. `gloss`, from 0 to 1, adds highlights.
        """
        around, up = math.radians(azimuth), math.radians(elevation)
        toward = np.array([math.cos(around) * math.cos(up), math.sin(around) * math.cos(up), math.sin(up)])
        halfway = (toward + np.array([0, 0, 1])) / math.sqrt(2 + 2 * toward[2])
        lamp = np.array([toward * EXPOSURE / (0.85 * max(toward[2], 0) + 0.15), halfway], f32)
        lit = self.light(azimuth, elevation) if shadows else self._alpha
        paint, picture = self._plaster if plaster else self._colour, np.empty((*self.shape, 4), np.uint8)
        edges = np.linspace(0, self.shape[0], threads() + 1).astype(int)

        def shade(k: int) -> None:
            _shade(self._normals, lit, paint, self._alpha, lamp, f32(gloss), edges[k], edges[k + 1], picture)

        each(shade, range(len(edges) - 1))
        return picture


@kernel
def _sweep(relief: np.ndarray, downward: bool, drift: float, fall: float, lit: np.ndarray) -> None:
    """Follow parallel rays from row to row, each at the height of the shadow that it carries."""
    rows, columns = relief.shape
    rays = np.full(columns + 2 * rows + 2, f32(-1e30))
    depths = np.empty(columns + 1, np.float32)
    for step in range(rows):
        row = step if downward else rows - 1 - step
        whole = math.ceil(step * drift)
        share = f32(whole - step * drift)  # Ray i crosses this row at column i - share.
        heights, here = relief[row], rays[rows - whole :]
        for i in range(columns + 1):
            ground = heights[max(i - 1, 0)] * share + heights[min(i, columns - 1)] * (ONE - share)
            depths[i] = max(here[i] - fall - ground, f32(0))
            here[i] = ground + depths[i]
        for i in range(columns):
            depth = depths[i] * (ONE - share) + depths[i + 1] * share
            lit[row, i] = np.uint8(f32(255) * max(ONE - depth / fall, f32(0)))


@kernel
def _shade(
    normals: np.ndarray,
    lit: np.ndarray,
    paint: np.ndarray,
    alpha: np.ndarray,
    lamp: np.ndarray,
    gloss: float,
    top: int,
    bottom: int,
    picture: np.ndarray,
) -> None:
    """Lambert's law and a highlight. A square root stands for the sRGB curve."""
    (lx, ly, lz), (hx, hy, hz) = lamp[0], lamp[1]
    diffuse, shine = np.empty((2, lit.shape[1]), np.float32)
    for row in range(top, bottom):
        x, y, z = normals[0, row], normals[1, row], normals[2, row]
        for i in range(len(x)):
            light, mirrored = f32(lit[row, i]) / f32(255), max(x[i] * hx + y[i] * hy + z[i] * hz, f32(0.5))
            for _ in range(GLOSS_SQUARINGS):
                mirrored *= mirrored
            diffuse[i] = np.sqrt(
                light * max(x[i] * lx + y[i] * ly + z[i] * lz, f32(0)) + f32(AMBIENT / 2) * (ONE + z[i])
            )
            shine[i] = f32(160) * gloss * light * mirrored
        for i in range(len(x)):
            for channel in range(3):
                picture[row, i, channel] = np.uint8(min(f32(paint[row, i, channel]) * diffuse[i] + shine[i], f32(255)))
            picture[row, i, 3] = alpha[row, i]

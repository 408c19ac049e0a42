"""A measured surface under a lamp that can be moved, with the shadows that it would cast."""

import math
from dataclasses import replace

import numpy as np

from ..common.compiled import ONE, f32, kernel
from ..common.parallel import each, threads
from ..geometry.height_map import HeightMap
from ..geometry.normals import surface_normals
from ..shading.gloss import decoded_gloss
from ..shading.reflectance import GRAZING, lobe_root

# A screen shows no more pixels than this, so a larger surface is averaged down to it.
MOST_PIXELS = 2_500_000
# The sRGB of unpainted plaster, and the share of light that reaches into the shadows.
PLASTER, AMBIENT = (226, 221, 211), 0.05
# Level ground is this bright at any elevation, as a camera's exposure would make it.
EXPOSURE = 0.8
# As a camera's would, the exposure keeps this quantile of the highlights at so many pixels under this share of white.
GLARING, METERED, MOST_GLARE = 0.97, 2000, 0.5
# The white highlight that enhancing adds to any surface: its light in squared bytes, and its sharpness.
ADDED_GLOSS, ADDED_SHARPNESS = f32(0.6 * 255**2), f32(24)
# The bytes that show light without the sRGB curve, a little brightened.
LINEAR_TONES = np.minimum(1.45 * np.arange(256) ** 2 / 255, 255).astype(np.uint8)
# Raking light shows relief best, but metal stays dark until the lamp is high enough to glint. In degrees.
RAKING_LAMP, GLINTING_LAMP = (135.0, 25.0), (135.0, 68.0)
# A surface is taken for metal if its highlights are on average this metallic.
MOSTLY_METAL = 0.2


def is_metal(surface: HeightMap) -> bool:
    if surface.gloss is None:
        return False
    small = replace(surface, uncertainty=None, colour=None).coarser(max(max(surface.shape) // 64, 1))
    return bool(small.only_measured(decoded_gloss(surface.gloss, small.shape)[2]).mean() > MOSTLY_METAL)


def first_lamp(surface: HeightMap) -> tuple[float, float]:
    """The azimuth and the elevation under which to show a surface first."""
    return GLINTING_LAMP if is_metal(surface) else RAKING_LAMP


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
        self._linear_tones = small.linear_tones
        self._matte = np.zeros((3, *self.shape), f32)
        self._finish = self._matte if small.gloss is None else decoded_gloss(small.gloss, self.shape)
        rows, columns = np.nonzero(measured)
        chosen = np.random.default_rng(0).choice(len(rows), min(len(rows), METERED), replace=False)
        self._metered = rows[chosen], columns[chosen]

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
        self, azimuth: float, elevation: float, *, plaster: bool = False, shadows: bool = True, gloss: float = 1.0
    ) -> np.ndarray:
        """The surface as (row, column, 4) sRGB bytes, clear where nothing was measured.

        `azimuth` is in degrees counter-clockwise from the right, and `elevation` in degrees above the ground. A surface
        without a colour is always `plaster`. `gloss` multiplies the fitted gloss, and above 1 adds a highlight too.
        """
        around, up = math.radians(azimuth), math.radians(elevation)
        toward = np.array([math.cos(around) * math.cos(up), math.sin(around) * math.cos(up), math.sin(up)])
        halfway = (toward + np.array([0, 0, 1])) / math.sqrt(2 + 2 * toward[2])
        exposure = EXPOSURE / (0.85 * max(toward[2], 0) + 0.15)
        if not plaster:
            exposure /= max(exposure * gloss * self._glare(toward, halfway) / MOST_GLARE, 1)
        lamp = np.array([toward, halfway, [exposure] * 3], f32)
        finish = self._matte if plaster else self._finish
        lit = self.light(azimuth, elevation) if shadows else self._alpha
        paint, picture = self._plaster if plaster else self._colour, np.empty((*self.shape, 4), np.uint8)
        edges = np.linspace(0, self.shape[0], threads() + 1).astype(int)

        def shade(k: int) -> None:
            _shade(self._normals, lit, paint, finish, self._alpha, lamp, f32(gloss), edges[k], edges[k + 1], picture)

        each(shade, range(len(edges) - 1))
        if self._linear_tones and not plaster:
            picture = LINEAR_TONES.take(picture)  # Alpha is 0 or 255, and stays so.
        return picture

    def _glare(self, toward: np.ndarray, halfway: np.ndarray) -> float:
        """The light of the brighter highlights, as a share of white."""
        rows, columns = self._metered
        facing, n_dot_h = np.maximum(np.array([toward, halfway]) @ self._normals[:, rows, columns], 0)
        strength, sharpness, _ = self._finish[:, rows, columns]
        shine = strength * lobe_root.py_func(n_dot_h, sharpness) ** 2 * facing / (facing + GRAZING)
        return float(np.quantile(shine * (self._colour[rows, columns, 1] / 255) ** 2, GLARING)) if len(rows) else 0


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
    finish: np.ndarray,
    alpha: np.ndarray,
    lamp: np.ndarray,
    gloss: float,
    top: int,
    bottom: int,
    picture: np.ndarray,
) -> None:
    """Lambert's law and the highlights. A square root stands for the sRGB curve.

    `finish` is a `decoded_gloss`. `lamp` holds the direction to the lamp, the half-way vector, and the exposure.
    """
    lx, ly, lz = lamp[0]
    hx, hy, hz = lamp[1]
    exposure = lamp[2, 0]
    added = ADDED_GLOSS * max(gloss - ONE, f32(0))
    tinted, white = np.empty((2, lit.shape[1]), np.float32)
    greys = np.empty(lit.shape[1], np.float32)
    for row in range(top, bottom):
        x, y, z = normals[0, row], normals[1, row], normals[2, row]
        strength, sharpness, metallic = finish[0, row], finish[1, row], finish[2, row]
        for i in range(len(x)):
            greys[i] = (f32(paint[row, i, 0]) + f32(2) * f32(paint[row, i, 1]) + f32(paint[row, i, 2])) / f32(4)
        for i in range(len(x)):
            facing = max(x[i] * lx + y[i] * ly + z[i] * lz, f32(0))
            n_dot_h = max(x[i] * hx + y[i] * hy + z[i] * hz, f32(0))
            matte = exposure * facing * f32(lit[row, i]) / f32(255)
            glancing = matte / (facing + GRAZING)
            shine = gloss * strength[i] * glancing * lobe_root(n_dot_h, sharpness[i]) ** 2
            tinted[i] = matte + f32(AMBIENT / 2) * (ONE + z[i]) + metallic[i] * shine
            white[i] = (ONE - metallic[i]) * shine * greys[i] ** 2
            white[i] += added * glancing * lobe_root(n_dot_h, ADDED_SHARPNESS) ** 2
        for i in range(len(x)):
            for channel in range(3):
                value = np.sqrt(f32(paint[row, i, channel]) ** 2 * tinted[i] + white[i])
                picture[row, i, channel] = np.uint8(min(value, f32(255)))
            picture[row, i, 3] = alpha[row, i]

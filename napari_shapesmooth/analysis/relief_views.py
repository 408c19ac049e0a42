"""Pictures that make faint relief legible whatever the light: local relief, curvature and sky view.

Each is a float32 picture of the surface's shape, with NaN where nothing was measured. Sizes are in pixels.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..common.compiled import ONE, f32, kernel
from ..common.errors import InputError
from ..common.parallel import each
from ..geometry.height_map import HeightMap
from ..geometry.normals import bands, normal_map
from ..geometry.resampling import enlarge, shrink
from .levelling import fit_plane
from .preview import colour_limits

# By default, features up to this share of the picture's longer side count as local.
LOCAL = 0.02
# The horizon is sought in this many directions, at this many distances in each.
DIRECTIONS, DISTANCES = 16, 10


class View(NamedTuple):
    """A picture of numbers and how to show it. ``colormap`` is Matplotlib's name, and ``label`` has the unit."""

    values: np.ndarray
    label: str
    colormap: str
    limits: tuple[float, float]


def view(surface: HeightMap, name: str, size: float | None = None) -> View:
    """One of ``height``, ``uncertainty``, ``local-relief``, ``curvature`` and ``sky-view``, ready to show."""
    if name == "height":
        values = surface.blanked(surface.height)
        return View(values, f"Height ({surface.unit})", "viridis", colour_limits(values))
    if name == "uncertainty" and surface.uncertainty is not None:
        values = surface.blanked(surface.uncertainty)
        return View(values, f"Uncertainty ({surface.unit})", "magma", (0, colour_limits(values)[1]))
    if name == "local-relief":
        values = local_relief(surface, size)
        return View(values, f"Local relief ({surface.unit})", "gray", _about_zero(values))
    if name == "curvature":
        values = curvature(surface, size)
        return View(values, f"Mean curvature (1/{surface.unit})", "gray", _about_zero(values))
    if name == "sky-view":
        values = sky_view(surface, size)
        top = min(colour_limits(values, (0, 99.9))[1], 1)
        return View(values, "Share of the sky in view", "gray", (top - _about_zero(top - values)[1], top))
    raise InputError(f"this surface has no view {name!r}")


def normal_picture(surface: HeightMap) -> np.ndarray:
    """The normal map as (row, column, 3) bytes."""
    return np.ascontiguousarray(np.moveaxis(normal_map(surface.height, surface.camera, surface.measured), 0, -1))


def local_relief(surface: HeightMap, size: float | None = None) -> np.ndarray:
    """The height above its own Gaussian blur of standard deviation `size`: the form goes, and an inscription stays."""
    level = _level(surface)
    return surface.blanked(level - _blurred(level, surface.measured, size or max(LOCAL * max(surface.shape) / 2, 2)))


def curvature(surface: HeightMap, size: float | None = None) -> np.ndarray:
    """Mean curvature after a blur of `size`, in 1 / unit: 1 / R on top of a ball, and negative in a groove."""
    size, pixel = size or max(max(surface.shape) / 1500, 0.7), float(surface.camera.pixel_size)
    if min(surface.shape) < 2:
        return np.zeros(surface.shape, np.float32)
    height = np.asarray(surface.height, np.float32)
    down, right = (_blurred(np.gradient(height, pixel, axis=k), _interior(surface), size) for k in (0, 1))
    length = np.sqrt(1 + down**2 + right**2)
    return surface.blanked(
        np.gradient(down / length, -2 * pixel, axis=0) - np.gradient(right / length, 2 * pixel, axis=1)
    )


def sky_view(surface: HeightMap, size: float | None = None) -> np.ndarray:
    """The share of the sky that each pixel sees past all that is within `size`: 1 - the mean sine of its horizon."""
    radius = size or max(2 * LOCAL * max(surface.shape), 4)
    turns = np.exp(2j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS)[:, None] * np.geomspace(
        1, max(radius, 1), DISTANCES
    )
    steps = np.rint(np.stack([turns.real, turns.imag], axis=-1)).astype(np.int64)
    relief = np.asarray(surface.height / surface.camera.pixel_size, np.float32, order="C")
    if surface.measured is not None:
        relief[~surface.measured] = relief.min()
    sky = np.empty(surface.shape, np.float32)
    each(lambda rows: _open_sky(relief, steps, rows.start, rows.stop, sky), bands(surface.shape))
    return surface.blanked(sky)


@kernel
def _open_sky(relief: np.ndarray, steps: np.ndarray, top: int, bottom: int, sky: np.ndarray) -> None:
    rows, columns = relief.shape
    horizon = np.empty(columns, np.float32)
    for row in range(top, bottom):
        sky[row] = 1
        for direction in steps:
            horizon[:] = 0
            for down, right in direction:
                if 0 <= row + down < rows and abs(right) < columns:
                    first, nearness = max(-right, 0), f32(1 / np.hypot(down, right))
                    here, there, slopes = relief[row, first:], relief[row + down, first + right :], horizon[first:]
                    for i in range(columns - abs(right)):
                        slopes[i] = max(slopes[i], (there[i] - here[i]) * nearness)
            for i in range(columns):
                sky[row, i] -= horizon[i] / np.sqrt(ONE + horizon[i] * horizon[i]) / f32(len(steps))


def _level(surface: HeightMap) -> np.ndarray:
    """The height less its tilt, which a blur would bend at the borders."""
    measured = surface.measured if surface.measured is not None and surface.measured.any() else None
    return np.asarray(surface.height - fit_plane(surface.height, measured), np.float32)


def _interior(surface: HeightMap) -> np.ndarray | None:
    """The pixels whose slope rests on measured heights alone."""
    return None if surface.measured is None else ndimage.minimum_filter(surface.measured, 3)


def _blurred(picture: np.ndarray, where: np.ndarray | None, sigma: float) -> np.ndarray:
    """A Gaussian mean of the pixels `where`. A wide one is taken on a coarser grid."""
    factor = max(int(sigma / 4), 1)

    def blur(values: np.ndarray) -> np.ndarray:
        """Slopes go on past the border, where a plain mirror would make a ridge or a groove."""
        margin = int(3 * sigma / factor) + 1
        padded = np.pad(shrink(values, factor), margin, "reflect", reflect_type="odd" if where is None else "even")
        return ndimage.gaussian_filter(padded, sigma / factor)[margin:-margin, margin:-margin]

    mean = blur(picture) if where is None else blur(picture * where) / (blur(where.astype(np.float32)) + 1e-12)
    return enlarge(mean, factor, picture.shape)


def _about_zero(values: np.ndarray) -> tuple[float, float]:
    """Limits that saturate the few cliffs, so that they leave some contrast for the rest."""
    sizes = np.abs(values)
    most = min(
        colour_limits(sizes, (0, 98))[1], max(3 * colour_limits(sizes, (0, 65))[1], colour_limits(sizes, (0, 84))[1])
    )
    return -most, most

"""Profiles and regions of a surface, in the camera's unit. Lines and outlines are (n, 2) rows and columns.

Each plus-or-minus is, like the surface's uncertainty, the expected size of the error. Pixels that were not measured
count for nothing.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..common.errors import InputError
from ..geometry.camera import Camera
from ..geometry.height_map import HeightMap
from .levelling import fit_plane, sample_pixels

# The ground is fitted to a rim this wide, as a share of the region's size: enough to average noise, and still local.
RIM = 0.04
# A feature's top is this percentile of its rise, which one wild pixel cannot move.
TOP = 99
# The errors of two pixels are correlated as exp(-distance / length). This is the length, as a share of the picture.
CORRELATION = 0.25
# So many pixels stand for a feature, and as many for its ground, when their errors are summed.
ERROR_SAMPLE = 300
# An outline straddles an edge if over a tenth of its rim is off the ground by this share of the feature's rise.
STRADDLE = 0.3
STRADDLES = "The outline straddles an edge, so the step and the volume are unsure. Draw it on one level of ground."
# A number beyond this power of ten, either way, is printed with an exponent.
MOST_ZEROS = 5
NO_GROUND = "No measured ground lies round the outline, so the step and the volume are from its own flat part."


@dataclass(frozen=True, eq=False)
class Profile:
    """The surface along a line, a pixel apart. ``heights`` and ``uncertainties`` are NaN where it was not measured.

    ``distances`` are level, from the line's start, and ``pixels`` are the samples' rows and columns.
    """

    surface: HeightMap
    pixels: np.ndarray
    distances: np.ndarray
    heights: np.ndarray
    uncertainties: np.ndarray

    @property
    def length(self) -> float:
        """The level length of the part that lies in the picture."""
        return float(np.ptp(self.distances)) if len(self.distances) else 0.0

    def difference(self, start: float, end: float) -> tuple[float, float]:
        """How much higher the surface is at the distance `end` than at `start`, and its plus-or-minus."""

        def at_both(values: np.ndarray) -> np.ndarray:
            return np.interp([start, end], self.distances, values)

        rise = float(np.diff(at_both(self.heights))[0])
        pixels = np.column_stack([at_both(axis) for axis in self.pixels.T])
        error = _summed_error(pixels, at_both(self.uncertainties) * [-1, 1], self.surface.shape)
        return rise, math.hypot(error, rise * self.surface.scale_uncertainty)


class Region(NamedTuple):
    """What an outline drawn around a feature holds. Each diameter is that of the circle with the same area.

    ``step_height`` (negative for a pit) and ``volume`` are taken from the ground: the plane through the pixels just
    outside the outline. The step is the median over the ``footprint``, where the feature has half of its full rise.
    ``sa`` and ``sq`` are the mean and the root mean square of the distance from the region's own plane (ISO 25178-2).
    ``warning`` is a sentence for the user, or empty.
    """

    area: float
    diameter: float
    mean_height: float
    step_height: float
    step_uncertainty: float
    peak_height: float
    footprint: float
    footprint_diameter: float
    volume: float
    volume_uncertainty: float
    sa: float
    sq: float
    warning: str


def measure_profile(surface: HeightMap, line: ArrayLike) -> Profile:
    """Follow a line of straight pieces, as far as it lies in the picture."""
    line = np.asarray(line, float)
    shape = np.array(surface.shape)
    corners = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    along = np.union1d(corners, np.linspace(0, corners[-1], int(np.ceil(corners[-1])) + 1))
    pixels = np.column_stack([np.interp(along, corners, axis) for axis in line.T])

    def sampled(picture: np.ndarray | None, default: float) -> np.ndarray:
        if picture is None:
            return np.full(len(pixels), default)
        return ndimage.map_coordinates(picture, pixels.T, float, order=1, mode="nearest")

    heights = sampled(surface.height, 0)
    known = sampled(surface.measured, 1) > 0.999
    places = (pixels - (surface.camera.centre or (shape - 1) / 2)) * _pixel_sizes(heights, surface.camera)[:, None]
    distances = np.append(0, np.cumsum(np.linalg.norm(np.diff(places, axis=0), axis=1)))
    kept = ((pixels >= -0.5) & (pixels <= shape - 0.5)).all(axis=1)
    values = np.where(known, [heights, sampled(surface.uncertainty, 0)], np.nan)
    return Profile(surface, pixels[kept], distances[kept], *values[:, kept])


def measure_region(surface: HeightMap, where: np.ndarray) -> Region:
    """Measure the pixels `where`. A region with no ground round it takes its own flat part for the ground."""
    measured = np.broadcast_to(True, surface.shape) if surface.measured is None else surface.measured
    if not (where & measured).any():
        raise InputError("the region holds no pixel of the surface")
    rim = max(2, round(RIM * np.sqrt(np.count_nonzero(where))))
    box = tuple(slice(max(side.start - rim, 0), side.stop + rim) for side in ndimage.find_objects(where.view("u1"))[0])
    around = ndimage.maximum_filter(where[box], 2 * rim + 1) & ~where[box] & measured[box]
    height = surface.height[box]
    where = where[box] & measured[box]
    doubt = np.broadcast_to(0.0, height.shape) if surface.uncertainty is None else surface.uncertainty[box]
    ground = around if around.any() else where
    above = height - fit_plane(height, ground, robust=True)

    rise = above[where].astype(float)
    areas = _pixel_sizes(height[where], surface.camera) ** 2
    top = max(np.percentile(rise, [100 - TOP, TOP]), key=abs)
    feature = where & (above * top >= top**2 / 2)
    area = float(areas.sum())
    footprint = float(areas[feature[where]].sum())
    step = float(np.median(above[feature]))
    volume = float(rise @ areas)
    misfit = np.abs(above[ground])
    unevenness = float(np.median(misfit))

    def error(part: np.ndarray, mean_rise: float) -> float:
        return math.hypot(
            _rise_error(doubt, part, ground, surface.shape), unevenness, mean_rise * surface.scale_uncertainty
        )

    grain = np.median(np.abs(np.diff(above[ground]))) if len(misfit) > 1 else 0
    noise = max(4 * grain, np.median(doubt[ground]), 1e-5 * np.abs(height[ground]).max())
    straddles = np.percentile(misfit, 90) > max(STRADDLE * abs(top), noise)
    return Region(
        area,
        2 * math.sqrt(area / math.pi),
        float(height[where].mean(dtype=float)),
        step,
        error(feature, step),
        float(rise.max() if top >= 0 else rise.min()),
        footprint,
        2 * math.sqrt(footprint / math.pi),
        volume,
        area * error(where, volume / area),
        *roughness(height, where),
        NO_GROUND if ground is where else STRADDLES if straddles else "",
    )


def roughness(height: np.ndarray, where: np.ndarray | None = None) -> tuple[float, float]:
    """Sa and Sq of some pixels, or all, about their least-squares plane. No other filter is applied."""
    misfit = (height - fit_plane(height, where))[... if where is None else where].astype(float)
    return float(np.abs(misfit).mean()), float(np.sqrt(np.square(misfit).mean()))


def plus_or_minus(value: float, uncertainty: float) -> str:
    """Such as ``1.752 ± 0.031``: the uncertainty to two figures, and the value to the same place."""
    if not 0 < uncertainty < math.inf:
        return f"{value:.4g}"
    power = math.floor(math.log10(max(abs(value), uncertainty))) if math.isfinite(value) else 0
    if abs(power) > MOST_ZEROS:
        return f"({plus_or_minus(value / 10**power, uncertainty / 10**power)})e{power:+03}"
    places = 1 - math.floor(math.log10(uncertainty))
    return " ± ".join(f"{round(number, places) + 0:.{max(places, 0)}f}" for number in (value, uncertainty))


def _pixel_sizes(height: np.ndarray, camera: Camera) -> np.ndarray:
    """The size of a pixel at each height: a pinhole camera sees high ground enlarged."""
    return camera.pixel_size * (1 - np.asarray(height, float) / (camera.distance or np.inf))


def _rise_error(doubt: np.ndarray, part: np.ndarray, ground: np.ndarray, shape: tuple[int, ...]) -> float:
    """The error of the mean height of `part` above the plane through `ground`, both being sums over pixels."""
    upper = sample_pixels(part, ERROR_SAMPLE)
    lower = sample_pixels(ground, ERROR_SAMPLE)
    middle = lower.mean(axis=0)
    plane = np.append(1, upper.mean(axis=0) - middle) @ np.linalg.pinv(np.insert(lower - middle, 0, 1, axis=1))
    pixels = np.vstack([upper, lower])
    weights = np.append(np.full(len(upper), 1 / len(upper)), -plane)
    return _summed_error(pixels, weights * doubt[tuple(pixels.T)], shape)


def _summed_error(pixels: np.ndarray, errors: np.ndarray, shape: tuple[int, ...]) -> float:
    """The expected size of a sum of correlated errors, each given as its expected size with the sign of its term."""
    apart = np.linalg.norm(pixels[:, None] - pixels, axis=2)
    return math.sqrt(abs(errors @ np.exp(-apart / (CORRELATION * max(shape))) @ errors))

"""Measurements of a height picture, in the camera's unit. Lines and outlines are (n, 2) rows and columns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..common.errors import InputError
from ..common.settings import Settings
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..shadows.boundaries import find_boundaries
from ..shadows.masks import Masks

# A plane has three unknowns; more pixels than this only make its fit slow.
PLANE_SAMPLE = 50_000
# The ground is fitted to a rim this wide, as a share of the region's size: enough to average noise, and still local.
RIM = 0.04
# A feature's top is this percentile of its rise, which one wild pixel cannot move.
TOP = 99
# Shadows shorter than this many pixels are noise, or give a height that is mostly rounding.
SHORTEST_SHADOW = 2.5


class Region(NamedTuple):
    """What an outline drawn around a feature holds.

    ``step_height`` (negative for a pit) and ``volume`` are taken from the ground: the plane through the pixels just
    outside the outline. The step is the median over the ``footprint``, where the feature has half of its full rise.
    ``sa`` and ``sq`` are the mean and the root mean square of the distance from the region's own plane (ISO 25178-2).
    """

    area: float
    mean_height: float
    step_height: float
    peak_height: float
    footprint: float
    volume: float
    sa: float
    sq: float


class Particles(NamedTuple):
    """The longest stretch through the middle of each shadow, from ``starts`` to ``ends``, and the height it gives."""

    starts: np.ndarray
    ends: np.ndarray
    lengths: np.ndarray
    heights: np.ndarray


def _magnification(height: np.ndarray, camera: Camera) -> np.ndarray:
    """The size of a pixel at each height: a pinhole camera sees high ground enlarged."""
    return camera.pixel_size * (1 - np.asarray(height, float) / (camera.distance or np.inf))


def profile(height: np.ndarray, line: ArrayLike, camera: Camera) -> tuple[np.ndarray, np.ndarray]:
    """The distance along a line of straight pieces, and the height there, a pixel apart and inside the picture."""
    line = np.asarray(line, float)
    corners = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    along = np.union1d(corners, np.linspace(0, corners[-1], int(np.ceil(corners[-1])) + 1))
    pixels = np.column_stack([np.interp(along, corners, axis) for axis in line.T])
    heights = ndimage.map_coordinates(height, pixels.T, float, order=1, mode="nearest")
    centre = camera.centre or (np.array(height.shape) - 1) / 2
    places = (pixels - centre) * _magnification(heights, camera)[:, None]
    distances = np.append(0, np.cumsum(np.linalg.norm(np.diff(places, axis=0), axis=1)))
    inside = ((pixels >= -0.5) & (pixels <= np.array(height.shape) - 0.5)).all(axis=1)
    return distances[inside], heights[inside]


def inside(shape: tuple[int, ...], outline: ArrayLike) -> np.ndarray:
    """Which pixels have their centre inside a closed outline."""
    corners = np.asarray(outline, float)
    crossings = np.zeros((shape[0], shape[1] + 1), np.uint8)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        rows = np.arange(*np.clip(np.ceil(sorted([start[0], end[0]])), 0, shape[0]).astype(int))
        if len(rows):
            columns = start[1] + (rows - start[0]) * (end[1] - start[1]) / (end[0] - start[0])
            crossings[rows, np.clip(np.ceil(columns), 0, shape[1]).astype(int)] ^= 1
    return np.bitwise_xor.accumulate(crossings, axis=1)[:, :-1].astype(bool)


def fit_plane(height: np.ndarray, where: np.ndarray | None = None, robust: bool = False) -> np.ndarray:
    """The least-squares plane through some pixels, or all, as a picture. A `robust` one ignores what stands out."""
    chosen = np.flatnonzero(np.ones(height.shape, bool) if where is None else where)
    if not len(chosen):
        raise InputError("the region holds no pixel of the picture")
    if len(chosen) > PLANE_SAMPLE:
        chosen = np.random.default_rng(0).choice(chosen, PLANE_SAMPLE)
    pixels = np.column_stack(np.unravel_index(chosen, height.shape))
    middle, values = pixels.mean(axis=0), height[tuple(pixels.T)].astype(float)
    design, weights = np.column_stack([np.ones(len(pixels)), pixels - middle]), np.ones(len(pixels))
    for _ in range(20 if robust else 1):
        offset, down, right = plane = np.linalg.lstsq(design * weights[:, None], values * weights)[0]
        misfit = np.abs(values - design @ plane)
        weights = 1 / np.hypot(1, misfit / (2 * np.median(misfit) + 1e-30))  # Cauchy's, under the square root
    rows, columns = np.ogrid[: height.shape[0], : height.shape[1]]
    return np.add(offset + down * (rows - middle[0]), right * (columns - middle[1]), dtype=np.float32)


def level(height: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """The height above the plane through some pixels or, with none given, through the flat part of the picture."""
    return height - fit_plane(height, where, robust=where is None)


def roughness(height: np.ndarray, where: np.ndarray | None = None) -> tuple[float, float]:
    """Sa and Sq of some pixels, or all, about their least-squares plane. No other filter is applied."""
    misfit = (height - fit_plane(height, where))[... if where is None else where].astype(float)
    return float(np.abs(misfit).mean()), float(np.sqrt(np.square(misfit).mean()))


def measure_region(height: np.ndarray, where: np.ndarray, camera: Camera) -> Region:
    """Measure the pixels of a region. One that fills the picture takes its flat part for the ground."""
    if not where.any():
        raise InputError("the region holds no pixel of the picture")
    rim = max(2, round(RIM * np.sqrt(np.count_nonzero(where))))
    box = tuple(slice(max(side.start - rim, 0), side.stop + rim) for side in ndimage.find_objects(where.view("u1"))[0])
    height, where = height[box], where[box]
    around = ndimage.maximum_filter(where, 2 * rim + 1) & ~where
    rise = (height - fit_plane(height, around if around.any() else None, robust=True))[where].astype(float)
    areas = _magnification(height[where], camera) ** 2
    top = max(np.percentile(rise, [100 - TOP, TOP]), key=abs)
    feature = rise * top >= top**2 / 2
    return Region(
        float(areas.sum()),
        float(height[where].mean(dtype=float)),
        float(np.median(rise[feature])),
        float(rise.max() if top >= 0 else rise.min()),
        float(areas[feature].sum()),
        float(rise @ areas),
        *roughness(height, where),
    )


def particle_heights(masks: Masks, frame: Frame, lamp: int, spheres: bool = False) -> Particles:
    """The height of each particle on flat ground, from the shadows of one photograph.

    A shadow of length L starts ``L tan(elevation)`` above the ground. That is the top of a sharp particle, but only
    ``(1 + cos(elevation)) / 2`` of a sphere's diameter. Shadows cut by the edge, or by ignored pixels, are left out.
    """
    masks, frame = masks.take([lamp]), frame.take([lamp])
    lines = Settings(lines=min(2 * sum(frame.shape), 10**5), sampling="even")
    found = find_boundaries(masks, frame, lines)
    whole = np.isfinite(found.starts + found.ends).all(axis=1)
    starts, ends = found.starts[whole], found.ends[whole]
    shadows, _ = ndimage.label(masks[0], np.ones((3, 3)))
    cut = shadows[ndimage.maximum_filter(masks.confidence[0] == 0, 3, mode="constant", cval=True)]
    owners = ndimage.map_coordinates(shadows, (starts + ends).T / 2, order=0, mode="nearest")
    lengths = np.linalg.norm(ends - starts, axis=1)
    order = np.argsort(-lengths * _central(starts, ends, owners))
    longest = order[np.unique(owners[order], return_index=True)[1]]
    kept = longest[~np.isin(owners[longest], [0, *np.unique(cut)]) & (lengths[longest] >= SHORTEST_SHADOW)]
    _, slopes = frame.ray_descent(np.zeros(len(kept), int), ends[kept])
    heights = frame.height(lengths[kept] * slopes) * (2 / (1 + 1 / np.hypot(1, slopes)) if spheres else 1)
    return Particles(starts[kept], ends[kept], lengths[kept] * frame.pixel_size, heights)


def _central(starts: np.ndarray, ends: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Which lines cross the middle of their shadow. One that grazes a particle's dark flank is too long."""

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(owners, values)[owners] / np.bincount(owners)[owners]

    (down, right), (rows, columns) = (ends - starts).T, starts.T
    across = (down * (columns - mean(columns)) - right * (rows - mean(rows))) / np.maximum(np.hypot(down, right), 1e-9)
    return across**2 <= mean(across**2) + 0.25

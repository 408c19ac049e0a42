"""Find the lights from their highlights on a shiny sphere."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from ..capture.linear import as_photographs
from ..common.errors import InputError, InputWarning
from ..formats.names import listed
from ..geometry.camera import Camera
from ..geometry.lights import Lights

SMALLEST_RADIUS = 5  # pixels; at this size a tenth of a pixel is already two degrees
WIDEST = 0.08  # of the sphere's disc; a larger bright patch is shading or a window, not a lamp
SURROUND = 0.7  # of the peak; a highlight falls below this within two of its radii, and matte shading does not
ABOVE_NOISE = 8  # standard deviations, which noise does not reach in a disc of any size
FAINTEST = 0.02  # of white; the mirror image of a lamp is among the brightest things in a picture
FEW_PIXELS = 16  # so small a highlight is placed by its faint skirts too; shading would skew those of a larger one
RIVAL = 0.5  # a second spot with this share of the first one's light could as well be the lamp


@dataclass(frozen=True, eq=False)
class SphereCalibration:
    """``directions`` is (n, 3) and ``highlights`` (n, 2), as row and column. Both are NaN for a flagged frame.

    ``flagged`` gives the reason for each such frame, by its index.
    """

    directions: np.ndarray
    highlights: np.ndarray
    flagged: dict[int, str]
    warnings: tuple[str, ...]

    @property
    def found(self) -> list[int]:
        """The frames that have a light."""
        return [k for k in range(len(self.directions)) if k not in self.flagged]

    @property
    def lights(self) -> Lights:
        """The lights of the frames `found`."""
        return Lights(self.directions[self.found])


class _Unclear(Exception):
    """Why a frame has no highlight to trust."""


def calibrate(
    photographs: Any, sphere: Sequence[float], *, names: Sequence[str] = (), camera: Camera | None = None
) -> SphereCalibration:
    """The direction of each lamp: the view ray, mirrored about the sphere's normal at the highlight's centroid.

    ``sphere`` is (row, column, radius) in pixels. ``names`` serve the warnings, and a pinhole ``camera`` corrects
    for a sphere that is seen at a slant. A frame with no clear highlight is flagged, never guessed.
    """
    images = as_photographs(photographs)
    if len(sphere) != 3 or not np.isfinite(sphere).all() or sphere[2] < SMALLEST_RADIUS:
        raise InputError(f"the sphere must be ROW,COLUMN,RADIUS, with a radius of {SMALLEST_RADIUS} pixels or more")
    row, column, radius = map(float, sphere)
    count, rows, columns = images.shape
    if not (0 <= row < rows and 0 <= column < columns):
        raise InputError(f"the sphere at row {row:g}, column {column:g} lies outside {rows} rows and {columns} columns")
    top, left = max(0, math.floor(row - radius)), max(0, math.floor(column - radius))
    bottom, right = min(rows, math.ceil(row + radius) + 1), min(columns, math.ceil(column + radius) + 1)
    offsets = (np.moveaxis(np.mgrid[top:bottom, left:right], 0, -1) - [row, column]) / radius
    disc = np.linalg.norm(offsets, axis=-1) < 0.95  # a loosely drawn circle takes in some table
    slopes = offsets[disc] / np.sqrt(1 - (offsets[disc] ** 2).sum(axis=1, keepdims=True))

    directions, highlights, flagged = np.full((count, 3), np.nan), np.full((count, 2), np.nan), {}
    for k in range(count):
        try:
            # The centroid is taken on the sphere, not in the picture, where the side near the rim is foreshortened.
            slope = np.average(
                slopes, axis=0, weights=_highlight(images[k, top:bottom, left:right], disc, radius)[disc]
            )
            spot = [row, column] + radius * slope / math.sqrt(1 + slope @ slope)
            directions[k] = _mirrored(spot, np.array([row, column]), radius, camera or Camera(), (rows, columns))
            highlights[k] = spot
        except _Unclear as reason:
            flagged[k] = str(reason)
    if len(flagged) == count:
        raise InputError(
            f"no photograph has a clear highlight on the sphere at row {row:g}, column {column:g} ({flagged[0]}); "
            "check the circle, and that the sphere is shiny"
        )
    names = names or [f"photograph {k + 1}" for k in range(count)]
    notes = tuple(
        f"no light was found for {listed([names[k] for k in flagged if flagged[k] == reason])}: {reason}"
        for reason in dict.fromkeys(flagged.values())
    )
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return SphereCalibration(directions, highlights, flagged, notes)


def _highlight(patch: np.ndarray, disc: np.ndarray, radius: float) -> np.ndarray:
    """How much each pixel belongs to the one small bright spot on the disc."""
    if radius > 30:  # a highlight then covers several pixels, and a lone bright one is a fault of the sensor
        neighbours = ndimage.maximum_filter(patch, footprint=[[1, 1, 1], [1, 0, 1], [1, 1, 1]], mode="mirror")
        patch = np.where(patch > 8 * neighbours, neighbours, patch)
    body, peak = np.quantile(patch[disc], [0.85, 1])
    noise = 1.05 * np.median(np.abs(np.diff(patch, axis=1))[disc[:, 1:]])
    if peak - body < max(FAINTEST, ABOVE_NOISE * noise):
        raise _Unclear("no highlight stands out")
    excess = np.where(disc, patch - (body + 0.4 * (peak - body)), 0)
    labels, count = ndimage.label(excess > 0, np.ones((3, 3)))
    light = ndimage.sum_labels(excess, labels, range(1, count + 1))
    spot = labels == np.argmax(light) + 1
    centre = np.array(ndimage.center_of_mass(excess * spot))
    down, across = np.ogrid[: len(patch), : patch.shape[1]]
    away = np.hypot(down - centre[0], across - centre[1]) / (math.sqrt(spot.sum() / math.pi) + 0.5)
    if np.sum(light > RIVAL * light.max()) > 1:
        raise _Unclear("the sphere shows more than one highlight")
    ring = patch[disc & (away > 2) & (away < 3)]
    if spot.sum() > WIDEST * disc.sum() or not ring.size or np.quantile(ring, 0.9) > SURROUND * peak:
        raise _Unclear("the bright patch is too broad for a highlight")
    if spot[[0, -1]].any() or spot[:, [0, -1]].any():
        raise _Unclear("the highlight is cut by the edge of the picture")
    if spot.sum() < FEW_PIXELS:
        return np.maximum(patch - np.quantile(ring, 0.9), 0) * (disc & (away <= 2))
    return excess * spot


def _mirrored(
    spot: np.ndarray, centre: np.ndarray, radius: float, camera: Camera, shape: tuple[int, int]
) -> np.ndarray:
    """The direction of the lamp that shows at ``spot`` on the sphere at ``centre``."""
    axis = np.array(camera.centre or (np.array(shape) - 1) / 2)
    focal = camera.distance / camera.pixel_size if camera.distance else 1e5 * max(shape)  # orthographic, or as good
    ray, middle = (np.array([point[1] - axis[1], axis[0] - point[0], -focal]) for point in (spot, centre))
    ray /= np.linalg.norm(ray)
    radius *= math.sqrt(focal / np.linalg.norm(middle))  # off the axis, the outline is stretched one way
    miss = (ray * (ray @ middle) - middle) / radius  # from the sphere's middle to the nearest point of the ray
    normal = miss - ray * math.sqrt(max(0, 1 - miss @ miss))
    direction = ray - 2 * (ray @ normal) * normal
    if direction[2] <= 0:
        raise _Unclear("the highlight puts the lamp below the table")
    return direction / np.linalg.norm(direction)

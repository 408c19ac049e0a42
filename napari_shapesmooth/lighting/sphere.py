"""Find the lights from their highlights on shiny spheres."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..capture.linear import as_photographs
from ..capture.model import Capture
from ..common.errors import InputError, InputWarning
from ..formats.names import listed
from ..geometry.camera import Camera
from ..geometry.frame import user_axes
from ..geometry.lights import Lights
from .sphere_outline import Outline
from .sphere_search import SeenSphere, examine, search

SMALLEST_RADIUS = 5  # pixels; at this size a tenth of a pixel is already two degrees
LEAST_STRETCH = 0.03  # an outline that is longer than wide by this much, and by a pixel, tells the lens
NOISE = math.radians(0.5)  # of one direction from one sphere
LEAST_PARALLAX = math.radians(2)  # between spheres; less does not tell how far away the lamps are
MOST_PARALLAX = math.radians(45)  # more is not one lamp seen from two places
ARM = 0.3  # how much the lamps of one capture usually differ in distance
MOST_ARM = 4  # no lamp is this many times nearer or further than the usual
FEWEST_LIGHTS = 3  # that spheres must show, to be used without being asked for
SHORTEST_FOCAL = 1 / 3  # of the picture's longer side; no lens is wider
LONGEST_FOCAL = 1e5  # of the same; this is as good as orthographic


@dataclass(frozen=True, eq=False)
class SphereCalibration:
    """What the ``spheres``, each (row, column, radius) in pixels, tell of the lamps.

    ``directions`` is (n, 3). From one sphere they are as seen from that sphere, which matters if the lamps are near.
    Several spheres may give ``positions`` too: (n, 3), in the camera's unit. ``highlights`` is (n, 2), as row and
    column on the first sphere that shows one. All are NaN for a frame that is ``flagged``, by index, with its reason.
    """

    directions: np.ndarray
    highlights: np.ndarray
    flagged: dict[int, str]
    warnings: tuple[str, ...]
    spheres: tuple[tuple[float, float, float], ...] = ()
    positions: np.ndarray | None = None

    @property
    def found(self) -> list[int]:
        """The frames that have a light."""
        return [k for k in range(len(self.directions)) if k not in self.flagged]

    @property
    def lights(self) -> Lights:
        """The lights of the frames `found`: near ones if there are ``positions``."""
        near = self.positions is not None
        return Lights((self.directions if self.positions is None else self.positions)[self.found], near)


def calibrate(
    photographs: Any, sphere: Sequence[Any] | None = None, *, names: Sequence[str] = (), camera: Camera | None = None
) -> SphereCalibration:
    """Find the lamps from their highlights on one or more shiny spheres.

    Each direction is the view ray, mirrored about the sphere's normal at the highlight's centroid. A reflection that
    is in every photograph is not the lamp. A photograph with no clear highlight is flagged, never guessed.

    Parameters
    ----------
    photographs : Capture or (light, row, column[, channel]) array
        A `Capture` brings its own names and camera.
    sphere : (row, column, radius), or a list of them, optional
        Outlines in pixels. By default they are sought.
    names : sequence of str, optional
        What the warnings call the photographs.
    camera : Camera, optional
        Gives positions their unit. A pinhole corrects for a sphere that is seen at a slant.

    Returns
    -------
    SphereCalibration
        ``lights`` are those of the photographs ``found``: positions if several spheres on the ground tell them, else
        directions, with x right, y up in the picture and z toward the camera. ``spheres`` are the outlines.

    Raises
    ------
    InputError
        If there is no sphere, or no photograph has a clear highlight on it.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_shapesmooth import calibrate
    >>> rows, columns = np.indices((80, 100))
    >>> ball = np.where(np.hypot(rows - 40, columns - 50) < 30, 0.02, 0.3)
    >>> glints = [np.exp(-((rows - r) ** 2 + (columns - c) ** 2) / 3) for r, c in [(40, 65), (25, 50), (40, 35)]]
    >>> found = calibrate(ball + 0.9 * np.array(glints))
    >>> np.round(found.spheres).tolist(), found.lights.elevation.round().tolist()
    ([[40.0, 50.0, 30.0]], [30.0, 30.0, 30.0])
    """
    if isinstance(photographs, Capture):
        names = names or photographs.names
        camera = camera or photographs.camera
        photographs = photographs.images
    capture = Capture(as_photographs(photographs), None, tuple(names), camera or Camera())
    if sphere is None:
        seen = search(capture.images, _axis(capture))
    else:
        seen = examine(capture.images, _outlines(sphere, capture.shape))
    if not seen:
        raise InputError("no shiny sphere was found; if there is one, give its outline: --sphere ROW,COLUMN,RADIUS")
    found = _calibration(seen, capture, names or [f"photograph {k + 1}" for k in range(len(capture.names))])
    if not found.found:
        row, column, _ = found.spheres[0]
        raise InputError(
            f"no photograph has a clear highlight on the sphere at row {row:g}, column {column:g} "
            f"({found.flagged[0]}); check the circle, and that the sphere is shiny"
        )
    for note in found.warnings:
        warnings.warn(note, InputWarning, stacklevel=2)
    return found


def sphere_lights(capture: Capture) -> SphereCalibration | None:
    """The shiny spheres in a capture, with the lamps that they show, or None. Warnings are kept, not raised."""
    seen = search(capture.images, _axis(capture))
    found = _calibration(seen, capture, capture.names) if seen else None
    return found if found and len(found.found) >= FEWEST_LIGHTS else None


def _axis(capture: Capture) -> np.ndarray:
    return np.array(capture.camera.centre or (np.array(capture.shape) - 1) / 2)


def _outlines(given: Sequence[Any], shape: tuple[int, int]) -> list[Outline]:
    try:
        circles = np.array(given, float, ndmin=2)
    except (TypeError, ValueError):
        circles = np.empty((0, 0))
    if circles.shape[1:] != (3,) or not np.isfinite(circles).all() or (circles[:, 2] < SMALLEST_RADIUS).any():
        raise InputError(f"the sphere must be ROW,COLUMN,RADIUS, with a radius of {SMALLEST_RADIUS} pixels or more")
    for row, column, radius in circles:
        if not (0 <= row < shape[0] and 0 <= column < shape[1] and radius < max(shape)):
            raise InputError(
                f"the sphere at row {row:g}, column {column:g} lies outside {shape[0]} rows and {shape[1]} columns"
            )
    return [Outline(*circle) for circle in circles.tolist()]


def _calibration(seen: Sequence[SeenSphere], capture: Capture, names: Sequence[str]) -> SphereCalibration:
    axis = _axis(capture)
    focal = _focal_length([sphere.outline for sphere in seen], capture)
    places, directions = map(np.array, zip(*(_mirrored(sphere, axis, focal) for sphere in seen), strict=True))
    directions[directions[..., 2] <= 0] = np.nan

    agree = _agreeing(directions)
    notes = []
    for odd in np.flatnonzero(~agree).tolist():
        row, column = seen[odd].outline.centre
        notes.append(f"the sphere at row {row:.0f}, column {column:.0f} disagrees with another, and is not used")
    seen = [seen[k] for k in np.flatnonzero(agree).tolist()]
    places = places[agree]
    directions = directions[agree]

    shown = np.isfinite(directions).all(axis=2)
    below = "the highlight puts the lamp below the ground"
    flagged = {k: seen[0].highlights.flagged.get(k, below) for k in np.flatnonzero(~shown.any(axis=0)).tolist()}
    for reason in dict.fromkeys(flagged.values()):
        notes.append(f"no light was found for {listed([names[k] for k in flagged if flagged[k] == reason])}: {reason}")
    spots = np.array([sphere.highlights.spots for sphere in seen])[shown.argmax(axis=0), np.arange(len(names))]
    spots[list(flagged)] = np.nan
    toward, positions = _triangulate(places, directions)
    positions = None if positions is None else positions * capture.camera.pixel_size
    circles = tuple((sphere.outline.row, sphere.outline.column, sphere.outline.radius) for sphere in seen)
    return SphereCalibration(toward, spots, flagged, tuple(notes), circles, positions)


def _agreeing(directions: np.ndarray) -> np.ndarray:
    """Which spheres mostly see the lamps as the sphere that shows most of them does, from (sphere, light, 3)."""
    best = np.argmax(np.count_nonzero(np.isfinite(directions).all(axis=2), axis=1))
    cosines = (directions * directions[best]).sum(axis=2)
    apart = np.count_nonzero(cosines < math.cos(MOST_PARALLAX), axis=1)
    return apart <= np.count_nonzero(np.isfinite(cosines), axis=1) / 2


def _focal_length(outlines: Sequence[Outline], capture: Capture) -> float:
    """In pixels: the camera's, or else what stretches the outlines so, as a sphere at a slant is 1 / cos longer."""
    if capture.camera.distance:
        return capture.camera.distance / capture.camera.pixel_size
    told = [
        math.dist(outline.centre, _axis(capture)) / math.sqrt(outline.stretch**2 - 1)
        for outline in outlines
        if outline.stretch - 1 > max(LEAST_STRETCH, 0.5 / outline.radius)
    ]
    told = [focal for focal in told if focal > SHORTEST_FOCAL * max(capture.shape)]
    return float(np.median(told)) if told else LONGEST_FOCAL * max(capture.shape)


def _mirrored(sphere: SeenSphere, axis: np.ndarray, focal: float) -> tuple[np.ndarray, np.ndarray]:
    """Where each lamp is mirrored, as (x, y, z) in pixels from the ground on the axis, and the direction to it."""
    # At a slant the outline is an ellipse, and the ray to the sphere's middle halves the angle between its ends.
    offset = sphere.outline.centre - axis
    away = max(float(np.linalg.norm(offset)), 1e-9)
    half_length = sphere.outline.radius * math.sqrt(math.hypot(away, focal) / focal)
    inner = math.atan2(away - half_length, focal)
    outer = math.atan2(away + half_length, focal)
    points = np.array([offset / away * focal * math.tan((inner + outer) / 2), *(sphere.highlights.spots - axis)])
    middle, rays = np.split(user_axes(np.column_stack([points, np.full(len(points), -focal)])), [1])
    rays = _unit(rays)
    radius = np.linalg.norm(middle) * math.sin((outer - inner) / 2)
    nearest = (rays * (rays @ middle.T) - middle) / radius  # from the sphere's middle to the ray's nearest point
    normals = nearest - rays * np.sqrt(np.maximum(0, 1 - (nearest**2).sum(axis=1, keepdims=True)))
    nearer = focal / (focal + radius)  # it rests on the ground, so its middle is one radius above
    places = (middle + radius * normals) * nearer + [0, 0, focal]
    return places, rays - 2 * (rays * normals).sum(axis=1, keepdims=True) * normals


def _triangulate(places: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Each lamp's direction and, if the (sphere, light, 3) rays converge, its position.

    Seen from ``q`` to the side, a lamp at distance ``D`` turns by ``-q / D``. A lamp in line with the spheres hardly
    turns, so each ``1 / D`` is drawn toward that of all lamps as far as its own rays leave it open.
    """
    shown = np.isfinite(directions[..., :1])
    with np.errstate(invalid="ignore"):
        toward = _unit(np.nansum(directions, axis=0))
        origin = np.where(shown, places, 0).sum(axis=0) / np.count_nonzero(shown, axis=0)
    aside = np.where(shown, places - origin, np.nan)
    aside -= (aside * toward).sum(axis=2, keepdims=True) * toward
    leverage = np.nansum(aside**2, axis=(0, 2))
    turn = -np.nansum(aside * directions, axis=(0, 2))
    usual = turn.sum() / max(leverage.sum(), 1e-9)
    if usual * math.sqrt(2 * leverage.max()) < LEAST_PARALLAX:
        return toward, None
    prior_weight = (NOISE / (ARM * usual)) ** 2
    nearness = np.clip((turn + prior_weight * usual) / (leverage + prior_weight), usual / MOST_ARM, usual * MOST_ARM)
    positions = origin + toward / nearness[:, None]
    return _unit(positions), positions


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)

"""Round outlines in a picture: where a sphere could be."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..capture.linear import block_mean

RADII = 5.5 * 2 ** (np.arange(8) / 8)  # one octave, in pixels; larger circles are sought in halved pictures
CANDIDATES = 8  # in each octave
FEWEST_VOTES = 0.25  # of those that a whole circle would get
RAYS = 72
ROUND = 0.6  # the share of an outline that must be seen; a holder or a dark background may hide the rest
LONGEST = 1.3  # a sphere's length over its width, 40 degrees off the axis of a wide lens
SHORTEST = 0.93  # the same, which only noise takes under 1
OVERLAP = 0.8  # outlines overlap if their centres are nearer than this share of their radii's sum
FAINTEST_EDGE = 0.003  # a change of perceived grey from pixel to pixel
RIDGE = 0.6  # an edge pixel has this share of the steepest gradient near it
# Each pass of the tracing looks this many radii to either side, and at least this many pixels, in this many samples.
# The last is wide, as any texture has some edge within a narrow band.
REACHES = (0.2, 0.08, 0.15)
LEAST_REACH = 2.0
RAY_SAMPLES = 41
RADIUS_RANGE = (0.7, 1.4)  # of the traced radius over the rough one
# An edge is smoothed over this many radii, and at least this many pixels.
BLUR_RADII = 0.01
BLUR_PIXELS = 0.5
# It is on the outline if it is within this many pixels plus this many radii.
TOLERANCE_PIXELS = 0.3
TOLERANCE_RADII = 0.015
ANNEALING = (8, 4, 2, 1, 1, 1)  # the scale of Cauchy's loss in each reweighting, in tolerances


class Outline(NamedTuple):
    """A circle in pixels, ``stretch`` times longer than wide along the line from the optical axis.

    ``traced`` is the share of it that follows an edge.
    """

    row: float
    column: float
    radius: float
    stretch: float = 1.0
    traced: float = 1.0

    @property
    def centre(self) -> np.ndarray:
        return np.array([self.row, self.column], float)

    def scaled(self, factor: float, corner: tuple[float, float] = (0, 0)) -> "Outline":
        """The same outline in a picture of which ours is the part from ``corner`` on, in blocks of ``factor``."""
        row, column = ((self.centre + 0.5) * factor - 0.5 + corner).tolist()
        return self._replace(row=row, column=column, radius=self.radius * factor)

    def overlaps(self, other: "Outline") -> bool:
        return math.dist(self.centre, other.centre) < OVERLAP * (self.radius + other.radius)


def find_outlines(picture: np.ndarray, axis: np.ndarray) -> list[Outline]:
    """The round outlines in a linear picture, the best first. ``axis`` is the optical axis's (row, column)."""
    found = []
    level = picture
    factor = 1
    while min(level.shape) >= 3 * RADII[0]:
        for rough in _hough_circles(np.sqrt(level)):
            if outline := trace(picture[None], rough.scaled(factor), axis):
                found.append(outline)
        level = block_mean(level, 2)
        factor *= 2
    return sorted(found, key=lambda outline: -outline.traced)


def _hough_circles(picture: np.ndarray) -> list[Outline]:
    """A Hough transform, in which each edge pixel votes for the centres that lie along its gradient."""
    gradient = np.array([ndimage.gaussian_filter(picture, 1, order) for order in ((1, 0), (0, 1))])
    strength = np.hypot(*gradient)
    edges = np.array(np.nonzero((strength > RIDGE * ndimage.maximum_filter(strength, 5)) & (strength > FAINTEST_EDGE)))
    if not edges.size:
        return []
    across = gradient[:, *edges] / strength[*edges]
    weights = np.tile(strength[*edges] / (strength[*edges] + np.median(strength) + FAINTEST_EDGE), 2)
    best = np.zeros(picture.shape, np.float32)
    radii = np.zeros(picture.shape, np.float32)
    for radius in RADII:
        centres = np.rint(np.hstack([edges + radius * across, edges - radius * across])).astype(np.intp)
        inside = ((centres > -1) & (centres < np.array(picture.shape)[:, None])).all(axis=0)
        rows, columns = centres[:, inside]
        votes = np.bincount(rows * picture.shape[1] + columns, weights[inside], picture.size)
        # Summed over 3 x 3 centres, as a share of a whole circle's, whose edge is two pixels wide.
        votes = ndimage.uniform_filter(np.float32(votes).reshape(picture.shape), 3) * 9 / (4 * np.pi * radius)
        radii[votes > best] = radius
        np.maximum(best, votes, out=best)
    peaks = np.argwhere((best == ndimage.maximum_filter(best, 7)) & (best > FEWEST_VOTES))
    peaks = peaks[np.argsort(-best[*peaks.T])[:CANDIDATES]]
    return [Outline(row, column, float(radii[row, column])) for row, column in peaks.tolist()]


def trace(pictures: np.ndarray, rough: Outline, axis: np.ndarray) -> Outline | None:
    """The outline through the steepest edges that pictures share near a rough one, or None if they are not round."""
    angles = np.arange(RAYS) * 2 * np.pi / RAYS
    rays = np.array([np.sin(angles), np.cos(angles)])
    least, most = rough.radius * np.array(RADIUS_RANGE)
    centre = rough.centre
    radius = rough.radius
    ovality = 0.0  # The outline lies at radius + ovality * cos(2 a), for the angle a from the line to the axis.
    for reach in REACHES:
        lengthwise = np.cos(2 * (angles - math.atan2(*(centre - axis))))
        span = max(reach * radius, LEAST_REACH)
        steps = np.linspace(-span, span, RAY_SAMPLES)
        spacing = steps[1] - steps[0]
        along = (radius + ovality * lengthwise)[:, None] + steps
        places = centre[:, None, None] + rays[..., None] * along
        profiles = np.array([ndimage.map_coordinates(picture, places, order=1, cval=np.nan) for picture in pictures])
        distances, usable = _edges(profiles, along, max(BLUR_PIXELS, BLUR_RADII * radius) / spacing)

        design = np.column_stack([*rays, np.ones(RAYS), lengthwise])
        tolerance = TOLERANCE_PIXELS + TOLERANCE_RADII * radius
        (down, right, radius, ovality), residuals = _robust_fit(design, distances, usable, tolerance)
        centre = centre + np.array([down, right])
        if not least < radius < most:
            return None
    stretch = (radius + ovality) / max(radius - ovality, 1e-9)
    traced = float(np.mean(usable & (residuals < tolerance)))
    if traced < ROUND or not SHORTEST < stretch < LONGEST:
        return None
    row, column = centre.tolist()
    return Outline(row, column, float(radius), float(stretch), traced)


def _edges(profiles: np.ndarray, along: np.ndarray, blur: float) -> tuple[np.ndarray, np.ndarray]:
    """How far `along` each ray its steepest edge lies, and whether that is short of the ray's ends.

    `profiles` is (picture, ray, sample), `along` is (ray, sample), and `blur` is in samples. Edges are chosen as the
    eye sees them, and placed in linear light, where a blur is symmetric.
    """

    def steepness(values: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.abs(ndimage.gaussian_filter1d(values, blur, order=1, mode="nearest"))).mean(axis=0)

    steepest = steepness(np.sqrt(profiles)).argmax(axis=1)
    near_steepest = np.abs(np.arange(RAY_SAMPLES) - steepest[:, None]) <= 3 * blur
    weights = np.where(near_steepest, steepness(profiles) ** 2, 0) + 1e-30
    return (weights * along).sum(axis=1) / weights.sum(axis=1), (steepest > 0) & (steepest < RAY_SAMPLES - 1)


def _robust_fit(
    design: np.ndarray, values: np.ndarray, usable: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Least squares, reweighted until values far beyond the tolerance do not count. Gives the residuals' sizes too."""
    weights = np.where(usable, 1.0, 0.0)
    for scale in ANNEALING:
        fit = np.linalg.lstsq(design * weights[:, None], values * weights, rcond=None)[0]
        residuals = np.abs(values - design @ fit)
        weights = np.where(usable, 1 / (1 + (residuals / (scale * tolerance)) ** 2), 0)
    return fit, residuals

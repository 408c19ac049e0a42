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


class Outline(NamedTuple):
    """A circle in pixels, ``stretch`` times longer than wide along the line from the optical axis.

    ``traced`` is the share of it that follows an edge.
    """

    row: float
    column: float
    radius: float
    stretch: float = 1.0
    traced: float = 1.0

    def scaled(self, factor: float, corner: tuple[float, float] = (0, 0)) -> "Outline":
        """The same outline in a picture of which ours is the part from ``corner`` on, in blocks of ``factor``."""
        row, column = ((self[axis] + 0.5) * factor - 0.5 + corner[axis] for axis in (0, 1))
        return self._replace(row=row, column=column, radius=self.radius * factor)

    def overlaps(self, other: "Outline") -> bool:
        return math.dist(self[:2], other[:2]) < 0.8 * (self.radius + other.radius)


def find_outlines(picture: np.ndarray, axis: np.ndarray) -> list[Outline]:
    """The round outlines in a linear picture, the best first. ``axis`` is the optical axis's (row, column)."""
    found, level, factor = [], picture, 1
    while min(level.shape) >= 3 * RADII[0]:
        for rough in _voted(np.sqrt(level)):
            if outline := trace(picture[None], rough.scaled(factor), axis):
                found.append(outline)
        level, factor = block_mean(level, 2), 2 * factor
    return sorted(found, key=lambda outline: -outline.traced)


def _voted(picture: np.ndarray) -> list[Outline]:
    """A Hough transform, in which each edge pixel votes for the centres that lie along its gradient."""
    gradient = np.array([ndimage.gaussian_filter(picture, 1, order) for order in ((1, 0), (0, 1))])
    strength = np.hypot(*gradient)
    edges = np.array(np.nonzero((strength > 0.6 * ndimage.maximum_filter(strength, 5)) & (strength > 0.003)))
    if not edges.size:
        return []
    across = gradient[:, *edges] / strength[*edges]
    weights = np.tile(strength[*edges] / (strength[*edges] + np.median(strength) + 0.003), 2)
    best, radii = np.zeros(picture.shape, np.float32), np.zeros(picture.shape, np.float32)
    for radius in RADII:
        centres = np.rint(np.hstack([edges + radius * across, edges - radius * across])).astype(np.intp)
        inside = ((centres > -1) & (centres < np.array(picture.shape)[:, None])).all(axis=0)
        votes = np.bincount(centres[0, inside] * picture.shape[1] + centres[1, inside], weights[inside], picture.size)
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
    centre, radius, oval = np.array(rough[:2], float), rough.radius, 0.0
    for reach in (0.2, 0.08, 0.15):  # the last is wide, as any texture has some edge within a narrow band
        lengthwise = np.cos(2 * (angles - math.atan2(*(centre - axis))))
        span = max(reach * radius, 2.0)
        steps = np.linspace(-span, span, 41)
        along = (radius + oval * lengthwise)[:, None] + steps
        places = centre[:, None, None] + rays[..., None] * along
        profiles = np.array([ndimage.map_coordinates(picture, places, order=1, cval=np.nan) for picture in pictures])
        # Edges are chosen as the eye sees them, and placed in linear light, where a blur is symmetric.
        blur = max(0.5, radius / 100) / (steps[1] - steps[0])
        seen, slope = (
            np.abs(ndimage.gaussian_filter1d(values, blur, order=1, mode="nearest"))
            for values in (np.sqrt(profiles), profiles)
        )
        seen, slope = np.nan_to_num(seen).mean(axis=0), np.nan_to_num(slope).mean(axis=0)
        steepest = seen.argmax(axis=1)
        weights = slope**2 * (np.abs(np.arange(len(steps)) - steepest[:, None]) <= 3 * blur) + 1e-30
        distances = (weights * along).sum(axis=1) / weights.sum(axis=1)
        usable = (steepest > 0) & (steepest < len(steps) - 1)
        design = np.column_stack([*rays, np.ones(RAYS), lengthwise])
        fit, misses = _robust_fit(design, distances, usable, tolerance := 0.3 + 0.015 * radius)
        centre, radius, oval = centre + fit[:2], fit[2], fit[3]
        if not 0.7 * rough.radius < radius < 1.4 * rough.radius:
            return None
    stretch = (radius + oval) / max(radius - oval, 1e-9)
    if (traced := float(np.mean(usable & (misses < tolerance)))) < ROUND or not 0.93 < stretch < LONGEST:
        return None
    return Outline(float(centre[0]), float(centre[1]), float(radius), float(stretch), traced)


def _robust_fit(
    design: np.ndarray, values: np.ndarray, usable: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Least squares, reweighted until values far beyond the tolerance do not count. Gives the misses too."""
    weights = usable * 1.0
    for scale in (8, 4, 2, 1, 1, 1):
        fit = np.linalg.lstsq(design * weights[:, None], values * weights, rcond=None)[0]
        misses = np.abs(values - design @ fit)
        weights = usable / (1 + (misses / (scale * tolerance)) ** 2)
    return fit, misses

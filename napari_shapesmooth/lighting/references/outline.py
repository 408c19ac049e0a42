"""The outline of a matte ball, to a fraction of a pixel.

The side that faces away from a lamp is lost in shadow, and the shadow's own edge is the stronger. So each part of the
outline is read only in the photographs whose lamps stand before it or beside it.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .search import Blob, Pyramid, lamp_shares

# A smaller ball, in pixels, has too few normals to calibrate on, and cannot be told from dust.
SMALLEST_RADIUS = 8
# The outline is read along this many spokes, with this many samples to a radius.
SPOKES = 72
SAMPLES = 40
ANGLES = np.arange(SPOKES) * 2 * np.pi / SPOKES
OUTWARD = np.array([np.sin(ANGLES), np.cos(ANGLES)])
# The Hough transform tries these centres and radii, in the blob's radii. Long shadows make a blob too large.
SHIFTS = np.linspace(-0.4, 0.4, 17)
SIZES = np.geomspace(0.45, 1.6, 30)
# Each refinement looks for the edge within this many radii of the last circle.
WINDOWS = (0.2, 0.12, 0.1)
# An edge is on the circle if it is within this many radii of it, or within this many pixels.
ON_CIRCLE_RADII = 0.03
ON_CIRCLE_PIXELS = 0.7
# A ball shows this share of its outline in the picture, and this share of that is on the circle.
LEAST_SHOWN = 0.7
LEAST_SUPPORT = 0.6
# Within this many radii a ball's shading is smooth, and a sphere's normals explain at least this share of its variance.
INTERIOR = 0.75
LEAST_EXPLAINED = 0.75
# From a ball's centre to its outline, the lamps' shares change by at least this much, whichever way one goes.
LEAST_TURNING = 0.04
# Across the light, it darkens by at least this share. A flat disc under near lamps turns, but hardly darkens.
LEAST_DARKENING = 0.07
# A lamp stands beside a spoke if the cosine between them is within about this of zero.
SIDEWAYS = 0.4
# Steps of iteratively reweighted least squares for a circle.
REWEIGHTINGS = 8


class BallOutline(NamedTuple):
    """A circle in pixels, and the direction of each lamp as seen from it: (lamp, 2) unit vectors, down and right."""

    centre: np.ndarray
    radius: float
    azimuths: np.ndarray


class _Interior(NamedTuple):
    """The shading within a circle: the lamps' directions, and the three measures that the LEAST_ constants bound."""

    azimuths: np.ndarray
    explained: float
    turning: float
    darkening: float

    @property
    def is_round(self) -> bool:
        return self.explained >= LEAST_EXPLAINED and self.turning >= LEAST_TURNING and self.darkening >= LEAST_DARKENING


def trace_outline(pyramid: Pyramid, blob: Blob) -> BallOutline | None:
    """The strongest circle near the blob, if it is the outline of something that is shaded as a ball is."""
    outline = _hough(
        pyramid, BallOutline(blob.centre, blob.radius, _interior(pyramid, blob.centre, blob.radius).azimuths)
    )
    interior = _interior(pyramid, outline.centre, outline.radius)
    if outline.radius < SMALLEST_RADIUS or not interior.is_round:
        return None
    outline = outline._replace(azimuths=interior.azimuths)
    for window in WINDOWS:
        outline, support = _refined(pyramid, outline, window)
        if not support:
            return None
    return outline if support >= LEAST_SUPPORT else None


def _interior(pyramid: Pyramid, centre: np.ndarray, radius: float) -> _Interior:
    """Regress the shading on a quadratic in the place, which on a sphere is a quadratic in the normal."""
    grid = np.mgrid[-1:1:25j, -1:1:25j].reshape(2, -1)
    offsets = INTERIOR * grid[:, np.hypot(*grid) <= 1]
    offsets = offsets[:, pyramid.shows(centre[:, None] + radius * offsets)]
    values = pyramid.sample(centre[:, None] + radius * offsets, radius / 8)
    if not values.any():
        return _Interior(np.zeros((len(values), 2)), 0, 0, 0)
    down, right = offsets
    design = np.column_stack([down, right, down * down, down * right, right * right, np.ones_like(down)])

    shares = lamp_shares(values).T
    coefficients = np.linalg.lstsq(design, shares)[0]
    explained = 1 - (shares - design @ coefficients).var(axis=0).sum() / (shares.var(axis=0).sum() + 1e-30)
    turning = np.linalg.svd(coefficients[:2], compute_uv=False)[-1] / np.sqrt(len(values))

    gradients, (down_down, down_right, right_right) = np.split(np.linalg.lstsq(design, values.T)[0][:5], [2])
    azimuths = gradients / (np.linalg.norm(gradients, axis=0) + 1e-30)
    sideways = down_down * azimuths[1] ** 2 - down_right * azimuths[0] * azimuths[1] + right_right * azimuths[0] ** 2
    return _Interior(azimuths.T, explained, turning, -sideways.mean() / values.mean())


def _edge_strength(rises: np.ndarray, facing: np.ndarray) -> np.ndarray:
    """Pool the photographs' outward `rises`, by the cosine between outward and the lamp. Both are (lamp, ...)."""
    weights = np.clip(1 + facing, 0, 1) ** 4
    return np.sqrt((weights * rises**2).sum(axis=0) / (weights.sum(axis=0) + 1e-30))


def _hough(pyramid: Pyramid, start: BallOutline) -> BallOutline:
    """The circle, of all SHIFTS and SIZES, that has the strongest edge all round."""
    step = SHIFTS[1] - SHIFTS[0]
    half = int((SHIFTS[-1] + SIZES[-1]) / step) + 2
    grid = np.mgrid[-half : half + 1, -half : half + 1]
    patch = pyramid.sample(start.centre[:, None, None] + start.radius * step * grid, start.radius * step)
    outward = grid / np.maximum(np.hypot(*grid), 1)
    down, right = np.gradient(ndimage.gaussian_filter(patch, 0.7, axes=(1, 2)), axis=(1, 2))
    edges = _edge_strength(down * outward[0] + right * outward[1], np.tensordot(start.azimuths, outward, 1))
    edges = np.sqrt(edges)  # A whole faint circle counts for more than a strong arc.
    edges -= ndimage.gaussian_filter(edges, 3)  # Shading is steep too, but it is no ridge.
    rings = np.rint(SIZES[:, None] * OUTWARD[:, None] / step).astype(int)
    windows = np.lib.stride_tricks.sliding_window_view(edges, (len(SHIFTS), len(SHIFTS)))
    corners = rings + half - len(SHIFTS) // 2
    votes = windows[corners[0], corners[1]].mean(axis=1)
    size, row, column = np.unravel_index(votes.argmax(), votes.shape)
    return BallOutline(
        start.centre + start.radius * SHIFTS[[row, column]], float(start.radius * SIZES[size]), start.azimuths
    )


def spokes(outline: BallOutline, radii: np.ndarray) -> np.ndarray:
    """The places (2, spoke, sample) at these `radii`, in pixels."""
    return outline.centre[:, None, None] + OUTWARD[:, :, None] * radii


def _refined(pyramid: Pyramid, outline: BallOutline, window: float) -> tuple[BallOutline, float]:
    """Fit a circle to the strongest edge on each spoke. Return it, with the share of the spokes that agree."""
    step = outline.radius / SAMPLES
    reach = max(window * outline.radius, 3 * ON_CIRCLE_PIXELS)
    radii = outline.radius + np.arange(-reach, reach, step / 4)
    places = spokes(outline, radii)
    shown = pyramid.shows_spokes(places)
    rises = ndimage.gaussian_filter(
        pyramid.sample(places, step), (0, 0.7, 3), (0, 0, 1), mode=["nearest", "wrap", "nearest"]
    )
    edges = _edge_strength(rises, (outline.azimuths @ OUTWARD)[:, :, None])
    return _fit_circle(outline, radii[edges.argmax(axis=1)], shown)


def centre_on_crease(pyramid: Pyramid, outline: BallOutline, crease: float) -> np.ndarray:
    """The centre of the dark ring that lies about `crease` pixels out, where a gel leaves the ball.

    The gel's skirt is wider where the pressure is less, so its edge is no guide to the centre.
    """
    step = outline.radius / SAMPLES
    radii = crease * (1 + np.linspace(-WINDOWS[0], WINDOWS[0], 65))
    places = spokes(outline, radii)
    values = ndimage.gaussian_filter(pyramid.sample(places, step), (0, 1, 2), mode=["nearest", "wrap", "nearest"])
    weights = np.exp(-0.5 * (outline.azimuths @ OUTWARD / SIDEWAYS) ** 2)
    side_lit = np.einsum("ks,ksr->sr", weights, np.log(values + 1e-6))
    return _fit_circle(outline, radii[side_lit.argmin(axis=1)], pyramid.shows_spokes(places))[0].centre


def _fit_circle(outline: BallOutline, distances: np.ndarray, shown: np.ndarray) -> tuple[BallOutline, float]:
    """Move the outline to these `distances` along its spokes. Return it, with the share of the spokes that agree."""
    if shown.mean() < LEAST_SHOWN:
        return outline, 0
    distances = distances[shown]
    design = np.column_stack([*OUTWARD[:, shown], np.ones(len(distances))])
    tolerance = max(ON_CIRCLE_RADII * outline.radius, ON_CIRCLE_PIXELS)
    residuals = distances - np.median(distances)
    for _ in range(REWEIGHTINGS):
        weights = 1 / np.sqrt(1 + (2 * residuals / tolerance) ** 2)  # Cauchy's loss
        circle = np.linalg.lstsq(design * weights[:, None], distances * weights)[0]
        residuals = distances - design @ circle
    shift = circle[:2]
    radius = float(circle[2])
    if max(abs(radius - outline.radius), np.hypot(*shift)) > outline.radius / 2:
        return outline, 0
    return BallOutline(outline.centre + shift, radius, outline.azimuths), float(np.mean(np.abs(residuals) < tolerance))

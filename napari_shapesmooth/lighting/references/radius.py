"""The balls' radius, from their mean profile of brightness. The strongest edge alone is often 5% too far out."""

import numpy as np
import scipy
from scipy import ndimage

from .outline import OUTWARD, SAMPLES, BallOutline, spokes
from .search import Pyramid

# Lengths here are in radii of the strongest edge. The profile is read at these, and its model is built at the finer.
PROFILE = np.linspace(0.62, 1.35, 89)
MODEL, MODEL_STEP = np.linspace(0.2, 1.8, 401, retstep=True)
# A spoke is lit from the side, or from the front, if its cosine to the lamp is within about SPREAD of these.
SIDE_AND_FRONT = np.array([0.2, 0.9])
SPREAD = 0.2
# The fit's starts and bounds, as (radius, the lens's blur).
STARTS = ((0.87, 0.03), (1.0, 0.03))
BOUNDS = ((0.75, 0.004), (1.15, 0.2))
# In shares of the side-lit profile's range: a crease is at least this deep, and a skirt shines by at least this much.
CREASE_DEPTH = 0.5
SKIRT_SHINE = 0.07
# An edge that lies this far beyond a crease is a skirt's too.
SKIRT_WIDTH = 0.07


def sphere_radius(pyramid: Pyramid, outlines: list[BallOutline]) -> tuple[float, bool]:
    """The radius in pixels, and whether a gel's skirt hides the edge. If so the radius is that of the crease."""
    edge = float(np.median([outline.radius for outline in outlines]))
    profiles = np.mean([_profiles(pyramid, outline, edge * PROFILE) for outline in outlines], axis=0)
    sharp = _sharp_edge(profiles)
    side, front = ndimage.gaussian_filter1d(profiles, 1.5, axis=0).T
    darkest = side.argmin()
    if side[-1] - side[darkest] <= CREASE_DEPTH * np.ptp(side):
        return edge * sharp, False
    # The surface is steepest, and so darkest, just within the equator, and brightens fastest just beyond it.
    fastest = darkest + np.gradient(side)[darkest:].argmax()
    crease = (PROFILE[darkest] + PROFILE[fastest]) / 2
    shines = _prominence(front[darkest:]) > SKIRT_SHINE * np.ptp(side)
    if shines or sharp - crease > SKIRT_WIDTH:
        return edge * float(crease), True
    return edge * sharp, False


def _profiles(pyramid: Pyramid, outline: BallOutline, radii: np.ndarray) -> np.ndarray:
    """The mean brightness at the `radii`, as (radius, 2): on spokes that are lit from the side, and from the front."""
    places = spokes(outline, radii)
    values = pyramid.sample(places, outline.radius / SAMPLES / 2)
    facing = outline.azimuths @ OUTWARD
    weights = np.exp(-0.5 * ((facing - SIDE_AND_FRONT[:, None, None]) / SPREAD) ** 2)
    weights[:, :, ~pyramid.shows_spokes(places)] = 0
    return np.einsum("ksr,pks->rp", values, weights) / (weights.sum(axis=(1, 2)) + 1e-30)


def _sharp_edge(profiles: np.ndarray) -> float:
    """Fit a brightness that is linear in the sphere's normal up to the radius, and in the distance beyond, blurred."""

    def residuals(unknowns: np.ndarray) -> np.ndarray:
        radius, blur = unknowns
        ball = np.clip((radius - MODEL) / MODEL_STEP + 0.5, 0, 1)
        ground = 1 - ball
        up = np.sqrt(np.maximum(1 - (MODEL / radius) ** 2, 0))
        terms = np.column_stack([ball, ball * up, ball * MODEL, ground, ground * MODEL])
        lens = np.exp(-0.5 * ((PROFILE[:, None] - MODEL) / blur) ** 2)
        design = lens @ terms / lens.sum(axis=1, keepdims=True)
        return (profiles - design @ np.linalg.lstsq(design, profiles)[0]).ravel()

    fits = [
        scipy.optimize.least_squares(residuals, start, bounds=BOUNDS, diff_step=1e-3, x_scale="jac") for start in STARTS
    ]
    return float(min(fits, key=lambda fit: fit.cost).x[0])


def _prominence(values: np.ndarray) -> float:
    """How far the most prominent peak stands above the lowest values on both its sides."""
    before = np.minimum.accumulate(values)
    after = np.minimum.accumulate(values[::-1])[::-1]
    return float((values - np.maximum(before, after)).max())

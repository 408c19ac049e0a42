"""Where each lamp shows on one sphere."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .sphere_outline import Outline

WIDEST = 0.08  # of the sphere's disc; a larger bright patch is shading or a window, not a lamp
SURROUND = 0.7  # of the peak; a highlight falls below this within two of its radii, and matte shading does not
ABOVE_NOISE = 8  # standard deviations, which noise does not reach in a disc of any size
FAINTEST = 0.02  # of white; the mirror image of a lamp is among the brightest things in a picture
FEW_PIXELS = 16  # so small a highlight is placed by its faint skirts too; shading would skew those of a larger one
RIVAL = 0.5  # a second spot with this share of the first one's light could as well be the lamp
FIXED = 0.2  # of the usual peak; a reflection this bright that never moves is cut out, and a fainter one subtracted


@dataclass(frozen=True, eq=False)
class Highlights:
    """``spots`` is (n, 2), as row and column. It is NaN for the frames that are ``flagged``, each with its reason."""

    spots: np.ndarray
    flagged: dict[int, str]


class _Unclear(Exception):
    """Why a frame has no highlight to trust."""


def find_highlights(patches: np.ndarray, outline: Outline) -> Highlights:
    """The highlight in each of the (light, row, column) patches round a sphere."""
    centre, radius = np.array(outline[:2]), outline.radius
    offsets = (np.moveaxis(np.indices(patches.shape[1:]), 0, -1) - centre) / radius
    disc = np.linalg.norm(offsets, axis=-1) < 0.95  # a loosely drawn circle takes in some table
    slopes = offsets[disc] / np.sqrt(1 - (offsets[disc] ** 2).sum(axis=1, keepdims=True))
    still, fixed = _still_reflections(patches, disc, radius)
    beside_fixed = ndimage.binary_dilation(fixed)

    spots, flagged = np.full((len(patches), 2), np.nan), {}
    for k, patch in enumerate(patches):
        try:
            weights = _highlight(np.where(fixed, np.median(patch[disc]), patch - still), disc, radius)
            if weights[beside_fixed].sum() > 0.1 * weights.sum():
                raise _Unclear("the highlight touches a reflection that is in every photograph")
        except _Unclear as reason:
            alone = fixed.any() and "stands out" in str(reason)
            flagged[k] = "the only highlight is one that does not move with the lamp" if alone else str(reason)
            continue
        # The centroid is taken on the sphere, not in the picture, where the side near the rim is foreshortened.
        slope = np.average(slopes, axis=0, weights=weights[disc])
        spots[k] = centre + radius * slope / math.sqrt(1 + slope @ slope)
    return Highlights(spots, flagged)


def _still_reflections(patches: np.ndarray, disc: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The light of ceiling lamps and windows, which is in every frame, and where it is too bright to subtract."""
    if len(patches) < 2:
        return np.zeros(disc.shape, np.float32), np.zeros(disc.shape, bool)
    always = np.quantile(patches, 0.1, axis=0, method="lower")
    always = np.where(disc, always, np.median(always[disc]))
    still = ndimage.white_tophat(always, max(3, round(0.6 * radius)))
    usual_peak = np.median(patches[:, disc].max(axis=1))
    fixed = still > max(FIXED * usual_peak, FAINTEST)
    return still, ndimage.binary_dilation(fixed, iterations=max(1, round(radius / 30)))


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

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
DISC = 0.95  # radii that are searched, as a loosely drawn circle takes in some ground
TOUCHING = 0.1  # a highlight with this share of its weight beside a fixed reflection is not trusted
ALWAYS = 0.1  # the quantile over the frames that is taken as the light which is always there
REFLECTION_WIDTH = 0.6  # radii; a wider patch of that light is shading
LARGE_RADIUS = 30  # pixels. A highlight then covers several, and a fixed reflection gets a pixel's margin for each such
HOT_PIXEL = 8  # on a large sphere, a pixel this many times as bright as all its neighbours is a fault of the sensor
BODY = 0.85  # the quantile of the disc that is the sphere's own brightness
CUT = 0.4  # a spot ends this share of the way from that brightness to the peak
RING = (2, 3)  # a spot's surround lies between this many of its radii
RING_QUANTILE = 0.9  # and is as bright as this quantile of it
MEDIAN_DIFFERENCE_TO_SIGMA = 1.05  # for Gaussian noise, from the median size of a difference of two pixels


@dataclass(frozen=True, eq=False)
class Highlights:
    """``spots`` is (n, 2), as row and column. It is NaN for the frames that are ``flagged``, each with its reason."""

    spots: np.ndarray
    flagged: dict[int, str]


class _Unclear(Exception):
    """Why a frame has no highlight to trust."""


class _NoHighlight(_Unclear):
    """Nothing on the disc is bright enough."""


def find_highlights(patches: np.ndarray, outline: Outline) -> Highlights:
    """The highlight in each of the (light, row, column) patches round a sphere."""
    centre = outline.centre
    radius = outline.radius
    offsets = (np.moveaxis(np.indices(patches.shape[1:]), 0, -1) - centre) / radius
    disc = np.linalg.norm(offsets, axis=-1) < DISC
    slopes = offsets[disc] / np.sqrt(1 - (offsets[disc] ** 2).sum(axis=1, keepdims=True))
    still, fixed = _still_reflections(patches, disc, radius)
    beside_fixed = ndimage.binary_dilation(fixed)

    spots = np.full((len(patches), 2), np.nan)
    flagged = {}
    for k, patch in enumerate(patches):
        try:
            weights = _highlight(np.where(fixed, np.median(patch[disc]), patch - still), disc, radius)
            if weights[beside_fixed].sum() > TOUCHING * weights.sum():
                raise _Unclear("the highlight touches a reflection that is in every photograph")
        except _Unclear as reason:
            alone = fixed.any() and isinstance(reason, _NoHighlight)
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
    always = np.quantile(patches, ALWAYS, axis=0, method="lower")
    always = np.where(disc, always, np.median(always[disc]))
    still = ndimage.white_tophat(always, max(3, round(REFLECTION_WIDTH * radius)))
    usual_peak = np.median(patches[:, disc].max(axis=1))
    fixed = still > max(FIXED * usual_peak, FAINTEST)
    return still, ndimage.binary_dilation(fixed, iterations=max(1, round(radius / LARGE_RADIUS)))


def _highlight(patch: np.ndarray, disc: np.ndarray, radius: float) -> np.ndarray:
    """How much each pixel belongs to the one small bright spot on the disc."""
    if radius > LARGE_RADIUS:
        neighbours = ndimage.maximum_filter(patch, footprint=[[1, 1, 1], [1, 0, 1], [1, 1, 1]], mode="mirror")
        patch = np.where(patch > HOT_PIXEL * neighbours, neighbours, patch)
    body, peak = np.quantile(patch[disc], [BODY, 1])
    noise = MEDIAN_DIFFERENCE_TO_SIGMA * np.median(np.abs(np.diff(patch, axis=1))[disc[:, 1:]])
    if peak - body < max(FAINTEST, ABOVE_NOISE * noise):
        raise _NoHighlight("no highlight stands out")
    excess = np.where(disc, patch - (body + CUT * (peak - body)), 0)
    labels, count = ndimage.label(excess > 0, np.ones((3, 3)))
    light = ndimage.sum_labels(excess, labels, range(1, count + 1))
    spot = labels == np.argmax(light) + 1
    spot_excess = np.where(spot, excess, 0)
    row, column = ndimage.center_of_mass(spot_excess)
    rows, columns = np.ogrid[: len(patch), : patch.shape[1]]
    away = np.hypot(rows - row, columns - column) / (math.sqrt(spot.sum() / math.pi) + 0.5)
    if np.sum(light > RIVAL * light.max()) > 1:
        raise _Unclear("the sphere shows more than one highlight")
    inner, outer = RING
    ring = patch[disc & (away > inner) & (away < outer)]
    if spot.sum() > WIDEST * disc.sum() or not ring.size or np.quantile(ring, RING_QUANTILE) > SURROUND * peak:
        raise _Unclear("the bright patch is too broad for a highlight")
    if spot[[0, -1]].any() or spot[:, [0, -1]].any():
        raise _Unclear("the highlight is cut by the edge of the picture")
    if spot.sum() < FEW_PIXELS:
        return np.where(disc & (away <= inner), np.maximum(patch - np.quantile(ring, RING_QUANTILE), 0), 0)
    return spot_excess

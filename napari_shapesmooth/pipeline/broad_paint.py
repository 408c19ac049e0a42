"""Which paint the fit of the lighting heeds.

That fit rests on a sample of a few hundred pixels, and forgives those that are wrong. A small patch of paint on one
photograph tells it nothing, but would make it draw another sample, and so move the whole surface at random. So it heeds
only broad paint. Any other stroke leaves the lighting exactly as it was, and acts only near itself.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..shadows.masks import UNTOUCHED, Planes
from .coarse import CoarseCapture

# A patch is broad if it covers this share of the object in one photograph.
BROAD_PATCH = 0.03
# So is any pixel that is painted in this share of the photographs, and in this many, as a reference sphere is.
BROAD_STACK = 0.5
FEWEST_PHOTOGRAPHS = 3


def broad_paint(capture: CoarseCapture, paint: Planes | None) -> Planes | None:
    """The broad part of some paint on the coarse grid, or None if it has none."""
    if paint is None:
        return None
    planes = np.array([*paint])
    painted = planes != UNTOUCHED
    broad = painted & (painted.sum(axis=0) >= max(BROAD_STACK * len(planes), FEWEST_PHOTOGRAPHS))
    least = BROAD_PATCH * np.count_nonzero(~(capture.blank | capture.surround))
    for k in np.flatnonzero(painted.any(axis=(1, 2))):
        patches, _ = ndimage.label(painted[k], np.ones((3, 3)))
        broad[k] |= painted[k] & (np.bincount(patches.ravel()) > least)[patches]
    return Planes.of(planes * broad) if broad.any() else None


def under_paint(capture: CoarseCapture, paint: Planes | None) -> CoarseCapture:
    """The capture under some paint on its own grid, which must cover any that it had."""
    return replace(capture, masks=capture.masks and capture.masks.edited(paint), paint=paint)

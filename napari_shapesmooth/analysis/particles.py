"""The size of particles on flat ground, from the shadows of one photograph."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..common.settings import Settings
from ..geometry.frame import Frame
from ..shadows.boundaries import find_boundaries
from ..shadows.masks import Masks

# Shadows shorter than this many pixels are noise, or give a height that is mostly rounding.
SHORTEST_SHADOW = 2.5


class Particles(NamedTuple):
    """The longest stretch through the middle of each shadow, from ``starts`` to ``ends``, and the height it gives.

    ``widths`` are the shadows' across the light. Particles come in reading order, from the top of the picture.
    """

    starts: np.ndarray
    ends: np.ndarray
    lengths: np.ndarray
    heights: np.ndarray
    widths: np.ndarray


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
    ways, slopes = frame.ray_descent(np.zeros(len(kept), int), ends[kept])
    heights = frame.height(lengths[kept] * slopes) * (2 / (1 + 1 / np.hypot(1, slopes)) if spheres else 1)
    boxes = ndimage.find_objects(shadows)
    widths = np.array([_width(shadows[boxes[k - 1]] == k, way) for k, way in zip(owners[kept], ways, strict=True)])
    return Particles(starts[kept], ends[kept], lengths[kept] * frame.pixel_size, heights, widths * frame.pixel_size)


def _width(shadow: np.ndarray, way: np.ndarray) -> float:
    """A shadow's extent across the light. Its outermost pixels' centres lie up to half a pixel inside it."""
    return float(np.ptp(np.argwhere(shadow) @ [way[1], -way[0]])) + 0.5


def _central(starts: np.ndarray, ends: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Which lines cross the middle of their shadow. One that grazes a particle's dark flank is too long."""

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(owners, values)[owners] / np.bincount(owners)[owners]

    (down, right), (rows, columns) = (ends - starts).T, starts.T
    across = (down * (columns - mean(columns)) - right * (rows - mean(rows))) / np.maximum(np.hypot(down, right), 1e-9)
    return across**2 <= mean(across**2) + 0.25

"""The relief of particles on flat ground, from one photograph.

One light shows each crest's height and nothing of the ground, in which a free fit digs pits. So the ground is taken to
be flat, and each caster to be round in plan and rounded in section.
"""

import numpy as np
from scipy import ndimage

from ..geometry.frame import Frame
from ..shadows.boundaries import Boundaries
from ..shadows.crests import Crest, find_crests

ASSUMED = (
    "the shadows all run one way, so only the heights of their starts are measured: "
    "the rest is drawn as round particles on flat ground, and those whose shadows the frame cuts are too low or missing"
)
# A particle is narrower than this share of the picture's shorter side. Particles must cast this share of all shadow.
WIDEST = 0.3
OF_ALL_SHADOW = 0.8
# A crest that spans fewer pixels than this is a speck, or the dim flank of another particle.
NARROWEST = 1.5
# A crest bows away from the lamp. Its ends, at this quantile of its starts, lie abreast of the caster's middle.
ENDS = 0.2
# A line that grazes a neighbour ends far off, or on a cliff. So no line's top may exceed the median over this many
# lines by more than this factor.
GRAZING_LINES = 5
PROUDEST = 1.03
# A caster reaches at least this many pixels to either side of its crest.
THINNEST = 1.0


def particle_relief(boundaries: Boundaries, frame: Frame) -> np.ndarray | None:
    """The relief, which is 0 on the ground. None unless there is one photograph, and it is of small things."""
    if len(frame.lamps) != 1:
        return None
    crests = [crest for crest in find_crests(boundaries, frame) if np.isfinite(crest.lengths).any()]
    shadows = np.array([np.nansum(crest.lengths) for crest in crests])
    small = np.array([np.ptp(crest.offsets) < WIDEST * min(frame.shape) for crest in crests], bool)
    if shadows[small].sum() <= OF_ALL_SHADOW * shadows.sum():
        return None
    relief = np.zeros(frame.shape, np.float32)
    # A shadow may end on a particle that is further from the lamp, so those are drawn first.
    for crest in sorted(crests, key=lambda crest: -np.mean(boundaries.starts[crest.rows] @ crest.away)):
        if np.ptp(crest.offsets) >= NARROWEST:
            _draw_caster(relief, crest, boundaries, frame)
    return relief


def _draw_caster(relief: np.ndarray, crest: Crest, boundaries: Boundaries, frame: Frame) -> None:
    """On each line, a quarter of an ellipse rises to the shadow's start, and another falls from it."""
    whole = np.isfinite(crest.lengths)
    starts = boundaries.starts[crest.rows]
    ends = boundaries.ends[crest.rows[whole]]
    _, falls = frame.ray_descent(np.zeros(len(ends), int), ends)
    floors = ndimage.map_coordinates(relief, ends.T, order=1, mode="nearest")
    tops = _trusted(falls * crest.lengths[whole] + floors, floors == 0)

    spacing = np.median(np.diff(crest.offsets))
    radius = (np.ptp(crest.offsets) + max(spacing, 1)) / 2
    reach = min(radius, crest.lengths[whole].max())
    first = np.maximum(starts.min(axis=0) - 2 * reach - THINNEST, 0).astype(int)
    last = np.minimum(starts.max(axis=0) + 2 * reach + THINNEST + 2, relief.shape).astype(int)
    box = slice(first[0], last[0]), slice(first[1], last[1])
    places = np.moveaxis(np.mgrid[box], 0, -1)
    along = places @ crest.away
    across = places @ crest.across

    chords = np.sqrt(np.maximum(1 - ((across - (crest.offsets[0] + crest.offsets[-1]) / 2) / radius) ** 2, 0))
    middle = np.quantile(starts @ crest.away, ENDS)
    peaks = np.interp(across, crest.offsets, starts @ crest.away)
    to_foot = np.where(along < peaks, peaks - middle, middle - peaks) + reach * chords
    section = np.sqrt(np.maximum(1 - ((along - peaks) / np.maximum(to_foot, THINNEST)) ** 2, 0))
    caster = (chords > 0) * section * np.interp(across, crest.offsets[whole], tops)
    np.maximum(relief[box], caster, out=relief[box])


def _trusted(tops: np.ndarray, on_ground: np.ndarray) -> np.ndarray:
    """The tops of a caster's lines, without the spikes of those that end on a neighbour or graze one."""
    limits = PROUDEST * ndimage.median_filter(tops, GRAZING_LINES, mode="mirror")
    if on_ground[len(tops) // 2]:
        limits = np.minimum(limits, limits[on_ground].max())
    return np.minimum(tops, limits)

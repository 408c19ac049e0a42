"""The azimuth of the light in one picture of particles: each has a bright flank on the side opposite its shadow."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..geometry.frame import user_axes

# The ground's brightness is the median of about this many blocks a side.
GROUND_BLOCKS = 4
# A flank is brighter than the ground by this share and by this many times its grain, once smoothed over a pixel.
BRIGHTER = 0.15
GRAINS = 3.0
# A flank belongs to a shadow that is within this many pixels. Either has at least this many.
REACH = 3
FEWEST_PIXELS = 6
# Particles agree if their directions are within this many degrees. This share of them must, by their votes.
AGREEING = 20.0
QUORUM = 0.6
# One particle's direction errs by about this many degrees, which is all that is known if there are few.
LONE_ERROR = 3.0
# Under a low light, shadows are larger than flanks. Flanks that are this many times as large are suspect.
LARGER_FLANKS = 1.3
NEGATIVE = "the bright patches are larger than the dark ones: if they are the shadows, give --invert"


class Azimuth(NamedTuple):
    """The lamp's azimuth and its standard error in ``degrees``, and how many ``particles`` it rests on.

    In a negative, flanks pass for shadows and shadows for flanks, so the azimuth is half a turn out.
    """

    degrees: float
    uncertainty: float
    particles: int
    like_a_negative: bool

    def agrees_with(self, degrees: float) -> bool:
        return bool(abs(_turn(np.array(degrees - self.degrees))) < AGREEING / 2)


def ground_brightness(photograph: np.ndarray, shadow: np.ndarray) -> np.ndarray:
    """The brightness of the lit ground at each pixel, which may change slowly across the picture."""
    usual = np.median(photograph[~shadow]) if not shadow.all() else 1.0
    levels = np.full((GROUND_BLOCKS, GROUND_BLOCKS), usual, np.float32)
    rows, columns = (np.linspace(0, side, GROUND_BLOCKS + 1).astype(int) for side in shadow.shape)
    for down, right in np.ndindex(levels.shape):
        block = slice(rows[down], rows[down + 1]), slice(columns[right], columns[right + 1])
        lit = photograph[block][~shadow[block]]
        if 2 * lit.size > shadow[block].size:
            levels[down, right] = np.median(lit)
    zoom = np.array(shadow.shape) / GROUND_BLOCKS
    return np.maximum(ndimage.zoom(levels, zoom, order=1, mode="nearest", grid_mode=True), 1e-9)


def find_azimuth(photograph: np.ndarray, shadow: np.ndarray) -> Azimuth | None:
    """From the middle of each shadow to that of its flank. None if there are no flanks, or if they do not agree."""
    if not shadow.any() or shadow.all():
        return None
    excess = ndimage.gaussian_filter(photograph / ground_brightness(photograph, shadow), 1) - 1
    grain = 1.48 * np.median(np.abs(excess[~shadow]))
    flank = (excess > max(BRIGHTER, GRAINS * grain)) & ~shadow
    groups, count = ndimage.label(ndimage.maximum_filter(shadow | flank, 2 * REACH + 1))
    cut = np.unique(np.concatenate([groups[0], groups[-1], groups[:, 0], groups[:, -1]]))
    flank_sizes, flank_middles = _middles(groups, count, flank)
    shadow_sizes, shadow_middles = _middles(groups, count, shadow)
    whole = np.minimum(flank_sizes, shadow_sizes) >= FEWEST_PIXELS
    whole[cut] = whole[0] = False
    if not whole.any():
        return None

    x, y, _ = user_axes(np.pad((flank_middles - shadow_middles)[whole], [(0, 0), (0, 1)])).T
    angles = np.degrees(np.arctan2(y, x))
    votes = np.sqrt(np.minimum(flank_sizes[whole], 2 * np.median(flank_sizes[whole])))
    trials = np.arange(360.0)
    rough = trials[np.argmax(np.maximum(1 - np.abs(_turn(trials[:, None] - angles)) / AGREEING, 0) @ votes)]
    departures = _turn(angles - rough)
    agreeing = np.abs(departures) < AGREEING
    if votes[agreeing].sum() < QUORUM * votes.sum():
        return None
    departures = departures[agreeing]
    middle = np.median(departures)
    scatter = np.hypot(1.25 * 1.48 * np.median(np.abs(departures - middle)), LONE_ERROR / np.sqrt(len(departures)))
    error = float(scatter / np.sqrt(len(departures)))
    negative = bool(flank.sum() > LARGER_FLANKS * shadow.sum())
    return Azimuth(float((rough + middle) % 360), error, len(departures), negative)


def _middles(groups: np.ndarray, count: int, where: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many of these pixels each group has, and their mean (row, column)."""
    owners = groups[where]
    sizes = np.bincount(owners, minlength=count + 1)
    sums = [np.bincount(owners, places, count + 1) for places in np.nonzero(where)]
    return sizes, np.column_stack(sums) / np.maximum(sizes, 1)[:, None]


def _turn(degrees: np.ndarray) -> np.ndarray:
    """The same angles from -180 to 180."""
    return (degrees + 180) % 360 - 180

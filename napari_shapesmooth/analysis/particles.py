"""The size of particles on flat ground, from the shadows of one photograph."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..common.errors import InputError
from ..geometry.frame import Frame
from ..shadows.boundaries import Boundaries
from ..shadows.crests import Crest, find_crests, on_every_line
from ..shadows.direction import ground_brightness
from ..shadows.masks import Masks

# A particle's shadow is at least this many pixels long, and this many wide.
LEAST_LENGTH = 2.5
LEAST_WIDTH = 4
# The lines whose shadows are this share of the longest, and their neighbours, must all end on the ground.
TIP_SHARE = 0.8
# So must those within this share of the width from the middle: a neighbour there may hide the true tip.
CORE = 0.25
# A tip is cut by a neighbour if its two sides differ in length by this share.
ASLANT = 0.08
# A tip that is this share of the width off the middle is that of a particle whose top is hidden, or of a fragment.
LOPSIDED = 0.15
# The height is the mean over the lines within this share of the width from the tip's middle.
MIDDLE_SHARE = 0.08
# An edge is taken to be blurred over this many pixels to either side. Lines are sampled in steps of this many.
BLUR_REACH = 3.0
STEP = 0.5
# A shadow ends on another particle if the light beyond is off the ground's by this share, and this many grains.
OFF_GROUND = 0.2
GRAINS = 2.0
# A shadow's length errs by this many pixels, and the rise of a rounded top by this share, whatever the lines' scatter.
EDGE_ERROR = 0.3
ROUNDING_ERROR = 0.3
# A particle whose width is off a sphere's diameter by this many pixels and this share is another thing.
BLURRED_WIDTH = 2.0
OTHER_SIZE = 0.2


class Particles(NamedTuple):
    """The stretch through the middle of each shadow, from ``starts`` to ``ends``, and the height that it gives.

    ``widths`` are across the light. ``uncertainties`` are the heights' standard errors, without that of the elevation.
    Particles come in reading order, from the top of the picture.
    """

    starts: np.ndarray
    ends: np.ndarray
    lengths: np.ndarray
    heights: np.ndarray
    widths: np.ndarray
    uncertainties: np.ndarray

    def nearest(self, place: np.ndarray, pixel_size: float) -> int | None:
        """The particle that lies at this (row, column), or whose shadow does."""
        runs = self.ends - self.starts
        shares = np.clip(((place - self.starts) * runs).sum(axis=1) / (runs**2).sum(axis=1), 0, 1)
        distances = np.hypot(*(self.starts + shares[:, None] * runs - place).T) * pixel_size / self.widths
        return int(distances.argmin()) if (distances < 1).any() else None


class _Shadow(NamedTuple):
    """In pixels. The ``run`` is the length that it would have if it started at the particle's very top."""

    start: np.ndarray
    end: np.ndarray
    run: float
    error: float
    width: float


def particle_heights(
    masks: Masks, frame: Frame, lamp: int, spheres: bool = False, photograph: np.ndarray | None = None
) -> Particles:
    """The height of each particle on flat ground, from the shadows of one photograph.

    A shadow of length L starts ``L tan(elevation)`` above the ground. That is the top of a sharp particle. A rounded
    one rises further, by what the shading in the `photograph` says, or else as `spheres` do.
    A shadow is left out if the edge or ignored pixels cut it, if it ends on another particle, or if its particle's
    top lies in another's shadow.
    """
    masks = masks.take([lamp])
    frame = frame.take([lamp])
    found = on_every_line(masks, frame)
    light = _Light(masks, photograph)
    measured = (light.measure(crest, found, rounded=not spheres) for crest in find_crests(found, frame))
    shadows = sorted(filter(None, measured), key=lambda shadow: (round(shadow.start[0]), shadow.start[1]))

    starts = np.reshape([shadow.start for shadow in shadows], (-1, 2))
    ends = np.reshape([shadow.end for shadow in shadows], (-1, 2))
    runs, errors, widths = np.reshape([shadow[2:] for shadow in shadows], (-1, 3)).T
    _, slopes = frame.ray_descent(np.zeros(len(ends), int), ends)
    if spheres:
        slopes = slopes * 2 / (1 + 1 / np.hypot(1, slopes))
    lengths = np.hypot(*(ends - starts).T) * frame.pixel_size
    uncertainties = errors * slopes * frame.pixel_size
    return Particles(starts, ends, lengths, frame.height(runs * slopes), widths * frame.pixel_size, uncertainties)


class _Light:
    """The share of the ground's light at each pixel: 0 in shadow, 1 on the ground, and more on a lit flank."""

    def __init__(self, masks: Masks, photograph: np.ndarray | None) -> None:
        shadow = masks[0]
        self.near_unseen = ndimage.maximum_filter(masks.confidence[0] == 0, 3, mode="constant", cval=True)
        self.shares = masks.lit[0] / np.float32(255)
        self.shaded = photograph is not None and bool(shadow.any()) and not shadow.all()
        if photograph is not None and self.shaded:
            relative = photograph / ground_brightness(photograph, shadow)
            dark = min(float(np.median(relative[shadow])), 0.9)
            self.shares = (relative - dark) / (1 - dark)
        self.grain = 1.48 * float(np.median(np.abs(self.shares[~shadow] - 1))) if self.shaded else 0.0

    def along(self, places: np.ndarray, away: np.ndarray, first: float, last: float) -> np.ndarray:
        """The shares on a line through each place, from `first` to `last` pixels past it, as (line, step)."""
        steps = np.arange(first + STEP / 2, last, STEP)
        points = places.T[:, :, None] + away[:, None, None] * steps
        return ndimage.map_coordinates(self.shares, points, float, order=1, mode="nearest")

    def measure(self, crest: Crest, found: Boundaries, rounded: bool) -> _Shadow | None:
        lengths = np.nan_to_num(crest.lengths, nan=np.nan_to_num(crest.lengths).max())
        if np.ptp(crest.offsets) + 1 < LEAST_WIDTH or lengths.max() < LEAST_LENGTH:
            return None
        longest = np.flatnonzero(lengths >= TIP_SHARE * lengths.max())
        width = float(np.ptp(crest.offsets) + np.median(np.diff(crest.offsets)))
        aside = np.abs(crest.offsets - (crest.offsets[0] + crest.offsets[-1]) / 2)
        needed = np.union1d(longest, np.flatnonzero(aside <= CORE * width))
        tip = crest.part(slice(max(needed[0] - 1, 0), needed[-1] + 2))
        if not self._is_on_the_ground(tip, found) or _is_cut_aslant(lengths[longest]):
            return None

        middle = np.average(crest.offsets[longest], weights=lengths[longest] - 0.999 * TIP_SHARE * lengths.max())
        if abs(middle - (crest.offsets[0] + crest.offsets[-1]) / 2) > LOPSIDED * width:
            return None
        distances = np.abs(crest.offsets - middle)
        rows = crest.rows[distances <= max(MIDDLE_SHARE * width, 1, distances.min())]
        starts = found.starts[rows]
        ends = found.ends[rows]
        if self._any_unseen(starts - crest.away * width / 3):  # Its top may lie outside.
            return None
        runs = np.hypot(*(ends - starts).T)
        rounding = 0.0
        if self.shaded:
            inside = min(BLUR_REACH, runs.mean() / 2)
            runs += (1 - self.along(ends, crest.away, -inside, BLUR_REACH)).sum(axis=1) * STEP - inside
            runs -= self.along(starts, crest.away, 0, inside).sum(axis=1) * STEP
            reach = max(width / 2, BLUR_REACH) if rounded else 1
            darkness = np.cumsum(1 - self.along(starts, -crest.away, 0, reach).mean(axis=0)) * STEP
            rounding = max(float(darkness.max()), 0)
        scatter = runs.std() / np.sqrt(len(runs))
        error = np.linalg.norm([scatter, EDGE_ERROR, ROUNDING_ERROR * rounding, self.grain * np.sqrt(BLUR_REACH)])
        return _Shadow(starts.mean(axis=0), ends.mean(axis=0), float(runs.mean() + rounding), float(error), width)

    def _any_unseen(self, places: np.ndarray) -> bool:
        return bool(ndimage.map_coordinates(self.near_unseen, places.T, order=0, mode="nearest").any())

    def _is_on_the_ground(self, tip: Crest, found: Boundaries) -> bool:
        """Whether the shadow's tip is whole, and the light beyond it is that of flat ground."""
        if np.isnan(tip.lengths).any():
            return False
        ends = found.ends[tip.rows]
        if self._any_unseen(np.concatenate([found.starts[tip.rows], ends])):
            return False
        beyond = self.along(ends, tip.away, 1, BLUR_REACH + 2)
        bright = ndimage.uniform_filter1d(beyond.mean(axis=1), 3).max() - 1
        dark = 1 - np.median(beyond[:, len(beyond[0]) // 2 :])
        return bool(max(bright, dark) < max(OFF_GROUND, GRAINS * self.grain))


def _is_cut_aslant(lengths: np.ndarray) -> bool:
    """Whether the lines of a tip only grow longer from one side to the other, and so stop short of the longest."""
    side = max(len(lengths) // 3, 1)
    return bool(abs(np.median(lengths[:side]) - np.median(lengths[-side:])) > ASLANT * lengths.max())


def elevation_from_sphere(
    particles: Particles, frame: Frame, place: np.ndarray, diameter: float
) -> tuple[float, float]:
    """The lamp's elevation and its standard error, in degrees, from the particle at this (row, column).

    The particles may have been measured under any elevation, which is the `frame`'s. The sphere is as high as its
    `diameter`, which is in the frame's unit.
    """
    k = particles.nearest(place, frame.pixel_size)
    if k is None:
        raise InputError(f"no particle with a whole shadow lies at row {place[0]:.0f}, column {place[1]:.0f}")
    width = particles.widths[k]
    error = particles.uncertainties[k] / particles.heights[k]
    if abs(width - diameter) > OTHER_SIZE * diameter + BLURRED_WIDTH * frame.pixel_size:
        raise InputError(
            f"the particle at row {place[0]:.0f}, column {place[1]:.0f} is {width:.3g} wide, and not {diameter:.3g}; "
            "check the pixel size, and that it is the sphere"
        )
    _, slope = frame.ray_descent(np.zeros(1, int), particles.ends[[k]])
    elevation = np.arctan(slope[0] * diameter / particles.heights[k])
    return float(np.degrees(elevation)), float(np.degrees(error * np.sin(elevation) * np.cos(elevation)))

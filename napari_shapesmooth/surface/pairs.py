"""Pairs of places on a line of light, of which the upper must reach the ray through the lower.

A whole shadow's start reaches its end's ray exactly. Other pairs are inequalities that keep clear of the tips: a
shadow's end clears the ray, shadow lies under the ray, and nothing rises above a lit point's ray.
"""

from typing import NamedTuple

import numpy as np

from ..geometry.frame import Frame
from ..shadows.sampling import Stretches

# Lengths here are in cells, of which a square picture has this many a side: about what either estimator resolves.
CELLS = 56
# At most this many whole shadows are used, and this many points in shadow and in light. It bounds the time of a fit.
MOST_SHADOWS = 16_000
POINTS = 12_000
# A shorter shadow than this, in cells, counts less: it is more likely texture, or a speck in the mask.
LONG = 4.0
# The inequalities keep this many cells from a shadow's end.
MARGIN = 0.7
# A fit rounds a cliff off, so its own crest may lie up to this many cells before a shadow's start.
CREST_REACH = 1.0
# A lit point is compared with one that is between this many cells nearer the lamp.
NEAREST = 0.7
FARTHEST = 12.0
# Weights beside that of a whole shadow: its end clearing the ray, and a cell of shadow or of light.
CLEAR_WEIGHT = 1.0
SHADE_WEIGHT = 1.0
LIGHT_WEIGHT = 4.0


class Pairs(NamedTuple):
    """``uppers`` and ``lowers`` are (n, 2), as row and column, on lines of light from the ``lamps``.

    A shadow's start may move toward the lamp, by up to its ``upper_rooms`` or ``lower_rooms`` in pixels.
    """

    lamps: np.ndarray
    uppers: np.ndarray
    lowers: np.ndarray
    weights: np.ndarray
    upper_rooms: np.ndarray
    lower_rooms: np.ndarray

    @classmethod
    def join(cls, *parts: "Pairs") -> "Pairs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def cell_size(shape: tuple[int, int]) -> float:
    """The side of a cell, in pixels."""
    return max(float(np.sqrt(np.prod(shape))) / CELLS, 1.0)


def find_pairs(stretches: Stretches, frame: Frame) -> tuple[Pairs, Pairs] | None:
    """The whole shadows and the inequalities, or None if no shadow has both a start and an end."""
    lines = _WeighedStretches(stretches, frame)
    whole = stretches.dark & stretches.closed.all(axis=1)
    masses = np.where(whole, lines.weights * np.minimum(lines.lengths / (LONG * lines.cell), 1), 0)
    if not masses.any():
        return None
    chosen, weights = _choose(masses, MOST_SHADOWS, lines.rng)
    weights = weights / weights.mean()
    lines.weights = lines.weights * len(chosen) / masses.sum()  # so that a whole shadow weighs 1 here too
    bounds = Pairs.join(lines.clear_ends(chosen, weights), lines.in_shadow(), lines.in_light())
    return lines.whole_shadows(chosen, weights), bounds


class _WeighedStretches:
    """The stretches, with the direction ``away`` from each one's lamp, its weight and the room before its start."""

    def __init__(self, stretches: Stretches, frame: Frame) -> None:
        self.frame = frame
        self.cell = cell_size(frame.shape)
        self.rng = np.random.default_rng(0)
        self.lamps = stretches.photographs
        self.starts, self.ends = stretches.tips.swapaxes(0, 1)
        self.has_start, self.has_end = stretches.closed.T
        self.dark = stretches.dark
        self.lengths = stretches.lengths
        self.away, fall = frame.ray_descent(self.lamps, (self.starts + self.ends) / 2)
        # This is cos(elevation)^4, for a steep lamp turns a speck into a tower.
        self.weights = stretches.weights / (1 + fall**2) ** 2
        # The stretch beside a closed tip is the light on its other side.
        self.rooms = np.where(self.has_start, np.minimum(CREST_REACH * self.cell, np.roll(self.lengths, 1)), 0)

    def whole_shadows(self, chosen: np.ndarray, weights: np.ndarray) -> Pairs:
        rooms = self.rooms[chosen]
        return Pairs(self.lamps[chosen], self.starts[chosen], self.ends[chosen], weights, rooms, np.zeros_like(rooms))

    def clear_ends(self, chosen: np.ndarray, weights: np.ndarray) -> Pairs:
        """The light just beyond each shadow's end lies over the ray from its start."""
        margins = np.minimum(MARGIN * self.cell, self.lengths[chosen + 1] / 2)
        beyond = self.ends[chosen] + self.away[chosen] * margins[:, None]
        rooms = self.rooms[chosen]
        weights = CLEAR_WEIGHT * weights
        return Pairs(self.lamps[chosen], beyond, self.starts[chosen], weights, np.zeros_like(rooms), rooms)

    def in_shadow(self) -> Pairs:
        """Points in shadow lie under its ray. One ray bounds the whole of a shadow, so either tip will do."""
        usable = self.dark & (self.has_start | self.has_end)
        chosen, places, weights = self._points(usable, self.weights / np.sqrt(np.maximum(self.lengths / self.cell, 1)))
        tips = np.where(self.has_start[chosen, None], self.starts[chosen], self.ends[chosen])
        rooms = self.rooms[chosen]
        return Pairs(self.lamps[chosen], tips, places, SHADE_WEIGHT * weights, rooms, np.zeros_like(rooms))

    def in_light(self) -> Pairs:
        """Lit points lie over the ray from any place nearer the lamp."""
        chosen, places, weights = self._points(~self.dark, self.weights)
        lamps = self.lamps[chosen]
        away = self.away[chosen]
        nearer = places - away * self.cell * NEAREST * (FARTHEST / NEAREST) ** self.rng.random((len(chosen), 1))
        in_picture = ((nearer >= 0) & (nearer <= np.array(self.frame.shape) - 1)).all(axis=1)
        away_there, _ = self.frame.ray_descent(lamps, nearer)
        short_of_lamp = (away_there * away).sum(axis=1) > 0  # A near lamp may stand over the picture.
        weights = np.where(in_picture & short_of_lamp, LIGHT_WEIGHT * weights, 0)
        no_room = np.zeros(len(chosen))
        return Pairs(lamps, places, nearer, weights, no_room, no_room)

    def _points(self, usable: np.ndarray, density: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Random points on the usable stretches, a margin short of their ends: their stretches, places and weights."""
        spans = np.where(usable, np.maximum(self.lengths - MARGIN * self.cell, 0), 0)
        cumulative = np.cumsum(spans * density)
        total = cumulative[-1]
        count = POINTS if total > 0 else 0
        chosen = np.searchsorted(cumulative, total * (np.arange(count) + 0.5) / POINTS)
        places = self.starts[chosen] + self.away[chosen] * (spans[chosen] * self.rng.random(count))[:, None]
        return chosen, places, np.full(count, total / self.cell / POINTS)


def _choose(masses: np.ndarray, most: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """At most `most` indices, the heavier the likelier, with weights that stand for all the masses."""
    if np.count_nonzero(masses) <= most:
        return np.flatnonzero(masses), masses[masses > 0]
    return np.unique(rng.choice(len(masses), most, p=masses / masses.sum()), return_counts=True)

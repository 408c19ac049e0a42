"""What the stretches of light and shadow on the sampling lines say about the relief, as data for an estimator.

A shadow from A to B, under rays that fall by s a pixel, gives ``u(A) - u(B) = s |AB|`` and a slope of -s at A. Where A
or B is on a cliff, a surface with a limited number of cells cannot honour either. So both yield when they fit badly,
to inequalities that keep clear of the tips: shadow lies under the ray, and nothing rises above a lit point's ray.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..estimators.data import Differences, Slopes
from ..geometry.frame import Frame
from ..shadows.sampling import Stretches

Surface = Callable[[np.ndarray], np.ndarray]

# Lengths here are in cells, of which a square picture has this many a side: about what either estimator resolves.
CELLS = 56
# At most this many whole shadows are used, and this many points in shadow and in light. It bounds the time of a fit.
MOST_SHADOWS, POINTS = 16_000, 12_000
# A shorter shadow than this, in cells, counts less: it is more likely texture, or a speck in the mask.
LONG = 4.0
# The inequalities keep this many cells from a shadow's end.
MARGIN = 0.7
# A fit rounds a cliff off, so its own crest is sought at this many places, up to this many cells before a start.
CREST_STEPS, CREST_REACH = 5, 1.0
# A lit point is compared with one that is between this many cells nearer the lamp.
NEAREST, FARTHEST = 0.7, 12.0
# Weights beside that of a drop: a slope over one cell, a shadow's end clearing the ray, and a cell of shadow or light.
SLOPE, CLEAR, SHADE, LIGHT = 0.03, 1.0, 1.0, 4.0
# An equality keeps half its weight when it misses its ray by this many cells. So does an inequality or, if more,
# at this many times the median miss of the drops: a false shadow stands out on a surface that fits the others well.
MISS, OUTLYING = 0.1, 4.0
# Where shadows say nothing the surface stays level: neighbours on a grid of this many cells a side are tied together,
# with this share of the weight of all drops. A tie gives way like an absolute value beyond this slope.
TIES, TIE_WEIGHT, TIE_SLOPE = 24, 0.01, 0.1
# Under lamps that are all on one side, a plane along their rays fits every drop. Ties between far places forbid it.
# They slow the triogram, so they are left out unless the shadows' mean direction is over half a unit long.
FAR_TIE_WEIGHT = 0.02
# The table is level: its places on a grid of this many cells a side are tied in random pairs, with this share.
TABLE_TIES, TABLE_WEIGHT = 64, 2.0
# Ties weigh as if there were at least this many shadows, so that a lone speck cannot tilt the whole surface.
FEWEST_SHADOWS = 100


class Pairs(NamedTuple):
    """Pairs of places on a line of light from `lamps`. Each of `uppers` is claimed to reach the ray of its lower.

    `rooms` is (n, 2): by how many pixels an upper and a lower, if it is a shadow's start, may move toward the lamp.
    """

    lamps: np.ndarray
    uppers: np.ndarray
    lowers: np.ndarray
    weights: np.ndarray
    rooms: np.ndarray


class Data(NamedTuple):
    differences: Differences
    slopes: Slopes
    ceilings: Differences


def lattice(shape: tuple[int, int], cells: int) -> np.ndarray:
    """The (row, column) of the corners of about `cells` x `cells` square cells that cover the picture."""
    counts = np.clip(np.rint(cells * np.array(shape) / np.sqrt(np.prod(shape))), 1, cells**2).astype(int)
    rows, columns = (np.linspace(-0.5, side - 0.5, count + 1) for side, count in zip(shape, counts, strict=True))
    return np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1)


@dataclass(frozen=True, eq=False)
class ShadowConstraints:
    """The whole `shadows`, from start to end, and the inequalities. `cell` is in pixels, and `table` holds some
    (row, column) that lie on the table.
    """

    frame: Frame
    cell: float
    shadows: Pairs
    bounds: Pairs
    table: np.ndarray

    @classmethod
    def of(cls, stretches: Stretches, frame: Frame, table: np.ndarray | None = None) -> "ShadowConstraints | None":
        """Gather the constraints, or None if no shadow has both a start and an end."""
        lamps, (firsts, lasts), lengths = stretches.photographs, stretches.tips.swapaxes(0, 1), stretches.lengths
        cell, rng = max(float(np.sqrt(np.prod(frame.shape))) / CELLS, 1.0), np.random.default_rng(0)
        away, fall = frame.ray_descent(lamps, (firsts + lasts) / 2)
        sure = stretches.weights / (1 + fall**2) ** 2  # cos(elevation)^4: a steep lamp turns a speck into a tower
        masses = sure * np.minimum(lengths / (LONG * cell), 1) * (stretches.dark & stretches.closed.all(axis=1))
        if not masses.any():
            return None
        whole, weights = _choose(masses, MOST_SHADOWS, rng)
        sure, weights = sure * len(whole) / masses.sum(), weights / weights.mean()
        # The stretch beside a closed tip is the light on its other side.
        rooms = np.outer(np.minimum(CREST_REACH * cell, np.roll(lengths, 1)) * stretches.closed[:, 0], [1, 0])
        shadows = Pairs(lamps[whole], firsts[whole], lasts[whole], weights, rooms[whole])
        beyond = lasts[whole] + away[whole] * np.minimum(MARGIN * cell, lengths[whole + 1] / 2)[:, None]
        clear = Pairs(lamps[whole], beyond, firsts[whole], CLEAR * weights, rooms[whole, ::-1])

        def points_in(usable: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            """Random points, a margin short of the ends: their stretches, their places and their weights."""
            spans = np.maximum(lengths - MARGIN * cell, 0) * usable
            total = np.cumsum(spans * weights)
            which = np.searchsorted(total, total[-1] * (np.arange(POINTS) + 0.5) / POINTS)[: POINTS * (total[-1] > 0)]
            places = firsts[which] + away[which] * (spans[which] * rng.random(len(which)))[:, None]
            return which, places, np.full(len(which), total[-1] / cell / POINTS)

        # One ray bounds the whole of a shadow, so either tip will do.
        k, inside, weights = points_in(
            stretches.dark & stretches.closed.any(axis=1), sure / np.sqrt(np.maximum(lengths / cell, 1))
        )
        tips = np.where(stretches.closed[k, :1], firsts[k], lasts[k])
        shade = Pairs(lamps[k], tips, inside, SHADE * weights, rooms[k])
        k, lit, weights = points_in(~stretches.dark, sure)
        nearer = lit - away[k] * cell * NEAREST * (FARTHEST / NEAREST) ** rng.random((len(k), 1))
        seen = ((nearer >= 0) & (nearer <= np.array(frame.shape) - 1)).all(axis=1)
        seen &= (frame.ray_descent(lamps[k], nearer)[0] * away[k]).sum(axis=1) > 0  # not past a lamp over the picture
        light = Pairs(lamps[k], lit, nearer, LIGHT * weights * seen, np.zeros_like(lit))
        level = lattice(frame.shape, TABLE_TIES).reshape(-1, 2).clip(0, np.array(frame.shape) - 1)
        level = level[:0] if table is None else level[table[*level.astype(int).T]]
        return cls(frame, cell, shadows, Pairs(*map(np.concatenate, zip(clear, shade, light, strict=True))), level)

    def data(self, pilot: Surface | None, power: int) -> Data:
        """The data, weighed by how well an earlier fit agrees with them, and with rays at that fit's heights.

        A `power` of 2 suits a fit by absolute values, in which a datum pulls with the root of its weight.
        """
        surface, judged = pilot or (lambda places: np.zeros(len(places))), pilot is not None

        def compare(pairs: Pairs) -> tuple[np.ndarray, ...]:
            top = surface(pairs.uppers)
            away, fall = self.frame.ray_descent(pairs.lamps, pairs.uppers, top)
            drops = fall * ((pairs.lowers - pairs.uppers) * away).sum(axis=1)
            return away, fall, drops, judged * (drops - top + surface(pairs.lowers)) / np.hypot(1, fall) / self.cell

        shadows, bounds = (self._on_crests(pairs, pilot) if pilot else pairs for pairs in (self.shadows, self.bounds))
        _, starts, ends, weights, _ = shadows
        away, fall, drops, misses = compare(shadows)
        tilts = judged * (surface(starts + away / 2) - surface(starts - away / 2) + fall) / np.hypot(1, fall)
        slope_weights = (SLOPE * weights) ** power * self.cell**2 * _trust(tilts / MISS)

        ones, others, ties = self._ties(surface, power)

        _, uppers, lowers, bound_weights, _ = bounds
        *_, least, shortfalls = compare(bounds)
        near = (shortfalls > -1) & (bound_weights > 0)  # one that is cleared by a cell will stay so
        usual = np.quantile(np.abs(misses), 0.5, weights=weights, method="inverted_cdf")
        bound_weights = bound_weights**power * _trust(np.maximum(shortfalls, 0) / max(OUTLYING * usual, MISS))
        return Data(
            Differences(
                np.concatenate([starts, ones]),
                np.concatenate([ends, others]),
                np.concatenate([drops, np.zeros(len(ones))]),
                np.concatenate([weights**power * _trust(misses / MISS), ties]),
            ),
            Slopes(starts, away, -fall, slope_weights),
            Differences(uppers[near], lowers[near], least[near], bound_weights[near]),
        )

    def _ties(self, surface: Surface, power: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pairs of places that are taken to be of one height, and their weights."""
        grid, (_, starts, ends, weights, _) = lattice(self.frame.shape, TIES), self.shadows
        nodes = grid.reshape(-1, 2)
        ones = np.concatenate([grid[1:].reshape(-1, 2), grid[:, 1:].reshape(-1, 2), nodes])
        others = np.concatenate(
            [grid[:-1].reshape(-1, 2), grid[:, :-1].reshape(-1, 2), np.random.default_rng(0).permutation(nodes)]
        )
        directions = (ends - starts) / np.hypot(*(ends - starts).T)[:, None]
        one_sided = max(2 * np.hypot(*np.average(directions, axis=0, weights=weights)) - 1, 0) ** 2
        near = len(ones) - len(nodes)
        shares = np.repeat([TIE_WEIGHT / near, one_sided * FAR_TIE_WEIGHT / len(nodes)], [near, len(nodes)])
        level = np.random.default_rng(0).permutation(self.table)
        ones, others = np.concatenate([ones, self.table]), np.concatenate([others, level])
        shares = np.append(shares, np.full(len(level), TABLE_WEIGHT / TABLE_TIES**2))
        steps = (surface(ones) - surface(others)) / np.hypot(*(grid[1, 0] - grid[0, 0]))
        steps[len(steps) - len(level) :] = 0
        return ones, others, (shares * max(weights.sum(), FEWEST_SHADOWS)) ** power * np.sqrt(_trust(steps / TIE_SLOPE))

    def _on_crests(self, pairs: Pairs, pilot: Surface) -> Pairs:
        """Move each start to where the light grazes the pilot. Left halfway down a wall, it would double its height."""
        places = np.stack([pairs.uppers, pairs.lowers], axis=1)
        pair, side = np.nonzero(pairs.rooms)
        away, fall = self.frame.ray_descent(pairs.lamps[pair], places[pair, side])
        steps = np.outer(np.linspace(0, 1, CREST_STEPS), pairs.rooms[pair, side])
        best = np.argmax([pilot(places[pair, side] - step[:, None] * away) - step * fall for step in steps], axis=0)
        places[pair, side] -= np.choose(best, steps)[:, None] * away
        return pairs._replace(uppers=places[:, 0], lowers=places[:, 1])


def _trust(misses: np.ndarray) -> np.ndarray:
    return 1 / (1 + misses**2)


def _choose(masses: np.ndarray, most: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """At most `most` indices, the heavier the likelier, with weights that stand for all the masses."""
    if np.count_nonzero(masses) <= most:
        return np.flatnonzero(masses), masses[masses > 0]
    return np.unique(rng.choice(len(masses), most, p=masses / masses.sum()), return_counts=True)

"""What the stretches of light and shadow on the sampling lines say about the relief, as data for an estimator.

A shadow from A to B, under rays that fall by s a pixel, gives ``u(A) - u(B) = s |AB|`` and a slope of -s at A. Where A
or B is on a cliff, a surface with a limited number of cells cannot honour either. So both yield when they fit badly,
to the inequalities of `pairs`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..estimators.data import Differences, Slopes
from ..geometry.frame import Frame
from ..shadows.sampling import Stretches
from .pairs import Pairs, cell_size, find_pairs

Surface = Callable[[np.ndarray], np.ndarray]

# A fit's own crest is sought at this many places in the room before a shadow's start.
CREST_STEPS = 5
# The weight of a slope over one cell, beside that of a drop.
SLOPE_WEIGHT = 0.03
# An equality keeps half its weight at a residual of this many cells. So does an inequality or, if more, at this many
# times the median residual of the drops: a false shadow stands out on a surface that fits the others well.
RESIDUAL_SCALE = 0.1
OUTLYING = 4.0
# An inequality that is cleared by this many cells will stay so, and is left out.
SAFELY_CLEAR = 1
# Where shadows say nothing the surface stays level: neighbours on a grid of this many cells a side are tied together,
# with this share of the weight of all drops. A tie gives way like an absolute value beyond this slope.
TIES = 24
TIE_WEIGHT = 0.01
TIE_SLOPE = 0.1
# Under lamps that are all on one side, a plane along their rays fits every drop. Ties between far places forbid it.
# They slow the triogram, so they are left out unless the shadows' mean direction is over half a unit long.
FAR_TIE_WEIGHT = 0.02
# The ground is level: its places on a grid of this many cells a side are tied in random pairs, with this share.
GROUND_TIES = 64
GROUND_WEIGHT = 2.0
# Ties weigh as if there were at least this many shadows, so that a lone speck cannot tilt the whole surface.
FEWEST_SHADOWS = 100


class Data(NamedTuple):
    """The keywords of `fit_spline` and `fit_triogram`."""

    differences: Differences
    slopes: Slopes
    ceilings: Differences


class _Rays(NamedTuple):
    """For each pair: the unit vector ``away`` from the lamp, the ray's ``fall`` in a pixel, its ``drops`` from upper to
    lower, and the ``residuals``: by how many cells, across the ray, the pilot's upper falls short of that.
    """

    away: np.ndarray
    fall: np.ndarray
    drops: np.ndarray
    residuals: np.ndarray


def lattice(shape: tuple[int, int], cells: int) -> np.ndarray:
    """The (row, column) of the corners of about `cells` x `cells` square cells that cover the picture."""
    counts = np.clip(np.rint(cells * np.array(shape) / np.sqrt(np.prod(shape))), 1, cells**2).astype(int)
    rows, columns = (np.linspace(-0.5, side - 0.5, count + 1) for side, count in zip(shape, counts, strict=True))
    return np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1)


@dataclass(frozen=True, eq=False)
class ShadowConstraints:
    """The whole ``shadows``, from start to end, the inequalities, and some (row, column) that lie on the ``ground``."""

    frame: Frame
    shadows: Pairs
    bounds: Pairs
    ground: np.ndarray

    @classmethod
    def of(cls, stretches: Stretches, frame: Frame, ground: np.ndarray | None = None) -> "ShadowConstraints | None":
        """Gather the constraints, or None if no shadow has both a start and an end. `ground` is a boolean picture."""
        pairs = find_pairs(stretches, frame)
        if pairs is None:
            return None
        places = lattice(frame.shape, GROUND_TIES).reshape(-1, 2).clip(0, np.array(frame.shape) - 1)
        return cls(frame, *pairs, places[:0] if ground is None else places[ground[*places.astype(int).T]])

    @property
    def cell(self) -> float:
        return cell_size(self.frame.shape)

    def data(self, pilot: Surface | None, power: int) -> Data:
        """The data, weighed by how well an earlier fit, the `pilot`, agrees with them, and with rays at its heights.

        A `power` of 2 suits a fit by absolute values, in which a datum pulls with the root of its weight.
        """
        shadows = self._on_crests(self.shadows, pilot)
        rays = self._rays(shadows, pilot)
        drop_weights = shadows.weights**power * cauchy_weights(rays.residuals / RESIDUAL_SCALE)
        tied, tied_to, tie_weights = self._ties(pilot, power)
        differences = Differences(
            np.concatenate([shadows.uppers, tied]),
            np.concatenate([shadows.lowers, tied_to]),
            np.concatenate([rays.drops, np.zeros(len(tied))]),
            np.concatenate([drop_weights, tie_weights]),
        )
        usual = np.quantile(np.abs(rays.residuals), 0.5, weights=shadows.weights, method="inverted_cdf")
        ceilings = self._ceilings(pilot, power, max(OUTLYING * usual, RESIDUAL_SCALE))
        return Data(differences, self._slopes(shadows, rays, pilot, power), ceilings)

    def _rays(self, pairs: Pairs, pilot: Surface | None) -> _Rays:
        top = pilot(pairs.uppers) if pilot else np.zeros(len(pairs.uppers))
        away, fall = self.frame.ray_descent(pairs.lamps, pairs.uppers, top)
        drops = fall * ((pairs.lowers - pairs.uppers) * away).sum(axis=1)
        if not pilot:
            return _Rays(away, fall, drops, np.zeros_like(drops))
        return _Rays(away, fall, drops, (drops - top + pilot(pairs.lowers)) / np.hypot(1, fall) / self.cell)

    def _slopes(self, shadows: Pairs, rays: _Rays, pilot: Surface | None, power: int) -> Slopes:
        """At a shadow's start the light grazes the surface."""
        weights = (SLOPE_WEIGHT * shadows.weights) ** power * self.cell**2
        if pilot:
            slopes = pilot(shadows.uppers + rays.away / 2) - pilot(shadows.uppers - rays.away / 2)
            weights = weights * cauchy_weights((slopes + rays.fall) / np.hypot(1, rays.fall) / RESIDUAL_SCALE)
        return Slopes(shadows.uppers, rays.away, -rays.fall, weights)

    def _ceilings(self, pilot: Surface | None, power: int, residual_scale: float) -> Differences:
        """The inequalities, as the least drop from each upper to its lower."""
        bounds = self._on_crests(self.bounds, pilot)
        rays = self._rays(bounds, pilot)
        weights = bounds.weights**power * cauchy_weights(np.maximum(rays.residuals, 0) / residual_scale)
        kept = (rays.residuals > -SAFELY_CLEAR) & (bounds.weights > 0)
        return Differences(bounds.uppers[kept], bounds.lowers[kept], rays.drops[kept], weights[kept])

    def _ties(self, pilot: Surface | None, power: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Places, those that they are taken to be level with, and the weights of those ties."""
        grid = lattice(self.frame.shape, TIES)
        nodes = grid.reshape(-1, 2)
        later = np.concatenate([grid[1:].reshape(-1, 2), grid[:, 1:].reshape(-1, 2)])
        earlier = np.concatenate([grid[:-1].reshape(-1, 2), grid[:, :-1].reshape(-1, 2)])
        tied = np.concatenate([later, nodes, self.ground])
        tied_to = np.concatenate([earlier, _shuffled(nodes), _shuffled(self.ground)])
        shares = np.concatenate(
            [
                np.full(len(later), TIE_WEIGHT / len(later)),
                np.full(len(nodes), self._one_sidedness() * FAR_TIE_WEIGHT / len(nodes)),
                np.full(len(self.ground), GROUND_WEIGHT / GROUND_TIES**2),
            ]
        )
        weights = (shares * max(self.shadows.weights.sum(), FEWEST_SHADOWS)) ** power
        if pilot:
            yielding = slice(len(later) + len(nodes))  # The ground's ties never give way.
            slopes = (pilot(tied[yielding]) - pilot(tied_to[yielding])) / np.hypot(*(grid[1, 0] - grid[0, 0]))
            weights[yielding] *= np.sqrt(cauchy_weights(slopes / TIE_SLOPE))
        return tied, tied_to, weights

    def _one_sidedness(self) -> float:
        """0 until the shadows' mean direction is half a unit long, and 1 if they all run one way."""
        runs = self.shadows.lowers - self.shadows.uppers
        mean = np.average(runs / np.hypot(*runs.T)[:, None], axis=0, weights=self.shadows.weights)
        return max(2 * np.hypot(*mean) - 1, 0) ** 2

    def _on_crests(self, pairs: Pairs, pilot: Surface | None) -> Pairs:
        """Move each start to where the light grazes the pilot. Left halfway down a wall, it would double its height."""
        if not pilot:
            return pairs
        return pairs._replace(
            uppers=self._crests(pairs.lamps, pairs.uppers, pairs.upper_rooms, pilot),
            lowers=self._crests(pairs.lamps, pairs.lowers, pairs.lower_rooms, pilot),
        )

    def _crests(self, lamps: np.ndarray, places: np.ndarray, rooms: np.ndarray, pilot: Surface) -> np.ndarray:
        moving = np.flatnonzero(rooms)
        if not len(moving):
            return places
        away, fall = self.frame.ray_descent(lamps[moving], places[moving])
        steps = np.outer(np.linspace(0, 1, CREST_STEPS), rooms[moving])
        highest = np.argmax([pilot(places[moving] - step[:, None] * away) - step * fall for step in steps], axis=0)
        crests = places.copy()
        crests[moving] -= np.choose(highest, steps)[:, None] * away
        return crests


def cauchy_weights(residuals: np.ndarray) -> np.ndarray:
    """The weights of iteratively reweighted least squares under Cauchy's loss, for residuals over their scale."""
    return 1 / (1 + residuals**2)


def _shuffled(places: np.ndarray) -> np.ndarray:
    return np.random.default_rng(0).permutation(places)

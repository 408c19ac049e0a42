"""Densities that fall away from a centre along every axis (Sager's examples 4.1 to 4.4), on a line or in the plane."""

import itertools
from dataclasses import dataclass

import numpy as np

from ..data import Floats
from .density import ON_CENTER, Density
from .staircase import pool_falling

# In the plane a quadrant is cut at no more than this many places along an axis, which bounds time and memory.
MOST_CUTS = 1024
# Counter-clockwise from the upper right.
QUADRANTS = [(1, 1), (-1, 1), (-1, -1), (1, -1)]


@dataclass(frozen=True, eq=False)
class Quadrant:
    """The density on one side of each axis. Cell (i, j) reaches out to the distances `cuts[0][i]` and `cuts[1][j]`."""

    signs: tuple[int, int]
    cuts: tuple[Floats, Floats]
    levels: Floats

    @classmethod
    def fit(cls, signs: tuple[int, int], distances: Floats, masses: Floats) -> "Quadrant":
        """Fit to points that lie at positive `distances` from the axes and carry `masses`."""
        x, y = (np.unique(along) for along in distances.T)
        if len(y) > 1:
            x, y = _thinned(x), _thinned(y)
        cells = np.searchsorted(x, distances[:, 0]) * len(y) + np.searchsorted(y, distances[:, 1])
        counts = np.bincount(cells, masses, len(x) * len(y)).astype(float).reshape(len(x), len(y))
        return cls(signs, (x, y), pool_falling(counts, np.diff(x, prepend=0), np.diff(y, prepend=0)))

    @property
    def masses(self) -> Floats:
        """The mass of each cell."""
        return self.levels * np.outer(*(np.diff(cuts, prepend=0) for cuts in self.cuts))

    def at(self, offsets: Floats) -> Floats:
        """Return the density at `offsets` from the centre, which is 0 outside this quadrant."""
        distances = offsets * self.signs
        i, j = (np.searchsorted(cuts, along) for cuts, along in zip(self.cuts, distances.T, strict=True))
        inside = (distances >= 0).all(axis=1) & (i < len(self.cuts[0])) & (j < len(self.cuts[1]))
        return np.where(inside, self.levels[i * inside, j * inside], 0)

    def stairs(self, level: float) -> Floats:
        """Return the edge of the cells at or above `level`, counter-clockwise from axis to axis. It may be empty."""
        reach = (self.levels >= level).sum(axis=1)
        [corners] = np.nonzero(np.diff(reach, append=0))
        if not len(corners):
            return np.empty((0, 2))
        x, y = self.cuts[0][corners], self.cuts[1][reach[corners] - 1]
        clockwise = np.column_stack([np.append(0, x.repeat(2)), np.append(y.repeat(2), 0)])
        return clockwise[:: -self.signs[0] * self.signs[1]] * self.signs


class Orthants(Density):
    """Nothing ties one orthant's levels to another's, so each is fitted alone. A line is a strip of height 1.

    A point on an axis would make a cell of no volume and a likelihood with no maximum. It counts as lying as far out as
    the nearest point off that axis, and is shared equally among the orthants that it touches.
    """

    def __init__(self, points: Floats, center: Floats, *, only_below: bool = False) -> None:
        self.center = center
        offsets = _in_plane(points - center)
        self._rounding = _in_plane(ON_CENTER * np.ptp(points, axis=0)[None], 0)[0]
        distances, sides = np.abs(offsets), np.sign(self._snapped(offsets))
        distances = np.maximum(distances, np.where(sides == 0, np.inf, distances).min(axis=0))
        touches = {signs: (sides * signs >= 0).all(axis=1) for signs in QUADRANTS}
        if only_below:
            touches = {signs: touching for signs, touching in touches.items() if 1 not in signs[: len(center)]}
        masses = 1 / (len(points) * np.sum(list(touches.values()), axis=0))
        self._quadrants = {
            signs: Quadrant.fit(signs, distances[touching], masses[touching])
            for signs, touching in touches.items()
            if touching.any()
        }

    def _snapped(self, offsets: Floats) -> Floats:
        return np.where(np.abs(offsets) <= self._rounding, 0, offsets)

    def _at(self, offsets: Floats) -> Floats:
        offsets = self._snapped(_in_plane(offsets))
        return np.max([quadrant.at(offsets) for quadrant in self._quadrants.values()], axis=0)

    def _level(self, share: float) -> float:
        """Return the highest level whose level set holds at least `share` of the mass."""
        levels = np.concatenate([quadrant.levels.ravel() for quadrant in self._quadrants.values()])
        masses = np.concatenate([quadrant.masses.ravel() for quadrant in self._quadrants.values()])
        changes = np.flatnonzero(np.diff(levels, prepend=-1))  # runs of one level are few, and so quick to sort
        levels, masses = levels[changes], np.add.reduceat(masses, changes)
        order = np.argsort(-levels)
        enclosed = masses[order].cumsum()
        return float(levels[order[np.searchsorted(enclosed, share * enclosed[-1] * (1 - 1e-12))]])

    def _outline(self, share: float) -> list[Floats]:
        level = self._level(share)
        paths = [self._quadrants[s].stairs(level) if s in self._quadrants else np.empty((0, 2)) for s in QUADRANTS]
        if len(self.center) == 1:
            reach = np.concatenate(paths)[:, 0]
            return [np.array([[reach.min()], [reach.max()]])]
        lengths = [len(path) for path in paths]
        if all(lengths):
            return [_closed(paths)]
        gap = lengths.index(0)
        runs = itertools.groupby(paths[gap:] + paths[:gap], key=lambda path: len(path) > 0)
        return [_closed([np.zeros((1, 2)), *run]) for filled, run in runs if filled]


def _in_plane(offsets: Floats, height: float = 1) -> Floats:
    """Give points on a line a second coordinate."""
    return np.pad(offsets, ((0, 0), (0, 2 - offsets.shape[1])), constant_values=height)


def _thinned(cuts: Floats) -> Floats:
    """Keep at most MOST_CUTS: half evenly by rank for the peak, and half evenly by distance for the tail."""
    if len(cuts) <= MOST_CUTS:
        return cuts
    shares = np.linspace(0, 1, MOST_CUTS // 2 + 1)[1:]
    return cuts[np.union1d((shares * (len(cuts) - 1)).astype(int), np.searchsorted(cuts, shares * cuts[-1]))]


def _closed(paths: list[Floats]) -> Floats:
    """Join paths into a closed line that repeats no other vertex."""
    line = np.concatenate([*paths, paths[0][:1]])
    return line[np.append(True, np.diff(line, axis=0).any(axis=1))]

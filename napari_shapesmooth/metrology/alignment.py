"""How an object was moved between two heights of it.

The movement is fitted to the rises between nearby points, not to the heights, so that a bow in either cannot pull it.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from ..common.errors import InputError
from ..common.parallel import SILENT, Progress
from ..geometry.height_map import HeightMap
from . import grid, robust, search
from .gaussian import low_pass
from .interpolation import Interpolated

# The fit goes from the search's pixels to finer ones by this factor, but not past this many across the smaller height.
REFINEMENT, FINEST_SIDE = 3, 1000
# At each size, waves under this many pixels are taken off as noise.
SMOOTHING = 5
# Rises are taken over this many of the search's pixels.
BASELINE = 3
# The movement is fitted to this many pairs of points.
PAIRS = 3000
# The correlation of the rises: under the first, two heights are refused, and under the second they get a warning.
LEAST_MATCH, GOOD_MATCH = 0.8, 0.9
# Movements whose match is within this of the best's fit as well, and the smallest of them is taken.
TIE = 0.005
# A lean of one radian costs as much as this many deviations of one rise, which holds it where the relief cannot.
LEAN_COST = 30


class Pose(NamedTuple):
    """From the first height's frame to the second's: a ``turn`` about z, a lean about x and y, then a shift.

    Angles are in radians. ``slope_x`` and ``slope_y`` are a plane that was added to the heights, as levelling does.
    """

    turn: float = 0.0
    x: float = 0.0
    y: float = 0.0
    lean_x: float = 0.0
    lean_y: float = 0.0
    slope_x: float = 0.0
    slope_y: float = 0.0

    @property
    def rotation(self) -> np.ndarray:
        return (
            Rotation.from_rotvec([self.lean_x, self.lean_y, 0]) * Rotation.from_rotvec([0, 0, self.turn])
        ).as_matrix()

    def applied(self, places: np.ndarray) -> np.ndarray:
        """Move (3, ...) places."""
        x, y, z = np.tensordot(self.rotation, places, 1)
        return np.array([x + self.x, y + self.y, z + self.slope_x * places[0] + self.slope_y * places[1]])


class Alignment(NamedTuple):
    """``match`` is the correlation of the two's fine relief, and ``gain`` how many times higher the second's is.

    ``overlap`` is the share of the first that lies on the second.
    """

    movement: Pose
    match: float = 0.0
    gain: float = 1.0
    overlap: float = 0.0
    ambiguous: bool = False

    @property
    def merit(self) -> float:
        """A part of one object can match nearly anything, so a large overlap is worth a little mismatch."""
        return self.match * self.overlap**0.25


def align(before: HeightMap, after: HeightMap, progress: Progress = SILENT) -> Alignment:
    """Both are in one unit. Heights that do not match are refused."""
    spacing = search.search_spacing(before, after)
    guesses = search.guesses(before, after, spacing)
    progress(0.3)
    side = min(math.sqrt(surface.height.size) * surface.camera.pixel_size for surface in (before, after))
    finest = min(max(before.camera.pixel_size, after.camera.pixel_size, side / FINEST_SIDE), spacing)
    spacings = np.geomspace(spacing, finest, math.ceil(math.log(spacing / finest, REFINEMENT)) + 1)

    pair = _Pair(before, after, spacing, BASELINE * spacing)
    tried = [pair.refined(Pose(*guess)) for guess in guesses]
    leader = max(tried, key=lambda fit: fit.merit, default=Alignment(Pose()))
    if leader.match < LEAST_MATCH:
        raise InputError(
            f"they do not match: their relief correlates by {leader.match:.2f}, and it takes {LEAST_MATCH}. "
            "They must show one object in the right units, with relief in common; "
            "if they lie on each other already, give --no-align"
        )
    ties = [fit for fit in tried if fit.match >= leader.match - TIE and fit.overlap >= 0.75 * leader.overlap]
    best = min(ties, key=lambda fit: _distance(fit.movement, Pose(), side))
    ambiguous = any(_distance(fit.movement, best.movement, side) > BASELINE * spacing for fit in ties)
    movement = best.movement
    for done, finer in enumerate(spacings[1:], 1):
        progress(0.5 + 0.5 * done / len(spacings))
        movement = _Pair(before, after, finer, BASELINE * spacing).refined(movement).movement
    return best._replace(movement=movement, ambiguous=ambiguous)


def _distance(first: Pose, second: Pose, side: float) -> float:
    """About how far apart two movements put a point."""
    turn = math.remainder(first.turn - second.turn, math.tau)
    return math.hypot(first.x - second.x, first.y - second.y, turn * side / 2)


class _Pair:
    """The two heights, smoothed to one size of pixel, and pairs of places a `baseline` apart on the first."""

    def __init__(self, before: HeightMap, after: HeightMap, spacing: float, baseline: float) -> None:
        self.spacing = spacing
        self.after = Interpolated(self._smoothed(after))
        first = self._smoothed(before)
        measured = grid.measured_pixels(first)
        starts = np.array(grid.sample(measured, PAIRS))
        headings = np.random.default_rng(0).uniform(0, math.tau, starts.shape[1])
        reach = baseline / first.camera.pixel_size
        ends = starts + np.rint(reach * np.array([np.sin(headings), np.cos(headings)])).astype(int)
        kept = ((ends >= 0) & (ends < np.array(first.shape)[:, None])).all(axis=0)
        kept[kept] = measured[tuple(ends[:, kept])]
        rows, columns = np.stack([starts[:, kept], ends[:, kept]], axis=1)
        self.places = np.array(grid.places(first, rows, columns, first.height[rows, columns]))  # (xyz, end, pair)

    def _smoothed(self, surface: HeightMap) -> HeightMap:
        small = surface.coarser(max(int(self.spacing / surface.camera.pixel_size), 1))
        return replace(
            small, height=low_pass(small.blanked(small.height), SMOOTHING * self.spacing / small.camera.pixel_size)
        )

    def _rises(self, movement: Pose, places: np.ndarray) -> np.ndarray:
        """The rise over each pair in the first height, as it was moved, and in the second."""
        x, y, z = movement.applied(places)
        return np.diff([z, self.after.smooth(self.after.pixels(x, y))], axis=1)[:, 0]

    def _shared(self, movement: Pose) -> np.ndarray:
        x, y, _ = movement.applied(self.places)
        return self.places[..., self.after.known(self.after.pixels(x, y)).all(axis=0)]

    def refined(self, movement: Pose) -> Alignment:
        for _ in range(2):  # The second round knows the overlap and the noise better.
            places = self._shared(movement)
            if places.shape[2] < 3 * len(movement):
                return Alignment(movement)
            movement = self._fitted(movement, places)
        runs = np.diff(places[:2], axis=1)[:, 0].T
        first, second = (rises - runs @ robust.fit_linear(runs, rises)[0] for rises in self._rises(movement, places))
        if (
            min(np.abs(first).max(), np.abs(second).max()) <= 1e-6 * np.abs(places[2]).max()
        ):  # a plane, but for rounding
            return Alignment(movement)
        softened = [search.softened(rises) for rises in (first, second)]
        clear = np.minimum(*np.abs(softened)) >= np.percentile(np.minimum(*np.abs(softened)), 75)
        gain = np.median(second[clear] / first[clear]) if first[clear].all() else 1
        return Alignment(movement, float(np.corrcoef(softened)[0, 1]), float(gain), places.size / self.places.size)

    def _fitted(self, movement: Pose, places: np.ndarray) -> Pose:
        runs = np.diff(places[:2], axis=1)[:, 0].T
        first, second = self._rises(movement, places)
        slopes = robust.fit_linear(runs, second - first)[0]
        noise = max(robust.deviation(second - first - runs @ slopes), 0.02 * float(np.std(first)), 1e-9 * self.spacing)
        start = np.add(movement, [0, 0, 0, 0, 0, *slopes])
        angle = self.spacing / (np.ptp(places[:2], axis=(1, 2)).max() or self.spacing)
        steps = np.array([angle, self.spacing, self.spacing, 0.05, 0.05, noise / self.spacing, noise / self.spacing])

        def residuals(change: np.ndarray) -> np.ndarray:
            moved = Pose(*(start + change * steps))
            first, second = self._rises(moved, places)
            return np.append((second - first) / noise, [LEAN_COST * moved.lean_x, LEAN_COST * moved.lean_y])

        fit = least_squares(residuals, np.zeros(len(start)), loss="cauchy", f_scale=2, ftol=1e-4, max_nfev=15)
        return Pose(*(start + fit.x * steps).tolist())

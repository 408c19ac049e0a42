"""What an estimator is told about a surface f, and the checks that every estimator makes of its input.

Each datum is a linear functional of f: a value, a slope along a direction, or the difference between two places.
A weight is a precision: a datum of weight w has noise of variance sigma^2 / w, and one of weight 0 is ignored.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError

Floats = NDArray[np.float64]

# Points whose spread across their main axis is below this share of the spread along it differ from a line by rounding.
COLLINEAR = 1e-9


def as_finite(array: ArrayLike, name: str) -> Floats:
    """Return `array` as floats, refusing text, NaN and infinity."""
    if np.ma.is_masked(array):
        raise InputError(f"{name} has masked entries: leave those rows out")
    try:
        if np.iscomplexobj(array):
            raise TypeError("they are complex")
        floats = np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from error
    if not np.isfinite(floats).all():
        rows = np.unique(np.nonzero(~np.isfinite(np.atleast_1d(floats)))[0])
        raise InputError(f"{name} must be finite: NaN or infinity in {len(rows)} row(s), the first at index {rows[0]}")
    return floats


def as_points(points: ArrayLike, name: str = "points", dimensions: int = 2) -> Floats:
    """Return finite points of shape (n, dimensions)."""
    floats = as_finite(points, name)
    if floats.shape == (0,):
        return floats.reshape(0, dimensions)
    if floats.ndim != 2 or floats.shape[1] != dimensions:
        raise InputError(f"{name} must have shape (n, {dimensions}), not {floats.shape}")
    return floats


def as_values(values: ArrayLike, count: int, name: str = "values") -> Floats:
    """Return one finite number for each of `count` points."""
    floats = as_finite(values, name)
    if floats.shape != (count,):
        raise InputError(f"mismatched shapes: {count} points need {name} of shape ({count},), not {floats.shape}")
    return floats


def as_weights(weights: ArrayLike | None, count: int, name: str = "weights") -> Floats:
    """Return one weight for each of `count` points: ones by default, and a single number stands for all."""
    floats = as_finite(1.0 if weights is None else weights, name)
    floats = as_values(np.full(count, floats) if floats.ndim == 0 else floats, count, name)
    if (floats < 0).any():
        raise InputError(f"{name} must not be negative, but the least is {floats.min():g}")
    return floats


def require_count(count: int, least: int, name: str = "points") -> None:
    """Refuse fewer than `least` data."""
    if count < least:
        raise InputError(f"too few {name}: got {count}, and at least {least} are needed")


def require_spread(points: Floats, name: str = "points") -> None:
    """Refuse points, of shape (n, d), that are too few to span their space or that lie on one line or plane."""
    count, dimensions = points.shape
    require_count(count, dimensions + 1, name)
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    rounding = 4 * np.finfo(float).eps * np.abs(points).max() * np.sqrt(count)
    if spreads[0] <= rounding:
        raise InputError(f"too few distinct {name}: all {count} are at one place")
    if spreads[-1] <= max(COLLINEAR * spreads[0], rounding):
        flat = "line" if dimensions == 2 else "line or plane"
        raise InputError(f"the {name} are collinear: all {count} lie on one {flat}")


def _store(data: object, **arrays: Floats) -> None:
    """Set the fields of a frozen dataclass."""
    for name, array in arrays.items():
        object.__setattr__(data, name, array)


def _as_partners(points: ArrayLike, count: int, name: str) -> Floats:
    """Return one pair of coordinates for each of `count` points."""
    floats = as_points(points, name)
    if len(floats) != count:
        raise InputError(f"mismatched shapes: {count} points need {name} of shape ({count}, 2), not {floats.shape}")
    return floats


@dataclass(frozen=True, eq=False, init=False)
class Values:
    """Heights: ``f(points[i]) = values[i]``, with `points` of shape (n, 2)."""

    points: Floats
    values: Floats
    weights: Floats

    def __init__(self, points: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        points = as_points(points)
        _store(self, points=points, values=as_values(values, len(points)), weights=as_weights(weights, len(points)))

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False, init=False)
class Slopes:
    """Directional slopes: at ``points[i]``, f rises by ``values[i]`` for each unit of length along ``directions[i]``.

    `points` and `directions` have shape (n, 2); one direction of shape (2,) serves all points. Directions are scaled to
    unit length.
    """

    points: Floats
    directions: Floats
    values: Floats
    weights: Floats

    def __init__(
        self, points: ArrayLike, directions: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None
    ) -> None:
        points = as_points(points, "the slopes' points")
        count = len(points)
        directions = as_finite(directions, "directions")
        if directions.shape == (2,):
            directions = np.tile(directions, (count, 1))
        directions = _as_partners(directions, count, "directions")
        lengths = np.hypot(*directions.T)
        if not lengths.all():
            raise InputError(f"directions must have a length, but the one at index {lengths.argmin()} is (0, 0)")
        _store(
            self,
            points=points,
            directions=directions / lengths[:, None],
            values=as_values(values, count, "slope values"),
            weights=as_weights(weights, count, "slope weights"),
        )

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False, init=False)
class Differences:
    """Drops in height: ``f(starts[i]) - f(ends[i]) = values[i]``, with `starts` and `ends` of shape (n, 2)."""

    starts: Floats
    ends: Floats
    values: Floats
    weights: Floats

    def __init__(self, starts: ArrayLike, ends: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        starts = as_points(starts, "starts")
        count = len(starts)
        _store(
            self,
            starts=starts,
            ends=_as_partners(ends, count, "ends"),
            values=as_values(values, count, "difference values"),
            weights=as_weights(weights, count, "difference weights"),
        )

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False)
class Functionals:
    """All the data of one fit, in the order values, slopes, differences. A kind that was not given is empty."""

    heights: Values
    slopes: Slopes
    differences: Differences

    def __len__(self) -> int:
        return len(self.heights) + len(self.slopes) + len(self.differences)

    @property
    def values(self) -> Floats:
        """What each functional was measured to be."""
        return np.concatenate([self.heights.values, self.slopes.values, self.differences.values])

    @property
    def weights(self) -> Floats:
        """The weight of each functional."""
        return np.concatenate([self.heights.weights, self.slopes.weights, self.differences.weights])

    @property
    def sites(self) -> Floats:
        """Every place that a functional looks at: value points, slope points, starts, then ends."""
        return np.concatenate([self.heights.points, self.slopes.points, self.differences.starts, self.differences.ends])

    def of_planes(self, origin: ArrayLike = (0.0, 0.0)) -> Floats:
        """Apply each functional to 1, x and y, measured from `origin`. The shape is (n, 3)."""
        gradients = [
            self.heights.points - np.asarray(origin),
            self.slopes.directions,
            self.differences.starts - self.differences.ends,
        ]
        return np.column_stack([np.arange(len(self)) < len(self.heights), np.concatenate(gradients)])


def gather(
    points: ArrayLike | None = None,
    values: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    slopes: Slopes | None = None,
    differences: Differences | None = None,
) -> Functionals:
    """Check the data of a surface fit, and drop those that say nothing: of weight 0, or from a place to itself.

    What remains fixes a plane, apart from its level if there are no values.
    """
    if (points is None) != (values is None) or (points is None and weights is not None):
        raise InputError("points and values must be given together, and weights only with them")
    for given, kind in ((slopes, Slopes), (differences, Differences)):
        if given is not None and not isinstance(given, kind):
            raise InputError(f"{kind.__name__.lower()} must be a {kind.__name__}, not a {type(given).__name__}")
    h = Values([], []) if points is None or values is None else Values(points, values, weights)
    s = Slopes([], [], []) if slopes is None else slopes
    d = Differences([], [], []) if differences is None else differences
    if not (keep := h.weights > 0).all():
        h = Values(h.points[keep], h.values[keep], h.weights[keep])
    if not (keep := s.weights > 0).all():
        s = Slopes(s.points[keep], s.directions[keep], s.values[keep], s.weights[keep])
    if not (keep := (d.weights > 0) & (d.starts != d.ends).any(axis=1)).all():
        d = Differences(d.starts[keep], d.ends[keep], d.values[keep], d.weights[keep])
    data = Functionals(h, s, d)
    if len(data) == len(h):
        require_spread(h.points)
    else:
        _require_tilt(data)
    return data


def _require_tilt(data: Functionals) -> None:
    """Refuse data that all look along one direction, and so leave the tilt across it unknown."""
    require_count(len(data), 3, "data")
    looks = data.of_planes(data.heights.points[0] if len(data.heights) else (0.0, 0.0))[:, 1:]
    lengths = np.hypot(*looks.T)
    spreads = np.linalg.svd(looks / np.where(lengths > 0, lengths, 1)[:, None], compute_uv=False)
    if spreads[1] <= COLLINEAR * spreads[0]:
        raise InputError("the data are collinear: all look along one direction, so the tilt across it is unknown")

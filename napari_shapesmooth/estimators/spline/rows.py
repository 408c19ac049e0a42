"""The data of a fit as rows of a linear system, in coordinates that run from 0 to at most 1."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..data import Differences, Floats, Functionals


@dataclass(frozen=True, eq=False)
class Term:
    """A part of some `rows`: `factors` times the surface at `points`, or times its derivative along `directions`."""

    rows: slice
    factors: Floats
    points: Floats
    directions: Floats | None = None

    def apply(self, partial: Callable[[int, int], Floats]) -> Floats:
        """Apply the term to functions, given `partial(i, j)`: their derivatives of those orders, a row a point."""
        if self.directions is None:
            return partial(0, 0) * self.factors[:, None]
        along = self.directions * self.factors[:, None]
        return partial(1, 0) * along[:, :1] + partial(0, 1) * along[:, 1:]


@dataclass(frozen=True, eq=False)
class Rows:
    """Functionals, each the sum of its terms, and their `targets`. Both are multiplied by the root of the weight."""

    terms: list[Term]
    targets: Floats

    def __len__(self) -> int:
        return len(self.targets)

    @property
    def are_local(self) -> bool:
        """Whether each row looks at one place only, as a value and a slope do, and a difference does not."""
        return sum(len(term.points) for term in self.terms) == len(self)

    @classmethod
    def at(cls, points: Floats) -> "Rows":
        """Return the rows that evaluate a surface at `points`."""
        return cls([Term(slice(0, len(points)), np.ones(len(points)), points)], np.zeros(len(points)))

    def of_monomials(self, count: int) -> Floats:
        """Apply each row to the first `count` of 1, x, y and xy."""
        applied = np.zeros((len(self), count))
        for term in self.terms:
            applied[term.rows] += term.apply(lambda i, j, p=term.points: _monomials(p, i, j)[:, :count])  # type: ignore[misc]
        return applied

    def without(self, trend: Floats) -> "Rows":
        """Return the rows of the surface less the polynomial whose coefficients are `trend`."""
        left = self.targets - self.of_monomials(len(trend)) @ trend
        only_rounding = np.linalg.norm(left) < 1e-14 * np.linalg.norm(self.targets)
        return replace(self, targets=np.zeros_like(left) if only_rounding else left)


def _monomials(points: Floats, order_x: int, order_y: int) -> Floats:
    """Return a derivative of 1, x, y and xy."""
    (one_x, x), (one_y, y) = (
        (np.zeros_like(t), np.ones_like(t)) if order else (np.ones_like(t), t)
        for t, order in zip(points.T, (order_x, order_y), strict=True)
    )
    return np.column_stack([one_x * one_y, x * one_y, one_x * y, x * y])


@dataclass(frozen=True, eq=False)
class Box:
    """The bounding box of the data. It maps `origin` to 0 and `scales` to 1, and then has the size `sides`."""

    origin: Floats
    scales: Floats
    sides: Floats

    @classmethod
    def around(cls, sites: Floats, isotropic: bool) -> "Box":
        """Scale the longer side to 1 if `isotropic`, and otherwise both."""
        spans = np.ptp(sites, axis=0)
        longer = spans.max() or 1.0
        spans = np.where(spans > 0, spans, longer)
        scales = np.full(2, longer) if isotropic else spans
        return cls(sites.min(axis=0), scales, spans / scales)

    def place(self, points: Floats) -> Floats:
        """Return `points` in the box's coordinates."""
        return (points - self.origin) / self.scales

    def rows(self, data: Functionals) -> Rows:
        """Return the rows of values, slopes and differences, in that order."""
        roots = np.sqrt(data.weights)
        values = slice(0, len(data.heights))
        slopes = slice(len(data.heights), len(data) - len(data.differences))
        terms = [
            Term(values, roots[values], self.place(data.heights.points)),
            Term(slopes, roots[slopes], self.place(data.slopes.points), data.slopes.directions / self.scales),
            *self._ends(data.differences, slopes.stop),
        ]
        return Rows([term for term in terms if len(term.points)], roots * data.values)

    def difference_rows(self, differences: Differences) -> Rows:
        """Return the rows of `differences` alone."""
        return Rows(self._ends(differences, 0), np.sqrt(differences.weights) * differences.values)

    def _ends(self, differences: Differences, first: int) -> list[Term]:
        rows = slice(first, first + len(differences))
        roots = np.sqrt(differences.weights)
        return [Term(rows, roots, self.place(differences.starts)), Term(rows, -roots, self.place(differences.ends))]

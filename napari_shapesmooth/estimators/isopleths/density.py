"""What every fitted density offers, whatever the shape of its level sets."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError
from ..data import Floats, as_finite, as_points

# A point nearer than this share of the spread to the centre, or to an axis through it, is on it but for rounding.
ON_CENTER = 1e-6


class Density(ABC):
    """A step density that falls away from its `center`. Call it on points of shape (n, d), or (n,) if d is 1."""

    center: Floats

    def __call__(self, points: ArrayLike) -> Floats:
        """Return the density at `points`. A point on a step takes the higher side."""
        points = as_finite(points, "points")
        if points.ndim == 1 and len(self.center) == 1:
            points = points[:, None]
        return self._at(as_points(points, dimensions=len(self.center)) - self.center)

    def contours(self, mass: ArrayLike = (0.5, 0.9)) -> list[list[Floats]]:
        """Outline the densest region that holds each share of the mass.

        Returns one list of lines for each share. A line has shape (k, 2), runs counter-clockwise and ends where it
        starts. In one dimension it is the two ends of an interval, with shape (2, 1).
        """
        shares = np.atleast_1d(as_finite(mass, "mass"))
        if shares.ndim != 1 or not ((shares > 0) & (shares <= 1)).all():
            raise InputError(f"mass must be a list of shares above 0 and at most 1, not {shares.tolist()}")
        if len(self.center) > 2:
            raise InputError(f"contours need points in one or two dimensions, not {len(self.center)}")
        return [[line + self.center for line in self._outline(share)] for share in shares]

    @abstractmethod
    def _at(self, offsets: Floats) -> Floats:
        """Return the density at `offsets` from the centre."""

    @abstractmethod
    def _outline(self, share: float) -> list[Floats]:
        """Return the lines of one contour, as offsets from the centre."""

"""Nested ellipsoids (Sager's example 4.5): order the points by Mahalanobis distance, and pool adjacent shells."""

import math

import numpy as np
from scipy.optimize import isotonic_regression

from ..data import Floats
from .density import ON_CENTER, Density

# Each step lies on a point. Moving it out by this share keeps the point inside, however its distance is rounded.
SLACK = 1e-12
# A polygon of this many sides misses 0.01% of its ellipse's area.
SIDES = 256


class Elliptical(Density):
    """The density whose level sets are ellipsoids with the shape of the points' scatter about the centre."""

    def __init__(self, points: Floats, center: Floats) -> None:
        count, dimensions = points.shape
        self.center, offsets = center, points - center
        root = np.asarray(np.linalg.qr(offsets, mode="r")) / math.sqrt(count)
        self._root = root * np.sign(root.diagonal())[:, None]  # maps the unit ball to one standard deviation
        squares = np.sort(self._squared_distances(offsets))
        volumes = (squares / squares[-1]) ** (dimensions / 2)  # as shares of the whole support

        # A shell of no volume, at the centre or between tied points, would have no greatest likelihood: merge it.
        outermost = np.append(volumes[1:] > volumes[:-1], True)
        [ends] = np.nonzero(outermost & (squares > ON_CENTER**2) & (volumes > count * np.finfo(float).tiny))
        shells = np.diff(volumes[ends], prepend=0)
        pooled = isotonic_regression(np.diff(ends, prepend=-1) / shells, weights=shells, increasing=False)
        steps = ends[pooled.blocks[1:] - 1]

        log_ball = dimensions / 2 * math.log(math.pi * squares[-1]) - math.lgamma(dimensions / 2 + 1)
        log_support = log_ball + np.log(self._root.diagonal()).sum()
        self._squares = squares[steps]
        self._masses = (steps + 1) / count
        self._levels = np.append(np.exp(np.log(pooled.x[pooled.blocks[:-1]] / count) - log_support), 0)

    def _squared_distances(self, offsets: Floats) -> Floats:
        standard = offsets @ np.linalg.inv(self._root)
        return np.einsum("ij,ij->i", standard, standard)

    def _at(self, offsets: Floats) -> Floats:
        return self._levels[np.searchsorted(self._squares * (1 + SLACK), self._squared_distances(offsets))]

    def _outline(self, share: float) -> list[Floats]:
        dimensions = len(self.center)
        volume = np.interp(share, np.append(0, self._masses), np.append(0, self._squares ** (dimensions / 2)))
        angles = np.arange(SIDES + 1) % SIDES * 2 * np.pi / SIDES
        ball = np.column_stack([np.cos(angles), np.sin(angles)]) if dimensions == 2 else np.array([[-1.0], [1.0]])
        return [volume ** (1 / dimensions) * ball @ self._root]

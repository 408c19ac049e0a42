"""The two roughness penalties, each in two forms: its reproducing kernel, and its matrix in a B-spline basis."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ..data import Floats
from .basis import Basis
from .rows import Rows, Term

# In the tensor penalty, the gentlest bend along an axis, sin(pi t), then costs about as much as a tilt of its size.
PLIANCY = 100.0
# With |s - t|^3 / 12, these coefficients of s^i t^j make the kernel of cubic splines that vanish at 0 and 1.
PINNED = np.array([[0, 0, 0, -1], [0, 4, -3, 2], [0, -3, 0, 0], [-1, 2, 0, 0]]) / 12
# 2 (1 - s)(1 - t) + 2 s t: the kernel of lines, under the mean of their squares at 0 and 1.
LINES = np.pad([[2.0, -2.0], [-2.0, 4.0]], (0, 2))


class ThinPlate:
    """The integral of f_xx^2 + 2 f_xy^2 + f_yy^2."""

    isotropic = True
    free = 3  # 1, x and y cost nothing
    has_slopes = False  # the kernel's second derivative is infinite at 0

    def between(self, a: Term, b: Term) -> Floats:
        """Apply one term to each argument of the kernel r^2 log(r) / 8 pi."""
        squares = cdist(a.points, b.points, "sqeuclidean")
        squares += np.finfo(float).tiny
        block = np.log(squares)
        block *= squares
        block *= a.factors[:, None] / (16 * np.pi)
        block *= b.factors
        return block

    def diagonal(self, points: Floats) -> Floats:
        """Return the kernel between each point and itself."""
        return np.zeros(len(points))

    def penalty(self, basis: Basis) -> sparse.csr_array:
        """Return the penalty as a quadratic form in the coefficients."""
        x, y = basis.axes
        return (
            basis.product(x.gram(2), y.gram(0))
            + 2 * basis.product(x.gram(1), y.gram(1))
            + basis.product(x.gram(0), y.gram(2))
        )


class Tensor:
    """The integral of f_xxyy^2 / PLIANCY^2, plus that of the squared curvature along the four edges / (2 PLIANCY).

    It is the tensor product of two cubic-spline spaces of norm (f(0)^2 + f(1)^2) / 2 + integral f''^2 / PLIANCY.
    """

    isotropic = False
    free = 4  # 1, x, y and xy cost nothing
    has_slopes = True

    def between(self, a: Term, b: Term) -> Floats:
        """Apply one term to each argument of the kernel."""

        @cache
        def factor(axis: int, order_a: int, order_b: int) -> Floats:
            return _cubic_kernel(a.points[:, axis], b.points[:, axis], order_a, order_b)

        return a.apply(lambda i, j: b.apply(lambda k, m: (factor(0, i, k) * factor(1, j, m)).T).T)

    def diagonal(self, points: Floats) -> Floats:
        """Return the kernel between each point and itself."""
        [term] = Rows.at(points).terms
        return self.between(term, term).diagonal()

    def penalty(self, basis: Basis) -> sparse.csr_array:
        """Return the penalty as a quadratic form in the coefficients."""
        bend_x, bend_y = (axis.gram(2) / PLIANCY for axis in basis.axes)
        ends_x, ends_y = (ends.T @ ends / 2 for ends in (axis.matrix(np.array([0.0, 1.0])) for axis in basis.axes))
        return basis.product(bend_x, bend_y + ends_y) + basis.product(ends_x, bend_y)


def _cubic_kernel(s: Floats, t: Floats, order_s: int, order_t: int) -> Floats:
    """Return a derivative of the kernel of cubic splines on [0, 1], continued by straight lines beyond."""
    inside_s, inside_t = s.clip(0, 1), t.clip(0, 1)
    if order_s == 0 and (s != inside_s).any():
        value, slope = (_cubic_kernel(inside_s, t, order, order_t) for order in (0, 1))
        return value + (s - inside_s)[:, None] * slope
    if order_t == 0 and (t != inside_t).any():
        return _cubic_kernel(t, s, order_t, order_s).T
    gaps = inside_s[:, None] - inside_t
    block = np.abs(gaps)
    for _ in range(2 - order_s - order_t):
        block *= gaps
    block *= (-1) ** order_t * PLIANCY / (12, 4, 2)[order_s + order_t]
    block += _powers(inside_s, order_s) @ (LINES + PLIANCY * PINNED) @ _powers(inside_t, order_t).T
    return block


def _powers(t: Floats, order: int) -> Floats:
    """Return 1, t, t^2 and t^3, or their slopes."""
    powers = np.vander(t, 4, increasing=True)
    return np.roll(powers, 1, axis=1) * np.arange(4) if order else powers


Kernel = ThinPlate | Tensor
KERNELS: dict[str, Kernel] = {"thin-plate": ThinPlate(), "tensor": Tensor()}

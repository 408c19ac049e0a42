"""The terms of the dense fit that compare a pixel with its neighbours: roughness, and slopes from shading."""

import numpy as np
from scipy import ndimage

from ...common.compiled import f32, kernel
from .. import tuning
from ..observations import Observations
from .loss import loss

# Fewer lamps than this mark the cliffs less clearly, so bending is resisted less, or it would round them. They leave
# shading less checked, too, so it weighs less.
MANY = 16
# Light from one side shows every fall and no rise. The pull back to the table's level, over the picture's width.
LEVELLING = 1.0
# Such light cannot tell a bump from a pit either. Things lie on the table, so it pulls this much harder from below.
SUNKEN = f32(10)


@kernel
def step_loss(u: np.ndarray, edges: tuple, cliffs: tuple, ease: float, weight: float, gradient: np.ndarray) -> float:
    """The loss of ``u[i + stride] - u[i] - steps[i]`` in a flattened picture. Its gradient is added to `gradient`."""
    (stride, steps, precision), (widths, forgivenesses) = edges, cliffs
    count, ahead, total = len(u) - stride, u[stride:], 0.0
    pull = np.empty(count, f32)
    for i in range(count):
        width, forgiveness = widths[i], f32(ease) * forgivenesses[i]
        value, slope = loss((ahead[i] - u[i] - steps[i]) * precision[i], width, forgiveness)
        total, pull[i] = total + value * width, slope * width * precision[i] * weight
    for i in range(count):
        gradient[i] -= pull[i]
    later = gradient[stride:]
    for i in range(count):
        later[i] += pull[i]
    return total * weight


@kernel
def rough_loss(u: np.ndarray, stiffness: np.ndarray, constants: tuple, lines: tuple, gradient: np.ndarray) -> float:
    """The loss of the sizes of the gradient and the Hessian. Its gradient is added to `gradient`.

    The eight `lines` are zeros, two longer than a row. Rows are copied to them, with their ends repeated, and each
    loop writes few arrays: only then are the loops vectorised.
    """
    rows, columns = u.shape
    total, (slope_weight, bend, width, forgiveness) = 0.0, constants
    here, below, inner, by_a, by_b, by_aa, by_bb, by_ab = lines
    for c in range(1, columns - 1):
        inner[c] = 1
    for r in range(rows):
        up, down, between, part = max(r - 1, 0), min(r + 1, rows - 1), f32(0 < r < rows - 1), f32(0)
        for c in range(columns):
            here[c + 1], below[c + 1] = u[r, c], u[down, c]
        here[0], here[-1], below[-1] = here[1], here[-2], below[-2]
        for c in range(columns):
            a, b = below[c + 1] - here[c + 1], here[c + 2] - here[c + 1]
            steep = np.sqrt(a * a + b * b + f32(1e-12))
            value, slope = loss(steep, width, forgiveness)
            part += stiffness[r, c] * slope_weight * value
            slope *= stiffness[r, c] * slope_weight / steep
            by_a[c + 1], by_b[c + 1] = a * slope, b * slope
        for c in range(columns):
            a, b = below[c + 1] - here[c + 1], here[c + 2] - here[c + 1]
            aa, bb = between * (a - here[c + 1] + u[up, c]), inner[c] * (b - here[c + 1] + here[c])
            ab = below[c + 2] - below[c + 1] - b
            bent = np.sqrt(aa * aa + bb * bb + f32(2) * ab * ab + f32(1e-12))
            value, slope = loss(bent, width, forgiveness)
            part += stiffness[r, c] * bend * value
            slope *= stiffness[r, c] * bend / bent
            by_aa[c + 1], by_bb[c + 1], by_ab[c + 1] = aa * slope, bb * slope, f32(2) * ab * slope
        for c in range(columns):
            gradient[up, c] += by_aa[c + 1]
        for c in range(columns):
            gradient[down, c] += by_a[c + 1] + by_aa[c + 1] - by_ab[c + 1] + by_ab[c]
        for c in range(columns):
            sideways = by_b[c] - by_b[c + 1] + by_bb[c] - f32(2) * by_bb[c + 1] + by_bb[c + 2]
            gradient[r, c] += sideways + by_ab[c + 1] - by_ab[c] - by_a[c + 1] - f32(2) * by_aa[c + 1]
        total += part
    return total


@kernel
def table_loss(u: np.ndarray, weights: np.ndarray, width: float, gradient: np.ndarray) -> float:
    """The loss of a flattened relief's distance from its weighted mean. Its gradient is added to `gradient`."""
    level = whole = total = pulled = f32(0)
    for i in range(len(u)):
        level, whole = level + weights[i] * u[i], whole + weights[i]
    level /= whole
    for i in range(len(u)):
        value, slope = loss(u[i] - level, width, 0)
        total, pulled = total + weights[i] * value, pulled + weights[i] * slope
        gradient[i] += weights[i] * slope
    for i in range(len(u)):
        gradient[i] -= weights[i] * (pulled / whole)
    return total


class GridTerms:
    """Roughness, shading and the table on one grid. `smoothing` multiplies the roughness."""

    def __init__(self, observed: Observations, smoothing: float) -> None:
        constants, continuity, width = tuning.TUNING, observed.continuity, max(observed.frame.shape)
        self.stiffness = f32(smoothing) * continuity
        self.bend = constants.bend_weight * min(max(len(observed.lit), 4) / MANY, 1)
        self.levelling = LEVELLING * max(2 * observed.frame.one_sidedness - 1, 0) ** 2 / width
        self.table = None
        if observed.table is not None and observed.table.any():
            self.table = (observed.table * f32(constants.table_weight / width)).ravel()
        self.edges = []
        if (shading := observed.shading) is None:
            return
        self.weight = f32(constants.shading_weight * min((len(observed.lit) or MANY) / MANY, 1))
        self.stiffness /= 1 + shading.precision / f32(constants.relieving)
        seamless, sharpening = f32(constants.seamless) * continuity**8, constants.sharpening
        self.cliffs = 1 + seamless.ravel(), f32(constants.shading_forgiveness) * (1 - continuity).ravel()
        for axis, stride in enumerate((observed.frame.shape[1], 1)):
            slopes = ndimage.correlate1d(shading.slopes[axis], [-sharpening, 1 + 2 * sharpening, -sharpening], axis)
            here = shading.precision * continuity ** f32(constants.shading_at_cliffs)
            there = np.roll(here, -1, axis)
            precision = 2 * here * there / (here + there + f32(1e-12))
            np.moveaxis(precision, axis, 0)[-1] = 0
            self.edges.append((stride, ((slopes + np.roll(slopes, -1, axis)) / 2).ravel(), precision.ravel()))

    def __call__(self, relief: np.ndarray, ease: float) -> tuple[float, np.ndarray]:
        constants, gradient = tuning.TUNING, np.zeros_like(relief)
        rough = constants.slope_weight, self.bend, constants.rough_width, ease * constants.rough_forgiveness
        lines = tuple(np.zeros((8, relief.shape[1] + 2), f32))
        total = rough_loss(relief, self.stiffness, tuple(map(f32, rough)), lines, gradient)
        if self.table is not None:
            total += table_loss(
                relief.ravel(), self.table, f32(constants.table_width * max(relief.shape)), gradient.ravel()
            )
        if self.levelling:
            offsets = relief - np.median(relief)
            sizes = np.sqrt(offsets**2 + constants.rough_width**2)
            weights = self.levelling * np.where(offsets < 0, SUNKEN, f32(1))
            total += (weights * (sizes - constants.rough_width)).sum(dtype=float)
            gradient += weights * offsets / sizes
        for edges in self.edges:
            total += step_loss(relief.ravel(), edges, self.cliffs, ease, self.weight, gradient.ravel())
        return total, gradient

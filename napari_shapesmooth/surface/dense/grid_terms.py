"""The terms of the dense fit that compare a pixel with its neighbours: roughness, and slopes from shading."""

import numpy as np
from scipy import ndimage

from ...common.compiled import ONE, f32, kernel
from ..observations import Observations
from .loss import loss

# The weights of the first and the second differences. Their loss is linear, then less, which keeps cliffs sharp.
SLOPE_WEIGHT = f32(0.08)
BEND_WEIGHT = f32(0.45)
ROUGH_WIDTH = f32(0.1)
ROUGH_FORGIVENESS = f32(2)
# Fewer lamps than this mark the cliffs less clearly, so bending is resisted less, or it would round them. They leave
# shading less checked, too, so it weighs less.
MANY = 16
# Light from one side shows every fall and no rise. The pull back to the table's level, over the picture's width.
LEVELLING = 1.0
# Such light cannot tell a bump from a pit either. Things lie on the table, so it pulls this much harder from below.
SUNKEN = f32(10)
# The weight of a slope from shading that is off by its expected error, and how soon a worse one counts as a cliff.
SHADING_WEIGHT = f32(0.25)
SHADING_FORGIVENESS = f32(1)
# Away from cliffs that loss stays quadratic this much longer, or the surface would crack instead of bending.
SEAMLESS = f32(4)
# Where shading has this precision, half of the smoothing is left.
RELIEVING = 0.7
# At a cliff, shading's precision falls by this power of the continuity.
SHADING_AT_CLIFFS = 0.5
# The mean of two pixels' slopes blurs the step between them. This share of the slopes' curvature puts that back.
SHARPENING = 0.17


@kernel
def step_loss(
    u: np.ndarray, edges: tuple, cliffs: np.ndarray, ease: float, weight: float, gradient: np.ndarray
) -> float:
    """The loss of ``u[i + stride] - u[i] - steps[i]`` in a flattened picture. Its gradient is added to `gradient`."""
    stride, steps, precision = edges
    count, ahead, total = len(u) - stride, u[stride:], 0.0
    pull = np.empty(count, f32)
    for i in range(count):
        width, forgiveness = ONE + SEAMLESS * (ONE - cliffs[i]) ** 8, f32(ease) * cliffs[i] * SHADING_FORGIVENESS
        value, slope = loss((ahead[i] - u[i] - steps[i]) * precision[i], width, forgiveness)
        total, pull[i] = total + value * width, slope * width * precision[i] * weight
    for i in range(count):
        gradient[i] -= pull[i]
    later = gradient[stride:]
    for i in range(count):
        later[i] += pull[i]
    return total * weight


@kernel
def rough_loss(u: np.ndarray, stiffness: np.ndarray, bend: float, ease: float, gradient: np.ndarray) -> float:
    """The loss of the sizes of the gradient and the Hessian. Its gradient is added to `gradient`."""
    rows, columns = u.shape
    total, forgiveness = 0.0, f32(ease) * ROUGH_FORGIVENESS
    for r in range(rows):
        up, down = max(r - 1, 0), min(r + 1, rows - 1)
        for c in range(columns):
            left, right = max(c - 1, 0), min(c + 1, columns - 1)
            a, b = u[down, c] - u[r, c], u[r, right] - u[r, c]
            aa = a - u[r, c] + u[up, c] if 0 < r < rows - 1 else f32(0)
            bb = b - u[r, c] + u[r, left] if 0 < c < columns - 1 else f32(0)
            ab = u[down, right] - u[down, c] - b
            steep = np.sqrt(a * a + b * b + f32(1e-12))
            bent = np.sqrt(aa * aa + bb * bb + f32(2) * ab * ab + f32(1e-12))
            first, by_steep = loss(steep, ROUGH_WIDTH, forgiveness)
            second, by_bent = loss(bent, ROUGH_WIDTH, forgiveness)
            total += stiffness[r, c] * (SLOPE_WEIGHT * first + bend * second)
            by_steep *= stiffness[r, c] * SLOPE_WEIGHT / steep
            by_bent *= stiffness[r, c] * bend / bent
            a, b, aa, bb, ab = a * by_steep, b * by_steep, aa * by_bent, bb * by_bent, f32(2) * ab * by_bent
            gradient[up, c] += aa
            gradient[r, left] += bb
            gradient[down, c] += a + aa - ab
            gradient[r, right] += b + bb - ab
            gradient[down, right] += ab
            gradient[r, c] += ab - a - b - f32(2) * (aa + bb)
    return total


class GridTerms:
    """Roughness and shading on one grid. `smoothing` multiplies the roughness."""

    def __init__(self, observed: Observations, smoothing: float) -> None:
        self.stiffness = smoothing * observed.continuity
        self.bend = BEND_WEIGHT * f32(min(max(len(observed.lit), 4) / MANY, 1))
        self.levelling = LEVELLING * max(2 * observed.frame.one_sidedness - 1, 0) ** 2 / max(observed.frame.shape)
        self.cliffs, self.edges = 1 - observed.continuity.ravel(), []
        if (shading := observed.shading) is None:
            return
        self.weight = SHADING_WEIGHT * f32(min((len(observed.lit) or MANY) / MANY, 1))
        self.stiffness /= 1 + shading.precision / f32(RELIEVING)
        for axis, stride in enumerate((observed.frame.shape[1], 1)):
            slopes = ndimage.correlate1d(shading.slopes[axis], [-SHARPENING, 1 + 2 * SHARPENING, -SHARPENING], axis)
            here = shading.precision * observed.continuity**SHADING_AT_CLIFFS
            there = np.roll(here, -1, axis)
            precision = 2 * here * there / (here + there + f32(1e-12))
            np.moveaxis(precision, axis, 0)[-1] = 0
            self.edges.append((stride, ((slopes + np.roll(slopes, -1, axis)) / 2).ravel(), precision.ravel()))

    def __call__(self, relief: np.ndarray, ease: float) -> tuple[float, np.ndarray]:
        gradient = np.zeros_like(relief)
        total = rough_loss(relief, self.stiffness, self.bend, ease, gradient)
        if self.levelling:
            offsets = relief - np.median(relief)
            sizes = np.sqrt(offsets**2 + ROUGH_WIDTH**2)
            weights = self.levelling * np.where(offsets < 0, SUNKEN, ONE)
            total += (weights * (sizes - ROUGH_WIDTH)).sum(dtype=float)
            gradient += weights * offsets / sizes
        total += sum(
            step_loss(relief.ravel(), edges, self.cliffs, ease, self.weight, gradient.ravel()) for edges in self.edges
        )
        return total, gradient

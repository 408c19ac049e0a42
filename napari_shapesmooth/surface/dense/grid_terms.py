"""The terms of the dense fit that need no rays: roughness, slopes from shading, and level ground."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...common.compiled import f32, kernel
from ...shading.slopes import Shading
from .. import tuning
from ..observations import Observations
from .loss import loss, stiffness_of
from .multigrid import Springs
from .roughness import Roughness, roughness_loss

# Fewer lamps than this mark the cliffs less clearly, so bending is resisted less, or it would round them. They leave
# shading less checked, too, so it weighs less. Bending is resisted at least as it is under the second number.
MANY_LAMPS = 16
FEW_LAMPS = 4
# The loss of a step widens as this power of the continuity, so only well away from any cliff.
SEAMLESS_POWER = 8
# Light from one side shows every fall and no rise. The pull back to the ground's level, over the picture's width.
LEVELLING = 1.0
# Such light cannot tell a bump from a pit either. Things lie on the ground, so it pulls this much harder from below.
SUNKEN = f32(10)


class ShadedSteps(NamedTuple):
    """What shading says of the step from each pixel of a flattened picture to the one that is ``stride`` further on.

    The arrays are (pixel,): the ``rises``, one over their expected error, and the width and forgiveness of their loss.
    """

    stride: int
    rises: np.ndarray
    precision: np.ndarray
    widths: np.ndarray
    forgiveness: np.ndarray


class GridTerms:
    """Roughness, shading and the ground on one grid. `smoothing` multiplies the roughness.

    `width` is as for `Energy`.
    """

    def __init__(self, observed: Observations, smoothing: float, width: int | None = None) -> None:
        constants = tuning.TUNING
        lamps = len(observed.lit)
        width = width or max(observed.frame.shape)
        self.ground_width = f32(constants.ground_width * width)
        self.stiffness = f32(smoothing) * observed.continuity
        self.bend_weight = constants.bend_weight * min(max(lamps, FEW_LAMPS) / MANY_LAMPS, 1)
        self.shading_weight = f32(constants.shading_weight * min((lamps or MANY_LAMPS) / MANY_LAMPS, 1))
        self.levelling = LEVELLING * max(2 * observed.frame.one_sidedness - 1, 0) ** 2 / width
        self.ground_weights = None
        if observed.ground is not None and observed.ground.any():
            self.ground_weights = (observed.ground * f32(constants.ground_weight / width)).ravel()
        self.steps: list[ShadedSteps] = []
        if observed.shading:
            self.stiffness /= 1 + observed.shading.precision / f32(constants.relieving)
            self.steps = _shaded_steps(observed.shading, observed.continuity)

    def __call__(self, relief: np.ndarray, robustness: float) -> tuple[float, np.ndarray]:
        """The terms' sum and its gradient. `robustness` multiplies the forgiveness of each loss."""
        constants = tuning.TUNING
        gradient = np.zeros_like(relief)
        roughness = Roughness(
            slope_weight=f32(constants.slope_weight),
            bend_weight=f32(self.bend_weight),
            width=f32(constants.rough_width),
            forgiveness=f32(robustness * constants.rough_forgiveness),
        )
        total = roughness_loss(relief, self.stiffness, roughness, gradient)
        if self.ground_weights is not None:
            total += _ground_loss(relief.ravel(), self.ground_weights, self.ground_width, gradient.ravel())
        if self.levelling:
            total += _levelling_loss(relief, self.levelling, gradient)
        for steps in self.steps:
            total += _step_loss(relief.ravel(), steps, robustness, self.shading_weight, gradient.ravel())
        return total, gradient

    def springs(self, relief: np.ndarray | None) -> Springs:
        """Springs that are as stiff as these terms are near a relief, or else where every residual is small."""
        constants = tuning.TUNING
        shape = self.stiffness.shape
        slope = f32(0) if relief is None else np.hypot(*np.gradient(relief))
        bend = f32(0) if relief is None else ndimage.laplace(relief)
        rough = (constants.rough_width, constants.rough_forgiveness)
        roughness = constants.slope_weight * stiffness_of(slope, *rough)
        roughness += constants.bending * self.bend_weight * stiffness_of(bend, *rough)
        along = [self.stiffness * roughness + f32(constants.least_stiffness) for _ in shape]
        for springs, steps in zip(along, self.steps, strict=False):
            misfits = (
                f32(0) if relief is None else np.roll(relief, -steps.stride).ravel() - relief.ravel() - steps.rises
            )
            of_loss = stiffness_of(misfits * steps.precision, steps.widths, steps.forgiveness)
            springs += (self.shading_weight * steps.widths * steps.precision**2 * of_loss).reshape(shape)
        along[0][-1] = 0
        along[1][:, -1] = 0
        level = np.zeros(shape, f32) if self.ground_weights is None else self.ground_weights / self.ground_width
        return Springs(along[0], along[1], level.reshape(shape))


def _shaded_steps(shading: Shading, continuity: np.ndarray) -> list[ShadedSteps]:
    """The steps down, and those to the right."""
    constants = tuning.TUNING
    widths = 1 + (f32(constants.seamless) * continuity**SEAMLESS_POWER).ravel()
    forgiveness = f32(constants.shading_forgiveness) * (1 - continuity).ravel()
    here = shading.precision * continuity ** f32(constants.shading_at_cliffs)
    unsharp_mask = [-constants.sharpening, 1 + 2 * constants.sharpening, -constants.sharpening]
    steps = []
    for axis, stride in enumerate((continuity.shape[1], 1)):
        slopes = ndimage.correlate1d(shading.slopes[axis], unsharp_mask, axis)
        rises = (slopes + np.roll(slopes, -1, axis)) / 2
        there = np.roll(here, -1, axis)
        precision = 2 * here * there / (here + there + f32(1e-12))  # their harmonic mean
        np.moveaxis(precision, axis, 0)[-1] = 0  # No step leaves the picture.
        steps.append(ShadedSteps(stride, rises.ravel(), precision.ravel(), widths, forgiveness))
    return steps


@kernel
def _step_loss(relief: np.ndarray, steps: ShadedSteps, robustness: float, weight: float, gradient: np.ndarray) -> float:
    """The sum of ``weight * width * loss((relief[i + stride] - relief[i] - rise) * precision)``.

    Its gradient is added to `gradient`. That and `relief` are flattened pictures.
    """
    stride, rises, precision, widths, forgiveness = steps
    count = len(relief) - stride
    ahead = relief[stride:]
    by_step = np.empty(count, f32)
    total = 0.0
    for i in range(count):
        width = widths[i]
        residual = (ahead[i] - relief[i] - rises[i]) * precision[i]
        value, derivative = loss(residual, width, f32(robustness) * forgiveness[i])
        total += value * width
        by_step[i] = derivative * width * precision[i] * weight
    for i in range(count):
        gradient[i] -= by_step[i]
    gradient_ahead = gradient[stride:]
    for i in range(count):
        gradient_ahead[i] += by_step[i]
    return total * weight


@kernel
def _ground_loss(relief: np.ndarray, weights: np.ndarray, width: float, gradient: np.ndarray) -> float:
    """The sum of ``weight * loss(relief - level)``, where the level is the relief's weighted mean.

    Its gradient is added to `gradient`. All three arrays are flattened pictures.
    """
    level = f32(0)
    total_weight = f32(0)
    for i in range(len(relief)):
        level += weights[i] * relief[i]
        total_weight += weights[i]
    level /= total_weight
    total = f32(0)
    against_level = f32(0)
    for i in range(len(relief)):
        value, derivative = loss(relief[i] - level, width, 0)
        total += weights[i] * value
        against_level += weights[i] * derivative
        gradient[i] += weights[i] * derivative
    for i in range(len(relief)):
        gradient[i] -= weights[i] * (against_level / total_weight)
    return total


def _levelling_loss(relief: np.ndarray, weight: float, gradient: np.ndarray) -> float:
    """The pseudo-Huber loss of the relief about its median, heavier below it. Its gradient is added to `gradient`."""
    width = tuning.TUNING.rough_width
    offsets = relief - np.median(relief)
    sizes = np.sqrt(offsets**2 + width**2)
    weights = weight * np.where(offsets < 0, SUNKEN, f32(1))
    gradient += weights * offsets / sizes
    return float((weights * (sizes - width)).sum(dtype=float))

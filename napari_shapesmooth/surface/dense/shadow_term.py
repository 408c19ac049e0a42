"""How far a surface is from casting the given shadows: the sum of a robust loss over its faults."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...common.compiled import ONE, f32, inline, kernel
from ...common.parallel import each
from ...geometry.rays import Pencil
from ...shadows.masks import FULL
from .. import tuning
from ..observations import Observations
from .faults import FAULT, find_faults
from .loss import loss
from .sweep import STEEPNESS_CODE, Sweep, SweptPictures, lay_out

# A lamp with less weight than this, against the lowest lamp, is not worth its time.
NEGLIGIBLE = 0.03
# The lamps' weights are divided by their sum, or by this if it is more, so that steep lamps alone stay weak.
LEAST_TOTAL_WEIGHT = 0.1
# Under this continuity there may be a cliff that the starting relief lacks, and every sample is checked.
CLIFF_CONTINUITY = 0.5
# Where lines are thinned out, each lamp's are shifted by this much of their spacing, so that no two lamps' coincide.
GOLDEN_SECTION = 0.618
# Lamps are dealt into this many groups whatever the number of cores, so that sums always round the same way.
GROUPS = 3


class FaultLoss(NamedTuple):
    """The width and forgiveness of the `loss` of a fault, and the weight of one in light, all as float32."""

    tolerance: float
    forgiveness: float
    lit_weight: float


class ShadowTerm:
    """The masks of one grid, laid out along their lamps' lines. Without a `start`, every sample is kept."""

    def __init__(self, observed: Observations, start: np.ndarray | None) -> None:
        constants = tuning.TUNING
        frame = observed.frame
        relief = np.zeros(frame.shape, f32) if start is None else start
        steepness = np.full(frame.shape, FULL, np.uint8) if start is None else _steepness(start, observed.continuity)
        sines = frame.directions[: len(observed.lit), 2]
        weights = np.maximum(1 - sines**2, 0) ** (constants.steepness / 2)
        spacing = max(len(weights) / constants.crowd, 1)
        short = constants.short if observed.shading else 0

        def sweep_of(k: int) -> Sweep:
            lines = Pencil(frame, k).even(spacing, k * GOLDEN_SECTION % 1 if spacing > 1 else 0.5)
            pictures = SweptPictures(observed.lit[k], observed.confidence[k], steepness, relief)
            strength = spacing * constants.shadow_weight / FULL * weights[k] / max(weights.sum(), LEAST_TOTAL_WEIGHT)
            return lay_out(pictures, frame.lamps[k], lines, short, strength)

        sweeps = each(sweep_of, np.flatnonzero(weights > NEGLIGIBLE * weights.max(initial=0)).tolist())
        self.groups = [Sweep.join(sweeps[first::GROUPS]) for first in range(min(GROUPS, len(sweeps)))]

    @staticmethod
    def of_group(group: Sweep, relief: np.ndarray, robustness: float) -> tuple[float, np.ndarray]:
        """The loss and gradient of one of the `groups`. `robustness` multiplies the loss's forgiveness."""
        constants = tuning.TUNING
        forgiveness = robustness * constants.shadow_forgiveness
        fault_loss = FaultLoss(f32(constants.tolerance), f32(forgiveness), f32(constants.lit_weight))
        gradient = np.zeros_like(relief)
        return sweep_loss(relief.ravel(), group, fault_loss, max(relief.shape), gradient.ravel()), gradient


def _steepness(relief: np.ndarray, continuity: np.ndarray) -> np.ndarray:
    """The steepest slope within a pixel of each, coded in bytes."""
    codes = np.minimum(STEEPNESS_CODE * np.hypot(*np.gradient(relief)), FULL).astype(np.uint8)
    codes[continuity < CLIFF_CONTINUITY] = FULL
    return ndimage.maximum_filter(codes, 3)


@kernel
def sweep_loss(relief: np.ndarray, sweep: Sweep, fault_loss: FaultLoss, longest: int, gradient: np.ndarray) -> float:
    """The sum of ``strength * weight * loss(excess)`` over the faults of a sweep, whose pieces are at most `longest`.

    Its gradient is added to `gradient`. That and `relief` are flattened pictures.
    """
    pixels = sweep.pixels
    shares = sweep.shares
    heights = np.empty(longest, f32)
    faults = np.empty(2 * longest + 2, FAULT)
    total = 0.0
    first = np.uint64(0)
    for piece in range(len(sweep.counts)):
        count = np.uint64(sweep.counts[piece])
        side = np.uint64(sweep.sides[piece])
        for i in range(count):
            nearer = relief[pixels[first + i]]
            heights[i] = nearer + shares[first + i] * (relief[pixels[first + i] + side] - nearer)
        own = slice(first, first + count)
        found = find_faults(
            heights[:count], sweep.rises[own], sweep.lit[own], sweep.weights[own], fault_loss.lit_weight, faults
        )
        for n in range(found):
            fault = faults[n]
            weight = fault.weight * sweep.strengths[piece]
            value, derivative = loss(fault.excess, fault_loss.tolerance, fault_loss.forgiveness)
            total += weight * value
            derivative *= weight
            # The low place shares the derivative between the samples before and after it.
            before = np.uint64(fault.low)
            share_after = (fault.low - f32(before)) * derivative
            _scatter(gradient, pixels, shares, first + np.uint64(fault.high), side, derivative)
            _scatter(gradient, pixels, shares, first + before, side, share_after - derivative)
            if share_after > 0:
                _scatter(gradient, pixels, shares, first + before + np.uint64(1), side, -share_after)
        first += count
    return total


@inline
def _scatter(
    gradient: np.ndarray, pixels: np.ndarray, shares: np.ndarray, sample: int, side: int, derivative: float
) -> None:
    """Share a derivative by one sample's height between the two pixels that it lies between."""
    gradient[pixels[sample]] += derivative * (ONE - shares[sample])
    gradient[pixels[sample] + side] += derivative * shares[sample]

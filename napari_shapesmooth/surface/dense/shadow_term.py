"""How far a surface is from casting the given shadows.

Along each of a lamp's lines, the *horizon* is the earlier sample whose shadow reaches highest. A shadowed sample must
lie under the horizon's ray. A lit sample must lie over the ray from its neighbour, and a shadow must not run on past
its end. The lit tests are local on purpose: where light passes under an overhang, one step is wrong, not all beyond.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...common.compiled import ONE, f32, inline, kernel, subroutine
from ...common.parallel import each
from ...geometry.rays import Lines, Pencil, gather, rises, track
from .. import tuning
from ..observations import Observations
from .loss import loss

# A lamp with less weight than this, against the lowest lamp, is not worth its time.
NEGLIGIBLE = 0.03
# A lit sample is checked only where the starting relief has this share of the ray's slope, or within this many samples
# of a shadow or its caster. Slopes are coded in bytes, with this many to the unit.
STEEP, MARGIN, STEEPNESS_CODE = 0.5, 6, 64
# Lamps are dealt into this many groups whatever the number of cores, so that sums always round the same way.
GROUPS = 3


class Sweep(NamedTuple):
    """The pieces of some lamps' lines that can have a fault, end to end.

    A piece has its ``counts`` of samples, each of which lies ``shares`` of the way from one of the ``pixels`` to the
    next, which is the piece's ``sides`` further on in the flattened picture. ``strengths`` are the pieces' lamps'.
    ``rises`` are as for `find_faults`, and ``lit`` and ``weights`` are bytes.
    """

    counts: np.ndarray
    sides: np.ndarray
    strengths: np.ndarray
    pixels: np.ndarray
    shares: np.ndarray
    rises: np.ndarray
    lit: np.ndarray
    weights: np.ndarray


@kernel
def _lay_out(pictures: tuple, relief: np.ndarray, lamp: np.ndarray, lines: Lines, short: float, sweep: Sweep) -> tuple:
    """Fill the sweep from a mask, its confidence and the steepness, and return how many pieces and samples it has.

    Crowded lines weigh less, and so do shadows that are not much longer than `short`.
    """
    longest = max(relief.shape[0], relief.shape[1])
    work, kept = np.empty((5, longest), f32), np.empty(longest + MARGIN, f32)
    at = found = 0
    for j, count in enumerate(lines.counts):
        start, step = lines.starts[j], lines.steps[j]
        light, sure, steep, u, rise = (
            work[0, :count],
            work[1, :count],
            work[2, :count],
            work[3, :count],
            work[4, :count],
        )
        for row in range(3):
            gather(pictures[row], start, step, work[row, :count])
        gather(relief, start, step, u)
        rises(lamp, start, step, u, rise)
        first = 0
        for i in range(count + 1):
            if i == count or light[i] >= 128:
                for dark in range(first, i):
                    sure[dark] *= (i - first) ** 2 / ((i - first) ** 2 + short**2)
                first = i + 1
        offset, stride, place, drift, side, limit = track(relief.shape, start, step)
        length, reach = np.hypot(step[0], step[1]), np.hypot(lamp[0] - lamp[3] * start[0], lamp[1] - lamp[3] * start[1])
        for i in range(count + MARGIN):
            kept[i] = 0  # how many stretches that are to be kept begin at each sample, less those that end
        horizon = 0
        for i in range(count):
            if sure[i] > 0 and (light[i] < 128 or steep[i] >= min(STEEP * STEEPNESS_CODE * rise[i] / length, 255)):
                kept[max((horizon if light[i] < 128 else i) - MARGIN, 0)] += 1
                kept[i + MARGIN // 2 + 1] -= 1
            if u[i] + (i - horizon) * rise[i] > u[horizon]:
                horizon = i
        depth = 0
        for i in range(count):
            if kept[i] and not depth:
                sweep.counts[found], sweep.sides[found] = 0, side
                found += 1
            depth += kept[i]
            if depth:
                low = min(int(place + i * drift), limit)
                sweep.pixels[at], sweep.shares[at] = offset + i * stride + low * side, place + i * drift - low
                sweep.rises[at], sweep.lit[at] = rise[i], light[i] + 0.5
                sweep.weights[at] = min(sure[i] * (reach + i * lamp[3] * length) / lines.widest[j] + 0.5, 255)
                sweep.counts[found - 1] += 1
                at += 1
    return found, at


@inline
def _note(faults: np.ndarray, row: int, high: float, low: float, excess: float, weight: float) -> None:
    faults[row, 0], faults[row, 1], faults[row, 2], faults[row, 3] = high, low, excess, weight


@subroutine
def find_faults(
    u: np.ndarray, rise: np.ndarray, lit: np.ndarray, weight: np.ndarray, lit_weight: float, faults: np.ndarray
) -> int:
    """List where a line's heights `u`, under rays that `rise` by a step, break its mask, and return how many there are.

    Each row of `faults` gets a sample that is too high, the place that it is too high for, by how much, and a weight.
    """
    count, one = int(np.int64(0)), np.uint64(1)  # not a literal, for which a callee is compiled again
    i, end, horizon, over_horizon = one, np.uint64(len(u)), f32(0), u[0]
    seen_light = False  # until light is seen, the caster may be outside the picture
    while i < end:
        while i < end and (lit[i] >= 128 or weight[i] == 0):
            here, excess = f32(np.int32(i)), u[i - one] - u[i] - rise[i]
            if excess > 0:
                _note(faults, count, here - ONE, here, excess, lit_weight * f32(min(weight[i], weight[i - one])))
                count += 1
            if u[i] + (here - horizon) * rise[i] > over_horizon:
                horizon, over_horizon = here, u[i]
            i += one
        seen_light = seen_light or (lit[i - one] >= 128 and weight[i - one] > 0)
        crest, over_crest = f32(np.int32(i - one)), u[i - one]
        for j in range(np.maximum(np.int64(i) - 3, 0), np.int64(i) - 1):  # the last lit sample may be over a cliff
            if u[j] + (f32(j) - crest) * rise[j] > over_crest:
                crest, over_crest = f32(j), u[j]
        while i < end and lit[i] < 128 and weight[i] > 0:
            here = f32(np.int32(i))
            if u[i] + (here - crest) * rise[i] > over_crest:
                crest, over_crest = here, u[i]
                excess = u[i] + (here - horizon) * rise[i] - over_horizon
                if excess > 0:
                    _note(faults, count, here, horizon, excess, f32(weight[i]))
                    count, horizon, over_horizon = count + seen_light, here, u[i]
            i += one
        if i < end and weight[i] > 0:
            back = (f32(lit[i]) - f32(127.5)) / (f32(lit[i]) - f32(lit[i - one]))  # the end lies between two samples
            here = f32(np.int32(i)) - back
            excess = over_crest - u[i] - back * (u[i - one] - u[i]) - (here - crest) * rise[i]
            if excess > 0:
                _note(faults, count, crest, here, excess, f32(min(weight[i], weight[i - one])))
                count += 1
    return count


@kernel
def sweep_loss(relief: np.ndarray, sweep: Sweep, constants: tuple, gradient: np.ndarray) -> float:
    """The loss of a flattened relief. Its gradient is added to `gradient`."""
    (tolerance, lit_weight, forgiveness, longest), one = constants, np.uint64(1)
    u, faults = np.empty(int(longest), f32), np.empty((2 * int(longest) + 2, 4), f32)
    pixels, shares, total, first = sweep.pixels, sweep.shares, 0.0, np.uint64(0)
    for piece in range(len(sweep.counts)):
        count, side = np.uint64(sweep.counts[piece]), np.uint64(sweep.sides[piece])
        for i in range(count):
            low = relief[pixels[first + i]]
            u[i] = low + shares[first + i] * (relief[pixels[first + i] + side] - low)
        own = slice(first, first + count)
        for n in range(
            find_faults(u[:count], sweep.rises[own], sweep.lit[own], sweep.weights[own], lit_weight, faults)
        ):
            value, slope = loss(faults[n, 2], tolerance, forgiveness)
            weight, below = faults[n, 3] * sweep.strengths[piece], np.uint64(faults[n, 1])
            total, slope = total + weight * value, weight * slope
            beyond = (faults[n, 1] - f32(below)) * slope
            _pull(gradient, pixels, shares, first + np.uint64(faults[n, 0]), side, slope)
            _pull(gradient, pixels, shares, first + below, side, beyond - slope)
            if beyond > 0:
                _pull(gradient, pixels, shares, first + below + one, side, -beyond)
        first += count
    return total


@inline
def _pull(gradient: np.ndarray, pixels: np.ndarray, shares: np.ndarray, sample: int, side: int, slope: float) -> None:
    gradient[pixels[sample]] += slope * (ONE - shares[sample])
    gradient[pixels[sample] + side] += slope * shares[sample]


class ShadowTerm:
    """The masks of one grid, laid out along their lamps' lines. Without a `start`, every sample is kept."""

    def __init__(self, observed: Observations, start: np.ndarray | None) -> None:
        frame, constants = observed.frame, tuning.TUNING
        steepness, relief = np.full(frame.shape, 255, np.uint8), np.zeros(frame.shape, f32) if start is None else start
        if start is not None:
            slopes = np.maximum(np.hypot(*np.gradient(start)), 4 * (observed.continuity < 0.5))
            steepness[:] = ndimage.maximum_filter(np.minimum(STEEPNESS_CODE * slopes, 255), 3)
        weights = np.maximum(1 - frame.directions[: len(observed.lit), 2] ** 2, 0) ** (constants.steepness / 2)
        spacing, short = max(len(weights) / constants.crowd, 1), constants.short * (observed.shading is not None)

        def lay_out(k: int) -> Sweep:
            lines = Pencil(frame, k).even(spacing, k * 0.618 % 1 if spacing > 1 else 0.5)
            total = int(lines.counts.sum())
            pieces = (np.empty(total // MARGIN + len(lines.counts), kind) for kind in (np.uint32, np.uint32, f32))
            sweep = Sweep(*pieces, *(np.empty(total, kind) for kind in (np.uint32, f32, f32, np.uint8, np.uint8)))
            pictures = observed.lit[k], observed.confidence[k], steepness
            found, samples = _lay_out(pictures, relief, frame.lamps[k], lines, float(short), sweep)
            sweep.strengths[:] = spacing * constants.shadow_weight / 255 * weights[k] / max(weights.sum(), 0.1)
            return Sweep(*(part[: found if place < 3 else samples].copy() for place, part in enumerate(sweep)))

        sweeps = each(lay_out, np.flatnonzero(weights > NEGLIGIBLE * weights.max(initial=0)).tolist())
        groups = filter(None, (sweeps[first::GROUPS] for first in range(GROUPS)))
        self.groups = [Sweep(*map(np.concatenate, zip(*group, strict=True))) for group in groups]

    @staticmethod
    def of_group(group: Sweep, relief: np.ndarray, ease: float) -> tuple[float, np.ndarray]:
        """The loss and gradient of one of the `groups`."""
        constants, gradient = tuning.TUNING, np.zeros_like(relief)
        numbers = constants.tolerance, constants.lit_weight, ease * constants.shadow_forgiveness, max(relief.shape)
        return sweep_loss(relief.ravel(), group, tuple(map(f32, numbers)), gradient.ravel()), gradient

"""How far a surface is from casting the given shadows.

Along each of a lamp's lines, the *horizon* is the earlier sample whose shadow reaches highest. A shadowed sample must
lie under the horizon's ray. A lit sample must lie over the ray from its neighbour, and a shadow must not run on past
its end. The lit tests are local on purpose: where light passes under an overhang, one step is wrong, not all beyond.
"""

from typing import NamedTuple

import numpy as np

from ...common.compiled import ONE, f32, kernel
from ...common.parallel import each
from ...geometry.rays import Lines, Pencil, gather, rises, scatter
from ..observations import Observations
from .loss import loss

# Misfits under this many pixels of height are within the masks' own error.
TOLERANCE = f32(0.15)
# The weight of a lit sample, against that of a shadowed one or of a shadow's end.
LIT_WEIGHT = f32(0.3)
# One over the misfit, in pixels, beyond which a mask is taken to be wrong, or the light to pass under something.
FORGIVENESS = f32(0.3)
# A false pixel of shadow claims tan(elevation) pixels of height, so lamps count as this power of cos(elevation).
STEEPNESS = 2.0
# A lamp with less weight than this, against the lowest lamp, is not worth its time.
NEGLIGIBLE = 0.03
# The lamps together weigh this much, however many they are.
TOTAL_WEIGHT = 16.0
# Beyond this many lamps their lines thin out, each lamp's at its own offset, so that the work stays the same.
CROWD = 24
# Lamps are dealt into this many groups whatever the number of cores, so that sums always round the same way.
GROUPS = 4


class Sweep(NamedTuple):
    """One lamp's mask along its lines. If ``turned``, rows and columns are swapped, so that lines follow the memory."""

    turned: bool
    lamp: np.ndarray
    lines: Lines
    samples: np.ndarray
    strength: float


@kernel
def _sample(lit: np.ndarray, confidence: np.ndarray, lamp: np.ndarray, lines: Lines) -> np.ndarray:
    """For every sample of every line, its lit share and its weight, as bytes. Crowded lines weigh less."""
    samples = np.empty((2, lines.counts.sum()), np.uint8)
    work = np.empty((2, max(lit.shape)), f32)
    at = 0
    for j, count in enumerate(lines.counts):
        start, step = lines.starts[j], lines.steps[j]
        gather(lit, start, step, work[0, :count])
        gather(confidence, start, step, work[1, :count])
        room = np.hypot(lamp[0] - lamp[3] * start[0], lamp[1] - lamp[3] * start[1]) / lines.widest[j]
        widening = lamp[3] * np.hypot(step[0], step[1]) / lines.widest[j]
        for i in range(count):
            samples[0, at + i] = work[0, i] + 0.5
            samples[1, at + i] = min(work[1, i] * (room + i * widening) + 0.5, 255)
        at += count
    return samples


@kernel
def find_faults(u: np.ndarray, rise: np.ndarray, lit: np.ndarray, weight: np.ndarray, faults: np.ndarray) -> int:
    """List where a line's heights `u`, under rays that `rise` by a step, break its mask, and return how many there are.

    Each row of `faults` gets a sample that is too high, the place that it is too high for, by how much, and a weight.
    """
    count, one = 0, np.uint64(1)
    i, end, horizon, over_horizon = one, np.uint64(len(u)), f32(0), u[0]
    seen_light = False  # until light is seen, the caster may be outside the picture
    while i < end:
        while i < end and (lit[i] >= 128 or weight[i] == 0):
            here, excess = f32(np.int32(i)), u[i - one] - u[i] - rise[i]
            if excess > 0:
                faults[count] = here - ONE, here, excess, LIT_WEIGHT * f32(min(weight[i], weight[i - one]))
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
                    faults[count] = here, horizon, excess, f32(weight[i])
                    count, horizon, over_horizon = count + seen_light, here, u[i]
            i += one
        if i < end and weight[i] > 0:
            back = (f32(lit[i]) - f32(127.5)) / (f32(lit[i]) - f32(lit[i - one]))  # the end lies between two samples
            here = f32(np.int32(i)) - back
            excess = over_crest - u[i] - back * (u[i - one] - u[i]) - (here - crest) * rise[i]
            if excess > 0:
                faults[count] = crest, here, excess, f32(min(weight[i], weight[i - one]))
                count += 1
    return count


@kernel
def _sweep_loss(relief: np.ndarray, sweep: Sweep, ease: float, gradient: np.ndarray) -> float:
    longest, lines = max(relief.shape), sweep.lines
    work, faults = np.empty((3, longest + 1), f32), np.zeros((2 * longest + 2, 4), f32)
    total, at, pull = 0.0, 0, work[2]
    for j, count in enumerate(lines.counts):
        if count > 1:
            start, step, u, rise = lines.starts[j], lines.steps[j], work[0, :count], work[1, :count]
            gather(relief, start, step, u)
            rises(sweep.lamp, start, step, u, rise)
            found = find_faults(u, rise, sweep.samples[0, at : at + count], sweep.samples[1, at : at + count], faults)
            pull[: count + 1] = 0
            for n in range(found):
                value, slope = loss(faults[n, 2], TOLERANCE, f32(ease) * FORGIVENESS)
                total, slope = total + faults[n, 3] * value, faults[n, 3] * slope * f32(sweep.strength)
                low = np.uint32(faults[n, 1])
                beyond = (faults[n, 1] - f32(low)) * slope
                pull[np.uint32(faults[n, 0])] += slope
                pull[low] -= slope - beyond
                pull[low + np.uint32(1)] -= beyond
            scatter(gradient, start, step, pull[:count])
        at += count
    return total * sweep.strength


class ShadowTerm:
    """The masks of one grid, laid out along their lamps' lines."""

    def __init__(self, observed: Observations) -> None:
        frame = observed.frame
        weights = np.maximum(1 - frame.directions[: len(observed.lit), 2] ** 2, 0) ** (STEEPNESS / 2)

        spacing = max(len(weights) / CROWD, 1)

        def lay_out(k: int) -> Sweep:
            lamp, lines = frame.lamps[k], Pencil(frame, k).even(spacing, k * 0.618 % 1 if spacing > 1 else 0.5)
            samples = _sample(observed.lit[k], observed.confidence[k], lamp, lines)
            if turned := bool(abs(frame.directions[k, 0]) > abs(frame.directions[k, 1])):
                lamp = lamp[[1, 0, 2, 3]]
                lines = lines._replace(starts=lines.starts[:, ::-1].copy(), steps=lines.steps[:, ::-1].copy())
            return Sweep(
                turned, lamp, lines, samples, spacing * TOTAL_WEIGHT / 255 * weights[k] / max(weights.sum(), 0.1)
            )

        sweeps = each(lay_out, np.flatnonzero(weights > NEGLIGIBLE * weights.max(initial=0)).tolist())
        kinds = [[sweep for sweep in sweeps if sweep.turned == turned] for turned in (False, True)]
        self.groups = [group for first in range(GROUPS // 2) for kind in kinds if (group := kind[first :: GROUPS // 2])]

    @staticmethod
    def of_group(group: list[Sweep], relief: np.ndarray, ease: float) -> tuple[float, np.ndarray]:
        """The loss and gradient of one of the `groups`."""
        seen = np.ascontiguousarray(relief.T if group[0].turned else relief)
        gradient = np.zeros_like(seen)
        total = sum(_sweep_loss(seen, sweep, ease, gradient) for sweep in group)
        return total, gradient.T if group[0].turned else gradient

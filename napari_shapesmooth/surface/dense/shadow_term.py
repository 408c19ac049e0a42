"""How far a surface is from casting the given shadows.

Along each of a lamp's lines, the *horizon* is the earlier sample whose shadow reaches highest. A shadowed sample must
lie under the horizon's ray. A lit sample must lie over the ray from its neighbour, and a shadow must not run on past
its end. The lit tests are local on purpose: where light passes under an overhang, one step is wrong, not all beyond.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ...capture.rays import Beam, Lines, gather, rises, scatter
from ...work import each
from ..cues import Cues
from .loss import loss

f32 = np.float32

# Misfits under this many pixels of height are within the masks' own error.
TOLERANCE = f32(0.3)
# The weights of a lit sample, of a shadow's end, and of a shadowed sample.
LIT_WEIGHT = f32(0.2)
END_WEIGHT = f32(1)
SHADOW_WEIGHT = f32(0.6)
# A shadow's caster is most often at its start, so a little of the weight holds it there.
START_WEIGHT = f32(0.05)
# One over the misfit, in pixels, beyond which a mask is taken to be wrong, or the light to pass under something.
SHADOW_FORGIVENESS = f32(0.3)
LIT_FORGIVENESS = f32(0.3)
END_FORGIVENESS = f32(0.3)
# A false pixel of shadow claims tan(elevation) pixels of height, so lamps count as this power of cos(elevation).
STEEPNESS = 2.0
# A lamp with less weight than this, against the lowest lamp, is not worth its time.
NEGLIGIBLE = 0.03
# The lamps together weigh this much, however many they are.
TOTAL_WEIGHT = 16.0
# Lamps are dealt into this many groups whatever the number of cores, so that sums always round the same way.
GROUPS = 4


class Sweep(NamedTuple):
    """One lamp's mask along its lines. If ``turned``, rows and columns are swapped, so that lines follow the memory."""

    turned: bool
    lamp: np.ndarray
    lines: Lines
    samples: np.ndarray
    strength: float


@njit(cache=True, nogil=True, fastmath=True)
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


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", inline="always")
def _press(pull: np.ndarray, down: int, up: int, excess: float, weight: float, forgiveness: float) -> float:
    """The loss when sample `down` is too high, by `excess`, for sample `up`. Its gradient is added to `pull`."""
    value, slope = loss(excess, TOLERANCE, forgiveness)
    pull[down] += weight * slope
    pull[up] -= weight * slope
    return weight * value


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def line_loss(
    u: np.ndarray, rise: np.ndarray, lit: np.ndarray, weight: np.ndarray, ease: float, pull: np.ndarray
) -> float:
    """The loss along one line, of heights `u` under rays that `rise` by a step. `ease` scales the forgiveness."""
    total, horizon, start, crest = 0.0, 0, 0, 0
    seen_light = len(u) > 0 and lit[0] >= 128 and weight[0] > 0  # until then, the caster may be outside the picture
    for i in range(1, len(u)):
        w, clear = f32(weight[i]), u[i] + f32(i - horizon) * rise[i] - u[horizon]
        if lit[i] >= 128 or w == 0:
            drop = u[i - 1] - u[i] - rise[i]
            if drop > 0:
                total += _press(pull, i - 1, i, drop, LIT_WEIGHT * min(w, weight[i - 1]), ease * LIT_FORGIVENESS)
            if lit[i - 1] < 128 and w > 0 and crest < i - 1:
                back = (f32(lit[i]) - f32(127.5)) / (f32(lit[i]) - f32(lit[i - 1]))  # the end lies between two samples
                excess = u[crest] - u[i] - back * (u[i - 1] - u[i]) - (f32(i - crest) - back) * rise[i]
                if excess > 0:
                    before = pull[crest]
                    total += _press(pull, crest, i, excess, END_WEIGHT * min(w, weight[i - 1]), ease * END_FORGIVENESS)
                    pull[i] += back * (pull[crest] - before)
                    pull[i - 1] -= back * (pull[crest] - before)
            seen_light = seen_light or w > 0
            start = crest = i
        else:
            if start == i - 1:  # at a cliff, the last lit sample may already be over the edge
                for j in range(max(i - 3, 0), i - 1):
                    if u[j] + f32(j - start) * rise[j] > u[start]:
                        start = crest = j
            over = u[i] + f32(i - start) * rise[i] - u[start]
            if over > 0:
                if seen_light:
                    total += _press(pull, i, start, over, START_WEIGHT * w, ease * SHADOW_FORGIVENESS)
                    if clear > 0:
                        total += _press(pull, i, horizon, clear, SHADOW_WEIGHT * w, ease * SHADOW_FORGIVENESS)
                if u[i] + f32(i - crest) * rise[i] > u[crest]:
                    crest = i
        if clear > 0:
            horizon = i
    return total


@njit(cache=True, nogil=True, fastmath=True)
def _sweep_loss(relief: np.ndarray, sweep: Sweep, ease: float, gradient: np.ndarray) -> float:
    work, lines = np.empty((3, max(relief.shape)), f32), sweep.lines
    total, at = 0.0, 0
    for j, count in enumerate(lines.counts):
        start, step = lines.starts[j], lines.steps[j]
        u, rise, pull = work[0, :count], work[1, :count], work[2, :count]
        gather(relief, start, step, u)
        rises(sweep.lamp, start, step, u, rise)
        pull[:] = 0
        part = line_loss(u, rise, sweep.samples[0, at : at + count], sweep.samples[1, at : at + count], f32(ease), pull)
        if part > 0:
            pull *= f32(sweep.strength)
            scatter(gradient, start, step, pull)
        total, at = total + part, at + count
    return total * sweep.strength


class ShadowTerm:
    """The masks of one grid, laid out along their lamps' lines."""

    def __init__(self, cues: Cues) -> None:
        frame = cues.frame
        weights = np.maximum(1 - frame.directions[: len(cues.lit), 2] ** 2, 0) ** (STEEPNESS / 2)

        def lay_out(k: int) -> Sweep:
            lamp, lines = frame.lamps[k], Beam(frame, k).even()
            samples = _sample(cues.lit[k], cues.confidence[k], lamp, lines)
            if turned := bool(abs(frame.directions[k, 0]) > abs(frame.directions[k, 1])):
                lamp = lamp[[1, 0, 2, 3]]
                lines = lines._replace(starts=lines.starts[:, ::-1].copy(), steps=lines.steps[:, ::-1].copy())
            return Sweep(turned, lamp, lines, samples, TOTAL_WEIGHT / 255 * weights[k] / max(weights.sum(), 0.1))

        sweeps = each(lay_out, np.flatnonzero(weights > NEGLIGIBLE * weights.max(initial=0)))
        kinds = [[sweep for sweep in sweeps if sweep.turned == turned] for turned in (False, True)]
        self.groups = [group for first in range(GROUPS // 2) for kind in kinds if (group := kind[first :: GROUPS // 2])]

    @staticmethod
    def of_group(group: list[Sweep], relief: np.ndarray, ease: float) -> tuple[float, np.ndarray]:
        """The loss and gradient of one of the `groups`."""
        seen = np.ascontiguousarray(relief.T if group[0].turned else relief)
        gradient = np.zeros_like(seen)
        total = sum(_sweep_loss(seen, sweep, ease, gradient) for sweep in group)
        return total, gradient.T if group[0].turned else gradient

"""How far a surface is from casting the given shadows.

Along each of a lamp's lines, a shadowed sample must lie under the ray that grazes its occluder, which is the last
lit sample before it. A lit sample must lie over the ray that grazes the lit sample before it.
"""

import numpy as np
from numba import njit

from ..capture.frame import Frame
from ..capture.rays import Beam, Lines, gather, rises, scatter
from ..work import each
from .loss import loss

# Lamps are dealt into this many groups whatever the number of cores, so that sums always round the same way.
GROUPS = 4
P = np.array([0.3, 0.2, 1.0, 1.0, 0.5, 2, 0, 0, 0, 0], np.float32)
Q = {"steep": 4}


@njit(cache=True, nogil=True, fastmath=True)
def _sample(lit: np.ndarray, confidence: np.ndarray, lamp: np.ndarray, lines: Lines) -> np.ndarray:
    """For every sample of every line, its lit share and its weight, as bytes."""
    samples = np.empty((2, lines.counts.sum()), np.uint8)
    work = np.empty((2, max(lit.shape)), np.float32)
    at = 0
    for j, count in enumerate(lines.counts):
        start, step = lines.starts[j], lines.steps[j]
        gather(lit, start, step, work[0, :count])
        gather(confidence, start, step, work[1, :count])
        reach = np.hypot(lamp[0] - lamp[3] * start[0], lamp[1] - lamp[3] * start[1]) / lines.widest[j]
        widening = lamp[3] * np.hypot(step[0], step[1]) / lines.widest[j]
        for i in range(count):
            samples[0, at + i] = work[0, i] + 0.5
            samples[1, at + i] = min(work[1, i] * (reach + i * widening) + 0.5, 255)
        at += count
    return samples


@njit(cache=True, nogil=True, fastmath=True)
def _line(u, rise, lit, weight, pull, forgiveness, P):
    total, occluder, last = 0.0, -1, -1
    width = P[0]
    for i in range(len(u)):
        if lit[i] >= 128:
            if i > 0:
                excess = u[i - 1] - u[i] - rise[i]
                if excess > 0:
                    w = P[1] * weight[i]
                    value, slope = loss(excess, width, forgiveness)
                    total += w * value
                    pull[i - 1] += w * slope
                    pull[i] -= w * slope
            if 0 <= last < i - 1:
                # the shadow ends between i - 1 and i
                back = (lit[i] - 127.5) / (np.float32(lit[i]) - lit[i - 1])
                end = u[i] + back * (u[i - 1] - u[i])
                excess = u[occluder] - end - (i - back - occluder) * rise[i]
                w = (P[2] if excess > 0 else P[6]) * min(weight[i], weight[i - 1])
                value, slope = loss(excess, width, forgiveness)
                total += w * value
                pull[occluder] += w * slope
                pull[i] -= w * slope * (1 - back)
                pull[i - 1] -= w * slope * back
            last = i
        elif last >= 0:
            if last == i - 1:
                occluder = last
                for j in range(max(last - int(P[5]), 0), min(last + int(P[7]) + 1, len(u))):
                    if u[j] + (j - occluder) * rise[j] > u[occluder]:
                        occluder = j
            excess = u[i] + (i - occluder) * rise[i] - u[occluder]
            if excess > 0:
                w = P[3] * weight[i] / (i - last) ** P[4]
                value, slope = loss(excess, width, forgiveness)
                total += w * value
                pull[i] += w * slope
                pull[occluder] -= w * slope
                if P[8] > 0 and excess > P[8] * weight[i]:
                    occluder = i
    return total


@njit(cache=True, nogil=True, fastmath=True)
def _lamp(relief, lamp, lines, samples, strength, forgiveness, gradient, P):
    work = np.empty((3, max(relief.shape)), np.float32)
    total, at = 0.0, 0
    for j, count in enumerate(lines.counts):
        start, step = lines.starts[j], lines.steps[j]
        u, rise, pull = work[0, :count], work[1, :count], work[2, :count]
        gather(relief, start, step, u)
        rises(lamp, start, step, u, rise)
        pull[:] = 0
        total += _line(u, rise, samples[0, at : at + count], samples[1, at : at + count], pull, forgiveness, P)
        pull *= np.float32(strength)
        scatter(gradient, start, step, pull)
        at += count
    return total * strength


class ShadowTerm:
    """The masks of one grid, laid out along their lamps' lines."""

    def __init__(self, frame: Frame, lit, confidence) -> None:
        self.frame = frame
        self.lines = [Beam(frame, k).even() for k in range(len(frame.lamps))]
        self.samples = each(lambda k: _sample(lit[k], confidence[k], frame.lamps[k], self.lines[k]), range(len(lit)))
        flatness = (1 - frame.directions[:, 2] ** 2) ** (Q["steep"] / 2)
        self.strengths = 16 / 255 * flatness / max(flatness.sum(), 1e-3)

    def __call__(self, relief: np.ndarray, forgiveness: float) -> tuple[float, np.ndarray]:
        def group(first: int) -> tuple[float, np.ndarray]:
            total, gradient = 0.0, np.zeros_like(relief)
            for k in range(first, len(self.lines), GROUPS):
                lamp = self.frame.lamps[k]
                total += _lamp(relief, lamp, self.lines[k], self.samples[k], self.strengths[k], forgiveness, gradient, P)
            return total, gradient

        totals, gradients = zip(*each(group, range(GROUPS)), strict=True)
        return sum(totals), sum(gradients[1:], gradients[0])

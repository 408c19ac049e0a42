"""Lines across the picture along which one lamp's light travels, and the shadows that a surface casts along them."""

from typing import NamedTuple

import numpy as np

from ..common.compiled import ONE, f32, inline, kernel, subroutine
from .frame import Frame

# Twice round the unit square, from corner to corner, with this many points on each side.
_CORNERS = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
_SIDE = 64
_BORDER = np.column_stack([np.interp(np.arange(8 * _SIDE) / _SIDE, range(4), axis, period=4) for axis in _CORNERS.T])


class Lines(NamedTuple):
    """Sample i of line j lies at ``starts[j] + i * steps[j]`` (row, column), for i below ``counts[j]``.

    Lines run away from the lamp. A step is one whole pixel along one axis and at most one along the other, so a
    sample lies between two pixels. Lines that fan out lie `spacing` pixels apart where the reach is ``widest[j]``.
    """

    starts: np.ndarray
    steps: np.ndarray
    counts: np.ndarray
    widest: np.ndarray


class Pencil:
    """All the lines of one lamp, numbered by a place from 0 to 1 across the pencil, which is ``width`` pixels wide."""

    def __init__(self, frame: Frame, lamp: int) -> None:
        self.shape = np.array(frame.shape)
        self.lamp = frame.lamps[lamp]
        # Lines are told apart on the border: where they leave it if they diverge, and where they enter if not.
        self.outward = 1 if self.lamp[3] >= 0 else -1
        middle = self._steps((self.shape[None] - 1) / 2)[0] * self.outward
        first = int(np.argmin((_CORNERS - 0.5) * self.shape @ middle))
        self.border = _BORDER[first * _SIDE : (first + 4) * _SIDE + 1] * self.shape - 0.5
        along = np.diff(self.border, axis=0)
        steps = self._steps(self.border[1:] - along / 2) * self.outward
        crossing = np.maximum(steps[:, 1] * along[:, 0] - steps[:, 0] * along[:, 1], 0)
        self.places = np.append(0, np.cumsum(crossing))
        self.width = float(self.places[-1])

    def _steps(self, pixels: np.ndarray) -> np.ndarray:
        away = self.lamp[3] * pixels - self.lamp[:2]
        longer = np.maximum(abs(away[:, :1]), abs(away[:, 1:]))
        return np.where(longer > 1e-9 * self.lamp[2], away, 0) / np.maximum(longer, 1e-300)

    def even(self, spacing: float = 1.0, offset: float = 0.5) -> Lines:
        """Lines `spacing` pixels apart, the first `offset` spacings in. A lamp straight overhead has none."""
        count = round(self.width / spacing)
        return self.at((np.arange(count) + offset) / max(count, 1))

    def at(self, places: np.ndarray) -> Lines:
        """The lines at these places across the pencil. One that only grazes a corner has no samples."""
        across = np.clip(places, 1e-9, 1 - 1e-9) * self.width
        ends = np.column_stack([np.interp(across, self.places, edge) for edge in self.border.T])
        lines = Lines(np.empty_like(ends), self._steps(ends), np.zeros(len(ends), np.int64), np.empty(len(ends)))
        _clip(ends, np.array(self.lamp, float), self.shape, lines)
        return lines


@kernel
def _clip(ends: np.ndarray, lamp: np.ndarray, shape: np.ndarray, lines: Lines) -> None:
    """Fill in the part of each line, from its end on the border, that is in the picture and short of the lamp."""
    outward = 1 if lamp[3] >= 0 else -1
    for j in range(len(ends)):
        step = lines.steps[j]
        enter = -1e9
        leave = 1e9
        lines.widest[j] = np.hypot(lamp[0] - lamp[3] * ends[j, 0], lamp[1] - lamp[3] * ends[j, 1])
        for axis in range(2):
            inward = -outward * step[axis]
            near = -ends[j, axis]
            far = shape[axis] - 1 - ends[j, axis]
            if abs(inward) >= 1e-12:
                enter = max(enter, min(near / inward, far / inward))
                leave = min(leave, max(near / inward, far / inward))
            else:
                enter = max(enter, 0 if near < 1e-6 and far > -1e-6 else 2e9)
        widening = abs(lamp[3]) * np.hypot(step[0], step[1])
        if widening > 0:
            leave = min(leave, lines.widest[j] / widening - 0.5)
        major = int(abs(step[1]) > abs(step[0]))
        phase = (outward * ends[j, major] * step[major]) % 1  # whole pixels along the major axis
        first = np.ceil(enter - phase - 1e-6) + phase
        last = np.floor(leave - phase + 1e-6) + phase
        lines.counts[j] = max(np.rint(last - first) + 1, 0) if step[major] else 0
        for axis in range(2):
            start = ends[j, axis] - outward * step[axis] * (last if outward > 0 else first)
            lines.starts[j, axis] = min(max(start, 0), shape[axis] - 1)


@inline
def track(shape: tuple, start: np.ndarray, step: np.ndarray) -> tuple:
    """A line in a flattened picture: offset and stride along the major axis, then place, drift, stride and limit."""
    if abs(step[0]) >= abs(step[1]):
        return round(start[0]) * shape[1], round(step[0]) * shape[1], start[1], step[1], 1, shape[1] - 2
    return round(start[1]), round(step[1]), start[0], step[0], shape[1], shape[0] - 2


@subroutine
def gather(picture: np.ndarray, start: np.ndarray, step: np.ndarray, samples: np.ndarray) -> None:
    """Fill `samples` with the picture along one line."""
    flat = picture.reshape(-1)
    offset, stride, place, drift, side, limit = track(picture.shape, start, step)
    for i in range(len(samples)):
        minor = place + i * drift
        low = min(int(minor), limit)
        share = f32(minor - low)
        at = np.uint64(offset + i * stride + low * side)
        samples[i] = flat[at] * (ONE - share) + flat[at + np.uint64(side)] * share


@subroutine
def scatter(picture: np.ndarray, start: np.ndarray, step: np.ndarray, samples: np.ndarray) -> None:
    """Add `samples` to the picture along one line: the transpose of `gather`."""
    flat = picture.reshape(-1)
    offset, stride, place, drift, side, limit = track(picture.shape, start, step)
    for i in range(len(samples)):
        if samples[i] != 0:
            minor = place + i * drift
            low = min(int(minor), limit)
            share = f32(minor - low)
            at = np.uint64(offset + i * stride + low * side)
            flat[at] += samples[i] * (ONE - share)
            flat[at + np.uint64(side)] += samples[i] * share


@subroutine
def rises(lamp: np.ndarray, start: np.ndarray, step: np.ndarray, relief: np.ndarray, rise: np.ndarray) -> None:
    """Fill `rise` with how far the ray through each sample of a line climbs in one step toward the lamp."""
    length = np.hypot(step[0], step[1])
    reach = f32(np.hypot(lamp[0] - lamp[3] * start[0], lamp[1] - lamp[3] * start[1]) / length)
    c = f32(lamp[2])
    w = f32(lamp[3])
    for i in range(len(relief)):
        rise[i] = (c - w * relief[i]) / max(reach + w * f32(i), f32(1e-9))


@kernel
def _sweep(
    relief: np.ndarray, lamp: np.ndarray, lines: Lines, work: np.ndarray, lit: np.ndarray, cover: np.ndarray
) -> None:
    """`work` has four rows of ones, as long as any line."""
    for j in range(len(lines.counts)):
        count = lines.counts[j]
        start = lines.starts[j]
        step = lines.steps[j]
        u = work[0, :count]
        rise = work[1, :count]
        light = work[2, :count]
        gather(relief, start, step, u)
        rises(lamp, start, step, u, rise)
        horizon = 0
        before = 0.0
        work[2, 0] = 1
        for i in range(1, count):
            depth = u[horizon] - u[i] - (i - horizon) * rise[i]
            light[i] = depth <= 0
            if depth <= 0:
                horizon = i
                if before > 0:  # the shadow ends between two samples: share it out
                    end = before / (before - depth)
                    light[i - 1] += max(0.5 - end, 0)
                    light[i] -= max(end - 0.5, 0)
            before = depth
        scatter(lit, start, step, light)
        scatter(cover, start, step, work[3, :count])


def cast_light(relief: np.ndarray, frame: Frame, lamp: int) -> np.ndarray:
    """The share of each pixel that a lamp reaches, from 0 to 1. Nothing outside the picture casts a shadow."""
    lit, cover = np.zeros((2, *frame.shape), np.float32)
    lines = Pencil(frame, lamp).even()
    work = np.ones((4, max(frame.shape)), np.float32)
    _sweep(np.ascontiguousarray(relief, np.float32), frame.lamps[lamp], lines, work, lit, cover)
    return np.clip(np.divide(lit, cover, out=np.ones_like(lit), where=cover > 1e-4), 0, 1, out=lit)

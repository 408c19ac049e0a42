"""One lamp's mask, laid out along its lines of light, so that the shadow term reads memory in order."""

from typing import NamedTuple

import numpy as np

from ...common.compiled import f32, kernel, pasted
from ...geometry.rays import Lines, gather, rises, track
from ...shadows.masks import FULL, HALF_LIT

# A lit sample is checked only where the starting relief has this share of the ray's slope, or within this many samples
# of a shadow or its occluder.
STEEP = 0.5
MARGIN = 6
# Slopes are coded in bytes, with this many to the unit.
STEEPNESS_CODE = 64


class Sweep(NamedTuple):
    """The pieces of some lamps' lines that can have a fault, end to end.

    Each piece has one of the ``counts`` of samples, the ``sides`` and the ``strengths``, which are its lamp's weight.
    Each sample lies ``shares`` of the way from one of the ``pixels`` to the next, which is its piece's side further on
    in the flattened picture. ``rises``, ``lit`` and ``weights`` are as for `find_faults`.
    """

    counts: np.ndarray
    sides: np.ndarray
    strengths: np.ndarray
    pixels: np.ndarray
    shares: np.ndarray
    rises: np.ndarray
    lit: np.ndarray
    weights: np.ndarray

    @classmethod
    def join(cls, sweeps: "list[Sweep]") -> "Sweep":
        return cls(*map(np.concatenate, zip(*sweeps, strict=True)))


class SweptPictures(NamedTuple):
    """What is read along the lines, each (row, column). The ``relief`` is float32, and the others are bytes."""

    lit: np.ndarray
    confidence: np.ndarray
    steepness: np.ndarray
    relief: np.ndarray


def lay_out(pictures: SweptPictures, lamp: np.ndarray, lines: Lines, short: float, strength: float) -> Sweep:
    """The sweep of one of a frame's lamps. A shadow that is `short` samples long has half its weight."""
    most_samples = int(lines.counts.sum())
    most_pieces = most_samples // MARGIN + len(lines.counts)
    room = Sweep(
        counts=np.empty(most_pieces, np.uint32),
        sides=np.empty(most_pieces, np.uint32),
        strengths=np.full(most_pieces, strength, f32),
        pixels=np.empty(most_samples, np.uint32),
        shares=np.empty(most_samples, f32),
        rises=np.empty(most_samples, f32),
        lit=np.empty(most_samples, np.uint8),
        weights=np.empty(most_samples, np.uint8),
    )
    pieces, samples = _fill(pictures, lamp, lines, float(short), room)
    return Sweep(
        counts=room.counts[:pieces].copy(),
        sides=room.sides[:pieces].copy(),
        strengths=room.strengths[:pieces].copy(),
        pixels=room.pixels[:samples].copy(),
        shares=room.shares[:samples].copy(),
        rises=room.rises[:samples].copy(),
        lit=room.lit[:samples].copy(),
        weights=room.weights[:samples].copy(),
    )


@kernel
def _fill(pictures: SweptPictures, lamp: np.ndarray, lines: Lines, short: float, sweep: Sweep) -> tuple[int, int]:
    """Fill the sweep, and return how many pieces and samples it has. `lamp` is the homogeneous (a, b, c, w)."""
    shape = pictures.relief.shape
    a, b, _, w = lamp
    longest = max(shape)
    lit = np.empty(longest, f32)
    confidence = np.empty(longest, f32)
    steepness = np.empty(longest, f32)
    relief = np.empty(longest, f32)
    rise = np.empty(longest, f32)
    openings = np.empty(longest + MARGIN, f32)
    pieces = 0
    samples = 0
    for j, count in enumerate(lines.counts):
        start = lines.starts[j]
        step = lines.steps[j]
        step_length = np.hypot(step[0], step[1])
        gather(pictures.lit, start, step, lit[:count])
        gather(pictures.confidence, start, step, confidence[:count])
        gather(pictures.steepness, start, step, steepness[:count])
        gather(pictures.relief, start, step, relief[:count])
        rises(lamp, start, step, relief[:count], rise[:count])
        _doubt_short_shadows(lit, count, short, confidence)
        _mark_stretches(lit, confidence, steepness, relief, rise, count, step_length, openings)

        offset, stride, place, drift, side, limit = track(shape, start, step)
        reach = np.hypot(a - w * start[0], b - w * start[1])
        open_stretches = 0
        for i in range(count):
            if openings[i] and not open_stretches:
                sweep.counts[pieces] = 0
                sweep.sides[pieces] = side
                pieces += 1
            open_stretches += openings[i]
            if open_stretches:
                low = min(int(place + i * drift), limit)
                sweep.pixels[samples] = offset + i * stride + low * side
                sweep.shares[samples] = place + i * drift - low
                sweep.rises[samples] = rise[i]
                sweep.lit[samples] = lit[i] + 0.5
                # Lines crowd together toward a near lamp, and weigh less there.
                weight = confidence[i] * (reach + i * w * step_length) / lines.widest[j]
                sweep.weights[samples] = min(weight + 0.5, FULL)
                sweep.counts[pieces - 1] += 1
                samples += 1
    return pieces, samples


@pasted
def _doubt_short_shadows(lit: np.ndarray, count: int, short: float, confidence: np.ndarray) -> None:
    """Among a line's first `count` samples, scale each shadow's confidence by ``length^2 / (length^2 + short^2)``."""
    first = 0
    for i in range(count + 1):
        if i == count or lit[i] >= HALF_LIT:
            length = i - first
            for dark in range(first, i):
                confidence[dark] *= length**2 / (length**2 + short**2)
            first = i + 1


@pasted
def _mark_stretches(
    lit: np.ndarray,
    confidence: np.ndarray,
    steepness: np.ndarray,
    relief: np.ndarray,
    rise: np.ndarray,
    count: int,
    step_length: float,
    openings: np.ndarray,
) -> None:
    """Mark the stretches of a line that are worth checking: round steep light, and from an occluder through its shadow.

    The arrays are (sample,). `openings` gets how many stretches begin at each sample, less those that end.
    """
    for i in range(count + MARGIN):
        openings[i] = 0
    horizon = 0
    for i in range(count):
        dark = lit[i] < HALF_LIT
        if confidence[i] > 0 and (dark or steepness[i] >= min(STEEP * STEEPNESS_CODE * rise[i] / step_length, FULL)):
            first = horizon if dark else i
            openings[max(first - MARGIN, 0)] += 1
            openings[i + MARGIN // 2 + 1] -= 1
        if relief[i] + (i - horizon) * rise[i] > relief[horizon]:
            horizon = i

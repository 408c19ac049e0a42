"""Sampling lines across one mask, and the stretches of light and shadow along them."""

from typing import NamedTuple

import numpy as np

from ..common.compiled import f32, inline, kernel
from ..common.settings import Settings
from ..estimators.adaptive import adaptive_sample
from ..geometry.rays import Lines, Pencil, gather
from .masks import FULL

# What a sample is.
_IGNORED, _DARK, _BRIGHT = range(3)
# A sample lies between two pixels, and is ignored if an ignored one makes up more than this share of it.
TAINTED = 0.01
# One stretch on one line, as the kernel lists it. It begins and ends at these numbers of steps along the line.
_STRETCH = np.dtype(
    [
        ("line", int),
        ("begins", float),
        ("ends", float),
        ("weight", float),
        ("begins_closed", bool),
        ("ends_closed", bool),
        ("dark", bool),
    ],
    align=True,
)


class Stretches(NamedTuple):
    """Unbroken stretches of light or shadow. ``tips`` is (n, 2, 2): two (row, column), the first nearer the lamp.

    ``closed`` is (n, 2), and tells the tips where light meets shadow from those at the frame or at ignored pixels.
    ``weights`` are the mask's mean confidence, from 0 to 1.
    """

    photographs: np.ndarray
    tips: np.ndarray
    closed: np.ndarray
    dark: np.ndarray
    weights: np.ndarray

    @classmethod
    def join(cls, parts: "list[Stretches]") -> "Stretches":
        empty = (np.zeros(0, int), np.zeros((0, 2, 2)), np.zeros((0, 2), bool), np.zeros(0, bool), np.zeros(0))
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def take(self, chosen: np.ndarray) -> "Stretches":
        return Stretches(*(column[chosen] for column in self))

    @property
    def lengths(self) -> np.ndarray:
        return np.hypot(*(self.tips[:, 1] - self.tips[:, 0]).T)


def sample_mask(
    lit: np.ndarray, confidence: np.ndarray, pencil: Pencil, photograph: int, settings: Settings
) -> Stretches:
    """Walk along ``settings.lines`` lines of the pencil, never closer than a pixel.

    Adaptive lines gather where the length of shadow on a line changes fast from one line to the next.
    """
    lanes = int(pencil.width + 1e-6)
    if lanes < 2 or min(lit.shape) < 2:
        return Stretches.join([])
    lit = np.ascontiguousarray(lit, np.uint8)
    confidence = np.ascontiguousarray(confidence, np.uint8)
    ignored = (confidence == 0).view(np.uint8)
    found = []

    def shadow_lengths(places: np.ndarray) -> np.ndarray:
        """Walk the lines at these places across the pencil, from 0 to 1, and give the length of shadow on each."""
        lines = pencil.at((np.rint(places * (lanes - 1)) + 0.5) / lanes)
        records = np.empty(lines.counts.sum(), _STRETCH)
        records = records[: _list_stretches(lit, confidence, ignored, lines, records)]
        line = records["line"]
        steps = np.column_stack([records["begins"], records["ends"]])
        stretches = Stretches(
            photographs=np.full(len(records), photograph),
            tips=lines.starts[line, None] + steps[..., None] * lines.steps[line, None],
            closed=np.column_stack([records["begins_closed"], records["ends_closed"]]),
            dark=records["dark"].copy(),
            weights=np.minimum(records["weight"], 1),
        )
        found.append(stretches)
        return np.bincount(line, np.where(stretches.dark, stretches.lengths, 0), len(places))

    count = min(int(settings.lines), lanes)
    if settings.sampling == "adaptive":
        adaptive_sample(shadow_lengths, count, delta=1 / (lanes - 1))
    else:
        shadow_lengths(np.floor((np.arange(count) + 0.5) * lanes / count) / (lanes - 1))
    return Stretches.join(found)


@inline
def _crossing(first: float, second: float) -> float:
    """Where the lit share passes a half, from 0 at one sample to 1 at the next.

    It is exact both for a sharp edge, whose pixel holds its lit area, and for a penumbra that is wider than a pixel.
    """
    return 0.5 + (first + second - 1) / max(min(2 * (first - second), 1.0), -1.0)


@kernel
def _list_stretches(
    lit: np.ndarray, confidence: np.ndarray, ignored: np.ndarray, lines: Lines, records: np.ndarray
) -> int:
    """Fill `records`, an array of _STRETCH, and return how many there are. The pictures are (row, column) bytes."""
    longest = max(lit.shape)
    line_lit = np.empty(longest, f32)
    line_confidence = np.empty(longest, f32)
    line_ignored = np.empty(longest, f32)
    kinds = np.empty(longest + 1, np.uint8)
    found = 0
    for j, count in enumerate(lines.counts):
        gather(lit, lines.starts[j], lines.steps[j], line_lit[:count])
        gather(confidence, lines.starts[j], lines.steps[j], line_confidence[:count])
        gather(ignored, lines.starts[j], lines.steps[j], line_ignored[:count])
        for i in range(count):
            kind = _DARK if line_lit[i] < FULL / 2 else _BRIGHT
            kinds[i] = _IGNORED if line_ignored[i] > TAINTED else kind
        kinds[count] = _IGNORED

        first = 0
        begins = 0.0
        begins_closed = False
        total_confidence = 0.0
        for i in range(count):
            total_confidence += line_confidence[i]
            if kinds[i + 1] == kinds[i]:
                continue
            ends_closed = kinds[i] != _IGNORED and kinds[i + 1] != _IGNORED
            ends = i + (_crossing(line_lit[i] / FULL, line_lit[i + 1] / FULL) if ends_closed else 0.0)
            if kinds[i] != _IGNORED:
                record = records[found]
                record.line = j
                record.begins = begins
                record.ends = ends
                record.weight = total_confidence / FULL / (i + 1 - first)
                record.begins_closed = begins_closed
                record.ends_closed = ends_closed
                record.dark = kinds[i] == _DARK
                found += 1
            first = i + 1
            begins = ends if ends_closed else i + 1.0
            begins_closed = ends_closed
            total_confidence = 0.0
    return found

"""Sampling lines across one mask, and the stretches of light and shadow along them."""

from typing import NamedTuple

import numpy as np

from ..common.compiled import f32, inline, kernel
from ..common.settings import Settings
from ..estimators.adaptive import adaptive_sample
from ..geometry.rays import Lines, Pencil, gather

# What a sample is.
_IGNORED, _DARK, _BRIGHT = range(3)
# A sample lies between two pixels, and is ignored if an ignored one makes up more than this share of it.
TAINTED = 0.01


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
    lit, confidence = np.ascontiguousarray(lit, np.uint8), np.ascontiguousarray(confidence, np.uint8)
    ignored, found = (confidence == 0).view(np.uint8), []

    def shadow_lengths(t: np.ndarray) -> np.ndarray:
        lines = pencil.at((np.rint(t * (lanes - 1)) + 0.5) / lanes)
        line, steps, closed, dark, weights = _walk((lit, confidence, ignored), lines)
        tips = lines.starts[line, None] + steps[..., None] * lines.steps[line, None]
        found.append(Stretches(np.full(len(line), photograph), tips, closed, dark, weights))
        return np.bincount(line, found[-1].lengths * dark, len(t))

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


def _walk(pictures: tuple, lines: Lines) -> tuple:
    """Each stretch's line, its two tips in steps along that line, whether each is closed, its darkness and weight."""
    found, longest = np.empty((lines.counts.sum(), 7)), max(pictures[0].shape)
    count = _list_stretches(pictures, lines, np.empty((3, longest), f32), np.empty(longest + 1, np.uint8), found)
    found = found[:count]
    return found[:, 0].astype(int), found[:, 1:3], found[:, 3:5] > 0, found[:, 5] > 0, np.minimum(found[:, 6], 1)


@kernel
def _list_stretches(pictures: tuple, lines: Lines, work: np.ndarray, kinds: np.ndarray, found: np.ndarray) -> int:
    n = 0
    for j in range(len(lines.counts)):
        count = lines.counts[j]
        light, sure, taint = work[0], work[1], work[2]
        for row in range(3):
            gather(pictures[row], lines.starts[j], lines.steps[j], work[row, :count])
        for i in range(count):
            kinds[i] = _IGNORED if taint[i] > TAINTED else _DARK if light[i] < 127.5 else _BRIGHT
        kinds[count] = _IGNORED
        first, begins, opened, total = 0, 0.0, False, 0.0
        for i in range(count):
            total += sure[i]
            if kinds[i + 1] != kinds[i]:
                closes = kinds[i] != _IGNORED and kinds[i + 1] != _IGNORED
                ends = i + (_crossing(light[i] / 255, light[i + 1] / 255) if closes else 0.0)
                if kinds[i] != _IGNORED:
                    found[n, 0], found[n, 1], found[n, 2], found[n, 3], found[n, 4] = j, begins, ends, opened, closes
                    found[n, 5], found[n, 6] = kinds[i] == _DARK, total / 255 / (i + 1 - first)
                    n += 1
                first, begins, opened, total = i + 1, ends if closes else i + 1.0, closes, 0.0
    return n

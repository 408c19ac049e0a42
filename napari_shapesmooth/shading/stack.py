"""All the photographs at once, in two bytes a pixel."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..capture.linear import to_srgb
from ..capture.photographs import Photographs
from ..common.parallel import SILENT, Progress, each
from ..geometry.resampling import shrink

# Codes go as the square root of the light, like its noise. This many are finer than any sensor's.
LEVELS = 2**13


@dataclass(frozen=True, eq=False)
class Stack:
    """``codes`` is (light, row, column), and the highest code stands for each photograph's own ``peaks``."""

    codes: np.ndarray
    peaks: np.ndarray

    @classmethod
    def read(cls, images: Photographs, progress: Progress = SILENT) -> "Stack":
        stack = cls(np.empty(images.shape, np.uint16), np.empty(len(images)))

        def store(k: int) -> None:
            values = np.fmax(images[k], 0)
            stack.peaks[k] = np.clip(values.max(), 1e-30, 1e30)
            values *= np.float32((LEVELS - 0.5) ** 2 / stack.peaks[k])
            np.minimum(np.sqrt(values, out=values), LEVELS - 1, out=stack.codes[k], casting="unsafe")

        each(store, range(len(images)), progress)
        return stack

    def __len__(self) -> int:
        return len(self.codes)

    def coarser(self, factor: int) -> "Stack":
        """The stack of means over blocks of `factor` x `factor` pixels."""
        if factor == 1:
            return self
        planes = each(lambda codes: np.sqrt(shrink(np.square(codes, dtype=np.float32), factor)), self.codes)
        return Stack(np.rint(planes).astype(np.uint16), self.peaks)

    def thinned(self, step: int) -> "Stack":
        """One pixel of each block of `step` x `step`."""
        return Stack(np.ascontiguousarray(self.codes[:, ::step, ::step]), self.peaks)

    def tables(self, undo: bool = False) -> np.ndarray:
        """The light that each code of each photograph stands for. `undo` takes back an sRGB decoding."""
        return respond(((np.arange(LEVELS) + 0.5) / (LEVELS - 0.5)) ** 2 * self.peaks[:, None], undo)


def respond(values: Any, undo: bool) -> np.ndarray:
    return to_srgb(values) if undo else values

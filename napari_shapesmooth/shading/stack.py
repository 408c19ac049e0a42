"""All the photographs at once, in one or two bytes a pixel."""

from dataclasses import dataclass
from math import prod
from queue import Empty, SimpleQueue

import numpy as np

from ..capture.photographs import Photographs
from ..common.compiled import exact_kernel, f32, kernel
from ..common.parallel import SILENT, Progress, each
from ..geometry.normals import bands

# Codes go as the square root of the light, like its noise. In two bytes, this many are finer than any sensor's.
LEVELS = 2**13
# A stack with more samples than this is held in one byte. Its steps are then those of a JPEG, and the lighting and the
# large shape come from the means of many pixels, which are held in two.
LARGE = 2**28
# A camera clips at this share of its white.
WHITE = 0.97
# A photograph is read in bands of this many pixels, which stay in the cache.
BAND = 2**16


@dataclass(frozen=True, eq=False)
class Stack:
    """``codes`` is (light, row, column), and the highest code stands for each photograph's own ``peaks``."""

    codes: np.ndarray
    peaks: np.ndarray

    @staticmethod
    def bytes_for(shape: tuple[int, ...]) -> int:
        """The bytes in which a pixel of a stack of this shape is held."""
        return 1 if prod(shape) > LARGE else 2

    @classmethod
    def read(cls, images: Photographs, progress: Progress = SILENT) -> "Stack":
        stack = cls(np.empty(images.shape, f"u{cls.bytes_for(images.shape)}"), np.empty(len(images)))

        spare = SimpleQueue[np.ndarray]()  # A picture is used again, as new memory costs more than filling it.

        def store(k: int) -> None:
            rows = images.rows(k)
            try:
                values = spare.get_nowait()
            except Empty:
                values = np.empty(images.shape[1:], f32)
            peaks = []
            for band in bands(values.shape, BAND):
                values[band] = rows(band)
                peaks.append(np.fmax.reduce(values[band], axis=None))
            stack.peaks[k] = np.clip(np.nan_to_num(np.fmax.reduce(peaks)), 1e-30, 1e30)
            scale = f32((stack.levels - 0.5) ** 2 / stack.peaks[k])
            code_roots(values, scale, f32(0), f32(stack.levels - 1), stack.codes[k])
            spare.put(values)

        each(store, range(len(images)), progress)
        return stack

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def levels(self) -> int:
        return min(256**self.codes.itemsize, LEVELS)

    @property
    def white(self) -> float:
        """The value above which a pixel may have been clipped."""
        return WHITE * max(float(self.peaks.max()), 1)

    @property
    def values(self) -> np.ndarray:
        """The value that each code of each photograph stands for."""
        return self._decoded(np.arange(self.levels)[None])

    @property
    def photographs(self) -> Photographs:
        tables = f32(self.values)
        return Photographs(lambda k: tables[k].take(self.codes[k]), self.codes.shape)

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The values of some pixels, as (light, pixel)."""
        return self._decoded(self.codes[:, rows, columns])

    def take(self, lamps: list[int]) -> "Stack":
        """The stack of these photographs only."""
        return Stack(self.codes[lamps], self.peaks[lamps])

    def coarser(self, factor: int) -> "Stack":
        """The stack of means over blocks of `factor` x `factor` pixels, in two bytes."""
        if factor == 1 and self.levels == LEVELS:
            return self
        rows, columns = self.codes.shape[1:]
        codes = np.empty((len(self), -(-rows // factor), -(-columns // factor)), np.uint16)
        gain = (LEVELS - 0.5) / (self.levels - 0.5)

        def average(k: int) -> None:
            _block_means(np.ascontiguousarray(self.codes[k]), factor, gain, np.empty(columns, f32), codes[k])

        each(average, range(len(self)))
        return Stack(codes, self.peaks)

    def _decoded(self, codes: np.ndarray) -> np.ndarray:
        return ((codes + 0.5) / (self.levels - 0.5)) ** 2 * self.peaks[:, None]


@exact_kernel
def code_roots(values: np.ndarray, scale: float, offset: float, top: float, codes: np.ndarray) -> None:
    """Fill in (row, column) `codes` with ``sqrt(scale * values) + offset``, rounded down, from 0 to `top`. NaN is 0."""
    for r in range(values.shape[0]):
        for c in range(values.shape[1]):
            root = np.sqrt(scale * values[r, c] if values[r, c] > 0 else f32(0)) + offset
            codes[r, c] = np.int32(root if root < top else top)


@kernel
def _block_means(codes: np.ndarray, factor: int, gain: float, squares: np.ndarray, means: np.ndarray) -> None:
    """The code, times `gain`, of the mean light in each block. The last blocks may be partial.

    `codes` is (row, column), `means` is (block row, block column), and `squares` is as long as a row.
    """
    for r in range(len(means)):
        height = min(factor, len(codes) - r * factor)
        for c in range(len(squares)):
            squares[c] = 0
        for row in range(r * factor, r * factor + height):
            for c in range(len(squares)):
                squares[c] += (f32(codes[row, c]) + f32(0.5)) ** 2
        for c in range(means.shape[1]):
            total = f32(0)
            width = min(factor, len(squares) - c * factor)
            for i in range(width):
                total += squares[c * factor + i]
            means[r, c] = min(np.sqrt(total / (width * height)) * gain, LEVELS - 1)

"""A rectangle of pixels."""

from typing import NamedTuple

import numpy as np


class Window(NamedTuple):
    """It indexes a picture, as ``picture[window]``. Both slices have a start and a stop."""

    rows: slice
    columns: slice

    @classmethod
    def around(cls, pixels: np.ndarray) -> "Window":
        """The smallest window that holds some (n, 2) rows and columns."""
        return cls(*(slice(int(along.min()), int(along.max()) + 1) for along in pixels.T))

    @property
    def corner(self) -> np.ndarray:
        """The first row and column."""
        return np.array([self.rows.start, self.columns.start])

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    def grown(self, margin: int, shape: tuple[int, ...]) -> "Window":
        """With a margin on every side, as far as a picture of this shape has room."""
        sides = zip(self, shape, strict=True)
        return Window(*(slice(max(side.start - margin, 0), min(side.stop + margin, size)) for side, size in sides))

    def finer(self, factor: int, shape: tuple[int, ...]) -> "Window":
        """The pixels of these blocks of `factor` x `factor`, in a picture of this shape."""
        return Window(*(slice(side.start * factor, side.stop * factor) for side in self)).grown(0, shape)

    def coarser(self, factor: int) -> "Window":
        """The blocks of `factor` x `factor` that hold these pixels."""
        return Window(*(slice(side.start // factor, -(-side.stop // factor)) for side in self))

    def within(self, outer: "Window") -> "Window":
        """The same pixels, counted from the corner of a window that holds them."""
        sides = zip(self, outer, strict=True)
        return Window(*(slice(side.start - origin.start, side.stop - origin.start) for side, origin in sides))

    def depths(self, shape: tuple[int, ...]) -> np.ndarray:
        """How far each pixel is from the window's rim. A side on the edge of a picture of this shape is no rim."""
        along = []
        for side, size in zip(self, shape, strict=True):
            steps = np.arange(side.stop - side.start, dtype=np.float32)
            from_start = steps if side.start > 0 else np.full_like(steps, np.inf)
            from_stop = steps[::-1] if side.stop < size else np.inf
            along.append(np.minimum(from_start, from_stop))
        return np.minimum.outer(*along)

"""What the readers of microscopes' files have in common."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..axes import Place
from ..scale import Scale

IN_PICTURE = ("Y", "X", "S")  # rows, columns, and the samples of a colour pixel


@dataclass(frozen=True, eq=False)
class PlaneSeries:
    """Planes of one size, not yet read. ``sizes`` has every axis by its letter, Y and X among them.

    ``read(place)`` gives one plane as (row, column) or (row, column, sample). Several threads may call it at once.
    """

    sizes: Mapping[str, int]
    dtype: np.dtype
    scale: Scale
    read: Callable[[Place], np.ndarray]

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.sizes.get("Y", 0)), int(self.sizes.get("X", 0))

    @property
    def axes(self) -> dict[str, int]:
        """Those that lead from plane to plane."""
        return {name: int(size) for name, size in self.sizes.items() if name not in IN_PICTURE}

    @property
    def count(self) -> int:
        return math.prod(self.axes.values())

    @property
    def form(self) -> tuple:
        return tuple(self.sizes.items()), self.dtype


def index_of(place: Place, sizes: Mapping[str, int]) -> tuple[int | slice, ...]:
    """What takes one plane out of an array with these axes."""
    return tuple(place.get(name, slice(None)) for name in sizes)


def stack_sizes(shape: tuple[int, ...]) -> dict[str, int]:
    """Names for the axes of a file that gives none."""
    return dict(zip("UTZYX"[-len(shape) :], shape, strict=True))

"""The light that each pixel gets from the rest of the surface, which the photographs themselves show."""

from typing import NamedTuple

import numpy as np

from ..common.compiled import ONE, f32, inline, kernel
from ..common.parallel import each

# Each pixel looks round in this many directions, in steps that grow by this factor from this many pixels.
DIRECTIONS = 10
GROWTH = f32(1.35)
NEAREST = f32(1.5)
# A place that raises the horizon's slope by less than this is taken for noise.
LEAST_RISE = f32(0.04)
# Rows are dealt out in this many turns, for threads to share.
TURNS = 4


class Surroundings(NamedTuple):
    """``indirect`` is (lamp, row, column): the cosine-weighted mean of what each pixel sees of the others.
    ``openness`` is (row, column): the share of its view that is left for the sky.
    """

    indirect: np.ndarray
    openness: np.ndarray

    @classmethod
    def open(cls, shape: tuple[int, ...]) -> "Surroundings":
        """Those of a flat surface, for a (lamp, row, column) stack."""
        return cls(np.zeros(shape, f32), np.ones(shape[1:], f32))


def interreflection(light: np.ndarray, relief: np.ndarray) -> Surroundings:
    """The surroundings of each pixel of a relief that shows this (lamp, row, column) light."""
    seen = np.ones((*relief.shape, len(light) + 1), f32)  # The last plane gathers the share that is hidden.
    seen[..., :-1] = np.moveaxis(light, 0, -1)
    gathered = np.zeros_like(seen)
    down, right = np.gradient(relief)
    each(lambda first: _gather(seen, relief, down, right, relief.max(), first, gathered), range(TURNS))
    indirect = np.ascontiguousarray(np.moveaxis(gathered[..., :-1], -1, 0))
    return Surroundings(indirect, np.clip(1 - gathered[..., -1], 0, 1))


@inline
def _below(slope: float, tangent: float) -> float:
    """Twice the integral of ``(sin e - tangent cos e) cos e`` over elevations e up to a slope, but for a constant."""
    squared_cosine = ONE / (ONE + slope * slope)
    return -squared_cosine - tangent * (np.arctan(slope) + slope * squared_cosine)


@kernel
def _gather(
    light: np.ndarray,
    relief: np.ndarray,
    down: np.ndarray,
    right: np.ndarray,
    top: float,
    first: int,
    gathered: np.ndarray,
) -> None:
    """Walk outward, and add each place that raises the horizon, by the solid angle that it takes from the sky.

    `light` and `gathered` are (row, column, plane). `down` and `right` are the slopes of the (row, column) `relief`,
    and `top` is its greatest value. Every `TURNS`-th row from the `first` is done.
    """
    rows, columns = relief.shape
    for direction in range(DIRECTIONS):
        angle = 2 * np.pi * (direction + 0.25) / DIRECTIONS
        row_step = f32(np.sin(angle))
        column_step = f32(np.cos(angle))
        for r in range(first, rows, TURNS):
            for c in range(columns):
                tangent = down[r, c] * row_step + right[r, c] * column_step
                up = ONE / np.sqrt(ONE + down[r, c] ** 2 + right[r, c] ** 2)
                horizon = tangent
                reach = NEAREST
                while reach * max(horizon, LEAST_RISE) < top - relief[r, c] or horizon < 0:
                    row = int(r + reach * row_step + 1.5) - 1
                    column = int(c + reach * column_step + 1.5) - 1
                    if not (0 <= row < rows and 0 <= column < columns):
                        break
                    rise = (relief[row, column] - relief[r, c]) / reach
                    if rise > horizon + LEAST_RISE:
                        share = f32(1 / DIRECTIONS) * up * (_below(rise, tangent) - _below(horizon, tangent))
                        for k in range(light.shape[2]):
                            gathered[r, c, k] += share * light[row, column, k]
                        horizon = rise
                    reach = reach * GROWTH + f32(0.5)

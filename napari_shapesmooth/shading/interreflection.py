"""The light that each pixel gets from the rest of the surface, which the photographs themselves show."""

import numpy as np

from ..common.compiled import ONE, f32, inline, kernel
from ..common.parallel import each

# Each pixel looks round in this many directions, in steps that grow by this factor.
DIRECTIONS, GROWTH = 10, 1.35
# Rows are dealt out in this many turns, for threads to share.
TURNS = 4


def interreflection(light: np.ndarray, relief: np.ndarray) -> np.ndarray:
    """The cosine-weighted mean of what each pixel sees of the others, in each of the (lamp, row, column) pictures."""
    gathered = np.zeros((*relief.shape, len(light)), f32)
    seen, surface = np.ascontiguousarray(np.moveaxis(light, 0, -1), f32), (relief, *np.gradient(relief), relief.max())
    each(lambda first: _gather(seen, surface, first, gathered), range(TURNS))
    return np.ascontiguousarray(np.moveaxis(gathered, -1, 0))


@inline
def _below(slope: float, tangent: float) -> float:
    """Twice the integral of ``(sin e - tangent cos e) cos e`` over elevations e up to a slope, but for a constant."""
    cosine = ONE / (ONE + slope * slope)
    return -cosine - tangent * (np.arctan(slope) + slope * cosine)


@kernel
def _gather(light: np.ndarray, surface: tuple, first: int, gathered: np.ndarray) -> None:
    """Walk outward, and add each place that raises the horizon, by the solid angle that it takes from the sky."""
    relief, down, right, top = surface
    rows, columns = relief.shape
    for direction in range(DIRECTIONS):
        angle = 2 * np.pi * (direction + 0.25) / DIRECTIONS
        across, along = f32(np.sin(angle)), f32(np.cos(angle))
        for r in range(first, rows, TURNS):
            for c in range(columns):
                tangent = down[r, c] * across + right[r, c] * along
                up = ONE / np.sqrt(ONE + down[r, c] ** 2 + right[r, c] ** 2)
                horizon, reach = tangent, f32(1.5)
                while reach * max(horizon, f32(0.04)) < top - relief[r, c] or horizon < 0:
                    row, column = int(r + reach * across + 1.5) - 1, int(c + reach * along + 1.5) - 1
                    if not (0 <= row < rows and 0 <= column < columns):
                        break
                    rise = (relief[row, column] - relief[r, c]) / reach
                    if rise > horizon + f32(0.04):
                        share = f32(1 / DIRECTIONS) * up * (_below(rise, tangent) - _below(horizon, tangent))
                        for k in range(light.shape[2]):
                            gathered[r, c, k] += share * light[row, column, k]
                        horizon = rise
                    reach = reach * f32(GROWTH) + f32(0.5)

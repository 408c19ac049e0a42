"""Whether a pixel is lit, given its material: it is in shadow where it is much darker than it would be if lit."""

import numpy as np

from ..common.compiled import ONE, TINY, f32, inline, kernel
from ..shading.material import GRAZING, NOISE, aim, albedo, chance_of, locate, sheltered

# Light under this share of what a level patch would get may be a bounce, whatever the normal says.
FAINT = f32(0.26)
# Lit and shadow are told apart where they differ by this share of the albedo, and by this share of the misfit.
GRAIN = f32(0.11)
UNEXPLAINED = f32(0.39)
# n.l at the terminator, which a rough surface brings forward.
TERMINATOR = f32(0.01)
# Contrast, in the units above and squared, that earns half of full confidence.
CLEAR = f32(1.3)
# A pixel that is turned from the lamp shows no contrast, but its shadow is sure once -n.l is one over this.
AVERTED = f32(4)
# Metal mirrors its neighbours. Where shine gives all the light, confidence is halved at one over this misfit.
GLARE = f32(10)
# The variance of nine estimates at which they are half on an edge.
UNEVEN = f32(0.0085)
# On an edge, a pixel keeps this share of its own estimate, and the photograph's local contrast counts this much.
OWN = f32(0.37)
CONTRAST = f32(1.5)
# A pixel that is never wholly lit fits badly and seems too pale in shadow. Misfit beyond FAIR leans it to the dark.
FAIR = f32(0.03)
LEAN = f32(3.6)
MOST_LEAN = f32(0.15)
# The middle part of the lit shares that stays grey. Beyond it lies noise, which would only swell the files.
EDGE = f32(0.7)


@kernel
def judge_rows(
    seen: np.ndarray, lamp: np.ndarray, optics: tuple, chances: np.ndarray, relief: np.ndarray, top: int, m: np.ndarray
) -> np.ndarray:
    """The lit share, the confidence and the lamp's direct light, for rows from `top` of the materials `m`."""
    source, strength, bounce = (lamp[0], lamp[1], lamp[2]), lamp[3], lamp[4]
    estimate = np.empty((3, *seen.shape), np.float32)
    for r in range(seen.shape[0]):
        row = np.uint64(top + r)
        for c in range(seen.shape[1]):
            nx, ny, diffuse, gloss = m[0, row, c], m[1, row, c], m[2, row, c], m[3, row, c]
            sharpness, shade, spread = m[4, row, c], m[5, row, c] * bounce, m[6, row, c]
            nz = np.sqrt(ONE - nx * nx - ny * ny)
            place, view = locate(row, np.int32(c), relief[r, c], optics)
            toward, halfway, falloff = aim(source, place, view)
            slant = nx * toward[0] + ny * toward[1] + nz * toward[2]
            mirror = nx * halfway[0] + ny * halfway[1] + nz * halfway[2]
            facing, fall = max(slant, f32(0)), ONE / (ONE + sharpness * (ONE - mirror * mirror))
            direct = strength * falloff * facing * (diffuse + gloss * fall * fall / (facing + GRAZING))
            paleness = albedo(diffuse, gloss, sharpness) + TINY
            level = paleness * strength * falloff * toward[2]
            dark = sheltered(shade, level)
            extra, full = seen[r, c] - dark, np.sqrt(max(shade + direct - dark, TINY) ** 2 + (FAINT * level) ** 2)
            grain = NOISE + GRAIN * paleness + UNEXPLAINED * spread * (shade + paleness)
            contrast = (max(full, extra) / grain) ** 2
            guess = _share(f32(0.5) + (slant - TERMINATOR) / spread) * chance_of(chances[r, c])
            glare = GLARE * spread * (ONE - diffuse / paleness)
            estimate[0, r, c] = (_share(extra / full) * contrast + guess) / (contrast + ONE)
            clarity = max(contrast, (level * _share(-AVERTED * slant) / grain) ** 2)
            estimate[1, r, c] = clarity / ((clarity + CLEAR) * (ONE + glare * glare))
            estimate[2, r, c] = direct
    return estimate


@kernel
def settle_edges(lit: np.ndarray, seen: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The lit shares as bytes, after each has heard its eight neighbours. The inputs have a border of one pixel."""
    settled = np.empty(spread.shape, np.uint8)
    for r in range(spread.shape[0]):
        for c in range(spread.shape[1]):
            (around, variance), (level, _), own = _of_nine(lit, r, c), _of_nine(seen, r, c), seen[r + 1, c + 1]
            on_edge = variance / (variance + UNEVEN)  # so an edge of paint, which the estimates do not show, is left be
            lean = CONTRAST * (own - level) / (own + level + f32(2) * NOISE) - min(
                LEAN * (spread[r, c] - FAIR), MOST_LEAN
            )
            share = around + OWN * (lit[r + 1, c + 1] - around) + on_edge * lean
            settled[r, c] = np.int32(f32(255.9) * _share((share - f32(0.5)) / EDGE + f32(0.5)))
    return settled


@inline
def _share(value: float) -> float:
    return min(max(value, f32(0)), ONE)


@inline
def _of_nine(picture: np.ndarray, r: int, c: int) -> tuple[float, float]:
    """The mean and the variance of a block of 3 x 3."""
    total = squares = f32(0)
    for i in range(3):
        for j in range(3):
            total, squares = total + picture[r + i, c + j], squares + picture[r + i, c + j] ** 2
    return total / f32(9), max(squares - total * total / f32(9), f32(0)) / f32(9)

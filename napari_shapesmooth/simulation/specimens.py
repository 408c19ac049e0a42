"""What a lab puts under an instrument: references of known shape, and a specimen to measure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

# Between the opposite faces of a Vickers indenter, in degrees.
VICKERS_ANGLE = 136


@dataclass(frozen=True, eq=False)
class Specimen:
    """A surface, given by ``height(x, y)`` in the instrument's unit from the middle of the picture.

    ``albedo`` varies by the share ``mottle``. ``gloss`` is the share of the light that is mirrored, by facets whose
    slopes spread by ``roughness`` (the alpha of the GGX distribution).
    """

    height: Callable[[np.ndarray, np.ndarray], np.ndarray]
    albedo: float = 0.6
    gloss: float = 0.04
    roughness: float = 0.4
    mottle: float = 0.03

    def albedo_picture(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        grain = ndimage.gaussian_filter(rng.standard_normal(shape), 3)
        return self.albedo * np.exp(self.mottle * grain / grain.std())


def flat() -> Specimen:
    return Specimen(lambda x, y: np.zeros_like(x))


def ball_array(diameter: float, pitch: float) -> Specimen:
    """Half-sunk balls, whose centres lie at whole multiples of the `pitch` in x and in y."""

    def height(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        distance = np.hypot(x - pitch * np.rint(x / pitch), y - pitch * np.rint(y / pitch))
        return np.sqrt(np.maximum((diameter / 2) ** 2 - distance**2, 0))

    return Specimen(height)


def vickers_indent(diagonal: float, turn: float = 10) -> Specimen:
    """An indent in the middle, whose diagonals are turned counter-clockwise from the axes by `turn` degrees."""

    def height(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        place = (x + 1j * y) * np.exp(-1j * np.radians(turn))
        beyond_rim = (np.abs(place.real) + np.abs(place.imag) - diagonal / 2) / np.sqrt(2)
        return np.minimum(beyond_rim, 0) / np.tan(np.radians(VICKERS_ANGLE / 2))

    return Specimen(height)


def depth_standard(width: float, depth: float, wall: float = 35) -> Specimen:
    """For a picture of this `width`: a V-shaped groove, a groove with a flat floor, and a step up to the right.

    They run along y, at -0.32, -0.05 and 0.25 of the width. Each is `depth` deep or high, with walls of `wall` degrees.
    """
    run = depth / np.tan(np.radians(wall))

    def height(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        pointed = np.clip(1 - np.abs(x + 0.32 * width) / run, 0, 1)
        floored = np.clip(1 - (np.abs(x + 0.05 * width) - 0.04 * width) / run, 0, 1)
        step = np.clip(0.5 + (x - 0.25 * width) / run, 0, 1)
        return depth * (step - pointed - floored)

    return Specimen(height)

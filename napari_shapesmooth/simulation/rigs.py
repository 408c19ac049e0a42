"""Lamps and cameras as they really are: near, uneven, aimed by hand, and noted only roughly in the light file."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..geometry.lights import Lights

# A beam's brightness, by the angle from its axis over its width.
BEAMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "gaussian": lambda angle: np.exp(-(angle**2) / 2),
    "hot spot": lambda angle: 0.55 + 0.45 * np.exp(-2 * angle**2),
    "flat top": lambda angle: 1 / (1 + (angle / 1.3) ** 4),
    "ringed": lambda angle: np.exp(-(angle**2) / 3) * (1 + 0.04 * np.cos(6 * angle)) / 1.04,
}
# A camera's curve on perceived grey, by its strength.
CURVES: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "s": lambda grey, strength: grey + strength * grey * (1 - grey) * (2 * grey - 1),
    "gamma": lambda grey, strength: grey ** (1 + 0.4 * strength),
    "shoulder": lambda grey, strength: np.tanh((0.1 + 2 * strength) * grey) / np.tanh(0.1 + 2 * strength),
}
KINDS = ("torch", "dome", "ring")


@dataclass(frozen=True, eq=False)
class Rig:
    """``lights`` are where the lamps stand, and ``noted`` is what the light file says. Each lamp points at one of the
    ``aims``, (n, 3) in the lights' unit, with a ``beam`` whose ``width`` is in radians. The camera has a ``curve``.
    """

    lights: Lights
    noted: Lights
    strengths: np.ndarray
    aims: np.ndarray
    beam: str
    width: float
    curve: str
    contrast: float

    @classmethod
    def draw(cls, lights: Lights, span: float, kind: str, rng: np.random.Generator) -> "Rig":
        """A rig of one of the `KINDS` with lamps in about these directions, round a picture that is `span` wide."""
        count, by_hand = len(lights), kind == "torch"
        distance = span * (rng.uniform(3.5, 7) if by_hand else rng.uniform(2, 4))
        positions = (
            lights.directions * distance * np.exp((0.13 if by_hand else 0.005) * rng.standard_normal((count, 1)))
        )
        sphere = np.append(rng.choice([-0.4, 0.4], 2) * span * (by_hand and rng.random() < 0.5), 0)
        noted = Lights(positions - sphere, near=True).directions + np.radians(0.9) * rng.standard_normal((count, 3))
        noted[:, 2] = np.maximum(noted[:, 2], 0.03)
        aims = span * (0.12 if by_hand else 0.05) * rng.standard_normal((count, 3)) * [1, 1, 0]
        return cls(
            Lights(positions, near=True),
            Lights(noted),
            np.exp(0.06 * rng.standard_normal(count)),
            aims,
            str(rng.choice(list(BEAMS))),
            span / distance * (rng.uniform(0.7, 1.3) if by_hand else rng.uniform(1.2, 2)),
            str(rng.choice(list(CURVES))),
            rng.uniform(0, 0.5),
        )

    def beam_at(self, k: int, toward: np.ndarray) -> np.ndarray:
        """The share of lamp `k`'s light along the unit vectors `toward` it, as (down, right, up) on the first axis."""
        x, y, z = Lights(self.lights.vectors[k] - self.aims[k]).vectors[0].tolist()
        cosine = x * toward[1] - y * toward[0] + z * toward[2]
        return BEAMS[self.beam](np.sqrt(2 * np.maximum(1 - cosine, 0)) / float(self.width))

    def developed(self, light: np.ndarray) -> np.ndarray:
        """The values that the camera's curve makes of light from 0 to 1, once their sRGB has been decoded."""
        return CURVES[self.curve](light ** (1 / 2.2), self.contrast) ** 2.2

"""The camera's response: how the values that were read depend on the light."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from ..capture.linear import to_srgb
from ..formats.pictures.curves import SRGB

# A curve bends most evenly on the scale of perceived grey, which is light to this power.
PERCEIVED = 0.45
# The curve is inverted by a table over these logarithms of the light.
_LOGS = np.linspace(-20, 12, 1500)


class Decoding(Enum):
    """What must still be done to the values that were read."""

    AS_READ = "as read"
    UNDO_SRGB = "linear values that were read as sRGB"
    APPLY_SRGB = "sRGB values that were read as linear"

    def decode(self, values: np.ndarray) -> np.ndarray:
        if self is Decoding.UNDO_SRGB:
            return to_srgb(values)
        return SRGB.decode(values) if self is Decoding.APPLY_SRGB else values

    def encode(self, light: np.ndarray) -> np.ndarray:
        """The inverse of `decode`."""
        if self is Decoding.UNDO_SRGB:
            return SRGB.decode(light)
        return to_srgb(light) if self is Decoding.APPLY_SRGB else light


@dataclass(frozen=True, eq=False)
class Response:
    """``log decode(value) = log light + terms(light) @ curve``.

    The four terms allow a change of gamma and any smooth bend, such as the S-curve of a JPEG.
    """

    curve: np.ndarray = field(default_factory=lambda: np.zeros(4))
    decoding: Decoding = Decoding.AS_READ

    def values(self, light: np.ndarray) -> np.ndarray:
        """The values that this light gives."""
        return self.decoding.encode(self.bent(light))

    def bent(self, light: np.ndarray) -> np.ndarray:
        """The same, once they are decoded."""
        return light * np.exp(self._sum(_terms(light)))

    def derivatives(self, light: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """Those of the logarithm of `bent`: by the logarithm of the light, and by each term of the curve."""
        return 1 + self._sum(_slopes(light)), _terms(light)

    def light(self, values: np.ndarray) -> np.ndarray:
        """The light that gave these values."""
        decoded = self.decoding.decode(values)
        if not self.curve.any():
            return decoded
        shown = np.maximum.accumulate(_LOGS + self._sum(_terms(np.exp(_LOGS))))
        logs = np.interp(np.log(decoded.astype(np.float32) + 1e-30), shown, _LOGS)
        return np.exp(logs.astype(np.float32))

    def _sum(self, terms: list[np.ndarray]) -> np.ndarray:
        first, *others = (weight * term for weight, term in zip(self.curve.tolist(), terms, strict=True))
        return sum(others, first)


def _terms(light: np.ndarray) -> list[np.ndarray]:
    """The logarithm of the light, and three polynomials in the perceived grey that vanish at white."""
    log = np.log(light)
    grey = np.exp(PERCEIVED * np.minimum(log, 0))
    rest = 1 - grey
    centred = 2 * grey - 1
    return [log, rest, rest * centred, rest * centred * centred]


def _slopes(light: np.ndarray) -> list[np.ndarray]:
    """The derivatives of `_terms` by the logarithm of the light."""
    grey = np.exp(PERCEIVED * np.minimum(np.log(light), 0))
    rest = 1 - grey
    centred = 2 * grey - 1
    pace = np.where(light < 1, PERCEIVED * grey, 0)
    return [np.ones_like(grey), -pace, pace * (2 * rest - centred), pace * centred * (4 * rest - centred)]

"""The camera's response: how the values that were read depend on the light."""

from dataclasses import dataclass

import numpy as np

from ..capture.linear import to_srgb
from ..formats.pictures.curves import SRGB

# A curve bends most evenly on the scale of perceived grey, which is light to this power.
PERCEIVED = 0.45


@dataclass(frozen=True, eq=False)
class Response:
    """``decoding`` is -1 if an sRGB decoding has to be undone, and 1 if one is still due. What remains is
    ``log value = log light + terms(light) @ curve``: a change of gamma, and any smooth bend, such as a JPEG's S.
    """

    curve: np.ndarray
    decoding: int = 0

    def decoded(self, values: np.ndarray) -> np.ndarray:
        return values if not self.decoding else (SRGB.decode if self.decoding > 0 else to_srgb)(values)

    @staticmethod
    def terms(light: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The curve's four terms, and their derivatives by the logarithm of the light."""
        log = np.log(light)
        grey = np.exp(PERCEIVED * np.minimum(log, 0))
        rest, centred, pace = 1 - grey, 2 * grey - 1, PERCEIVED * grey * (log < 0)
        return (
            [log, rest, rest * centred, rest * centred * centred],
            [np.ones_like(log), -pace, pace * (2 * rest - centred), pace * centred * (4 * rest - centred)],
        )

    def light(self, values: np.ndarray) -> np.ndarray:
        """The light that gave these values."""
        if not self.curve.any():
            return self.decoded(values)
        logs = np.linspace(-20, 12, 1500)
        shown = np.maximum.accumulate(logs + self.curve @ np.array(self.terms(np.exp(logs))[0]))
        return np.exp(
            np.interp(np.log(self.decoded(values).astype(np.float32) + 1e-30), shown, logs).astype(np.float32)
        )

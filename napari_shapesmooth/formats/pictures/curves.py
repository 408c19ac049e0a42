"""The tone curves that files declare: how a stored value, from 0 to 1, relates to light."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

SAMPLES = np.linspace(0, 1, 4097)
SAME = 0.002  # of white; a profile's table is this near to the curve that it stands for


@dataclass(frozen=True)
class Curve:
    """``decode`` turns stored values into linear light. Curves of one ``name`` are the same."""

    name: str
    decode: Callable[[np.ndarray], np.ndarray] = field(compare=False, repr=False)

    def encode(self, light: np.ndarray) -> np.ndarray:
        return np.interp(light, self.decode(SAMPLES), SAMPLES).astype(np.float32)


def _srgb(value: np.ndarray) -> np.ndarray:
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


def _bt709(value: np.ndarray) -> np.ndarray:
    return np.where(value < 0.081, value / 4.5, ((value + 0.099) / 1.099) ** (1 / 0.45))


def _hlg(value: np.ndarray) -> np.ndarray:
    """The light of the scene, by BT.2100."""
    return np.where(value <= 0.5, value**2 / 3, (np.exp((value - 0.55991073) / 0.17883277) + 0.28466892) / 12)


def _pq(value: np.ndarray) -> np.ndarray:
    """By BT.2100, with white at the 1,000 cd/m2 that phones record for, of the 10,000 that the curve could hold."""
    root = np.minimum(value, 1) ** (1 / 78.84375)
    return np.minimum(10 * (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (16384 / 2610), 1)


LINEAR, SRGB, BT709 = Curve("linear", lambda value: value), Curve("srgb", _srgb), Curve("BT.709", _bt709)
NAMED = {"linear": LINEAR, "srgb": SRGB}  # those that --encoding can ask for


def power(gamma: float) -> Curve | None:
    if not 0.1 < gamma < 10:
        return None
    return LINEAR if abs(gamma - 1) < 0.01 else Curve(f"gamma {gamma:.2f}", lambda value: value**gamma)


def coded_curve(code: int | None) -> Curve | None:
    """The curve of a transfer characteristic of ITU-T H.273, as video, HEIF and PNG's cICP give it."""
    curves = {4: power(2.2), 5: power(2.8), 8: LINEAR, 13: SRGB, 16: Curve("PQ", _pq), 18: Curve("HLG", _hlg)}
    return BT709 if code in (1, 6, 14, 15) else curves.get(code or 0)


def profile_curve(profile: bytes | None) -> Curve | None:
    """The green or grey curve of an ICC profile. A damaged profile says nothing, as the pixels may be whole."""
    try:
        for k in range(min(struct.unpack_from(">I", profile, 128)[0], 100)) if profile else ():
            tag, start, _ = struct.unpack_from(">4sII", profile or b"", 132 + 12 * k)
            if profile and tag in (b"gTRC", b"kTRC"):
                with np.errstate(all="ignore"):
                    return _tabled(_sampled(profile[start:]))
    except (struct.error, ValueError, IndexError):
        pass
    return None


def _sampled(tag: bytes) -> np.ndarray:
    """An ICC ``curv`` or ``para`` at the `SAMPLES`."""
    if tag.startswith(b"curv"):
        table = np.frombuffer(tag, ">u2", struct.unpack_from(">I", tag, 8)[0], 12)
        if len(table) < 2:
            return SAMPLES ** (table[0] / 256 if len(table) else 1)
        return np.interp(SAMPLES, np.linspace(0, 1, len(table)), table / 65535)
    kind = struct.unpack_from(">H", tag, 8)[0]
    given = np.frombuffer(tag, ">i4", (1, 3, 4, 5, 7)[kind], 12) / 65536
    g, a, b, c, d, e, f = np.r_[given, [1, 1, 0, 0, 0, 0, 0][len(given) :]]  # as ICC.1 names them
    rising = np.maximum(a * SAMPLES + b, 0) ** g
    return rising + c if kind < 3 else np.where(d <= SAMPLES, rising + e, c * SAMPLES + f)


def _tabled(light: np.ndarray) -> Curve | None:
    if not (np.isfinite(light).all() and light[-1] > light[0] + 0.5 and np.diff(light).min() > -SAME):
        return None
    known = (curve for curve in (SRGB, LINEAR) if np.abs(curve.decode(SAMPLES) - light).max() < SAME)
    name = f"a profile's curve with {light[len(light) // 2]:.3f} at mid-grey"
    return next(known, Curve(name, lambda value: np.interp(value, SAMPLES, light).astype(np.float32)))

"""The two files of reflectance transformation imaging (RTI), as RTIViewer and Relight read them.

Each holds a few coefficients for each pixel and channel. Their sum with a basis at the lamp's direction is the sRGB
value that is shown, from 0 to 1. ``coefficients`` are (row, column, channel, term), with one channel or three.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common import SOFTWARE
from ..geometry.normals import bands

# Every term spans at least this, so that its scale is never 0.
LEAST_SPAN = 1e-3


def polynomials(directions: np.ndarray) -> np.ndarray:
    """The six terms of a polynomial texture map (PTM), for (lamp, 3) unit vectors."""
    u, v, _ = directions.T
    return np.column_stack([u * u, v * v, u * v, u, v, np.ones_like(u)])


def harmonics(directions: np.ndarray) -> np.ndarray:
    """The first nine hemispherical harmonics (HSH), in RTIViewer's order and with its signs."""
    x, y, z = directions.T
    azimuth = np.arctan2(y, x)
    height = 2 * z - 1
    width = np.sqrt(np.maximum(z - z * z, 0))
    terms = [
        np.full_like(z, np.sqrt(1 / 2)),
        np.sqrt(6) * width * np.cos(azimuth),
        np.sqrt(3 / 2) * height,
        np.sqrt(6) * width * np.sin(azimuth),
        -np.sqrt(30) * width**2 * np.cos(2 * azimuth),
        np.sqrt(30) * height * width * np.cos(azimuth),
        np.sqrt(5 / 2) * (1 - 6 * width**2),
        np.sqrt(30) * height * width * np.sin(azimuth),
        -np.sqrt(30) * width**2 * np.sin(2 * azimuth),
    ]
    return np.column_stack(terms) / np.sqrt(np.pi)


def write_ptm(path: Path, coefficients: np.ndarray) -> None:
    """PTM 1.2 in RGB: one channel after another, each from its bottom row. ``(byte - bias) * scale`` is out of 255."""
    rows, columns, channels, _ = coefficients.shape
    low, high = _ranges(coefficients)
    low = np.minimum(low, 0)  # The bias is a byte, so the range must hold 0.
    scale = (np.maximum(high, 0) - low + LEAST_SPAN) * 255 / 254
    bias = np.ceil(-255 * low / scale)
    scales = " ".join(f"{value:.8f}" for value in scale)
    biases = " ".join(str(int(value)) for value in bias)
    with path.open("wb") as file:
        file.write(f"PTM_1.2\nPTM_FORMAT_RGB\n{columns}\n{rows}\n{scales}\n{biases}\n".encode())
        for channel in range(3):
            plane = coefficients[::-1, :, channel % channels]
            for band in bands((rows, columns)):
                file.write(_bytes(plane[band], scale, -bias * scale / 255).tobytes())


def write_hsh(path: Path, coefficients: np.ndarray) -> None:
    """The ``.rti`` file: pixel after pixel from the top row. A coefficient is ``byte / 255 * scale + bias``."""
    rows, columns, channels, terms = coefficients.shape
    low, high = _ranges(coefficients)
    scale = high - low + LEAST_SPAN
    with path.open("wb") as file:
        # 3 is the type HSH. The numbers after the terms say that they are for each channel, in one byte.
        file.write(f"#HSH1.2\n#{SOFTWARE}\n3\n{columns} {rows} 3\n{terms} 2 1\n".encode())
        file.write(np.array([scale, low], "<f4").tobytes())
        for band in bands((rows, columns)):
            file.write(np.repeat(_bytes(coefficients[band], scale, low), 3 // channels, axis=2).tobytes())


def _ranges(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest value of each term."""
    return coefficients.min(axis=0).min(axis=(0, 1)), coefficients.max(axis=0).max(axis=(0, 1))


def _bytes(coefficients: np.ndarray, scale: np.ndarray, low: np.ndarray) -> np.ndarray:
    return np.clip(np.rint((coefficients - low) * (255 / scale)), 0, 255).astype(np.uint8)


class RtiFormat(NamedTuple):
    """A format's ``basis``, the ``degrees`` of its terms in the lamp's direction, and what will ``write`` it."""

    basis: Callable[[np.ndarray], np.ndarray]
    degrees: tuple[int, ...]
    write: Callable[[Path, np.ndarray], None]


RTI_FORMATS = {
    "ptm": RtiFormat(polynomials, (2, 2, 2, 1, 1, 0), write_ptm),
    "rti": RtiFormat(harmonics, (0, 1, 1, 1, 2, 2, 2, 2, 2), write_hsh),
}

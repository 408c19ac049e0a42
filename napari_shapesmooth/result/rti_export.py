"""Fitting an RTI file's coefficients to a result's evenly lit photographs."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

from ..common.errors import InputWarning
from ..common.parallel import SILENT, Progress, each
from ..formats.rti_files import RTI_FORMATS, RtiFormat
from ..geometry.lights import Lights
from ..geometry.normals import bands
from ..shading.colour import SRGB
from ..shading.even_light import EvenLight

# The ridge on a term of each degree, for each lamp. It settles what the lamps leave open, as a ring's do.
DAMPING = np.array([0, 1e-5, 1e-4])
# The lamps leave a term open if the basis has a singular value under this share of its greatest.
OPEN = 2e-3
# The photographs that are held at once have at most this many bytes.
HELD = 2**29


def write_rti(path: Path, kind: str, even: EvenLight, lights: Lights, progress: Progress = SILENT) -> None:
    """Write a "ptm" or an "rti" by least squares on the sRGB values, which viewers show as they are."""
    form = RTI_FORMATS[kind]
    weights = _weights(form, lights.directions[list(even.used)], path.name)
    shape = even.images.shape[1:]
    channels = 1 if even.images.colour(even.used[0]) is None else 3
    at_once = max(HELD // (shape[0] * shape[1] * channels), 1)
    # The sums are kept on the disk, as 24 megapixels have 2.6 GB of them.
    with tempfile.TemporaryFile(dir=path.parent) as scratch:
        for band in bands(shape):  # Written, and not left sparse, so that a full disk is an error and no crash.
            scratch.write(np.zeros((band.stop - band.start, shape[1], channels, weights.shape[1]), np.float32).data)
        scratch.flush()
        sums = np.memmap(scratch, np.float32, "r+", shape=(*shape, channels, weights.shape[1]))
        for first in range(0, len(weights), at_once):
            group = slice(first, first + at_once)
            reading = progress.part(first / len(weights), min((first + at_once) / len(weights), 1))
            _add(sums, each(lambda k: _shown(even, k, channels), even.used[group], reading), weights[group])
        form.write(path, sums)


def _weights(form: RtiFormat, directions: np.ndarray, name: str) -> np.ndarray:
    """What each photograph adds to each coefficient, as (lamp, term)."""
    basis = form.basis(directions)
    if np.linalg.matrix_rank(basis, rtol=OPEN) < basis.shape[1]:
        message = (
            f"{name} is true only near these {len(basis)} lamps, which are too few or too alike to fix its "
            f"{basis.shape[1]} terms; an RTI wants 20 or more, all round and at three elevations"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    ridge = np.diag(len(basis) * DAMPING[list(form.degrees)])
    return np.linalg.solve(basis.T @ basis + ridge, basis.T).T


def _shown(even: EvenLight, k: int, channels: int) -> np.ndarray:
    """An evenly lit photograph in sRGB bytes."""
    values = even.photograph(k)
    shown = np.empty((*values.shape[:2], channels), np.uint8)
    for band in bands(shown.shape):
        light = values[band] if values.shape[2] <= channels else values[band].mean(axis=2, keepdims=True)
        shown[band] = SRGB[(np.sqrt(np.minimum(light, 1)) * (len(SRGB) - 1) + 0.5).astype(np.int32)]
    return shown


def _add(sums: np.ndarray, photographs: list[np.ndarray], weights: np.ndarray) -> None:
    for band in bands(sums.shape, 2**14):
        values = np.array([photograph[band].ravel() for photograph in photographs], np.float32)
        sums[band] += (values.T @ (weights / 255).astype(np.float32)).reshape(sums[band].shape)

"""Preconditioned L-BFGS on a picture, in single precision and with the same answer on any number of cores."""

from collections import deque
from collections.abc import Callable

import numpy as np
from scipy import fft

from ...common.compiled import f32, kernel
from ...common.parallel import SILENT, Progress

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

# Steps remembered; more did not speed the descent.
MEMORY = 8
LENGTHS = (1, 0.3, 0.08, 0.02, 0.003)


def laplacian_spectrum(shape: tuple[int, ...]) -> np.ndarray:
    """The eigenvalues of the grid's Laplacian, in the DCT basis."""
    down, right = (f32(2 - 2 * np.cos(np.pi * np.arange(n) / n)) for n in shape)
    return down[:, None] + right


class Filter:
    """A linear filter, whose gain is a function of the Laplacian's eigenvalue. It removes the mean."""

    def __init__(self, shape: tuple[int, ...], gain: Callable[[np.ndarray], np.ndarray]) -> None:
        self.padded = [fft.next_fast_len(n, real=True) for n in shape]
        spectrum = laplacian_spectrum(tuple(self.padded))
        spectrum[0, 0] = 1
        self.gain = np.asarray(gain(spectrum), np.float32)
        self.gain[0, 0] = 0

    def __call__(self, picture: np.ndarray) -> np.ndarray:
        spectrum = fft.dctn(picture, s=self.padded, norm="ortho")
        spectrum *= self.gain
        filtered = fft.idctn(spectrum, norm="ortho", overwrite_x=True)
        return np.ascontiguousarray(filtered[: picture.shape[0], : picture.shape[1]])


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for row in range(a.shape[0]):
        part = f32(0)
        for column in range(a.shape[1]):
            part += a[row, column] * b[row, column]
        total += part
    return total


@kernel
def _add(total: np.ndarray, share: float, picture: np.ndarray) -> None:
    for row in range(total.shape[0]):
        for column in range(total.shape[1]):
            total[row, column] += f32(share) * picture[row, column]


def minimise(
    energy: Objective,
    start: np.ndarray,
    shaping: Callable[[np.ndarray], np.ndarray],
    steps: int,
    progress: Progress = SILENT,
) -> np.ndarray:
    """Take up to `steps` steps downhill. `energy` gives a value and a gradient; `shaping` undoes its stiffness."""
    here = start
    value, gradient = energy(here)
    shaped = shaping(gradient)
    history: deque[tuple[np.ndarray, np.ndarray, np.ndarray, float]] = deque(maxlen=MEMORY)
    scale = 0.5 / max(float(np.abs(shaped).max()), 1e-20)  # the first step moves no pixel by over a half
    for step in range(steps):
        progress(step / steps)
        rest, direction, shares = gradient.copy(), shaped.copy(), []
        for moved, change, shaped_change, curvature in reversed(history):
            shares.append(_dot(moved, rest) / curvature)
            _add(rest, -shares[-1], change)
            _add(direction, -shares[-1], shaped_change)
        direction *= scale
        for moved, change, _, curvature in history:
            _add(direction, shares.pop() - _dot(change, direction) / curvature, moved)
        if (fall := _dot(direction, gradient)) <= 0:
            break
        # On a crease of the energy no length goes down. The shortest is taken anyway, to learn of the other side.
        for length in LENGTHS:
            there = here - length * direction
            new_value, new_gradient = energy(there)
            if new_value <= value - 1e-4 * length * fall:
                break
        new_shaped = shaping(new_gradient)
        moved, change, shaped_change = there - here, new_gradient - gradient, new_shaped - shaped
        curvature, stiffness = _dot(moved, change), _dot(change, shaped_change)
        if curvature > 0 and stiffness > 0:
            history.append((moved, change, shaped_change, curvature))
            scale = curvature / stiffness
        here, value, gradient, shaped = there, new_value, new_gradient, new_shaped
    return here

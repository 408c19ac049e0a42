"""Preconditioned L-BFGS on a picture, in single precision and with the same answer on any number of cores."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...common.compiled import f32, kernel
from ...common.parallel import SILENT, Progress
from ...geometry.normals import bands

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]
Preconditioner = Callable[[np.ndarray], np.ndarray]

# Steps remembered; more did not speed the descent.
MEMORY = 8
# The line search tries these step lengths in turn, until the energy falls by this share of what the gradient promises.
STEP_LENGTHS = (1, 0.3, 0.08, 0.02, 0.003)
ARMIJO = 1e-4
# The first step moves no pixel by more than this.
FIRST_STEP = 0.5


def laplacian_spectrum(shape: Sequence[int], rows: slice = slice(None)) -> np.ndarray:
    """The eigenvalues of the grid's Laplacian, in the DCT basis, or some rows of them."""
    down, right = (f32(2 - 2 * np.cos(np.pi * np.arange(n) / n)) for n in shape)
    return down[rows, None] + right


class Filter:
    """A linear filter, whose gain is a function of the Laplacian's eigenvalue. It removes the mean."""

    def __init__(self, shape: tuple[int, ...], gain: Callable[[np.ndarray], np.ndarray]) -> None:
        self.padded = tuple(fft.next_fast_len(n, real=True) for n in shape)
        self.gain = np.empty(self.padded, np.float32)
        with np.errstate(divide="ignore"):  # at the mean
            for band in bands(self.padded):
                self.gain[band] = gain(laplacian_spectrum(self.padded, band))
        self.gain[0, 0] = 0

    def __call__(self, picture: np.ndarray, overwrite: bool = False) -> np.ndarray:
        rows, columns = picture.shape
        spectrum = fft.dctn(picture, s=self.padded, norm="ortho", overwrite_x=overwrite)
        spectrum *= self.gain
        filtered = fft.idctn(spectrum, norm="ortho", overwrite_x=True)
        return np.ascontiguousarray(filtered[:rows, :columns])


class _Secant(NamedTuple):
    """One remembered step s, the change y of the gradient, that change preconditioned, and the curvature ``s . y``."""

    step: np.ndarray
    change: np.ndarray
    preconditioned_change: np.ndarray
    curvature: float


def minimise(
    energy: Objective, start: np.ndarray, preconditioner: Preconditioner, steps: int, progress: Progress = SILENT
) -> np.ndarray:
    """Take up to `steps` steps downhill. `energy` gives a value and a gradient.

    The `preconditioner` is linear, and stands for the inverse Hessian up to a scale. It is applied once in each step.
    """
    here = start
    value, gradient = energy(here)
    preconditioned = preconditioner(gradient)
    history: deque[_Secant] = deque(maxlen=MEMORY)
    scale = FIRST_STEP / max(float(np.abs(preconditioned).max()), 1e-20)
    for done in range(steps):
        progress(done / steps)
        uphill = _inverse_hessian_times(gradient, preconditioned, history, scale)
        promised = _dot(uphill, gradient)
        if promised <= 0:
            break

        # On a crease of the energy no length goes down. The shortest is taken anyway, to learn of the other side.
        for length in STEP_LENGTHS:
            there = here - length * uphill
            new_value, new_gradient = energy(there)
            if new_value <= value - ARMIJO * length * promised:
                break

        new_preconditioned = preconditioner(new_gradient)
        step = there - here
        change = new_gradient - gradient
        secant = _Secant(step, change, new_preconditioned - preconditioned, _dot(step, change))
        change_norm = _dot(change, secant.preconditioned_change)
        if secant.curvature > 0 and change_norm > 0:
            history.append(secant)
            scale = secant.curvature / change_norm
        here = there
        value = new_value
        gradient = new_gradient
        preconditioned = new_preconditioned
    return here


def _inverse_hessian_times(
    gradient: np.ndarray, preconditioned: np.ndarray, history: Sequence[_Secant], scale: float
) -> np.ndarray:
    """The two-loop recursion of L-BFGS, whose first inverse Hessian is `scale` times the preconditioner."""
    remainder = gradient.copy()
    product = preconditioned.copy()
    alphas = []
    for secant in reversed(history):
        alpha = _dot(secant.step, remainder) / secant.curvature
        _add_multiple(remainder, -alpha, secant.change)
        _add_multiple(product, -alpha, secant.preconditioned_change)
        alphas.append(alpha)
    product *= scale
    for secant, alpha in zip(history, reversed(alphas), strict=True):
        beta = _dot(secant.change, product) / secant.curvature
        _add_multiple(product, alpha - beta, secant.step)
    return product


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    """The inner product of two (row, column) pictures. Each row is summed in single precision."""
    total = 0.0
    for row in range(a.shape[0]):
        row_total = f32(0)
        for column in range(a.shape[1]):
            row_total += a[row, column] * b[row, column]
        total += row_total
    return total


@kernel
def _add_multiple(total: np.ndarray, multiple: float, picture: np.ndarray) -> None:
    """``total += multiple * picture`` for (row, column) pictures, with no temporary one."""
    for row in range(total.shape[0]):
        for column in range(total.shape[1]):
            total[row, column] += f32(multiple) * picture[row, column]

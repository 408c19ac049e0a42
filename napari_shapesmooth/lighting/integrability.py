"""Mend guessed lamps by two rules: slopes are a gradient (Yuille and Snow, 1997), and albedo is smooth.

Shading stays the same if the slopes s become ``A s / (1 + c . s)`` and the lamps change to match. Of all A and c, only
multiples of the identity keep the slopes free of curl. On a ball that hardly shows, but the albedo does.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..shading.model import ImageModel
from ..shading.slopes import Materials
from .witnesses import pairs_among

# Slopes are blurred by this many pixels, so that their noise does not pass for curl.
BLUR = 1.5
# Fewer pixels than this tell nothing. No more than the second number are looked at.
FEWEST = 100
MOST = 6000
# Each rule counts as this many independent observations, and the changes are of about this size.
INDEPENDENT = 300
USUAL_CHANGE = 0.3
PASSES = 6
# The six changes of the matrix that multiplies (s, 1). The last is the scale, which is left to its own witnesses.
CHANGES = np.array(
    [
        [[1, 0, 0], [0, -1, 0], [0, 0, 0]],
        [[0, 1, 0], [0, 0, 0], [0, 0, 0]],
        [[0, 0, 0], [1, 0, 0], [0, 0, 0]],
        [[0, 0, 0], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 0], [0, 1, 0]],
        [[1, 0, 0], [0, 1, 0], [0, 0, 0]],
    ]
)


def integrable(model: ImageModel, materials: Materials, heeded: np.ndarray) -> ImageModel:
    """The lamps under which the `heeded` pixels of these pictures of the materials keep the rules best."""
    inner = ndimage.binary_erosion(heeded, iterations=round(2 * BLUR))
    if inner.sum() < FEWEST:
        return model
    curl, by_change = _curl(materials.slopes, inner)
    scaled = (np.array([*materials.slopes, np.ones(heeded.shape)]) * materials.albedo * materials.up).reshape(3, -1)
    first, second = (scaled[:, pixels] + 1e-9 for pixels in pairs_among(inner))
    change = np.zeros(len(CHANGES))
    for _ in range(PASSES):
        mixing = np.eye(3) + np.tensordot(change, CHANGES, 1)
        here, by_here = _log_albedo(mixing, first)
        there, by_there = _log_albedo(mixing, second)
        matrix = np.eye(len(change)) / USUAL_CHANGE**2
        gradient = matrix @ change
        for residuals, jacobian in ((curl + by_change @ change, by_change), (here - there, by_here - by_there)):
            scale = 1.5 * np.median(np.abs(residuals)) + 1e-4
            weighted = jacobian.T * INDEPENDENT / (len(residuals) * (scale**2 + residuals**2))
            matrix += weighted @ jacobian
            gradient += weighted @ residuals
        change = np.clip(change - np.linalg.solve(matrix, gradient), -0.6, 0.6)

    # Each lamp's (run, -1) is multiplied by the inverse of the matrix.
    mixing = np.eye(3) + np.tensordot(change, CHANGES, 1)
    mixing[:2] /= np.sqrt(abs(np.linalg.det(mixing)))
    return replace(model, runs=(np.column_stack([model.runs, -np.ones(len(model))]) @ np.linalg.inv(mixing))[:, :2])


def _curl(slopes: np.ndarray, where: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The curl at some pixels, and its derivatives by the `CHANGES`. Both are scaled so that cliffs do not rule."""
    chosen = np.flatnonzero(where)
    chosen = chosen[:: len(chosen) // MOST + 1]
    smooth = ndimage.gaussian_filter(slopes, (0, BLUR, BLUR))
    p, q = smooth.reshape(2, -1)[:, chosen]
    (p_down, q_down), (p_right, q_right) = (part.reshape(2, -1)[:, chosen] for part in np.gradient(smooth, axis=(1, 2)))
    by_c = [q * p_down - p * q_down, q * p_right - p * q_right]
    jacobian = np.array([p_right + q_down, q_right, -p_down, *by_c, np.zeros_like(p)]).T
    sizes = np.sqrt((jacobian**2).sum(axis=1))
    evenly = 1 / np.hypot(sizes, np.quantile(sizes, 0.7) + 1e-9)
    return (p_right - q_down) * evenly, jacobian * evenly[:, None]


def _log_albedo(mixing: np.ndarray, scaled_normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm of the length of (3, pixel) vectors once they are mixed, and its derivatives by the `CHANGES`."""
    mixed = mixing @ scaled_normals
    squares = (mixed**2).sum(axis=0)
    return np.log(squares) / 2, ((CHANGES @ scaled_normals * mixed).sum(axis=1) / squares).T

"""Planes through a height picture."""

import numpy as np

from ..common.errors import InputError

# A plane has three unknowns; more pixels than this only make its fit slow.
PLANE_SAMPLE = 50_000


def fit_plane(height: np.ndarray, where: np.ndarray | None = None, robust: bool = False) -> np.ndarray:
    """The least-squares plane through some pixels, or all, as a picture. A `robust` one ignores what stands out."""
    pixels = sample_pixels(np.ones(height.shape, bool) if where is None else where, PLANE_SAMPLE)
    middle, values = pixels.mean(axis=0), height[tuple(pixels.T)].astype(float)
    design, weights = np.column_stack([np.ones(len(pixels)), pixels - middle]), np.ones(len(pixels))
    for _ in range(20 if robust else 1):
        offset, down, right = plane = np.linalg.lstsq(design * weights[:, None], values * weights)[0]
        misfit = np.abs(values - design @ plane)
        weights = 1 / np.hypot(1, misfit / (2 * np.median(misfit) + 1e-30))  # Cauchy's, under the square root
    rows, columns = np.ogrid[: height.shape[0], : height.shape[1]]
    return np.add(offset + down * (rows - middle[0]), right * (columns - middle[1]), dtype=np.float32)


def level(height: np.ndarray, where: np.ndarray | None = None, measured: np.ndarray | None = None) -> np.ndarray:
    """The height above the plane through some pixels or, with none given, through the flat part of the picture."""
    chosen = measured if where is None else where if measured is None else where & measured
    return height - fit_plane(height, chosen, robust=where is None)


def sample_pixels(where: np.ndarray, most: int) -> np.ndarray:
    """The (row, column) of the pixels `where`, or of `most` of them, always the same."""
    chosen = np.flatnonzero(where)
    if not len(chosen):
        raise InputError("the region holds no pixel of the surface")
    if len(chosen) > most:
        chosen = np.random.default_rng(0).choice(chosen, most, replace=False)
    return np.column_stack(np.unravel_index(chosen, where.shape))

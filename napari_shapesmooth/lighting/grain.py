"""The black levels, from the grain of a flat.

A reference of one albedo cannot tell a black level from stray light, though only the second dims with a darker
specimen. But where the albedo varies a little, each photograph varies in proportion to ``light - black``. So in each
tile of the picture, photographs k and l covary as ``s (light_k - black_k) (light_l - black_l)``, for some s. Noise is
not shared by two photographs, and drops out.
"""

import numpy as np
import scipy
from scipy import ndimage

# The picture is cut into this many tiles each way, of which the outermost are passed over.
TILES = 10
# The grain is what lies between Gaussian blurs of these widths, in pixels.
FINE = 1
COARSE = 4
# It is the albedo's if all photographs show it alike, with this correlation. Bumps look unlike under opposite lamps.
ALIKE = 0.9
# The levels are believed if their standard error is under this share of the light.
LARGEST_ERROR = 0.02


def black_levels(light: np.ndarray) -> np.ndarray | None:
    """Each lamp's black level from the (lamp, row, column) `light` of a flat, if its grain tells them."""
    if min(light.shape[1:]) < 2 * COARSE * TILES:
        return None
    smooth = ndimage.gaussian_filter(light, (0, COARSE, COARSE))
    grain = _tiled(ndimage.gaussian_filter(light, (0, FINE, FINE)) - smooth)
    levels = _tiled(smooth).mean(axis=2)
    covariances = grain @ grain.swapaxes(1, 2)
    deviations = np.sqrt(np.einsum("tkk->tk", covariances)) + 1e-12
    first, second = np.triu_indices(len(light), 1)
    shared = covariances[:, first, second]
    if np.median(shared / (deviations[:, first] * deviations[:, second]), axis=0).min() < ALIKE:
        return None
    shared /= np.linalg.norm(shared, axis=1, keepdims=True) + 1e-30

    def residuals(black: np.ndarray) -> np.ndarray:
        due = (levels - black)[:, first] * (levels - black)[:, second]
        return (shared - due / np.linalg.norm(due, axis=1, keepdims=True)).ravel()

    fit = scipy.optimize.least_squares(residuals, np.zeros(len(light)))
    weakest = np.linalg.svd(fit.jac, compute_uv=False)[-1]
    return fit.x if fit.fun.std() < LARGEST_ERROR * levels.mean() * weakest else None


def _tiled(pictures: np.ndarray) -> np.ndarray:
    """The inner tiles, as (tile, lamp, pixel)."""
    count, rows, columns = pictures.shape
    height = rows // TILES
    width = columns // TILES
    tiles = pictures[:, : TILES * height, : TILES * width].reshape(count, TILES, height, TILES, width)
    return tiles[:, 1:-1, :, 1:-1].transpose(1, 3, 0, 2, 4).reshape(-1, count, height * width).astype(float)

"""Moving pictures between a grid and the grid of its blocks."""

import numpy as np
from PIL import Image

from ..common.parallel import each
from .normals import bands

# A picture is enlarged in bands of this many pixels, on all cores and with no copy of the whole.
BAND = 2**20


def shrink(picture: np.ndarray, factor: int) -> np.ndarray:
    """The mean of each block of `factor` x `factor` pixels, as bytes or float32. The last blocks may be partial."""
    if factor == 1:
        return picture
    return np.array(Image.fromarray(picture if picture.dtype == np.uint8 else np.float32(picture)).reduce(factor))


def enlarge(picture: np.ndarray, factor: int, shape: tuple[int, ...], rows: slice = slice(None)) -> np.ndarray:
    """Interpolate blocks back to a grid of this shape, or to some of its rows."""
    if factor == 1:
        return picture[rows]
    top, bottom, _ = rows.indices(shape[0])
    image = Image.fromarray(picture if picture.dtype == np.uint8 else np.float32(picture))
    enlarged = np.empty((bottom - top, shape[1]), np.uint8 if picture.dtype == np.uint8 else np.float32)

    def fill(band: slice) -> None:
        box = (0, (top + band.start) / factor, shape[1] / factor, (top + band.stop) / factor)
        enlarged[band] = image.resize((shape[1], band.stop - band.start), Image.Resampling.BICUBIC, box)

    each(fill, bands(enlarged.shape, BAND))
    return enlarged


def enlarge_mask(mask: np.ndarray, factor: int, shape: tuple[int, ...]) -> np.ndarray:
    """The same for a boolean picture."""
    return enlarge(255 * mask.view(np.uint8), factor, shape) > 127 if mask.any() else np.zeros(shape, bool)

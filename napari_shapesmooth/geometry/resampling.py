"""Moving pictures between a grid and the grid of its blocks."""

import numpy as np
from PIL import Image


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
    box = (0, top / factor, shape[1] / factor, bottom / factor)
    image = Image.fromarray(picture if picture.dtype == np.uint8 else np.float32(picture))
    return np.array(image.resize((shape[1], bottom - top), Image.Resampling.BICUBIC, box))


def enlarge_mask(mask: np.ndarray, factor: int, shape: tuple[int, ...]) -> np.ndarray:
    """The same for a boolean picture."""
    return enlarge(255 * mask.view(np.uint8), factor, shape) > 127 if mask.any() else np.zeros(shape, bool)

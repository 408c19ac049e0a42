"""The fitted gloss as a small picture, which is saved with a result and shown under the virtual lamp.

    light = colour * facing * (1 + strength * lobe / (facing + GRAZING))

The picture's red byte is ``255 sqrt(strength / STRONGEST)``, its green byte is ``STEPS log2(sharpness)``, and its blue
byte is the share of the highlight that has the surface's colour, as a metal's has, and not the lamp's.
"""

import numpy as np
from PIL import Image
from scipy import ndimage

from . import reflectance
from .slopes import Materials

STRONGEST = 64
STEPS = 25
# One pixel's gloss is noisy, so it is blurred by this many pixels of the coarse grid.
BLUR = 1.0
# The colour is measured under low lamps, about here, and so holds that much of the lobe's tail already.
COLOUR_N_DOT_H = 0.85
COLOUR_FACING = 0.45
# A highlight that is this many times as bright as the matte part is a metal's, and has this share of its colour.
# More would show a tint that is only noise, as a metal's matte part is faint.
METALLIC = 8
MOST_TINT = 0.5


def gloss_picture(materials: Materials) -> np.ndarray:
    """(row, column, 3) bytes, on the grid of the `materials`."""
    parts = (materials.diffuse, materials.specular, np.log2(np.fmax(materials.sharpness, 1)))
    diffuse, specular, log_sharpness = (ndimage.gaussian_filter(np.fmax(part, 0), BLUR) for part in parts)
    tail = reflectance.lobe_root.py_func(COLOUR_N_DOT_H, 2**log_sharpness) ** 2 / (COLOUR_FACING + reflectance.GRAZING)
    strength = specular / (diffuse + specular * tail + 1e-9)
    tint = MOST_TINT * np.minimum(strength / METALLIC, 1)
    channels = [255 * np.sqrt(strength / STRONGEST), STEPS * log_sharpness, 255 * tint]
    return np.rint(np.clip(np.dstack(channels), 0, 255)).astype(np.uint8)


def decoded_gloss(picture: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The strength, the sharpness and the metallic share on a grid of this shape, as (3, row, column)."""
    codes = np.asarray(Image.fromarray(picture).resize((shape[1], shape[0]), Image.Resampling.BILINEAR), np.float32)
    return np.array([STRONGEST * (codes[..., 0] / 255) ** 2, 2 ** (codes[..., 1] / STEPS), codes[..., 2] / 255])

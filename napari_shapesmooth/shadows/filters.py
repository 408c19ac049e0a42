"""Filters that clean up one photograph's mask."""

from importlib import import_module

import numpy as np
from scipy import ndimage

from .masks import HALF_LIT, lit_bytes


def load_libraries() -> None:
    """Import what is put off until it is needed. Threads that do so at once can each find it half imported."""
    for name in ("skimage.morphology", "skimage.filters.thresholding"):
        import_module(name)


def clean(shadow: np.ndarray, specks: int, holes: int, opening: int = 0, closing: int = 0) -> np.ndarray:
    """Remove specks and holes of up to these areas, and then open and close with discs of these radii."""
    from skimage import morphology  # It takes a quarter of a second, and most runs never come here.

    if specks:
        shadow = morphology.remove_small_objects(shadow, max_size=specks, connectivity=2)
    if holes:
        shadow = morphology.remove_small_holes(shadow, max_size=holes)
    for operation, radius in ((morphology.opening, opening), (morphology.closing, closing)):
        if radius:
            shadow = operation(shadow, morphology.disk(radius, decomposition="crosses"))
    return shadow


def filter_mask(lit: np.ndarray, specks: int, holes: int, opening: int, closing: int, smoothing: float) -> np.ndarray:
    """`clean` a plane of lit shares, and blur it by a Gaussian. An edge that stays keeps its place within a pixel."""
    shadow = lit < HALF_LIT
    cleaned = clean(shadow, specks, holes, opening, closing)
    lit = np.where(cleaned == shadow, lit, lit_bytes(cleaned))
    return np.rint(ndimage.gaussian_filter(lit, smoothing, output=np.float32)).astype(np.uint8) if smoothing else lit

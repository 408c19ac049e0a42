"""Shadows from one photograph: a cut in its histogram, then filters that clean up (Hatzitheodorou et al. 1989)."""

import numpy as np
from scipy import ndimage
from skimage import filters, morphology

from ..capture.photographs import Photographs
from ..common.parallel import SILENT, Progress, each
from .masks import Masks

BINS = 256
# Display gamma. Histograms are taken of perceived grey, in which shadows stand well apart from dim light.
GAMMA = 2.2
# A shadow gets under this share of the light of the lit mode; a smaller step is shading or texture.
DARKNESS = 0.6
# A trough is real if it dips under this share of the lower of the peaks beside it.
DIP = 0.7


def grey_levels(photograph: np.ndarray) -> np.ndarray:
    """The perceived grey, from 0 to 1, in which thresholds are given."""
    return np.clip(photograph, 0, 1) ** np.float32(1 / GAMMA)


def find_threshold(grey: np.ndarray) -> float:
    """The trough after the darkest mode of the histogram, else Otsu's cut; 0 if nothing is dark enough for shadow."""
    sample = grey.ravel()[:: grey.size // 2**20 + 1]
    top = float(np.percentile(sample, 99))
    if top <= sample.min():
        return 0.0
    counts, edges = np.histogram(sample, BINS, (0, top))
    counts = ndimage.gaussian_filter1d(counts.astype(float), 3, mode="constant")
    before, after = np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
    troughs, _ = ndimage.label((counts < DIP * np.minimum(before, after)) & (before > 0.005 * counts.max()))
    if troughs.any():
        first = np.flatnonzero(troughs == 1)
        cut = float(edges[int(np.median(first[counts[first] <= 1.2 * counts[first].min()]))])
    else:
        cut = float(filters.threshold_otsu(np.minimum(sample, top)))
    dark, bright = sample[sample < cut], sample[sample >= cut]
    return cut if dark.size and (np.median(dark) / np.median(bright)) ** GAMMA < DARKNESS else 0.0


def threshold_shadows(photograph: np.ndarray, threshold: float | None = None, despeckle: int = 0) -> np.ndarray:
    """The lit share of each pixel, 0 to 255. Along a shadow's edge it is grey, which places the edge within a pixel."""
    grey = grey_levels(photograph)
    cut = find_threshold(grey) if threshold is None else threshold
    shadow = grey < cut
    if despeckle:
        shadow = morphology.remove_small_objects(shadow, max_size=despeckle, connectivity=2)
        shadow = morphology.remove_small_holes(shadow, max_size=despeckle)
    darkest, brightest = ndimage.minimum_filter(photograph, 3), ndimage.maximum_filter(photograph, 3)
    edge = ndimage.maximum_filter(shadow, 3) & ~ndimage.minimum_filter(shadow, 3)
    share = 255 * (photograph[edge] - darkest[edge]) / np.maximum(brightest[edge] - darkest[edge], 1e-9)
    lit = ~shadow * np.uint8(255)
    lit[edge] = np.where(shadow[edge], np.minimum(share, 127), np.maximum(share, 128))
    return lit


def threshold_masks(images: Photographs, threshold: float | None, despeckle: int, progress: Progress = SILENT) -> Masks:
    """The masks of all photographs, each from its own histogram unless one `threshold` is given."""
    masks = Masks.blank(images.shape)

    def cut(k: int) -> None:
        masks.lit[k] = threshold_shadows(images[k], threshold, despeckle)

    each(cut, range(len(images)), progress)
    return masks

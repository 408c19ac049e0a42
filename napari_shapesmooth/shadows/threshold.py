"""Shadows from one photograph: a cut in its histogram, then filters that clean up (Hatzitheodorou et al. 1989)."""

import numpy as np
from scipy import ndimage
from skimage import filters

from ..capture.photographs import Photographs
from ..common.errors import InputError
from ..common.parallel import SILENT, Progress, each
from .filters import clean, load_libraries
from .masks import FULL, HALF_LIT, Masks, lit_bytes

# A histogram has this many bins, from black to this percentile, and is smoothed over this many.
BINS = 256
BRIGHTEST_PERCENTILE = 99
SMOOTHING_BINS = 3
# It is taken of about this many pixels at most.
MOST_PIXELS = 2**20
# Display gamma. Histograms are taken of perceived grey, in which shadows stand well apart from dim light.
GAMMA = 2.2
# A shadow gets under this share of the light of the lit mode; a smaller step is shading or texture.
DARKNESS = 0.6
# A trough is real if it dips under this share of the lower of the peaks beside it.
DIP = 0.7
# A peak that is under this share of the highest is noise.
FAINTEST_PEAK = 0.005
# The floor of a trough is the bins with up to this many times its least count.
FLOOR = 1.2
# Ours, then scikit-image's global thresholds, then its local ones.
GLOBAL = ("otsu", "li", "yen", "triangle", "isodata")
LOCAL = ("local", "sauvola")
METHODS = ("trough", "stack", *GLOBAL, *LOCAL)
# The side, in pixels, of a local threshold's neighbourhood.
WINDOW = 101
# With fewer photographs than this, their mean shows the shadows as much as the paint.
FEWEST_FOR_STACK = 3
# Dividing by paint that is darker than this share of the usual would only raise noise.
DARKEST_PAINT = 0.05
# Finding the paint takes about this share of the time.
PAINT_TIME = 0.3


def grey_levels(photograph: np.ndarray) -> np.ndarray:
    """The perceived grey, from 0 to 1, in which thresholds are given."""
    return np.clip(photograph, 0, 1) ** np.float32(1 / GAMMA)


def _sample(grey: np.ndarray) -> np.ndarray:
    return grey.ravel()[:: grey.size // MOST_PIXELS + 1]


def find_threshold(grey: np.ndarray) -> float:
    """The trough after the darkest mode of the histogram, else Otsu's cut; 0 if nothing is dark enough for shadow."""
    sample = _sample(grey)
    top = float(np.percentile(sample, BRIGHTEST_PERCENTILE))
    if top <= sample.min():
        return 0.0
    counts, edges = np.histogram(sample, BINS, (0, top))
    counts = ndimage.gaussian_filter1d(counts.astype(float), SMOOTHING_BINS, mode="constant")
    peak_before = np.maximum.accumulate(counts)
    peak_after = np.maximum.accumulate(counts[::-1])[::-1]
    dips = counts < DIP * np.minimum(peak_before, peak_after)
    troughs, _ = ndimage.label(dips & (peak_before > FAINTEST_PEAK * counts.max()))
    if troughs.any():
        first = np.flatnonzero(troughs == 1)
        floor = first[counts[first] <= FLOOR * counts[first].min()]
        cut = float(edges[int(np.median(floor))])
    else:
        cut = float(filters.threshold_otsu(np.minimum(sample, top)))
    dark = sample[sample < cut]
    bright = sample[sample >= cut]
    return cut if dark.size and (np.median(dark) / np.median(bright)) ** GAMMA < DARKNESS else 0.0


def choose_threshold(grey: np.ndarray, method: str = "trough", window: int = WINDOW) -> float | np.ndarray:
    """The grey level below which a pixel is shadow: one for the picture or, from a local method, one for each pixel."""
    if method == "local":
        return filters.threshold_local(grey, window | 1, "mean") * DARKNESS ** (1 / GAMMA)
    if method == "sauvola":
        return filters.threshold_sauvola(grey, window | 1, r=0.5)
    if method not in GLOBAL:
        return find_threshold(grey)
    sample = _sample(grey)
    span = float(np.ptp(sample))
    if not span:
        return 0.0
    level = float(getattr(filters, f"threshold_{method}")(sample))
    # scikit-image counts a level with the dark side, and all but Li's are the middle of a bin of the histogram.
    return level if method == "li" else level + span / BINS / 2


def without_paint(images: Photographs, progress: Progress = SILENT) -> Photographs:
    """The photographs divided by their mean, which shows the paint and little of any one shadow."""
    if len(images) < FEWEST_FOR_STACK:
        raise InputError(f"the stack method needs at least {FEWEST_FOR_STACK} photographs, and there are {len(images)}")
    paint = np.zeros(images.shape[1:], np.float32)
    for k, photograph in enumerate(images):
        progress(k / len(images))
        paint += photograph / (photograph.mean() or 1)
    paint = np.maximum(paint / (np.median(paint) or 1), DARKEST_PAINT)
    return Photographs(lambda k: images[k] / paint, images.shape)


def threshold_photograph(
    photograph: np.ndarray,
    threshold: float | None = None,
    despeckle: int = 0,
    method: str = "trough",
    window: int = WINDOW,
) -> np.ndarray:
    """The lit share of each pixel, 0 to 255. Along a shadow's edge it is grey, which places the edge within a pixel."""
    grey = grey_levels(photograph)
    cut = choose_threshold(grey, method, window) if threshold is None else threshold
    shadow = clean(grey < cut, despeckle, despeckle)
    darkest = ndimage.minimum_filter(photograph, 3)
    brightest = ndimage.maximum_filter(photograph, 3)
    edge = ndimage.maximum_filter(shadow, 3) & ~ndimage.minimum_filter(shadow, 3)
    share = FULL * (photograph[edge] - darkest[edge]) / np.maximum(brightest[edge] - darkest[edge], 1e-9)
    lit = lit_bytes(shadow)
    lit[edge] = np.where(shadow[edge], np.minimum(share, HALF_LIT - 1), np.maximum(share, HALF_LIT))
    return lit


def threshold_masks(
    images: Photographs,
    threshold: float | None,
    despeckle: int,
    progress: Progress = SILENT,
    method: str = "trough",
    window: int = WINDOW,
) -> Masks:
    """The masks of all photographs, each cut by one of the `METHODS` unless one `threshold` is given."""
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if method == "stack":
        images = without_paint(images, progress.part(0, PAINT_TIME))
        progress = progress.part(PAINT_TIME, 1)
    masks = Masks.blank(images.shape)

    def cut(k: int) -> None:
        masks.lit[k] = threshold_photograph(images[k], threshold, despeckle, method, window)

    load_libraries()
    each(cut, range(len(images)), progress)
    return masks

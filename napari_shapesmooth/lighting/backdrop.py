"""Find where there is no surface to measure: a dark backdrop round the object, and whatever shows nothing at all."""

import numpy as np
from scipy import ndimage

from ..geometry.resampling import enlarge_mask
from ..shading.stack import Stack
from .ground import border

# The search is made on a grid at most about this wide, in at most this many photographs, the brightest pixel apart.
WIDTH = 500
PHOTOGRAPHS = 24
# Nine tenths of the border have at most this share of the bright pixels' light, if it is a backdrop.
DARKER = 0.2
# What has this many times the backdrop's light, usually or in a glint, is surely object.
BRIGHTER = 2.5
GLINT = 4.0
# Dark parts of the object lie within this share of its size of its bright ones.
REACH = 0.45
# An outline is an edge in most photographs: light changes across it by this much in its logarithm, a pixel.
SHARP = 0.1
# A pixel whose brightest photograph has under this share of the bright ones' light shows nothing.
BLACK = 0.003
# An object's foot lies between these many pixels outside its outline. A shadow there has under this share of the light.
FOOT = (2, 5)
SHADOW = 0.3
# Nearly all of the foot is in shadow under some lamp, and most of what is far away is in none.
ALL_SIDES = 0.9
MOST = 0.5


def find_unmeasurable(stack: Stack) -> tuple[np.ndarray, np.ndarray]:
    """Two pictures: the dark backdrop round an object, and the regions that are always black or always burnt out."""
    shape = stack.codes.shape[1:]
    factor = -(-max(shape) // WIDTH)
    small = stack.coarser(factor)
    values = np.asarray(small.photographs)
    some = values[:: -(-len(values) // PHOTOGRAPHS)]
    most = values.max(axis=0)
    blank = (most < BLACK * np.quantile(most, 0.9)) | (values.min(axis=0) > stack.white)
    blank = ndimage.binary_opening(blank, iterations=2) if blank.any() else blank
    return enlarge_mask(_backdrop(some, most), factor, shape), enlarge_mask(
        blank & (blank.mean() < 0.98), factor, shape
    )


def _backdrop(values: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Flood from the border and from the object's bright parts until they meet on edges that no lamp moves."""
    usual = values.mean(axis=0)
    edge = border(most.shape)
    nothing = np.zeros(most.shape, bool)
    low = np.quantile(usual[edge], 0.9)
    high = np.quantile(usual, 0.995)
    if min(most.shape) < 16 or not low < DARKER * high:
        return nothing
    from skimage.morphology import convex_hull_image
    from skimage.segmentation import watershed

    low = max(low, BLACK * high)
    bright = (usual > BRIGHTER * low) | (most > GLINT * max(np.quantile(most[edge], 0.9), low))
    sure = ndimage.binary_erosion(ndimage.binary_closing(bright, iterations=2))
    if not sure.any():
        return nothing
    logs = np.log(values + 0.1 * np.float32(low))
    edges = np.median(np.hypot(*np.gradient(logs, axis=(1, 2))), axis=0)
    far = ndimage.distance_transform_edt(~sure) > REACH * np.sqrt(sure.sum())
    inside = ndimage.binary_fill_holes(watershed(edges, 2 * sure + (far & ~convex_hull_image(sure))) == 2)
    rim = ndimage.binary_dilation(inside) & ~ndimage.binary_erosion(inside)
    return ~inside if rim.any() and np.median(edges[rim]) > SHARP else nothing


def lies_on_its_surround(values: np.ndarray, inside: np.ndarray) -> bool:
    """Whether what is round an object is lit, and takes its shadows at its foot on all sides. Then it is the ground."""
    distances = ndimage.distance_transform_edt(~inside)
    foot = (FOOT[0] < distances) & (distances <= FOOT[1])
    away = distances > np.median(distances[~inside])
    if not (foot.any() and away.any()):
        return False
    blurred = ndimage.uniform_filter(values, (1, 3, 3))
    blurred /= np.median(blurred[:, ~inside], axis=1)[:, None, None] + 1e-12
    darkest, brighter = np.quantile(blurred, [0, 0.75], axis=0)
    shadowed = darkest < SHADOW * brighter
    return bool(shadowed[foot].mean() > ALL_SIDES and shadowed[away].mean() < MOST)

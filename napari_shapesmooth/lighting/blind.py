"""Guess the lamps from the photographs alone, well enough for the adjustment to take over.

Over the mean picture, a photograph is about ``1 - cot(elevation) heading . slope``. So the slopes are two mixtures of
the photographs' leading principal components: those two that most nearly form a gradient. What that leaves open is the
bas-relief ambiguity (Belhumeur, Kriegman and Yuille, 1999): the scale of heights, and bump against pit.
"""

import numpy as np
from scipy import linalg, ndimage

from ..common.errors import InputError
from ..geometry.lights import Lights
from ..shading.stack import Stack

# Fewer photographs cannot tell the lamps from the surface.
FEWEST = 5
# The guess is made on a grid about this wide, from this many components.
WIDTH = 200
COMPONENTS = 4
# Over the mean picture, what passes this is a highlight.
HIGHLIGHT = 2.0
# The lamp has moved if the photographs' detail differs by this share, and if each of two components has this many
# times the variance of the median one, which is noise.
LEAST_CHANGE = 0.002
OVER_NOISE = 1.5
# The median lamp's elevation, in degrees, is at first taken to be this.
USUAL_ELEVATION = 32
# A thing that leaves a backdrop in more than the corners of its box, and is not nearly flat, is taken to be rounded,
# with about this median slope.
OUTLINED = 0.85
ROUNDED = 0.6


def guess_lights(stack: Stack, heeded: np.ndarray, where: object) -> Lights:
    """Distant lamps that are right up to a half turn and a scale. Of the two turns, it gives that of a convex thing."""
    if len(stack) < FEWEST:
        raise InputError(
            f"{where}: has no light file, and {len(stack)} photographs are too few to find the lamps from; "
            f"take at least {FEWEST}, better 12, or give --lights FILE"
        )
    rows, columns = ndimage.find_objects((heeded | ~heeded.any()).view(np.uint8))[0]
    factor = max(round(max(heeded[rows, columns].shape) / WIDTH), 1)
    small = Stack(stack.codes[:, rows, columns], stack.peaks).coarser(factor)
    heeded = heeded[rows, columns][::factor, ::factor]
    values = (
        np.square(small.codes, dtype=np.float32) * (small.peaks / small.peaks.max()).astype(np.float32)[:, None, None]
    )
    levels = np.quantile(values[:, heeded], 0.6, axis=1) + 1
    values /= levels[:, None, None]
    mean = np.minimum(values, 2 * HIGHLIGHT * np.median(values, axis=0) + 0.1).mean(axis=0)
    ratios = np.minimum((values + 0.02) / (mean + 0.02), HIGHLIGHT)
    inner = ndimage.binary_erosion(heeded, iterations=2)
    still = InputError(
        f"{where}: has no light file, and the lamp does not seem to move between the photographs, or the surface "
        "shows no relief; move the lamp all round the object, or give --lights FILE"
    )
    if inner.sum() < 4 * COMPONENTS:
        raise still

    # Gradients, with every pixel's scaled to much the same size, so that a few cliffs do not outvote the rest.
    gradients = np.array(np.gradient(ndimage.gaussian_filter(ratios, (0, 1, 1)), axis=(1, 2)))[:, :, inner]
    sizes = np.sqrt((gradients**2).sum(axis=0).mean(axis=0))
    gradients /= np.hypot(sizes, np.quantile(sizes, 0.8) + 1e-9)
    variances, mixtures = np.linalg.eigh(sum(part @ part.T for part in gradients))
    if np.quantile(sizes, 0.98) < LEAST_CHANGE or variances[-2] < OVER_NOISE * np.median(variances[1:-2]):
        raise still
    count = min(COMPONENTS, len(stack) - 2)
    down, right = mixtures[:, -count:].T @ gradients
    curls = np.vstack([right, -down])
    divergences = np.vstack([down, right])
    power = down @ down.T + right @ right.T
    # Against the divergence, not the power alone: on a ball, the saddles that a mirror would make have no curl either.
    norm = divergences @ divergences.T + 0.1 * linalg.block_diag(power, power) + 1e-9 * np.eye(2 * count)
    best = linalg.eigh(curls @ curls.T, norm)[1][:, 0].reshape(2, count)
    slopes = np.hstack([best @ down, best @ right])
    leanings = -np.linalg.lstsq(slopes.T, np.hstack([*gradients]).T)[0].T

    # Near lamps, like a dome, brighten the side toward them.
    places = np.array(np.nonzero(heeded), np.float32)
    if (ratios[:, heeded] @ (places - places.mean(axis=1, keepdims=True)).T * leanings).sum() < 0:
        leanings = -leanings
    leanings /= np.tan(np.radians(USUAL_ELEVATION)) * np.median(np.hypot(*leanings.T)) + 1e-12
    if heeded.mean() < OUTLINED:
        steepness = np.median(np.hypot(*(np.linalg.pinv(leanings) @ (ratios[:, inner] - 1))))
        leanings *= min(steepness / ROUNDED, 1) if steepness > ROUNDED / 5 else 1
    return Lights(np.column_stack([leanings[:, 1], -leanings[:, 0], np.ones(len(stack))]))

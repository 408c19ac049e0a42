"""Whether each lamp still shines as it did, by the means of a few large blocks of its photograph."""

import numpy as np
import scipy

from ..common.parallel import each
from .photographs import Photographs

# A thumbnail has this many blocks each way: enough for a lamp's fall-off, and too few to show most relief.
BLOCKS = (4, 4)
# A block that is darker than this share of the brightest is a backdrop, and tells nothing of the lamps.
BACKDROP = 0.05
# Lamps can be told apart if their light varies across the picture by this much, as the root mean square of its log.
TELLING = 0.05
# Another order is believed if it leaves this share of that variation, and of what the given order leaves.
CONVINCING = 0.35


def thumbnails(images: Photographs, blocks: tuple[int, ...] = BLOCKS) -> np.ndarray:
    """The mean of each block of each photograph, as (lamp, row, column)."""

    def means(k: int) -> np.ndarray:
        picture = np.nan_to_num(images[k])
        for axis, count in enumerate(blocks):
            starts = np.arange(count) * picture.shape[axis] // count
            sizes = np.maximum(np.diff(starts, append=picture.shape[axis]), 1)
            picture = np.add.reduceat(picture, starts, axis) / np.expand_dims(sizes, 1 - axis)
        return np.maximum(picture, 0)

    return np.array(each(means, range(len(images))), float)


def relative_gains(seen: np.ndarray, known: np.ndarray) -> np.ndarray:
    """How much brighter each lamp is in the thumbnails `seen` than in those `known`, over the usual lamp's change."""
    ours, theirs = _logarithms(seen, known)
    changes = np.median(ours - theirs, axis=1)
    return np.exp(changes - np.median(changes))


def order_by_light(seen: np.ndarray, known: np.ndarray) -> list[int]:
    """Which `known` lamp each `seen` one is. It is the one in the same place, unless their fall-off plainly says no."""
    ours, theirs = map(_fall_off, _logarithms(seen, known))
    misfits = np.square(ours[:, None] - theirs).mean(axis=2)
    best = scipy.optimize.linear_sum_assignment(misfits)[1]
    variation = np.sqrt(np.square(theirs).mean())
    as_given = np.sqrt(misfits.diagonal().mean())
    at_best = np.sqrt(misfits[np.arange(len(best)), best].mean())
    plain = ours.shape[1] > seen[0].size / 2 and variation > TELLING and at_best < CONVINCING * min(variation, as_given)
    return best.tolist() if plain else list(range(len(seen)))


def _logarithms(seen: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of the blocks that are not backdrop, as (lamp, block)."""
    usual = np.median(seen, axis=0)
    lit = usual >= BACKDROP * usual.max()
    return np.log(seen[:, lit] + 1e-6), np.log(known[:, lit] + 1e-6)


def _fall_off(logarithms: np.ndarray) -> np.ndarray:
    """What is left without each block's albedo and each lamp's gain."""
    shares = logarithms - logarithms.mean(axis=0)
    return shares - shares.mean(axis=1, keepdims=True)

"""Carrying a user's changes to the table of boundaries into the stretches, which are what a fit reads."""

import numpy as np

from ..common.errors import InputError
from ..geometry.frame import Frame
from .boundaries import Boundaries
from .sampling import Stretches

# A table does not say how far the light reaches beside a shadow. It is taken to reach this many pixels.
LIT_MARGIN = 2.0


def revised(boundaries: Boundaries, frame: Frame) -> Boundaries:
    """Boundaries whose stretches agree with their starts, ends and weights.

    A shadow that has lost a tip or its weight, or whose end has passed its start, is left out as if it were ignored.
    """
    tips = np.stack([boundaries.starts, boundaries.ends], axis=1)
    stretches = Stretches(*map(np.array, boundaries.stretches))
    if not len(stretches.dark):
        return Boundaries.of(_from_table(boundaries, tips, frame))
    shadows = np.flatnonzero(stretches.dark & stretches.closed.any(axis=1))
    if len(shadows) != len(boundaries):
        raise InputError(
            f"{len(shadows)} shadows were found, and the boundaries have {len(boundaries)} rows; "
            "to leave one out, set its weight to 0"
        )
    seen = stretches.closed[shadows]
    tips = np.where(seen[..., None], tips, stretches.tips[shadows])
    kept = _sound(boundaries, tips, frame)
    stretches.tips[shadows] = tips
    stretches.weights[shadows] = boundaries.weights
    for side, step in enumerate((-1, 1)):  # the stretch beside a closed tip is the light on its other side
        moved = seen[:, side] & kept
        lost = seen[:, side] & ~kept
        stretches.tips[shadows[moved] + step, 1 - side] = tips[moved, side]
        stretches.closed[shadows[lost] + step, 1 - side] = False
    return Boundaries.of(stretches.take(np.delete(np.arange(len(stretches.dark)), shadows[~kept])))


def _sound(boundaries: Boundaries, tips: np.ndarray, frame: Frame) -> np.ndarray:
    """Which shadows have a weight and both tips, of which the first is nearer the lamp."""
    away, _ = frame.ray_descent(boundaries.photographs, tips.mean(axis=1))
    return (boundaries.weights > 0) & (((tips[:, 1] - tips[:, 0]) * away).sum(axis=1) > 0)


def _from_table(boundaries: Boundaries, tips: np.ndarray, frame: Frame) -> Stretches:
    """Each whole shadow between two short stretches of light."""
    kept = _sound(boundaries, tips, frame)
    starts, ends = tips[kept].swapaxes(0, 1)
    count = int(kept.sum())
    margin = LIT_MARGIN * (ends - starts) / np.hypot(*(ends - starts).T)[:, None]
    places = np.stack([starts - margin, starts, starts, ends, ends, ends + margin], axis=1)
    return Stretches(
        boundaries.photographs[kept].repeat(3),
        np.clip(places, 0, np.array(frame.shape) - 1).reshape(-1, 2, 2),
        np.tile([[False, True], [True, True], [True, False]], (count, 1)),
        np.tile([False, True, False], count),
        boundaries.weights[kept].repeat(3),
    )

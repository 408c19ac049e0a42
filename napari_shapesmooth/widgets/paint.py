"""The user's paint and the object's outline, as they come from a result and as they move to another crop."""

import numpy as np

from ..shadows.masks import IGNORE, UNTOUCHED, Masks, Planes
from .draft import DraftCapture


def without_outline(edits: Planes) -> tuple[Planes, np.ndarray | None]:
    """Release 0.1.0 saved an outline as Ignore on all that is outside it, in every one of several photographs."""
    outside = np.full(edits.shape[1:], len(edits) > 1)
    for plane in edits:
        outside &= plane == IGNORE
        if not outside.any():
            return edits, None
    parted = edits.copy()
    for k, plane in enumerate(edits):
        parted[k] = np.where(outside, np.uint8(UNTOUCHED), plane)
    return parted, outside


def unpainted(used: Masks, edits: Planes | None, before: Masks | None) -> Masks:
    """The masks that a fit `used`, with what was there `before` in place of the paint, so that undo uncovers it.

    Where nothing is known from before, the pixel is lit.
    """
    masks = used.take(range(len(used)))
    for k, paint in enumerate(edits or ()):
        if paint.any():
            masks.lit[k] = np.where(paint, before.lit[k] if before else np.uint8(255), used.lit[k])
            masks.confidence[k] = np.where(paint, before.confidence[k] if before else np.uint8(255), used.confidence[k])
    return masks


def carry(
    edits: Planes, outside: np.ndarray | None, old: DraftCapture, new: DraftCapture
) -> tuple[Planes, np.ndarray | None, bool]:
    """The paint and the outline on another draft of the same photographs, and whether any paint is lost."""
    centres = [new.origin[axis] + (np.arange(new.shape[axis + 1]) + 0.5) * new.reading.downscale for axis in (0, 1)]
    rows, columns = (
        np.floor((along - old.origin[axis]) / old.reading.downscale).astype(int).clip(-1, old.shape[axis + 1]) + 1
        for axis, along in enumerate(centres)
    )

    def moved(plane: np.ndarray, beyond: int) -> np.ndarray:
        return np.pad(plane, 1, constant_values=beyond)[np.ix_(rows, columns)]

    carried, lost = Planes(new.shape), False
    for name, plane in zip(old.names, edits, strict=True):
        if plane.any() and name in new.names:
            carried[new.names.index(name)] = moved(plane, UNTOUCHED)
            kept = np.pad(plane, 1)[np.ix_(np.unique(rows), np.unique(columns))]
            lost |= bool(np.count_nonzero(kept) < np.count_nonzero(plane))
        else:
            lost |= bool(plane.any())
    if outside is not None:
        outside = moved(outside, True)
        if outside.all() or not outside.any():  # the outline is out of view
            outside, lost = None, True
    return carried, outside, lost

"""A solved capture that follows the brush."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...common.parallel import Progress, together
from ...geometry.window import Window
from ...result.model import Result
from ...shadows.masks import Masks, Planes
from ...surface.observations import Observations
from ..broad_paint import broad_paint
from ..surfacing import Fitted, finished, fit_surface, reported, scale_of
from .crops import Crops, differences, painted_masks, pasted_masks
from .journal import Journal
from .material_fitter import MaterialFitter
from .surface import refit_surface, shadows_through

# Strokes that are within this many cells of the coarse grid are followed as one.
NEAR = 8
# So many strokes can be undone exactly, within so many bytes. Undoing an earlier one is a stroke like any other.
MOST_UNDONE = 30
UNDO_BYTES = 2**27
# A scale that rests on a known height is kept until strokes have changed it by this share of its error.
SCALE_SLACK = 0.25


class Followed(NamedTuple):
    """A result under some paint, and the ``masks`` beneath that paint.

    It is ``provisional`` if a full solve would fit the lighting anew. Its boundaries, its colour and its next lamp are
    still those of an earlier result: see `Follower.finish`.
    """

    result: Result
    masks: Masks
    provisional: bool


class _Snapshot(NamedTuple):
    """A fit under some ``paint``, which is also ``thinned`` to the coarse grid, and the ``masks`` beneath it.

    ``level`` is the `_median` that the height had when it was last fitted as a whole.
    """

    fitted: Fitted
    masks: Masks
    paint: Planes
    thinned: Planes
    level: np.floating


class _Undo(NamedTuple):
    """An earlier ``snapshot``, the ``journal`` that puts its arrays back, and the bytes that the two keep in use."""

    snapshot: _Snapshot
    journal: Journal
    size: int


class Follower:
    """Keeps a fit up to date with the paint. It takes over the fit's arrays, and changes them in place.

    `masks` are those of the fit before the `paint` was laid over them.
    """

    def __init__(self, fitted: Fitted, masks: Masks, paint: Planes | None) -> None:
        self._coarse = fitted.found.coarse
        stack = fitted.found.stack
        self._materials = stack and MaterialFitter(self._coarse, stack, fitted.resolved["segmentation"] == "stack")
        self._blank = Planes(masks.shape)
        self._earlier: list[_Undo] = []
        self._shared = True  # The height and the uncertainty belong to a result that was handed out.
        self._now = _Snapshot(
            fitted, masks, self._blank, Planes((len(masks), *self._coarse.metal.shape)), _median(fitted)
        )
        self._now = self._painted(paint)

    def holds_lighting(self, edits: Planes | None) -> bool:
        """Whether a full solve under this paint would fit the very same lighting."""
        return self._holds_lighting(self._painted(edits))

    def follow(self, edits: Planes | None, progress: Progress) -> Followed:
        """The result under this paint. If `progress` cancels, that of some earlier paint is kept."""
        self._undo_to(edits or self._blank)
        snapshot = self._painted(edits)
        if not self._holds_lighting(snapshot):
            rough = self._refit(snapshot.fitted, snapshot.masks.edited(edits), progress)
            return Followed(replace(reported(rough), edits=edits), snapshot.masks, True)
        if snapshot.paint.key != self._now.paint.key:
            self._advance(snapshot, progress)
        fitted = self._now.fitted
        shift = _median(fitted) - self._now.level
        height, uncertainty, result = together(
            lambda: fitted.result.height - shift, fitted.result.uncertainty.copy, lambda: reported(fitted)
        )
        return Followed(replace(result, height=height, uncertainty=uncertainty, edits=edits), self._now.masks, False)

    def finish(self, result: Result, progress: Progress) -> Result:
        """A result of `follow` with its own boundaries, colour and next lamp, which take too long for a stroke."""
        return finished(self._now.fitted, result, progress)

    def _painted(self, edits: Planes | None) -> _Snapshot:
        """The snapshot with other paint, and nothing else changed."""
        paint = (edits or self._blank).copy()
        factor = self._coarse.capture.factor
        thinned = self._now.thinned.copy()
        for k in self._changed(paint):
            thinned[k] = paint[k][::factor, ::factor]
        return self._now._replace(paint=paint, thinned=thinned)

    def _changed(self, paint: Planes) -> list[int]:
        """The photographs whose paint differs from what it is now."""
        return [k for k, (new, old) in enumerate(zip(paint.key, self._now.paint.key, strict=True)) if new != old]

    def _holds_lighting(self, snapshot: _Snapshot) -> bool:
        broad = broad_paint(self._coarse.capture, snapshot.thinned)
        heeded = self._coarse.capture.paint
        return (broad and broad.key) == (heeded and heeded.key)

    def _undo_to(self, paint: Planes) -> None:
        """Go back to the snapshot that had this paint, if one did."""
        if any(undo.snapshot.paint.key == paint.key for undo in self._earlier):
            while self._changed(paint):
                self._now, journal, _ = self._earlier.pop()
                journal.take_back()

    def _advance(self, snapshot: _Snapshot, progress: Progress) -> None:
        """Go on to a snapshot that has new paint, and bring the rest of it into line."""
        result = snapshot.fitted.result
        if self._shared:
            result = replace(result, height=result.height.copy(), uncertainty=result.uncertainty.copy())
            self._now = self._now._replace(fitted=replace(snapshot.fitted, result=result))
            self._shared = False
        journal = Journal()
        try:
            snapshot, local = self._stroked(snapshot._replace(fitted=self._now.fitted), journal, progress)
            if not local:
                whole = self._refit(snapshot.fitted, snapshot.fitted.found.masks, progress)
                snapshot = snapshot._replace(fitted=whole, level=_median(whole))
        except BaseException:
            journal.take_back()
            raise
        self._earlier.append(_Undo(self._now, journal, journal.size + (0 if local else 2 * result.height.nbytes)))
        self._now = snapshot
        while len(self._earlier) > MOST_UNDONE or sum(undo.size for undo in self._earlier[:-1]) > UNDO_BYTES:
            del self._earlier[0]

    def _stroked(self, snapshot: _Snapshot, journal: Journal, progress: Progress) -> tuple[_Snapshot, bool]:
        """Update the masks and the shading under each stroke, and say if the surface could be updated round each."""
        fitted = snapshot.fitted
        factor = self._coarse.capture.factor
        pixels = {k: differences(snapshot.paint, self._now.paint, k) for k in self._changed(snapshot.paint)}
        local = fitted.settings.method == "dense" and len(snapshot.paint) > 1  # One photograph may be of particles.
        for cells in _strokes(np.concatenate([*pixels.values()]) // factor, self._coarse.metal.shape):
            progress(0)
            cells = cells.grown(1, self._coarse.metal.shape)
            snapshot, seen = self._examined(snapshot, cells, journal)
            if local:
                place = cells.finer(factor // fitted.factor, fitted.relief.shape)
                reach = _reach(fitted, place, pixels)
                agreement = refit_surface(snapshot.fitted, reach, place, seen, journal, progress)
                local = agreement is not None
                snapshot = snapshot._replace(fitted=replace(snapshot.fitted, agreement=agreement or fitted.agreement))
        if local and fitted.settings.known_height is not None:
            scale = scale_of(fitted.found, fitted.settings, fitted.observed, fitted.relief, fitted.factor)
            local = abs(scale.factor / fitted.scale.factor - 1) < SCALE_SLACK * scale.error
        return snapshot, local

    def _examined(self, snapshot: _Snapshot, cells: Window, journal: Journal) -> tuple[_Snapshot, Observations]:
        """The snapshot with new masks and shading in some cells of the coarse grid, and what is now observed there."""
        found = snapshot.fitted.found
        frame = self._coarse.frame
        factor = self._coarse.capture.factor
        window = cells.finer(factor, frame.shape)
        measured = np.ones(window.shape, bool) if found.measured is None else found.measured[window]
        new, old = (np.array([*Crops(state.thinned, cells)]) for state in (snapshot, self._now))
        swayed = (new != old).any(axis=0)
        where = swayed.repeat(factor, 0).repeat(factor, 1)[: window.shape[0], : window.shape[1]]
        refitted = None
        if self._materials and swayed.any():
            refitted, shading = self._materials.refit(snapshot.thinned, cells, swayed)
            for picture, values in zip(found.shading or (), shading, strict=False):
                journal.write(picture, window, values, where)

        beneath, part = pasted_masks(snapshot.masks, window, refitted and refitted.within(measured), where)
        edited, part = painted_masks(found.masks, beneath, window, part, snapshot.paint)
        shaded = found.shading and found.shading.cropped(window)
        seen = Observations.of(frame.cropped(window), part.within(measured), shaded, snapshot.fitted.factor)
        fitted = replace(snapshot.fitted, found=replace(found, masks=edited))
        return snapshot._replace(fitted=fitted, masks=beneath), seen

    def _refit(self, fitted: Fitted, masks: Masks, progress: Progress) -> Fitted:
        """The whole surface, under the same lighting."""
        found = replace(fitted.found, masks=masks)
        return fit_surface(found, fitted.settings, fitted.resolved, progress, fitted.result.colour)


def _median(fitted: Fitted) -> np.floating:
    """The median of the height, from one pixel in each block of the shadows' grid."""
    return np.median(fitted.result.height[:: fitted.factor, :: fitted.factor])


def _strokes(cells: np.ndarray, shape: tuple[int, ...]) -> list[Window]:
    """A window round each group of these (n, 2) cells."""
    touched = np.zeros(shape, bool)
    touched[*cells.T] = True
    groups, _ = ndimage.label(ndimage.maximum_filter(touched, NEAR))
    return [Window(*sides) for sides in ndimage.find_objects(groups * touched)]


def _reach(fitted: Fitted, place: Window, pixels: dict[int, np.ndarray]) -> Window:
    """A window of the shadows' grid that holds a place, and the shadows through the pixels that were painted in it."""
    points = [np.array([place.corner, place.corner + place.shape - 1])]
    for k, painted in pixels.items():
        blocks = painted // fitted.factor
        blocks = blocks[((blocks >= points[0][0]) & (blocks <= points[0][1])).all(axis=1)]
        if len(blocks):
            points.append(shadows_through(blocks, fitted.observed, k))
    return Window.around(np.concatenate(points))

"""The surface round a stroke: its relief on the shadows' grid, its height at full size, and its uncertainty."""

from dataclasses import replace

import numpy as np

from ...common.parallel import Progress
from ...geometry.frame import Frame
from ...geometry.window import Window
from ...shadows.masks import in_shadow
from ...surface import dense
from ...surface.checks import Agreement
from ...surface.observations import Observations
from ...surface.uncertainty import expected_error
from ..scale import uncertainty_picture
from ..surfacing import Fitted
from .crops import Crops
from .journal import Journal

# The margins round a stroke and its shadows that are tried in turn, in pixels of the shadows' grid.
MARGINS = (24, 64)
# A window holds the change if that is under this share of the uncertainty along this share of its rim.
AT_RIM = 0.25
OF_RIM = 0.9
# The change fades out over this share of the margin.
FADING = 0.5
# Shadows are followed from at most this many of a stroke's pixels.
FOLLOWED = 64


def shadows_through(pixels: np.ndarray, observed: Observations, k: int) -> np.ndarray:
    """Some of these (n, 2) pixels, and both ends of each one's shadow in photograph k, on the line to its lamp."""
    pixels = pixels[:: -(-len(pixels) // FOLLOWED)]
    last = np.array(observed.frame.shape) - 1
    away, _ = observed.frame.ray_descent(np.full(len(pixels), k), pixels)
    steps = np.arange(1, np.hypot(*last) + 2)
    ends = [pixels]
    for sense in (-1, 1):
        line = np.rint(pixels[:, None] + sense * steps[:, None] * away[:, None]).astype(int)
        inside = line.clip(0, last)
        dark = in_shadow(observed.lit[k][*inside.T], observed.confidence[k][*inside.T])
        over = ~dark.T | (line != inside).any(axis=2)
        ends.append(inside[np.arange(len(pixels)), over.argmax(axis=1)])
    return np.concatenate(ends)


def refit_surface(
    fitted: Fitted, reach: Window, place: Window, seen: Observations, journal: Journal, progress: Progress
) -> Agreement | None:
    """Put what is now `seen` in its `place` on the shadows' grid, and change the arrays of `fitted` to go with it.

    `reach` holds that place and the shadows through it. The answer is the new agreement, or None if no window holds
    the change.
    """
    shape = fitted.relief.shape
    widest = reach.grown(MARGINS[-1], shape)
    old = fitted.observed.cropped(widest)
    _observe(fitted.observed, place, seen, journal)
    heeded = fitted.found.coarse.used if fitted.settings.shadows else []
    for margin in MARGINS:
        window = reach.grown(margin, shape)
        before = old.cropped(window.within(widest))
        after = fitted.observed.cropped(window)
        relief = fitted.relief[window].copy()
        observed = (before.take(heeded), after.take(heeded))
        change = dense.local_change(*observed, relief, fitted.resolved["smoothing"], max(shape), progress)
        depths = window.depths(shape)
        change -= _level_at_rim(change, depths)
        if _is_held(change / _uncertainty_of_relief(fitted, window), depths == 0):
            break
    else:
        return None

    moved = relief + change * np.minimum(depths / (FADING * margin), 1)
    journal.write(fitted.relief, window, moved)
    _refine(fitted, window, after, FADING * margin, journal)
    return _check(fitted, window, Agreement.of(before, relief), after, journal)


def _observe(observed: Observations, place: Window, seen: Observations, journal: Journal) -> None:
    wholes = [*observed.lit, *observed.confidence, *(observed.shading or ())]
    parts = [*seen.lit, *seen.confidence, *(seen.shading or ())]
    for whole, part in zip(wholes, parts, strict=True):
        journal.write(whole, place, part)


def _level_at_rim(change: np.ndarray, depths: np.ndarray) -> np.floating:
    """The median of a window's rim, or of all of it if it has none."""
    rim = change[depths == 0]
    return np.median(rim if rim.size else change)


def _uncertainty_of_relief(fitted: Fitted, window: Window) -> np.ndarray:
    """The stated uncertainty in a window of the shadows' grid, in that grid's pixels."""
    uncertainty = fitted.result.uncertainty[:: fitted.factor, :: fitted.factor][window]
    return uncertainty / (fitted.scale.factor * fitted.observed.frame.height_of_step(fitted.relief[window]))


def _is_held(change: np.ndarray, rim: np.ndarray) -> bool:
    """Whether a change, in shares of the uncertainty, has died away at the window's rim."""
    return not rim.any() or bool(np.quantile(abs(change[rim]), OF_RIM) < AT_RIM)


def _refine(fitted: Fitted, window: Window, observed: Observations, fading: float, journal: Journal) -> None:
    """Bring the height in a window into line with the relief. It fades into the old one over so many blocks."""
    found = fitted.found
    frame: Frame = found.coarse.frame
    used = found.coarse.used
    factor = fitted.factor
    pixels = window.finer(factor, frame.shape)
    shading = found.shading and found.shading.cropped(pixels)
    masks = None
    if fitted.settings.shadows:
        measured = None if found.measured is None else found.measured[pixels]
        lit = Crops(found.masks.lit.take(used), pixels)
        masks = replace(observed, lit=lit, confidence=Crops(found.masks.confidence.take(used), pixels, measured))
    relief = dense.refine(fitted.relief[window].copy(), factor, observed.take(used), masks, shading, pixels.shape)

    height = fitted.result.height
    scale = np.float32(fitted.scale.factor)
    old = frame.relief(height[pixels] / scale)
    depths = pixels.depths(frame.shape)
    change = relief - old
    change -= _level_at_rim(change, depths)
    if factor > 1:  # Else the relief has faded already.
        change *= np.minimum(depths / (fading * factor), 1)
    journal.write(height, pixels, scale * frame.height(old + change))


def _check(fitted: Fitted, window: Window, old: Agreement, observed: Observations, journal: Journal) -> Agreement:
    """Update the uncertainty in a window, whose own agreement was the `old` one. Return that of the whole picture."""
    found = fitted.found
    coarse = found.coarse
    new = Agreement.of(observed, fitted.relief[window])
    conflict = fitted.agreement.conflict
    journal.write(conflict, window, np.maximum(conflict[window] + new.conflict - old.conflict, 0))
    error = expected_error(fitted.observed.take(coarse.used), fitted.relief, conflict, window)
    journal.write(fitted.error, window, error)
    pixels = window.finer(fitted.factor, coarse.frame.shape)
    rows = uncertainty_picture(
        fitted.error, fitted.relief, fitted.factor, coarse.frame, fitted.scale, coarse, found.measured, pixels.rows
    )
    journal.write(fitted.result.uncertainty, pixels, rows[:, pixels.columns])
    return fitted.agreement.exchanged(old, new)

"""The second half of a job: from shadows and shading to a checked surface, with its uncertainty and its report."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..capture.motion import describe_motions
from ..common.parallel import Progress
from ..common.settings import Settings
from ..geometry.frame import Frame
from ..geometry.resampling import enlarge_mask, shrink
from ..lighting.trust import LampSource
from ..result.calibration_record import with_calibration
from ..result.model import Result
from ..shading.colour import surface_colour
from ..shading.even_light import EvenLight
from ..shading.gloss import gloss_picture
from ..shadows.boundaries import Boundaries, find_boundaries
from ..shadows.masks import Masks
from ..surface import dense
from ..surface.advice import next_lamp
from ..surface.boundary_fit import BoundaryFit, fit_boundaries, fit_particles
from ..surface.checks import Agreement
from ..surface.gradients import find_gradients
from ..surface.observations import GRID_COST, Observations
from ..surface.uncertainty import expected_error
from .diagnostics import describe_run
from .examination import Examination
from .scale import HeightScale, uncertainty_picture

# The finest grid on which shadows are fitted has at most this many samples. Finer detail comes from shading, and
# cliffs are then sharpened from the masks.
MOST_SAMPLES = 3e7


@dataclass(frozen=True, eq=False)
class Fitted:
    """A result, and what it was worked out from.

    ``resolved`` is what the automatic settings became. ``observed``, ``relief``, ``agreement`` and ``error`` are on
    the shadows' grid, which is ``factor`` times coarser than the photographs. ``advice`` is the next lamp, and
    ``notes`` are the estimator's warnings.
    """

    result: Result
    found: Examination
    settings: Settings
    resolved: dict[str, Any]
    factor: int
    observed: Observations
    relief: np.ndarray
    agreement: Agreement
    error: np.ndarray
    scale: HeightScale
    advice: dict[str, float]
    notes: list[str]


def fit_surface(
    found: Examination,
    settings: Settings,
    resolved: dict[str, Any],
    progress: Progress,
    colour: np.ndarray | None = None,
) -> Fitted:
    """Fit the surface and check it. `resolved` is what the automatic settings have become so far.

    The colour is found unless it is given.
    """
    capture = found.capture
    coarse = found.coarse
    frame = coarse.frame
    masks = found.masks.within(found.measured)
    boundaries = find_boundaries(masks.only(coarse.used), frame, settings, progress.part(0, 0.1, "Tracing boundaries"))

    factor = min(dense.coarsening(frame.shape, MOST_SAMPLES / (len(masks) + GRID_COST)), coarse.capture.factor)
    ground = coarse.terrace
    if ground is not None:
        ground = enlarge_mask(ground, coarse.capture.factor // factor, frame.coarser(factor).shape)
    observed = Observations.of(frame, masks, found.shading, factor, ground)
    fitting = progress.part(0.1, 0.8, "Fitting the surface")
    if fitted := _of_particles(masks, frame, settings, fitting):
        relief = shrink(fitted.relief, factor) / factor
    elif settings.method == "dense":
        fitted, relief = _dense(found, settings, masks, observed, factor, fitting)
    else:
        fitted, relief = _from_boundaries(found, settings, boundaries, observed, factor, fitting)

    progress.part(0.8, 0.9, "Checking the fit")(0)
    heeded = observed.take(coarse.used)
    agreement = Agreement.of(observed, relief)
    error = expected_error(heeded, relief, agreement.conflict)
    scale = scale_of(found, settings, observed, relief, factor)
    uncertainty = uncertainty_picture(error, relief, factor, frame, scale, coarse, found.measured)

    if colour is None:
        colouring = progress.part(0.9, 1, "Finding the colour")
        colour = surface_colour(capture.images, found.masks, coarse.model, fitted.relief, coarse.used, colouring)
    progress(1)
    lights = found.lamps.lights if coarse.beliefs.source is LampSource.EXACT else coarse.model.lights
    height, lights, mesh = scale.applied(frame, fitted, lights)
    described = (capture.camera, lights, capture.names)
    result = Result(
        height, uncertainty, found.masks, boundaries, *described, {}, mesh=mesh, measured=found.measured, colour=colour
    )
    gloss = None if found.shading is None else gloss_picture(coarse.seen.materials)
    result = replace(result, even_light=EvenLight(capture.images, coarse.model, coarse.used), gloss=gloss)
    resolved = resolved | {"smoothing": fitted.smoothing, "shadow_grid": factor}
    advice = next_lamp(heeded, relief, error)
    notes = list(fitted.warnings)
    return Fitted(result, found, settings, resolved, factor, observed, relief, agreement, error, scale, advice, notes)


def reported(fitted: Fitted) -> Result:
    """The result of a fit, with its report."""
    found = fitted.found
    capture = found.capture
    factor = fitted.factor
    checks = (found.coarse, fitted.agreement, fitted.scale, found.measured)
    report = describe_run(capture, fitted.settings, fitted.resolved, found.lamps, *checks)
    seen = slice(None) if found.measured is None else found.measured[::factor, ::factor]
    report["quality"]["median_uncertainty"] = float(np.median(fitted.result.uncertainty[::factor, ::factor][seen]))
    report["next_lamp"] = fitted.advice
    report["registration"] = describe_motions(capture.images, capture.names)
    report["warnings"] += fitted.notes
    return with_calibration(replace(fitted.result, masks=found.masks, report=report), capture.calibration)


def finished(fitted: Fitted, result: Result, progress: Progress) -> Result:
    """A result whose masks and height have changed since this fit, with its own boundaries, colour and advice."""
    found = fitted.found
    coarse = found.coarse
    masks = result.masks.within(found.measured)
    tracing = progress.part(0, 0.4, "Tracing boundaries")
    boundaries = find_boundaries(masks.only(coarse.used), coarse.frame, fitted.settings, tracing)
    relief = coarse.frame.relief(result.height / np.float32(fitted.scale.factor))
    colouring = progress.part(0.4, 1, "Finding the colour")
    colour = surface_colour(found.capture.images, result.masks, coarse.model, relief, coarse.used, colouring)
    advice = next_lamp(fitted.observed.take(coarse.used), fitted.relief, fitted.error)
    return replace(result, boundaries=boundaries, colour=colour, report=result.report | {"next_lamp": advice})


def scale_of(
    found: Examination, settings: Settings, observed: Observations, relief: np.ndarray, factor: int
) -> HeightScale:
    """The scale of a relief on the grid of the observations, which is `factor` times coarser than the photographs."""
    ground = None if observed.ground is None else observed.ground > 0
    height = found.coarse.frame.height(relief * factor)
    return HeightScale.of(settings, found.capture, found.lamps, found.coarse, height, ground)


def _of_particles(masks: Masks, frame: Frame, settings: Settings, progress: Progress) -> BoundaryFit | None:
    """The surface at full size, if the capture is one photograph of particles on flat ground."""
    if len(masks) > 1:
        return None
    from ..shadows.crests import on_every_line  # SciPy's signal processing is slow to load.

    return fit_particles(on_every_line(masks, frame), frame, settings, progress)


def _dense(
    found: Examination,
    settings: Settings,
    masks: Masks,
    observed: Observations,
    factor: int,
    progress: Progress,
) -> tuple[BoundaryFit, np.ndarray]:
    """The dense surface at full size, and on the grid of the observations, which is `factor` times coarser."""
    used = found.coarse.used
    smoothing = 1.0 if settings.smoothing is None else settings.smoothing
    # The coarse relief rests on every cue that it had, so it may only start a fit of the same kind.
    same_cues = settings.shadows and (found.shading is not None or found.coarse.capture.stack is None)
    start = found.coarse.relief if same_cues and smoothing == 1 else None
    relief = dense.solve(observed.take(used if settings.shadows else []), smoothing, start, progress=progress)
    sharpening = masks.take(used) if settings.shadows else None
    full = dense.refine(relief, factor, observed.take(used), sharpening, found.shading, found.capture.shape)
    return BoundaryFit(full, smoothing, 0, None), relief


def _from_boundaries(
    found: Examination,
    settings: Settings,
    boundaries: Boundaries,
    observed: Observations,
    factor: int,
    progress: Progress,
) -> tuple[BoundaryFit, np.ndarray]:
    """The spline or the triogram at full size, and on the observations' grid, which is `factor` times coarser."""
    frame = found.coarse.frame
    rough = found.coarse.relief_at
    flat = None if observed.ground is None else enlarge_mask(observed.ground > 0, factor, frame.shape)
    gradients = find_gradients(observed.shading, factor, frame.shape, rough) if observed.shading else None
    fitted = fit_boundaries(boundaries, frame, settings, progress, flat, rough, gradients)
    return fitted, shrink(fitted.relief.astype(np.float32), factor) / factor

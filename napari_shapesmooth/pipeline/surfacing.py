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
class Start:
    """What a fit may begin with: a ``relief``, the share of the usual steps that is then needed, and the colour."""

    relief: np.ndarray | None = None
    effort: float = 1
    colour: np.ndarray | None = None


def fit_surface(
    found: Examination, settings: Settings, resolved: dict[str, Any], start: Start, progress: Progress
) -> tuple[Result, np.ndarray]:
    """Fit the surface and check it. The relief on the shadows' grid is returned too.

    `resolved` is what the automatic settings have become so far.
    """
    capture = found.capture
    coarse = found.coarse
    frame = coarse.frame
    masks = found.masks if found.measured is None else found.masks.within(found.measured)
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
        fitted, relief = _dense(found, settings, masks, observed, factor, start, fitting)
    else:
        fitted, relief = _from_boundaries(found, settings, boundaries, observed, factor, fitting)

    progress.part(0.8, 0.9, "Checking the fit")(0)
    heeded = observed.take(coarse.used)
    agreement = Agreement.of(observed, relief)
    error = expected_error(heeded, relief, agreement.conflict)
    scale = HeightScale.of(settings, capture, found.lamps, coarse, frame.height(relief * factor), ground)
    uncertainty = uncertainty_picture(error, relief, factor, frame, scale, coarse, found.measured)
    resolved = resolved | {"smoothing": fitted.smoothing, "shadow_grid": factor}
    report = describe_run(capture, settings, resolved, found.lamps, coarse, agreement, scale, found.measured)
    seen = slice(None) if found.measured is None else found.measured[::factor, ::factor]
    report["quality"]["median_uncertainty"] = float(np.median(uncertainty[::factor, ::factor][seen]))
    report["next_lamp"] = next_lamp(heeded, relief, error)
    report["registration"] = describe_motions(capture.images, capture.names)
    report["warnings"] += fitted.warnings

    colour = start.colour
    if colour is None:
        colouring = progress.part(0.9, 1, "Finding the colour")
        colour = surface_colour(capture.images, found.masks, coarse.model, fitted.relief, coarse.used, colouring)
    progress(1)
    lights = found.lamps.lights if coarse.beliefs.source is LampSource.EXACT else coarse.model.lights
    height, lights, mesh = scale.applied(frame, fitted, lights)
    described = (capture.camera, lights, capture.names, report)
    result = Result(
        height, uncertainty, found.masks, boundaries, *described, mesh=mesh, measured=found.measured, colour=colour
    )
    gloss = None if found.shading is None else gloss_picture(coarse.seen.materials)
    result = replace(result, even_light=EvenLight(capture.images, coarse.model, coarse.used), gloss=gloss)
    return with_calibration(result, capture.calibration), relief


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
    start: Start,
    progress: Progress,
) -> tuple[BoundaryFit, np.ndarray]:
    """The dense surface at full size, and on the grid of the observations, which is `factor` times coarser."""
    used = found.coarse.used
    smoothing = 1.0 if settings.smoothing is None else settings.smoothing
    relief = dense.solve(
        observed.take(used if settings.shadows else []), smoothing, start.relief, start.effort, progress
    )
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

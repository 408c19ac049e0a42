"""The one path from a Capture to a Result, for the library, the command line and the widgets."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..capture.model import Capture
from ..common.errors import InputError, InputWarning
from ..common.parallel import Progress, threads
from ..common.settings import Settings
from ..geometry.resampling import enlarge, shrink
from ..result.model import Result
from ..shading.colour import surface_colour
from ..shading.photometry import Photometry
from ..shading.stack import Stack
from ..shadows.boundaries import find_boundaries
from ..shadows.masks import Masks, Planes
from ..shadows.segmentation import segment
from ..shadows.threshold import threshold_masks
from ..surface import dense
from ..surface.advice import next_lamp
from ..surface.boundary_fit import BoundaryFit, fit_boundaries
from ..surface.checks import Agreement
from ..surface.observations import Observations, Shading
from ..surface.uncertainty import expected_error
from .coarse import CoarseFit, fit_coarsely
from .diagnostics import describe_run

Tell = Callable[[str, float], object]

# A normal and an albedo take three photographs, and telling shadow from paint takes one to spare.
FOR_SHADING, FOR_STACK = 3, 4
# The finest grid on which shadows are fitted has at most this many samples. Finer detail comes from shading.
MOST_SAMPLES = 3e7
# The share of a full solve's last steps that follows a brush stroke.
WARM_EFFORT = 0.22


def memory_needed(shape: tuple[int, ...]) -> int:
    """The bytes that a reconstruction of a (light, row, column) stack needs at its peak."""
    count, rows, columns = shape
    return 2**29 + rows * columns * (5 * count // 2 + 56 + 8 * threads())


@dataclass(frozen=True, eq=False)
class Segmentation:
    """What the photographs showed, with the masks that were given or else found."""

    masks: Masks
    shading: Shading | None
    coarse_fit: CoarseFit


class Job:
    """The work on one capture. It keeps what it last found and fitted, so that the next step does not start afresh.

    Every ``progress(stage, share done)`` is called often, on the calling thread, and may raise `Cancelled`.
    """

    def __init__(self, capture: Capture) -> None:
        if not isinstance(capture, Capture):
            raise InputError(f"a Capture is needed, as read_capture gives, and not {type(capture).__name__}")
        if min(capture.shape) < 2 or not len(capture.images):
            raise InputError(f"{capture.source or 'the capture'}: a photograph needs at least 2 x 2 pixels")
        self.capture, self.frame = capture, capture.frame
        self._found: tuple[tuple, Segmentation] | None = None
        self._fitted: tuple[Settings, Segmentation, np.ndarray] | None = None
        self._colour: np.ndarray | None = None

    def find_shadows(self, settings: Settings, edits: Planes | None = None, progress: Tell | None = None) -> Masks:
        """Find the shadows. The edits guide the search but are not in the answer: see `Masks.edited`."""
        self._check(settings, None, edits)
        stretch = Progress(progress, "Finding shadows")
        masks = self._thresholded(settings, stretch) or self._find(settings, edits, stretch).masks
        return masks.take(range(len(masks)))

    def reconstruct(
        self,
        settings: Settings,
        masks: Masks | None = None,
        edits: Planes | None = None,
        progress: Tell | None = None,
        warm: bool = False,
    ) -> Result:
        """Fit a surface to the masks, found if not given, under the edits. `warm` only nudges the last surface."""
        self._check(settings, masks, edits)
        stretch = Progress(progress, "Finding shadows")
        shaded = settings.shading and settings.method == "dense" and len(self.capture.images) >= FOR_SHADING
        known = masks or self._thresholded(settings, stretch.part(0, 0.05))
        resolved = {"segmentation": "given" if masks else "threshold" if known else "stack", "shading": shaded}
        if warm and known and self._fitted and self._fitted[0] == settings:
            segmented = replace(self._fitted[1], masks=known.edited(edits))
            return self._fit(settings, resolved, segmented, edits, self._fitted[2], WARM_EFFORT, stretch)
        if known:
            segmented = self._examine(settings, known.edited(edits), None, shaded, stretch.part(0.05, 0.7))
        else:
            found = self._find(settings, edits, stretch.part(0, 0.7))
            segmented = Segmentation(found.masks.edited(edits), found.shading if shaded else None, found.coarse_fit)
        # The coarse fit's relief rests on every cue that it had, so it may only start a fit of the same kind.
        alike = settings.shadows and (shaded or known) and settings.smoothing in (None, 1)
        start = segmented.coarse_fit.prior.relief if alike else None
        return self._fit(settings, resolved, segmented, edits, start, 1, stretch.part(0.7, 1))

    def _check(self, settings: Settings, masks: Masks | None, edits: Planes | None) -> None:
        shape, where = self.capture.images.shape, self.capture.source or "the capture"
        for name, planes in (("masks", masks), ("edits", edits)):
            if planes is not None and planes.shape != shape:
                raise InputError(f"{where}: the {name} have the shape {planes.shape}, and the photographs {shape}")
        if not settings.shadows and shape[0] < FOR_SHADING:
            raise InputError(f"{where}: shading alone needs {FOR_SHADING} photographs, and there are {shape[0]}")

    def _thresholded(self, settings: Settings, progress: Progress) -> Masks | None:
        """The masks from a threshold, if that is the way to find them."""
        few = len(self.capture.images) < (FOR_STACK if settings.segmentation == "auto" else FOR_SHADING)
        if few or settings.segmentation == "threshold" or settings.threshold is not None:
            return threshold_masks(self.capture.images, settings.threshold, settings.despeckle, progress)
        return None

    def _find(self, settings: Settings, edits: Planes | None, progress: Progress) -> Segmentation:
        """The masks and the shading from the whole stack."""
        key = settings.linearize, settings.screening, edits and edits.key
        if self._found is None or self._found[0] != key:
            self._found = key, self._examine(settings, None, edits, True, progress)
        return self._found[1]

    def _examine(
        self, settings: Settings, given: Masks | None, edits: Planes | None, shaded: bool, progress: Progress
    ) -> Segmentation:
        """Survey the capture, and then explain every pixel unless neither masks nor shading are wanted."""
        if given and not shaded:
            seen = fit_coarsely(self.frame, None, given, None, settings, progress.part(0, 1, "Fitting coarsely"))
            return Segmentation(given, None, seen)
        stack = Stack.read(self.capture.images, progress.part(0, 0.2, "Reading photographs"))
        seen = fit_coarsely(self.frame, stack, given, edits, settings, progress.part(0.2, 0.4, "Fitting coarsely"))
        assert seen.calibration is not None
        photometry = Photometry(stack, self.frame, seen.calibration, seen.prior)
        materials = photometry.fit(progress.part(0.4, 0.75, "Fitting materials"))
        masks = given or segment(photometry, materials, progress.part(0.75, 1, "Finding shadows"))
        relief = photometry.relief
        del stack, photometry  # the largest things in memory
        return Segmentation(masks, Shading.of(materials, self.frame, relief), seen)

    def _fit(
        self,
        settings: Settings,
        resolved: dict[str, Any],
        segmented: Segmentation,
        edits: Planes | None,
        start: np.ndarray | None,
        effort: float,
        progress: Progress,
    ) -> Result:
        """Fit the surface to the masks and the shading, and check it."""
        capture, frame, masks, used = self.capture, self.frame, segmented.masks, segmented.coarse_fit.used
        boundaries = find_boundaries(masks.only(used), frame, settings, progress.part(0, 0.1, "Tracing boundaries"))

        factor = dense.coarsening(frame.shape, len(masks), MOST_SAMPLES)
        observed, fitting = (
            Observations.of(frame, masks, segmented.shading, factor),
            progress.part(0.1, 0.9, "Fitting the surface"),
        )
        heeded = observed.take(used)
        if settings.method == "dense":
            smoothing = 1.0 if settings.smoothing is None else settings.smoothing
            coarse = dense.solve(heeded if settings.shadows else observed.take([]), smoothing, start, effort, fitting)
            fitted = BoundaryFit(dense.add_detail(coarse, factor, frame.shape, segmented.shading), smoothing, 0, None)
        else:
            fitted = fit_boundaries(boundaries, frame, settings, fitting)
            coarse = shrink(fitted.relief.astype(np.float32), factor) / factor
        self._fitted = settings, segmented, coarse

        checking = progress.part(0.9, 1, "Checking the fit")
        checking(0)
        agreement = Agreement.of(observed, coarse)
        error = expected_error(heeded, coarse, agreement.conflict)
        height = np.asarray(frame.height(fitted.relief), np.float32)
        uncertainty = abs(enlarge(error * factor, factor, frame.shape)) * frame.height_of_step(fitted.relief)
        resolved = resolved | {"smoothing": fitted.smoothing, "shadow_grid": factor}
        report = describe_run(capture, settings, resolved, segmented.coarse_fit, agreement)
        report["quality"]["median_uncertainty"] = float(np.median(uncertainty[::factor, ::factor]))
        report["next_lamp"] = next_lamp(heeded, coarse, error)
        report["warnings"] += fitted.warnings
        checking(1)
        if effort == 1 or self._colour is None:  # A brush stroke keeps the colour, which would read photographs again.
            self._colour = surface_colour(capture.images, masks, frame, fitted.relief, used)
        assert capture.lights is not None
        described = capture.camera, capture.lights, capture.names, report
        return Result(
            height,
            np.asarray(uncertainty, np.float32),
            masks,
            boundaries,
            *described,
            edits,
            fitted.mesh,
            colour=self._colour,
        )


def find_shadows(capture: Capture, *, progress: Tell | None = None, **settings: Any) -> Masks:
    """Find where each photograph is in shadow. The keywords are the fields of `Settings`."""
    return Job(capture).find_shadows(Settings(**settings), progress=progress)


def reconstruct(capture: Capture, masks: Any = None, *, progress: Tell | None = None, **settings: Any) -> Result:
    """Measure the surface. The keywords are the fields of `Settings`.

    `masks` are found if not given. Given ones, `Masks` or a boolean (light, row, column) array that is True in shadow,
    are used as they are. ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.
    """
    given = None if masks is None else Masks.of(masks)
    result = Job(capture).reconstruct(Settings(**settings), given, progress=progress)
    for message in result.report["warnings"][len(capture.warnings) :]:
        warnings.warn(message, InputWarning, stacklevel=2)
    return result

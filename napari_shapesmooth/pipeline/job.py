"""The one path from a Capture to a Result, for the library, the command line and the widgets."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..capture.align import register
from ..capture.model import Capture
from ..capture.motion import describe_motions
from ..common.errors import InputError, InputWarning
from ..common.parallel import Progress, threads
from ..common.settings import Settings
from ..geometry.frame import Frame
from ..geometry.resampling import enlarge_mask, shrink
from ..lighting.backdrop import find_unmeasurable
from ..lighting.fit import LightingFit
from ..result.model import Result
from ..shading.colour import surface_colour
from ..shading.slopes import Shading
from ..shading.stack import Stack
from ..shadows.boundaries import find_boundaries
from ..shadows.masks import Masks, Planes
from ..shadows.threshold import threshold_masks
from ..surface import dense
from ..surface.advice import next_lamp
from ..surface.boundary_fit import BoundaryFit, fit_boundaries
from ..surface.checks import Agreement
from ..surface.observations import GRID_COST, Observations
from ..surface.uncertainty import expected_error
from .coarse import CoarseFit, Regions
from .diagnostics import describe_run
from .first_run import compile_alongside, is_compiled
from .lamps import StartingLamps
from .scale import HeightScale, uncertainty_picture

Tell = Callable[[str, float], object]

# A normal and an albedo take three photographs.
FOR_SHADING = 3
# The finest grid on which shadows are fitted has at most this many samples. Finer detail comes from shading, and
# cliffs are then sharpened from the masks.
MOST_SAMPLES = 3e7
# The share of a full solve's last steps that follows a brush stroke.
WARM_EFFORT = 0.22


def memory_needed(shape: tuple[int, ...]) -> int:
    """The bytes that a reconstruction of a (light, row, column) stack needs at its peak."""
    count, rows, columns = shape
    return 2**29 + rows * columns * (max(int(Stack.bytes_for(shape) * count + count / 4), 24) + 24 + 8 * threads())


@dataclass(frozen=True, eq=False)
class ShadowsAndShading:
    """What the photographs showed, with the masks that were given or else found. ``measured`` is None if all is."""

    masks: Masks
    shading: Shading | None
    measured: np.ndarray | None
    lamps: StartingLamps
    coarse: CoarseFit


class Job:
    """The work on one capture. It keeps what it last found and fitted, so that the next step does not start afresh.

    Every ``progress(stage, share done)`` is called often, on the calling thread, and may raise `Cancelled`.
    An `outline` is a boolean picture that is True on the object.
    """

    def __init__(self, capture: Capture) -> None:
        if not isinstance(capture, Capture):
            raise InputError(f"a Capture is needed, as read_capture gives, and not {type(capture).__name__}")
        if min(capture.shape) < 2 or not len(capture.images):
            raise InputError(f"{capture.source or 'the capture'}: a photograph needs at least 2 x 2 pixels")
        self.capture = capture
        self._found: tuple[tuple, ShadowsAndShading] | None = None
        self._fitted: tuple[tuple, ShadowsAndShading, np.ndarray] | None = None
        self._colour: np.ndarray | None = None

    def find_shadows(
        self,
        settings: Settings,
        edits: Planes | None = None,
        progress: Tell | None = None,
        outline: np.ndarray | None = None,
    ) -> Masks:
        """Find the shadows. The edits guide the search but are not in the answer: see `Masks.edited`."""
        self._check(settings, None, edits, outline)
        stretch = Progress(progress, "Finding shadows")
        masks = self._thresholded(settings, stretch) or self._find(settings, edits, outline, stretch).masks
        return masks.take(range(len(masks)))

    def reconstruct(
        self,
        settings: Settings,
        masks: Masks | None = None,
        edits: Planes | None = None,
        progress: Tell | None = None,
        warm: bool = False,
        outline: np.ndarray | None = None,
    ) -> Result:
        """Fit a surface to the masks, found if not given, under the edits. `warm` only nudges the last surface."""
        self._check(settings, masks, edits, outline)
        stretch, key = Progress(progress, "Finding shadows"), (settings, _key(outline))
        shaded = settings.shading and settings.method == "dense" and len(self.capture.images) >= FOR_SHADING
        known = masks or self._thresholded(settings, stretch.part(0, 0.05))
        resolved = {"segmentation": "given" if masks else "threshold" if known else "stack", "shading": shaded}
        start: np.ndarray | None
        if warm and known and self._fitted and self._fitted[0] == key:
            found, start, effort = replace(self._fitted[1], masks=known.edited(edits)), self._fitted[2], WARM_EFFORT
        else:
            self._fitted = None  # Its memory is needed.
            if known:
                found = self._examine(settings, known.edited(edits), None, outline, shaded, stretch.part(0.05, 0.7))
            else:
                found = self._find(settings, edits, outline, stretch.part(0, 0.7))
                found = replace(found, masks=found.masks.edited(edits), shading=found.shading if shaded else None)
            # The coarse relief rests on every cue that it had, so it may only start a fit of the same kind.
            alike = settings.shadows and (shaded or not found.coarse.stack) and settings.smoothing in (None, 1)
            start, effort, stretch = found.coarse.relief if alike else None, 1, stretch.part(0.7, 1)
        result, relief = self._fit(settings, resolved, found, start, effort, stretch)
        self._fitted = key, found, relief
        return replace(result, edits=edits)

    def _check(self, settings: Settings, masks: Masks | None, edits: Planes | None, outline: np.ndarray | None) -> None:
        shape, where = self.capture.images.shape, self.capture.source or "the capture"
        for name, planes in (("masks", masks), ("edits", edits)):
            if planes is not None and planes.shape != shape:
                raise InputError(f"{where}: the {name} have the shape {planes.shape}, and the photographs {shape}")
        if outline is not None and (outline.shape != shape[1:] or outline.dtype != bool or not outline.any()):
            raise InputError(
                f"{where}: the outline must be a boolean picture of the shape {shape[1:]}, True on the object"
            )
        if not settings.shadows and shape[0] < FOR_SHADING:
            raise InputError(f"{where}: shading alone needs {FOR_SHADING} photographs, and there are {shape[0]}")
        HeightScale.check(settings, self.capture)

    def _thresholded(self, settings: Settings, progress: Progress) -> Masks | None:
        """The masks from a threshold, if that is the way to find them."""
        few = len(self.capture.images) < FOR_SHADING
        if few or settings.segmentation == "threshold" or settings.threshold is not None:
            self.capture = self.capture if few else register(self.capture, None, progress.part(0, 0))
            return threshold_masks(self.capture.images, settings.threshold, settings.despeckle, progress)
        return None

    def _find(
        self, settings: Settings, edits: Planes | None, outline: np.ndarray | None, progress: Progress
    ) -> ShadowsAndShading:
        """The masks and the shading from the whole stack."""
        key = settings.linearize, settings.screening, settings.lamps, edits and edits.key, _key(outline)
        if self._found is None or self._found[0] != key:
            self._found = None  # The last one's memory is needed.
            self._found = key, self._examine(settings, None, edits, outline, True, progress)
        return self._found[1]

    def _examine(
        self,
        settings: Settings,
        given: Masks | None,
        edits: Planes | None,
        outline: np.ndarray | None,
        shaded: bool,
        progress: Progress,
    ) -> ShadowsAndShading:
        """Fit lighting and surface coarsely, then explain every pixel if masks or shading are wanted."""
        capture, stack, count = self.capture, None, len(self.capture.images)
        compile_alongside()
        stage = "Fitting the lighting" if is_compiled() else "Compiling, this once"
        ground, void = np.zeros((2, *capture.shape), bool)
        if capture.lights is None or (count >= FOR_SHADING and (shaded or settings.lamps == "fit")):
            stack = Stack.read(capture.images, progress.part(0, 0.2, "Reading photographs"))
            capture = self.capture = register(capture, stack.codes, progress.part(0.2, 0.2, "Reading photographs"))
            ground, void = find_unmeasurable(stack)
        if outline is not None:
            ground, void = ~outline, void & ~outline
        if capture.lights is not None:
            lamps = StartingLamps(capture.lights, "file")
        else:
            assert stack is not None
            progress.part(0.2, 0.2, "Finding the lamps")(0)
            lamps = StartingLamps.find(capture, stack, ~(ground | void))
            void = void | (lamps.covered(~(ground | void)) & (outline is None or ~outline))
        if given and not shaded and stack and not stack.codes.any():
            stack = None  # Blank photographs only stand in for those that the masks came from.

        frame, trust = Frame.build(capture.shape, lamps.lights, capture.camera), lamps.trust(settings)
        lighting = LightingFit(frame, trust if stack else "exact", capture.reading.encoding, settings.linearize)
        used = [k for k in range(count) if k not in lamps.unknown]
        coarse = CoarseFit(
            lighting, stack, given, edits, Regions(void, ground, outline is None and bool(ground.any())), used, settings
        )
        with threadpool_limits(1, "blas"):  # The matrices are small, and idle threads would spin on the other cores.
            coarse.run(progress.part(0.2, 0.5, stage))
        void = void if coarse.table is not None else void | ground
        measured = ~void if void.any() else None
        if given and not shaded:
            return ShadowsAndShading(given, None, measured, lamps, coarse)
        assert stack is not None
        found = coarse.photometry(stack, coarse.factor).segment(progress.part(0.5, 1, "Finding shadows"), not given)
        masks = given or (found.masks if measured is None else found.masks.within(measured))
        return ShadowsAndShading(masks, coarse.flattened(found.shading), measured, lamps, coarse)

    def _fit(
        self,
        settings: Settings,
        resolved: dict[str, Any],
        found: ShadowsAndShading,
        start: np.ndarray | None,
        effort: float,
        progress: Progress,
    ) -> tuple[Result, np.ndarray]:
        """Fit the surface and check it. The relief on the shadows' grid is returned too."""
        capture, coarse, shading = self.capture, found.coarse, found.shading
        frame, used = coarse.lighting.frame, coarse.used
        masks = found.masks if found.measured is None else found.masks.within(found.measured)
        boundaries = find_boundaries(masks.only(used), frame, settings, progress.part(0, 0.1, "Tracing boundaries"))

        factor = min(dense.coarsening(frame.shape, MOST_SAMPLES / (len(masks) + GRID_COST)), coarse.factor)
        grid, fitting = frame.coarser(factor), progress.part(0.1, 0.8, "Fitting the surface")
        table = None if coarse.table is None else enlarge_mask(coarse.table, coarse.factor // factor, grid.shape)
        observed = Observations.of(frame, masks, shading, factor, table)
        heeded = observed.take(used)
        if settings.method == "dense":
            smoothing = 1.0 if settings.smoothing is None else settings.smoothing
            relief = dense.solve(heeded if settings.shadows else observed.take([]), smoothing, start, effort, fitting)
            full = dense.refine(
                relief, factor, heeded, masks.take(used) if settings.shadows else None, shading, frame.shape
            )
            fitted = BoundaryFit(full, smoothing, 0, None)
        else:
            flat = None if table is None else enlarge_mask(table, factor, frame.shape)
            fitted = fit_boundaries(boundaries, frame, settings, fitting, flat, coarse.pilot)
            relief = shrink(fitted.relief.astype(np.float32), factor) / factor

        checking = progress.part(0.8, 0.9, "Checking the fit")
        checking(0)
        agreement = Agreement.of(observed, relief)
        error = expected_error(heeded, relief, agreement.conflict)
        height = frame.height(relief * factor)
        scale = HeightScale.of(settings, capture.camera, found.lamps.source, coarse, height, table)
        uncertainty = uncertainty_picture(error, relief, factor, frame, scale, coarse, found.measured)
        resolved = resolved | {"smoothing": fitted.smoothing, "shadow_grid": factor}
        report = describe_run(capture, settings, resolved, found.lamps, coarse, agreement, scale, found.measured)
        seen = slice(None) if found.measured is None else found.measured[::factor, ::factor]
        report["quality"]["median_uncertainty"] = float(np.median(uncertainty[::factor, ::factor][seen]))
        report["next_lamp"] = next_lamp(heeded, relief, error)
        report["registration"] = describe_motions(capture.images, capture.names)
        report["warnings"] += fitted.warnings
        if effort == 1 or self._colour is None:  # A brush stroke keeps the colour, which would read photographs again.
            light, colouring = coarse.lighting.illumination.response.light, progress.part(0.9, 1, "Finding the colour")
            self._colour = surface_colour(capture.images, found.masks, frame, fitted.relief, used, light, colouring)
        progress(1)
        height, lights, mesh = scale.applied(
            frame, fitted, found.lamps.lights if coarse.lighting.trust == "exact" else coarse.lighting.lights
        )
        described = capture.camera, lights, capture.names, report
        more: dict[str, Any] = {"mesh": mesh, "measured": found.measured, "colour": self._colour}
        return Result(height, uncertainty, found.masks, boundaries, *described, **more), relief


def _key(outline: np.ndarray | None) -> bytes | None:
    return None if outline is None else bytes(Planes.pack(outline))


def find_shadows(capture: Capture, *, progress: Tell | None = None, outline: Any = None, **settings: Any) -> Masks:
    """Find where each photograph is in shadow.

    From three photographs up, each pixel is compared with what its own material would show if lit, so dark paint is
    not taken for shadow. With fewer, each histogram is cut at a threshold.

    Parameters
    ----------
    capture : Capture
        If it has no lights, they are found.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.
    outline : (row, column) bool array, optional
        True on the object, as for `reconstruct`.
    **settings
        ``segmentation``, ``threshold``, ``despeckle``, ``lamps``, ``linearize`` and ``screening``, as for
        `reconstruct`.

    Returns
    -------
    masks : Masks
        As an array it is (light, row, column) and True in shadow.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_shapesmooth import Capture, Lights, find_shadows
    >>> photograph = np.full((1, 20, 30), 0.5)
    >>> photograph[0, 5:15, 10:18] = 0.02
    >>> int(np.sum(find_shadows(Capture(photograph, Lights.from_angles(180, 20)))))
    80
    """
    marked = None if outline is None else np.asarray(outline)
    return Job(capture).find_shadows(Settings(**settings), progress=progress, outline=marked)


def reconstruct(
    capture: Capture, masks: Any = None, *, progress: Tell | None = None, outline: Any = None, **settings: Any
) -> Result:
    """Measure the surface, and fit the lamps with it.

    Parameters
    ----------
    capture : Capture
        Its lights are a start, good to a few degrees. Without any, they are found from a shiny sphere, or else from
        the photographs alone.
    masks : Masks or (light, row, column) bool array, optional
        True in shadow. Given ones are used as they are; by default they are found.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.
    outline : (row, column) bool array, optional
        True on the object. The rest is taken as the table if it is flat, and else is not measured.
    **settings
        The options of ``shapesmooth reconstruct``: ``method`` ('dense', 'spline' or 'triogram'), ``smoothing``,
        ``shading``, ``shadows``, ``lamps`` ('fit' or 'given'), ``known_height`` (such as '1.75mm'),
        ``known_elevation`` (degrees), ``segmentation``, ``threshold``, ``despeckle``, ``lines``, ``sampling``,
        ``linearize`` and ``screening``.

    Returns
    -------
    result : Result
        ``height`` and ``uncertainty`` are (row, column) float32 pictures in the camera's unit. Height grows toward
        the camera and has a median of 0. ``lights`` are the lamps as fitted, with x right and y up in the picture.

    Warns
    -----
    InputWarning
        For whatever the photographs could not settle. The same messages are in ``result.report["warnings"]``.

    References
    ----------
    M. Hatzitheodorou, T. Jackowski and A. Papageorgiou, on shape from shadows by smoothing splines, 1989.

    Examples
    --------
    A block 6 pixels high, under lamps at 45 degrees on four sides:

    >>> import numpy as np
    >>> from napari_shapesmooth import Capture, Lights, reconstruct
    >>> shadow = np.zeros((40, 40), bool)
    >>> shadow[14:26, 8:14] = True
    >>> masks = np.array([np.rot90(shadow, k) for k in range(4)])
    >>> capture = Capture(np.where(masks, 0.02, 0.5), Lights.from_angles([0, 90, 180, 270], 45))
    >>> height = reconstruct(capture, masks, shading=False, lamps="given").height
    >>> round(float(height[20, 20] - height[2, 2]))
    6
    """
    given, marked = None if masks is None else Masks.of(masks), None if outline is None else np.asarray(outline)
    result = Job(capture).reconstruct(Settings(**settings), given, progress=progress, outline=marked)
    for message in result.report["warnings"][len(capture.warnings) :]:
        warnings.warn(message, InputWarning, stacklevel=2)
    return result

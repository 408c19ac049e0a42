"""Calibrate an instrument: fit the image model to a reference of known shape, then measure that reference with it."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..capture.lamp_checks import thumbnails
from ..capture.model import Capture
from ..capture.reference_captures import Given, acquisition, check_lamps, matched_flat, open_reference
from ..common.errors import InputError, InputWarning
from ..common.parallel import Progress
from ..common.settings import Settings
from ..formats.calibration import Calibration
from ..formats.lengths import Length, parse_length
from ..lighting.adjustment import Fit
from ..lighting.grain import black_levels
from ..lighting.known_shape import ROUNDS, TRIAL_ROUNDS, KnownShape, first_lights, fit_known_shapes
from ..lighting.priors import Beliefs
from ..lighting.references import KnownSurface
from ..lighting.starts import flat_fielded
from ..lighting.trust import LampSource
from ..lighting.unknowns import OF_THE_MODEL
from ..result.calibration_check import CalibrationCheck
from ..shading.model import GROUND, OBJECT, OF_EACH_LAMP, ImageModel
from ..shading.response import Decoding
from ..shading.stack import Stack
from ..shadows.masks import HALF_LIT, Masks
from ..surface.dense import coarsening
from .coarse.rivals import other_decodings
from .coarse.state import BRIGHT
from .examination import FOR_SHADING
from .found_reference import Reference
from .job import Job, Tell
from .lamps import usual_beliefs
from .memory import check_memory

# Another decoding must win by this much in the log likelihood. Few slopes, as an indent has, fit under any.
MISREAD = 10
# While decodings are compared, the tone curve has this share of its freedom, or it would stand in for them.
HELD_CURVE = 0.01
# The grain of a flat is looked for on a grid of at most this many pixels.
GRAIN_PIXELS = 400_000


def calibrate_instrument(
    reference: Given,
    *,
    diameter: str | float | None = None,
    vickers: bool = False,
    flat: Given | None = None,
    progress: Tell | None = None,
    **options: Any,
) -> CalibrationCheck:
    """Calibrate a fixed instrument on photographs of balls or of a Vickers indent. No lights are needed.

    Parameters
    ----------
    reference : path or Capture
        Three or more photographs of one or many matte or satin balls, whole or half sunk, or of an indent.
    diameter : str or float, optional
        That of the balls, such as ``"0.5mm"``. A bare number is in the unit of the pixel size. If there is no pixel
        size, the balls set it.
    vickers : bool
        Whether the reference is a Vickers indent, with 136 degrees between its faces.
    flat : path or Capture, optional
        Photographs of a plane, which show how each lamp's light varies over the whole view.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.
    **options
        How paths are read, as for `read_capture`.

    Returns
    -------
    check : CalibrationCheck
        ``check.calibration`` is the calibration, and ``check.save(path)`` writes its file.

    Raises
    ------
    InputError
        If the reference is not found, its size disagrees with the pixel size, or the flat does not go with it.

    Warns
    -----
    InputWarning
        If the calibration measures its own reference poorly. The same texts are in ``check.warnings``.

    Examples
    --------
    >>> calibrate_instrument("balls", flat="flat")
    Traceback (most recent call last):
    napari_shapesmooth.common.errors.InputError: give either the diameter of the balls, or vickers for an indent
    """
    if (diameter is None) != bool(vickers):
        raise InputError("give either the diameter of the balls, or vickers for an indent")
    length = None if diameter is None else parse_diameter(diameter)
    capture = open_reference(reference, options)
    if len(capture.names) < FOR_SHADING:
        raise InputError(
            f"{capture.source or 'the reference'}: a calibration needs {FOR_SHADING} photographs, "
            f"and there are {len(capture.names)}"
        )
    check_memory(capture)
    check_lamps(capture)
    plane = None if flat is None else matched_flat(open_reference(flat, options), capture)
    check = _calibrate(capture, plane, length, Progress(progress, "Finding the reference"))
    for message in check.warnings:
        warnings.warn(message, InputWarning, stacklevel=2)
    return check


def parse_diameter(diameter: str | float) -> Length:
    try:
        return parse_length(diameter)
    except InputError as error:
        raise InputError(f"the diameter {error}") from error


def _calibrate(capture: Capture, flat: Capture | None, diameter: Length | None, progress: Progress) -> CalibrationCheck:
    stack = Stack.read(capture.images, progress.part(0, 0.1))
    try:
        found = Reference.find(stack, capture.camera, diameter)
    except InputError as error:
        raise InputError(f"{capture.source or 'the reference'}: {error}") from error
    capture = replace(capture, camera=found.camera)
    shapes = _shapes(stack, found, flat)
    bright = float(np.quantile(shapes[0].values, BRIGHT)) + 1e-12
    with threadpool_limits(1, "blas"):
        fit = _best_fit(capture, shapes, bright, progress.part(0.2, 0.7, "Fitting the instrument"))
    model = fit.unknowns.model
    model = replace(model, interreflection=model.interreflection / float(model.response.light(np.array(bright))))
    calibration = Calibration(
        shape=capture.shape,
        camera=found.camera,
        names=capture.names,
        lights=model.lights,
        encoding=capture.reading.encoding,
        decoding=model.decoding.value,
        model={name: np.asarray(getattr(model, name), float) for name in (*OF_EACH_LAMP, *OF_THE_MODEL)},
        brightness=np.median(np.asarray(stack.coarser(4).photographs), axis=(1, 2)).astype(float),
        reference=found.words + (", and a flat" if flat is not None else ""),
        gain=1.0,
        scale_error=0.0,
        normal_error=0.0,
        held_out=bool(found.held_out.any()),
        acquisition=acquisition(capture),
        thumbnails=thumbnails((flat or capture).images),
    )
    checking = progress.part(0.7, 1, "Measuring the reference")
    job = Job(replace(capture, calibration=calibration))
    measured = job.reconstruct(Settings(), progress=lambda _, share: checking(share))
    check = found.check(calibration, measured.height, _well_lit(measured.masks), stack.photographs[0])
    of_files = (*capture.warnings, *(flat.warnings if flat else ()))
    of_reference = (f"{capture.source or 'the reference'}: {message}" for message in check.warnings)
    return replace(check, warnings=(*of_files, *of_reference))


def _well_lit(masks: Masks) -> np.ndarray:
    """The pixels that enough lamps reach to give a normal. Steeper ones say nothing of the calibration."""
    lamps = np.zeros(masks.lit.shape[1:], np.uint16)
    for lit in masks.lit:
        lamps += lit >= HALF_LIT
    return lamps >= FOR_SHADING


def _shapes(stack: Stack, found: Reference, flat: Capture | None) -> list[KnownShape]:
    """The parts of the reference that are fitted, and then any level ground."""
    surface = found.surface
    fitted = surface.trusted & ~np.append(False, found.held_out)[surface.labels]
    shapes = [KnownShape.of(stack, surface, fitted, OBJECT)]
    everywhere = np.ones(fitted.shape, bool)
    level = KnownSurface(0 * surface.height, 0 * surface.slopes, everywhere, 0 * surface.labels)
    if flat is not None:
        shapes.append(KnownShape.of(Stack.read(flat.images), level, everywhere, GROUND))
    elif found.plane is not None and found.plane.any():
        shapes.append(KnownShape.of(stack, level, found.plane, GROUND))
    return shapes


def _best_fit(reference: Capture, shapes: list[KnownShape], bright: float, progress: Progress) -> Fit:
    """Try each decoding that the photographs may need, with no other tone curve, and go on from the likeliest."""
    decodings = [Decoding.AS_READ, *other_decodings(reference.reading.encoding)]
    trials = []
    for decoding in decodings:
        model, beliefs = _start(reference, shapes, decoding)
        beliefs = replace(beliefs, sizes={"curve": HELD_CURVE})
        trials.append((fit_known_shapes(shapes, model, beliefs, bright, TRIAL_ROUNDS), beliefs))
        progress(len(trials) * TRIAL_ROUNDS / (len(decodings) * TRIAL_ROUNDS + ROUNDS))

    # Only the photographs' cost is in the files' codes. The other terms would favour the decoding of least contrast.
    share = min(fit.share for fit, _ in trials)
    costs = share * np.array([fit.pixel_costs["photographs"] for fit, _ in trials])
    costs[1:] += MISREAD
    fit, beliefs = trials[int(costs.argmin())]
    sizes = {name: size for name, size in fit.sizes.items() if name != "curve"}
    return fit_known_shapes(shapes, fit.unknowns.model, replace(beliefs, sizes=sizes), bright, ROUNDS)


def _start(reference: Capture, shapes: list[KnownShape], decoding: Decoding) -> tuple[ImageModel, Beliefs]:
    """A first model under a decoding, and what is believed of it. The last shape shows the fields."""
    beliefs = usual_beliefs(LampSource.REFERENCE, reference, first_lights(shapes[0], decoding), linearize=True)
    centre = replace(beliefs.centre, decoding=decoding)
    stack = shapes[-1].stack
    if stack is not shapes[0].stack:
        small = stack.coarser(coarsening(reference.shape, GRAIN_PIXELS))
        black = black_levels(decoding.decode(np.asarray(small.photographs)))
        centre = centre if black is None else replace(centre, black=black)
    sampled = np.zeros(reference.shape, bool)
    sampled[shapes[-1].sites] = True
    model = flat_fielded(centre, stack, sampled)
    return model, replace(beliefs, centre=replace(centre, levels=model.levels))

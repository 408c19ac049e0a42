"""Calibrate an instrument: fit the image model to a reference of known shape, then measure that reference with it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ..capture.model import Capture
from ..common.errors import InputError
from ..common.parallel import Progress
from ..common.settings import Settings
from ..formats.calibration import Calibration
from ..geometry.camera import Camera
from ..lighting.adjustment import Fit
from ..lighting.known_shape import KnownShape, first_lights, fit_known_shapes
from ..lighting.priors import LampSource
from ..lighting.references import KnownSurface, find_balls, find_indent
from ..lighting.starts import flat_fielded
from ..lighting.unknowns import OF_THE_MODEL
from ..shading.model import GROUND, OBJECT, OF_EACH_LAMP
from ..shading.response import Decoding
from ..shading.stack import Stack
from .coarse.rivals import MISREAD, other_decodings
from .coarse.state import BRIGHT
from .examination import FOR_SHADING
from .job import Job, Tell
from .lamps import usual_beliefs

# Every so many balls, one is left out of the fit, to check it.
HOLD_OUT = 3
# The plane round an indent is flat beyond this many of its half-diagonals, where the metal is no longer piled up.
CLEAR_OF_INDENT = 1.6
# A check on the very parts that were fitted hides about this much of the error of scale.
UNCHECKED = 0.03
# A calibration is poor if its relative error of scale, or that of its normals in degrees, passes these.
POOR_SCALE, POOR_NORMALS = 0.08, 6


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A calibration, and how well it measures its own reference.

    Attributes
    ----------
    labels : (row, column) int
        Each ball or face, from 1, and 0 elsewhere.
    held_out, scales, normal_errors : (part,)
        Whether it was left out of the fit, its measured heights over its true ones, and its normals' mean error in
        degrees.
    """

    calibration: Calibration
    labels: np.ndarray
    held_out: np.ndarray
    scales: np.ndarray
    normal_errors: np.ndarray
    warnings: tuple[str, ...]


class _Reference(NamedTuple):
    """What was found in a reference's photographs. ``plane`` is where they show level ground, if that is known."""

    surface: KnownSurface
    held_out: np.ndarray
    camera: Camera
    words: str
    size_error: float = 0.0
    plane: np.ndarray | None = None


def calibrate_instrument(
    reference: Capture,
    flat: Capture | None,
    diameter: float | None,
    progress: Tell | None = None,
    unit: str | None = None,
) -> Calibrated:
    """Calibrate on balls of a `diameter`, or on a Vickers indent if that is None, and on a `flat` if there is one.

    The diameter is in the unit of the reference's camera. If that has no pixel size, give the diameter's `unit`, and
    the balls set the pixel size.
    """
    stretch = Progress(progress, "Finding the reference")
    stack = Stack.read(reference.images, stretch.part(0, 0.1))
    try:
        if len(stack) < FOR_SHADING:
            raise InputError(f"a calibration needs {FOR_SHADING} photographs, and there are {len(stack)}")
        found = (
            _indent(stack, reference.camera) if diameter is None else _balls(stack, reference.camera, diameter, unit)
        )
    except InputError as error:
        raise InputError(f"{reference.source or 'the reference'}: {error}") from error
    reference = replace(reference, camera=found.camera)
    surface = found.surface
    fitted = surface.trusted & ~np.append(False, found.held_out)[surface.labels]
    shapes = [KnownShape.of(stack, surface, fitted, OBJECT)]
    everywhere = np.ones(reference.shape, bool)
    level = KnownSurface(0 * surface.height, 0 * surface.slopes, everywhere, 0 * surface.labels)
    if flat is not None:
        shapes.append(KnownShape.of(Stack.read(flat.images), level, everywhere, GROUND))
    elif found.plane is not None and found.plane.any():
        shapes.append(KnownShape.of(stack, level, found.plane, GROUND))
    with threadpool_limits(1, "blas"):
        model = _best_fit(reference, shapes, stretch.part(0.2, 0.7, "Fitting the instrument")).unknowns.model

    calibration = Calibration(
        shape=reference.shape,
        camera=found.camera,
        names=reference.names,
        lights=model.lights,
        encoding=reference.reading.encoding,
        decoding=model.decoding.value,
        model={name: np.asarray(getattr(model, name), float) for name in (*OF_EACH_LAMP, *OF_THE_MODEL)},
        brightness=np.median(np.asarray(stack.coarser(4).photographs), axis=(1, 2)).astype(float),
        reference=found.words + (", and a flat" if flat is not None else ""),
        gain=1.0,
        scale_error=0.0,
        normal_error=0.0,
        held_out=bool(found.held_out.any()),
    )
    checking = stretch.part(0.7, 1, "Measuring the reference")
    job = Job(replace(reference, lights=calibration.lights, calibration=calibration))
    height = job.reconstruct(Settings(), progress=lambda _, share: checking(share)).height
    return _checked(calibration, found, np.array(np.gradient(height / found.camera.pixel_size)))


def _balls(stack: Stack, camera: Camera, diameter: float, unit: str | None) -> _Reference:
    sized = unit is None or camera.unit != "px"
    balls = find_balls(stack.photographs, diameter / 2 / camera.pixel_size if sized else None)
    if not sized:
        camera = replace(camera, pixel_size=diameter / 2 / balls.radius, unit=str(unit))
    count = len(balls.centres)
    held_out = (np.arange(count) % HOLD_OUT == 1) & (count >= HOLD_OUT)
    words = f"{count} {'ball' if count == 1 else 'balls'} of {diameter:g} {camera.unit}"
    return _Reference(balls.surface(stack.codes.shape[1:]), held_out, camera, words, balls.outline_error * (not sized))


def _indent(stack: Stack, camera: Camera) -> _Reference:
    indent = find_indent(stack.photographs)
    shape = stack.codes.shape[1:]
    distances = np.hypot(*(np.indices(shape, np.float32) - indent.apex[:, None, None]))
    plane = distances > CLEAR_OF_INDENT * indent.half_diagonal
    return _Reference(indent.surface(shape), np.zeros(4, bool), camera, "a Vickers indent", plane=plane)


def _best_fit(reference: Capture, shapes: list[KnownShape], progress: Progress) -> Fit:
    """Fit under each decoding that the photographs may need, and keep the likeliest."""
    bright = float(np.quantile(shapes[0].values, BRIGHT)) + 1e-12
    decodings = [Decoding.AS_READ, *other_decodings(reference.reading.encoding)]
    fits = []
    for decoding in decodings:
        lights = first_lights(shapes[0], decoding)
        beliefs = usual_beliefs(LampSource.REFERENCE, reference, lights, linearize=True)
        model = replace(beliefs.centre, decoding=decoding)
        sampled = np.zeros(reference.shape, bool)
        sampled[shapes[-1].sites] = True
        model = flat_fielded(model, shapes[-1].stack, sampled)
        beliefs = replace(beliefs, centre=replace(beliefs.centre, levels=model.levels))
        fits.append(fit_known_shapes(shapes, model, beliefs, bright))
        progress(len(fits) / len(decodings))
    share = min(fit.share for fit in fits)
    costs = [fit.cost(share) + (0 if fit.unknowns.model.decoding is Decoding.AS_READ else MISREAD) for fit in fits]
    return fits[int(np.argmin(costs))]


def _checked(calibration: Calibration, reference: _Reference, slopes: np.ndarray) -> Calibrated:
    """Compare the (2, row, column) slopes that were measured with the true ones. The fitted parts set the gain."""
    surface = reference.surface
    held_out = reference.held_out
    labels = surface.labels[surface.trusted]
    true = surface.slopes[:, surface.trusted]
    found = slopes[:, surface.trusted]
    weights = 1 / (1 + (true**2).sum(axis=0))

    def sums(values: np.ndarray) -> np.ndarray:
        return np.bincount(labels, values, len(held_out) + 1)[1:] + 1e-12

    scales = sums(weights * (found * true).sum(axis=0)) / sums(weights * (true**2).sum(axis=0))
    gain = 1 / max(float(np.median(scales[~held_out])), 0.01)
    scales *= gain
    found = gain * found
    cosines = (1 + (found * true).sum(axis=0)) * np.sqrt(weights / (1 + (found**2).sum(axis=0)))
    normal_errors = sums(np.degrees(np.arccos(np.clip(cosines, -1, 1)))) / sums(np.ones(len(labels)))

    checked = held_out if held_out.any() else ~held_out
    scatter = np.sqrt(np.mean((scales[checked] - 1) ** 2))
    scale_error = float(np.linalg.norm([scatter, reference.size_error, 0 if held_out.any() else UNCHECKED]))
    normal_error = float(normal_errors[checked].mean())
    warnings = []
    if scale_error > POOR_SCALE or normal_error > POOR_NORMALS:
        warnings.append(
            f"the calibration measures its own reference only to {scale_error:.0%} and {normal_error:.0f} degrees: "
            "check that the reference is clean, matte and in focus, and that no photograph is burnt out"
        )
    calibration = replace(calibration, gain=gain, scale_error=scale_error, normal_error=normal_error)
    return Calibrated(calibration, surface.labels, held_out, scales, normal_errors, tuple(warnings))

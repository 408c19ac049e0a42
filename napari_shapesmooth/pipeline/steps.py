"""The papers' route in steps, each usable alone: threshold, filter, boundaries, gradients, surface."""

import warnings
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ..capture.linear import as_photographs
from ..capture.model import Capture
from ..common.errors import InputError, InputWarning
from ..common.parallel import Progress, each
from ..common.settings import Settings
from ..geometry.camera import Camera
from ..geometry.frame import Frame, user_axes
from ..geometry.lights import Lights
from ..geometry.normals import bands
from ..shadows.boundaries import Boundaries, every_line, find_boundaries
from ..shadows.filters import filter_mask, load_libraries
from ..shadows.masks import Masks
from ..shadows.revision import revised
from ..shadows.threshold import WINDOW, threshold_masks
from ..surface.boundary_fit import fit_boundaries
from ..surface.gradients import Gradients, find_gradients
from .coarse.state import flattened
from .examination import FOR_SHADING, examine
from .job import Tell
from .memory import check_memory

# No filter's radius, in pixels, may pass this: a shadow that wide is not noise, and the time grows with it.
WIDEST_FILTER = 100
# The bounds of a local threshold's window, and of the area of a speck or a hole, in pixels.
NARROWEST_WINDOW = 3
WIDEST_WINDOW = 10**5
LARGEST_SPECK = 10**9
# Lamps lie in one plane if their directions stand out of it by less than this, all together.
IN_ONE_PLANE = 0.05


def threshold_shadows(
    images: Any,
    method: str = "trough",
    *,
    threshold: float | None = None,
    window: int = WINDOW,
    progress: Tell | None = None,
) -> Masks:
    """Cut each photograph into shadow and light by its grey levels. No lights are needed.

    Parameters
    ----------
    images : (light, row, column[, channel]) array
        A capture's ``images``, any stack, or one picture. As in files, 8 bits are sRGB and deeper values are linear.
    method : {'trough', 'stack', 'otsu', 'li', 'yen', 'triangle', 'isodata', 'local', 'sauvola'}
        'trough' cuts after the darkest mode of each histogram, and finds nothing where nothing is dark enough.
        'stack' does so after dividing by the mean photograph, so that dark paint is not taken for shadow.
        The others are scikit-image's thresholds of those names; the last two follow uneven light.
    threshold : float, optional
        A perceived grey level, from 0 to 1, to cut at in place of the one that the method would choose.
    window : int
        The side, in pixels, of the neighbourhood of 'local' and 'sauvola'. Make it wider than the widest shadow.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.

    Returns
    -------
    masks : Masks
        As an array it is (light, row, column) and True in shadow. It also places each edge within its pixel.

    See Also
    --------
    find_shadows : Uses the lights and a model of the material. It is slower, and makes fewer mistakes.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_shapesmooth import threshold_shadows
    >>> photographs = np.full((1, 20, 30), 0.5)
    >>> photographs[0, 5:15, 10:18] = 0.02
    >>> int(np.sum(threshold_shadows(photographs, "otsu")))
    80
    """
    _require_between(NARROWEST_WINDOW, WIDEST_WINDOW, window=window)
    cut = Settings(threshold=threshold).threshold
    return threshold_masks(as_photographs(images), cut, 0, Progress(progress, "Thresholding"), method, int(window))


def filter_shadows(
    masks: Any,
    *,
    specks: int = Settings.despeckle,
    holes: int = Settings.despeckle,
    opening: int = 0,
    closing: int = 0,
    smoothing: float = 0.0,
    progress: Tell | None = None,
) -> Masks:
    """Clean up each photograph's shadows. The filters are applied in the order of their parameters, and 0 skips one.

    Parameters
    ----------
    masks : Masks or (light, row, column) bool array
        True in shadow. It is not changed.
    specks, holes : int
        Remove shadows, and lit holes in shadows, of up to this many pixels.
    opening : int
        Remove the parts of shadows into which a disc of this radius, in pixels, does not fit.
    closing : int
        Fill the gaps in shadows into which a disc of this radius, in pixels, does not fit.
    smoothing : float
        Smooth the outlines by a Gaussian of this standard deviation, in pixels. A straight edge stays in its place.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.

    Returns
    -------
    masks : Masks
        Of the same shape. Pixels that were ignored still are.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_shapesmooth import filter_shadows
    >>> shadows = np.zeros((1, 20, 30), bool)
    >>> shadows[0, 5:15, 10:18] = shadows[0, 2, 2] = True
    >>> shadows[0, 9, 13] = False
    >>> int(np.sum(filter_shadows(shadows)))
    80
    """
    _require_between(0, LARGEST_SPECK, specks=specks, holes=holes)
    _require_between(0, WIDEST_FILTER, opening=opening, closing=closing, smoothing=smoothing)
    given = Masks.of(masks)
    filtered = given.take(range(len(given)))

    def apply(k: int) -> None:
        filtered.lit[k] = filter_mask(given.lit[k], int(specks), int(holes), int(opening), int(closing), smoothing)

    load_libraries()
    each(apply, range(len(given)), Progress(progress, "Filtering"))
    return filtered


def shadow_boundaries(
    masks: Any,
    lights: Any,
    camera: Camera | None = None,
    *,
    lines: int | None = None,
    sampling: str = Settings.sampling,
    progress: Tell | None = None,
) -> Boundaries:
    """Find where each shadow starts and ends on lines that run away from its lamp.

    Parameters
    ----------
    masks : Masks or (light, row, column) bool array
        True in shadow.
    lights : Lights or (light, 3) array
        An array holds directions (x, y, z) toward distant lamps: x right, y up in the picture, z toward the camera.
    camera : Camera, optional
        Needed for near lamps or perspective. By default lengths are in pixels.
    lines : int, optional
        The number of sampling lines across each photograph. They are never closer than a pixel. By default there are
        128, but a lone photograph has one on every pixel.
    sampling : {'adaptive', 'even'}
        Adaptive lines gather where the shadows change fast from one line to the next.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.

    Returns
    -------
    boundaries : Boundaries
        One row for each shadow on each line. ``starts`` (nearer the lamp) and ``ends`` are (n, 2) rows and columns,
        with NaN where the picture's edge cuts the shadow. ``photographs`` says which mask each is from, ``weights``
        how sure it is, and ``points`` holds every start and end.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_shapesmooth import Lights, shadow_boundaries
    >>> shadows = np.zeros((1, 20, 30), bool)
    >>> shadows[0, 5:15, 10:18] = True
    >>> boundaries = shadow_boundaries(shadows, Lights.from_angles(180, 20))
    >>> boundaries.starts[0, 1].round(1).item(), boundaries.ends[0, 1].round(1).item()
    (9.5, 17.5)
    """
    given = Masks.of(masks)
    frame = _frame(given.shape[1:], lights, camera)
    if len(frame.lamps) != len(given):
        raise InputError(f"there are {len(given)} masks and {len(frame.lamps)} lights, and each mask needs its light")
    settings = Settings(lines=Settings.lines if lines is None else lines, sampling=sampling)
    if lines is None and len(given) == 1:
        settings = Settings(lines=every_line(frame.shape), sampling="even")
    return find_boundaries(given, frame, settings, Progress(progress, "Tracing boundaries"))


def surface_gradients(
    images: Any, lights: Any, camera: Camera | None = None, *, progress: Tell | None = None
) -> tuple[np.ndarray, Gradients]:
    """Find each pixel's normal by photometric stereo, and from those the gradient data for a surface.

    Shadows and highlights are allowed for. The lights are taken as exact.

    Parameters
    ----------
    images : (light, row, column[, channel]) array
        At least three photographs. As in files, 8 bits are sRGB and deeper values are linear.
    lights : Lights or (light, 3) array
        An array holds directions (x, y, z) toward distant lamps: x right, y up in the picture, z toward the camera.
    camera : Camera, optional
        Needed for near lamps or perspective.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.

    Returns
    -------
    normals : (row, column, 3) float32 array
        Unit (x, y, z). Where nothing can be measured they face the camera.
    gradients : Gradients
        The mean slopes of about 8,000 blocks of pixels. ``places`` are (n, 2) rows and columns, ``slopes`` the rise in
        a pixel down and to the right, and ``weights`` run from 0 to 1. They are low at cliffs, which shading misses.

    Examples
    --------
    A ridge that runs down the picture. Its steepest slope is 0.3:

    >>> import numpy as np
    >>> from napari_shapesmooth import Lights, surface_gradients
    >>> lights = Lights.from_angles(np.arange(8) * 45, [35, 60] * 4)
    >>> slopes = 0.3 * np.sin(np.arange(24) * np.pi / 12)
    >>> shades = 0.7 * lights.directions @ [-slopes, 0 * slopes, np.ones(24)] / np.hypot(1, slopes)
    >>> normals, gradients = surface_gradients(np.tile(shades[:, None], (1, 24, 1)), lights)
    >>> round(float(gradients.slopes[:, 1].max()), 1)
    0.3
    """
    capture = Capture(images, lights, camera=camera or Camera())
    frame = _frame(capture.shape, lights, camera)
    if len(capture.images) < FOR_SHADING:
        raise InputError(f"shading needs {FOR_SHADING} photographs, and there are {len(capture.images)}")
    if np.linalg.matrix_rank(frame.directions, IN_ONE_PLANE) < 3:
        raise InputError("the lamps lie in one plane, so shading cannot give the slopes across it")
    check_memory(capture)
    unmoved = replace(capture, reading=replace(capture.reading, register=False))
    found = examine(unmoved, Settings(lamps="given"), None, None, None, True, Progress(progress, "Fitting normals"))
    assert found.shading is not None
    shading = flattened(found.shading, -found.coarse.flat_field)  # as measured, whatever seems to be flat ground
    if found.measured is not None:
        shading = shading._replace(slopes=shading.slopes * found.measured, precision=shading.precision * found.measured)

    normals = np.empty((*frame.shape, 3), np.float32)
    for band in bands(frame.shape):
        places = np.mgrid[band, : frame.shape[1]].reshape(2, -1)
        slopes = shading.slopes[:, band].reshape(2, -1)
        slopes = frame.true_slopes(slopes, places[0], places[1], found.coarse.relief_at(places.T))
        upward = np.column_stack([-slopes.T, np.ones(slopes.shape[1])])
        normals[band] = user_axes(upward / np.linalg.norm(upward, axis=1, keepdims=True)).reshape(-1, frame.shape[1], 3)
    return normals, find_gradients(shading, 1, frame.shape, found.coarse.relief_at)


def surface_from_boundaries(
    boundaries: Boundaries,
    lights: Any,
    shape: tuple[int, int],
    camera: Camera | None = None,
    *,
    gradients: Gradients | None = None,
    method: str = "spline",
    smoothing: float | None = None,
    progress: Tell | None = None,
) -> np.ndarray:
    """Fit a surface to the shadows' boundaries, and to any gradient data.

    A shadow from A to B, under a lamp at the elevation e, says that ``height(A) - height(B) = |AB| tan(e)``, and that
    the surface falls by ``tan(e)`` at A.

    Parameters
    ----------
    boundaries : Boundaries
        From `shadow_boundaries` or a `Result`. Its ``starts`` and ``ends`` may have been moved. To leave out a false
        shadow, set its weight to 0, or its start or its end to NaN.
    lights : Lights or (light, 3) array
        Those that the boundaries were found with.
    shape : (int, int)
        The rows and columns of a photograph.
    camera : Camera, optional
        By default, heights are in pixels.
    gradients : Gradients, optional
        From `surface_gradients`, or any ``(places, slopes, weights)`` like them.
    method : {'spline', 'triogram'}
        A spline is smooth. A triogram keeps creases, and is less swayed by false shadows.
    smoothing : float, optional
        The weight of the roughness penalty. By default the data choose it.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.

    Returns
    -------
    height : (row, column) float32 array
        In the camera's unit, growing toward the camera, with a median of 0.

    Examples
    --------
    A post, lit from four sides at 45 degrees, casts shadows 8 pixels long:

    >>> import numpy as np
    >>> from napari_shapesmooth import Lights, shadow_boundaries, surface_from_boundaries
    >>> shadow = np.zeros((32, 32), bool)
    >>> shadow[15:17, 7:15] = True
    >>> shadows = np.array([np.rot90(shadow, k) for k in range(4)])
    >>> lights = Lights.from_angles([0, 90, 180, 270], 45)
    >>> height = surface_from_boundaries(shadow_boundaries(shadows, lights), lights, (32, 32))
    >>> bool(7 < height[16, 16] - height[16, 6] < 10)
    True
    """
    if method not in ("spline", "triogram"):
        raise InputError(f"method must be one of spline, triogram, not {method!r}")
    frame = _frame(shape, lights, camera)
    if boundaries.photographs.max(initial=0) >= len(frame.lamps):
        count = boundaries.photographs.max() + 1
        raise InputError(f"the boundaries are of {count} photographs, and there are {len(frame.lamps)} lights")
    settings = Settings(method=method, smoothing=smoothing)
    usable = None if gradients is None else _usable(gradients, frame.shape)
    fitting = Progress(progress, "Fitting the surface")
    fitted = fit_boundaries(revised(boundaries, frame), frame, settings, fitting, gradients=usable)
    for message in fitted.warnings:
        warnings.warn(message, InputWarning, stacklevel=2)
    return np.asarray(frame.height(fitted.relief), np.float32)


def _usable(gradients: Gradients, shape: tuple[int, int]) -> Gradients:
    """Those of anyone's gradient data that are finite and have a weight."""
    places, slopes, weights = (np.asarray(part, float) for part in gradients)
    if weights.ndim != 1 or not places.shape == slopes.shape == (len(weights), 2):
        shapes = f"{places.shape}, {slopes.shape} and {weights.shape}"
        raise InputError(f"the gradients' places, slopes and weights must be (n, 2), (n, 2) and (n,), not {shapes}")
    kept = np.isfinite(places + slopes).all(axis=1) & np.isfinite(weights) & (weights > 0)
    if ((places[kept] < -1) | (places[kept] > shape)).any():
        raise InputError(f"some gradients lie outside the {shape[1]} x {shape[0]} pixels of the photographs")
    return Gradients(places[kept], slopes[kept], weights[kept] / weights[kept].max(initial=1))


def _frame(shape: tuple[int, ...], lights: Any, camera: Camera | None) -> Frame:
    if len(shape) != 2 or min(shape) < 2:
        raise InputError(f"a photograph's shape must be (rows, columns), at least 2 x 2, not {tuple(shape)}")
    if lights is None:
        raise InputError("the lights are not known; give a light file, or take those of a Result")
    return Frame.build(shape, lights if isinstance(lights, Lights) else Lights(lights), camera or Camera())


def _require_between(low: float, high: float, **numbers: Any) -> None:
    for name, value in numbers.items():
        if not (isinstance(value, Real) and low <= float(value) <= high):
            raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")

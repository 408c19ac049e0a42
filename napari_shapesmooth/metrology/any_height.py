"""A result, a file or an array as a height map."""

import math
import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import ndimage

from ..common.errors import InputError, InputWarning
from ..formats.height_files import StoredHeight, read_height_file
from ..formats.lengths import Length, parse_length
from ..formats.pictures.header import MAX_PIXELS
from ..geometry.camera import Camera
from ..geometry.height_map import HeightMap
from ..result.model import Result
from ..result.reading import read_height_map
from ..result.report import is_result, read_report, result_folder

Source = str | PathLike[str] | np.ndarray | Result | HeightMap | StoredHeight

# Pixels whose sides differ by less than this share are square, but for rounding.
SQUARE = 1e-3
# Slopes and a form need at least this many pixels each way.
SMALLEST_SIDE = 4


def read_height(
    source: Source,
    pixel_size: str | float | None = None,
    *,
    height_unit: str | None = None,
    scale_uncertainty: float | None = None,
) -> HeightMap:
    """Open any height, to `measure` or to `compare` it.

    Parameters
    ----------
    source : str, path-like, Result or (row, column) array
        A result or its folder, a TIFF, GSF or X3P file, or heights that are NaN where nothing was measured.
    pixel_size : str, optional
        Such as ``"20um"``, in place of the source's own. Heights that have no unit are taken to be in this one's,
        and heights that are known to be in pixels are scaled with it.
    height_unit : str, optional
        What a stored height of 1 stands for, such as ``"nm"`` or ``"0.25um"``, in place of the source's own unit.
    scale_uncertainty : float, optional
        The relative error that all heights share, such as 0.02, in place of a result's own.

    Returns
    -------
    surface : HeightMap
        ``height`` is in ``camera.unit`` on square pixels of ``camera.pixel_size``. ``measured`` is False where there
        is no height, or None if there is one everywhere. A file in metres is given in micrometres.

    Raises
    ------
    InputError
        If the source is damaged, or is not one picture of heights.

    Examples
    --------
    >>> surface = read_height(np.full((30, 40), 250.0), "2um", height_unit="nm")
    >>> float(surface.height.max()), surface.camera.unit
    (0.25, 'um')
    """
    name = name_of(source)
    stored = _open(source)
    try:
        pixel = None if pixel_size is None else parse_length(pixel_size)
        step = None if height_unit is None else _parse_step(height_unit)
        if scale_uncertainty is not None and not 0 <= scale_uncertainty < 1:
            raise InputError(f"the uncertainty of scale must be from 0 to under 100%, not {100 * scale_uncertainty:g}%")
        if isinstance(stored, StoredHeight):
            surface = _from_stored(stored, pixel, step, name)
        else:
            surface = _rescaled(stored, pixel, step)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    return surface if scale_uncertainty is None else replace(surface, scale_uncertainty=scale_uncertainty)


def name_of(source: Source, otherwise: str = "the height") -> str:
    return str(source) if isinstance(source, str | PathLike) else otherwise


def in_unit(surface: HeightMap, unit: str) -> HeightMap:
    """The same surface in another unit."""
    factor = Length(1, surface.camera.unit).to(unit)
    return _stretched(surface, Length(surface.camera.pixel_size * factor, unit), factor)


def _open(source: Source) -> HeightMap | StoredHeight:
    if isinstance(source, HeightMap | StoredHeight):
        return source
    if isinstance(source, Result):
        return source.height_map
    if not isinstance(source, str | PathLike):
        masked = np.ma.is_masked(source)
        return StoredHeight(np.ma.filled(source.astype(float), np.nan) if masked else np.asarray(source))
    folder = result_folder(source)
    if folder.name == "height.tif" and is_result(folder.parent):  # only the folder knows what was not measured
        folder = folder.parent
    if folder.is_dir():
        return read_height_map(folder, read_report(folder))
    return read_height_file(Path(source))


def _parse_step(text: str) -> Length:
    return parse_length(f"1 {text}" if str(text).strip()[:1].isalpha() else text)


def _scales(
    own_pixel: Length | None, own_step: Length | None, pixel: Length | None, step: Length | None
) -> tuple[Length, float]:
    """A pixel's size, and the factor that brings stored heights into its unit. A source keeps its own real unit."""
    size = pixel or own_pixel or Length(1, "px")
    own_unit = own_pixel.unit if own_pixel and own_pixel.unit != "px" else ""
    unit = own_unit or size.unit or "px"
    size = Length(size.to(unit), unit)
    step = step or own_step or Length(1, unit)
    if step.unit == "px":
        return size, step.value * size.value
    if unit == "px" and step.unit:
        raise InputError(f"its heights are in {step.unit}, but the size of its pixels is unknown; give --pixel-size")
    return size, step.to(unit)


def _from_stored(stored: StoredHeight, pixel: Length | None, step: Length | None, name: str) -> HeightMap:
    values = stored.values
    if values.ndim != 2 or values.dtype.kind not in "iuf":
        raise InputError(f"is not one picture of heights, but {values.dtype} of the shape {values.shape}")
    if min(values.shape) < SMALLEST_SIDE:
        raise InputError(f"is {values.shape[1]} x {values.shape[0]} pixels, and a side needs {SMALLEST_SIDE} or more")
    size, factor = _scales(stored.pixel, stored.step, pixel, step)
    if values.dtype.kind != "f" and not (step or stored.step):
        note = f"holds whole numbers, and each is taken as 1 {size.unit} of height; if not, give --height-unit"
        warnings.warn(f"{name}: {note}", InputWarning, stacklevel=3)
    height = np.multiply(values, factor, dtype=np.result_type(values.dtype, np.float32))
    measured = np.isfinite(height)
    if not measured.any():
        raise InputError("holds no heights: all of it is marked as not measured")
    if not measured.all():
        height = filled(height, measured) if abs(stored.aspect - 1) > SQUARE else height
        height[~np.isfinite(height)] = np.median(height[measured][::16])
    if abs(stored.aspect - 1) > SQUARE:
        height, measured = _squared(height, measured, stored.aspect)
        size = Length(size.value * min(stored.aspect, 1), size.unit)
        note = f"its pixels are not square, so it is resampled to {height.shape[1]} x {height.shape[0]}"
        warnings.warn(f"{name}: {note}", InputWarning, stacklevel=3)
    return HeightMap(height, Camera(*size), measured=None if measured.all() else measured)


def filled(height: np.ndarray, measured: np.ndarray | None) -> np.ndarray:
    """Each hole takes the nearest measured height, so that interpolation beside it does not ring."""
    if measured is None or measured.all():
        return height
    nearest = ndimage.distance_transform_edt(~measured, return_distances=False, return_indices=True)
    return height[tuple(nearest)]


def _squared(height: np.ndarray, measured: np.ndarray, aspect: float) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate along the coarser axis, so that no detail is lost."""
    steps = (1 / aspect, 1) if aspect > 1 else (1, aspect)
    shape = [math.floor((side - 1) / step) + 1 for side, step in zip(height.shape, steps, strict=True)]
    if math.prod(shape) > MAX_PIXELS:
        raise InputError(f"its pixels are {aspect:.3g} times as high as wide, which is too far from square")
    known = ndimage.affine_transform(np.float32(measured), np.diag(steps), 0, shape, order=1, mode="nearest")
    return ndimage.affine_transform(height, np.diag(steps), 0, shape, mode="mirror"), known > 0.999


def _rescaled(surface: HeightMap, pixel: Length | None, step: Length | None) -> HeightMap:
    if pixel is None and step is None:
        return surface
    camera = surface.camera
    own_step = Length(1 / camera.pixel_size, "px")  # A reconstruction's heights follow its pixel size.
    return _stretched(surface, *_scales(Length(camera.pixel_size, camera.unit), own_step, pixel, step))


def _stretched(surface: HeightMap, pixel: Length, factor: float) -> HeightMap:
    camera = surface.camera
    camera = Camera(pixel.value, pixel.unit, camera.distance and camera.distance * factor, camera.centre)
    if factor == 1:
        return replace(surface, camera=camera)
    uncertainty = None if surface.uncertainty is None else surface.uncertainty * factor
    return replace(surface, height=surface.height * factor, camera=camera, uncertainty=uncertainty)

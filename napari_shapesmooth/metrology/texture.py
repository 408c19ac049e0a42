"""One height, parted into form, waviness and roughness, with the parameters of its roughness."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.measure import Profile, measure_profile
from ..common.errors import InputError, InputWarning
from ..common.parallel import SILENT, Progress
from ..geometry.height_map import HeightMap
from . import DEFAULT_FORM, FORMS, areal, grid, spatial
from .any_height import SMALLEST_SIDE, Source, name_of, read_height
from .cut_offs import CutOffs
from .form_removal import FittedForm, fit_form, remove_form
from .gaussian import low_pass
from .profile_texture import profile_parameters
from .quantities import LENGTH, VOLUME_PER_AREA, Quantity, scaled_height

# The parameters that no stretching of all heights can change, and their dimensions.
SCALE_FREE = {"Ssk": "", "Sku": "", "Sal": LENGTH, "Str": "", "Std": "deg"}


@dataclass(frozen=True, eq=False)
class Texture:
    """What `measure` gives.

    ``parameters`` holds Sa, Sq and the rest by their symbols, and ``Radius`` for a sphere or a cylinder. Each has a
    ``value``, an ``uncertainty`` (NaN if that of the heights' scale is unknown) and a ``unit``.

    ``form``, ``waviness`` and ``roughness`` are float32 pictures in the ``surface``'s unit, NaN where nothing was
    measured. Their sum is the height, less what the S filter took off. Without an L filter ``waviness`` is None. They
    cover the box round the region that was measured, whose first pixel is at the row and column ``corner``.

    ``bearing_curve`` is the roughness's height at even steps of the material ratio from 0 to 100%, and ``spectrum``
    its power spectrum, as ``frequencies`` and ``density``.
    """

    name: str
    surface: HeightMap
    corner: tuple[int, int]
    form_name: str
    fitted_form: FittedForm
    cut_offs: CutOffs
    form: np.ndarray
    waviness: np.ndarray | None
    roughness: np.ndarray
    parameters: dict[str, Quantity]
    bearing_curve: np.ndarray
    spectrum: spatial.PowerSpectrum
    warnings: tuple[str, ...]

    def profile(self, line: ArrayLike) -> dict[str, Quantity]:
        """Ra, Rq, Rz, Rt, RSm and the step height along a line, with the same form and cut-offs.

        Parameters
        ----------
        line : (n, 2) array
            The rows and columns of its corners, in the whole height.

        Returns
        -------
        parameters : dict
            Like ``parameters``. The step height is NaN unless the line crosses one step, groove or ridge.
        """
        parameters, doubts = self.of_profile(measure_profile(self.surface, np.asarray(line, float) - self.corner))
        _warn(self.name, doubts)
        return parameters

    def of_profile(self, profile: Profile) -> tuple[dict[str, Quantity], list[str]]:
        """The same for a profile that was taken already, and its warnings, which are not raised."""
        x, y, z = grid.places(profile.surface, profile.pixels[:, 0], profile.pixels[:, 1], profile.heights)
        return profile_parameters(replace(profile, heights=z - self.fitted_form.heights(x, y)), self.cut_offs)

    @property
    def settings(self) -> str:
        """The form and the cut-offs, in words."""
        filters = [
            f"{letter} filter {cut_off:.4g} {self.surface.unit}" if cut_off else f"no {letter} filter"
            for letter, cut_off in zip("SL", self.cut_offs, strict=True)
        ]
        return f"Form {self.form_name}, {', '.join(filters)}"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write ``parameters.csv`` and ``report.pdf``.

        Parameters
        ----------
        folder : str or path-like
            It is made if need be.
        overwrite : bool, optional
            Replace those files, if they are there.

        Returns
        -------
        folder : Path
        """
        from .output import save_texture

        return save_texture(self, Path(folder), overwrite, {})


def measure(
    height: Source,
    *,
    form: str = DEFAULT_FORM,
    s_filter: str | float | None = None,
    l_filter: str | float | None = None,
    region: np.ndarray | None = None,
    progress: Callable[[str, float], object] | None = None,
) -> Texture:
    """Remove a height's form, filter it, and find the areal texture parameters of ISO 25178-2.

    Parameters
    ----------
    height : str, path-like, Result or (row, column) array
        Anything that `read_height` takes or gives.
    form : {"plane", "none", "quadratic", "sphere", "cylinder"}, optional
        The nominal shape. It is fitted by least squares, without what stands far off it, and subtracted.
    s_filter, l_filter : str or float, optional
        The cut-offs of the Gaussian filters that take off shorter and longer waves, such as ``"2.5um"`` and
        ``"0.8mm"``. A number is in the height's unit.
    region : (row, column) array of bool, optional
        Measure these pixels only.
    progress : callable, optional
        ``progress(stage, share done)`` is called between stages, and may raise `Cancelled` to stop.

    Returns
    -------
    texture : Texture
        The parameters, and the form, the waviness and the roughness as pictures.

    Raises
    ------
    InputError
        If the height cannot be read, or a setting cannot be used on it.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(0, 3, (400, 400))
    >>> texture = measure(read_height(noise, "5um", scale_uncertainty=0.05))
    >>> print(texture.parameters["Sq"])
    3.01 ± 0.15 µm
    """
    name = name_of(height)
    texture = texture_of(read_height(height), name, form, s_filter, l_filter, region, Progress(progress))
    _warn(name, texture.warnings)
    return texture


def texture_of(
    surface: HeightMap,
    name: str,
    form: str = DEFAULT_FORM,
    s_filter: str | float | None = None,
    l_filter: str | float | None = None,
    region: np.ndarray | None = None,
    progress: Progress = SILENT,
) -> Texture:
    """See `measure`. Warnings are only listed in the texture."""
    try:
        if form not in FORMS:
            raise InputError(f"there is no form {form!r}: the forms are {', '.join(FORMS)}")
        cut_offs = CutOffs.parse(s_filter, l_filter, surface.camera)
        surface, corner = _cropped(surface, region)
        box = grid.bounding_box(grid.measured_pixels(surface))
        level = float(np.median(surface.height[grid.sample(grid.measured_pixels(surface), 10_000)]))
        pixel_size = float(grid.pixel_size_at(surface, level))
        doubts = cut_offs.doubts(pixel_size, min(surface.height[box].shape) * pixel_size, surface.unit)

        progress.part(0, 0.15, "Removing the form")(0)
        fitted = fit_form(surface, form)
        nominal, roughness = remove_form(surface, fitted)
        if not (count := np.count_nonzero(np.isfinite(roughness))):
            raise InputError(f"no {form} fits it")
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    doubts += [fitted.warning] * bool(fitted.warning)
    if (beyond := 1 - count / np.count_nonzero(grid.measured_pixels(surface))) >= 0.005:
        doubts.append(f"{beyond:.0%} of the surface lies beyond the {form}'s outline, and is left out")

    progress.part(0.15, 0.5, "Filtering")(0)
    waviness = None
    if cut_offs.s_filter:
        roughness = low_pass(roughness, cut_offs.s_filter / pixel_size)
    if cut_offs.l_filter:
        waviness = low_pass(roughness, cut_offs.l_filter / pixel_size)
        roughness -= waviness

    progress.part(0.5, 1, "Finding the parameters")(0)
    parameters, curve, spectrum = _parameters(roughness[box], surface, pixel_size, doubts)
    if fitted.radius is not None:
        uncertainty = fitted.radius_uncertainty or math.nan
        parameters["Radius"] = Quantity(fitted.radius, uncertainty, LENGTH, surface.camera.unit)
    pictures = nominal, waviness, roughness
    return Texture(name, surface, corner, form, fitted, cut_offs, *pictures, parameters, curve, spectrum, tuple(doubts))


def _cropped(surface: HeightMap, region: np.ndarray | None) -> tuple[HeightMap, tuple[int, int]]:
    """The box round a region, with all else in it unmeasured, and the box's first pixel."""
    measured = grid.measured_pixels(surface)
    if region is not None:
        if np.shape(region) != surface.shape:
            raise InputError(f"the region has the shape {np.shape(region)}, and the height {surface.shape}")
        measured = measured & np.asarray(region, bool)
    if not measured.any() or min(measured[grid.bounding_box(measured)].shape) < SMALLEST_SIDE:
        raise InputError(f"too little of it is measured: that takes {SMALLEST_SIDE} x {SMALLEST_SIDE} pixels")
    if region is None:
        return surface, (0, 0)
    box = grid.bounding_box(measured)
    top, left = (int(side.start) for side in box)
    row, column = grid.optical_centre(surface)
    camera = replace(surface.camera, centre=(row - top, column - left))
    uncertainty = None if surface.uncertainty is None else surface.uncertainty[box]
    cropped = HeightMap(surface.height[box], camera, uncertainty, measured[box], None, surface.scale_uncertainty)
    return cropped, (top, left)


def _parameters(
    roughness: np.ndarray, surface: HeightMap, pixel_size: float, doubts: list[str]
) -> tuple[dict[str, Quantity], np.ndarray, spatial.PowerSpectrum]:
    """The parameters, the bearing curve and the spectrum. Any warning is added to `doubts`."""
    ranked = areal.ranked_heights(roughness)
    curve = areal.bearing_curve(ranked)
    values = areal.height_parameters(ranked) | areal.functional_parameters(ranked, curve)
    del ranked
    hybrid, sdr_growth = areal.hybrid_parameters(roughness, pixel_size)
    values |= hybrid
    spectrum, values["Std"] = spatial.spectrum_and_direction(roughness, pixel_size)

    largest = max(float(surface.height.max()), -float(surface.height.min()))
    if values["Sq"] <= max(np.finfo(surface.height.dtype).eps / 2, 1e-12) * largest:
        values |= dict.fromkeys(SCALE_FREE, math.nan)
        doubts.append("nothing but rounding is left of it, so the parameters of its shape are undefined")
    else:
        shortest, longest, decays = spatial.decay_lengths(roughness)
        values |= {"Sal": shortest * pixel_size, "Str": shortest / longest}
        if math.isnan(shortest):
            doubts.append("its texture is as wide as the field, so Sal and Str are undefined")
        elif not decays:
            doubts.append("its texture runs the length of the field, so Str is only an upper bound")

    unit = surface.camera.unit
    scale = surface.scale_uncertainty

    def quantity(symbol: str) -> Quantity:
        if symbol in SCALE_FREE:
            return Quantity(values[symbol], 0.0 if scale else math.nan, SCALE_FREE[symbol], unit)
        if symbol == "Sdr":
            return scaled_height(values[symbol], scale * sdr_growth, unit, "%")
        dimension = "" if symbol == "Sdq" else VOLUME_PER_AREA if symbol.startswith("V") else LENGTH
        return scaled_height(values[symbol], scale, unit, dimension)

    return {symbol: quantity(symbol) for symbol in areal.MEANINGS if symbol in values}, curve, spectrum


def _warn(name: str, doubts: tuple[str, ...] | list[str]) -> None:
    for doubt in doubts:
        warnings.warn(f"{name}: {doubt}", InputWarning, stacklevel=3)

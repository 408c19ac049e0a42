"""Any Image layer as a height, and any file of heights as an Image layer."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from napari.layers import Image

from ...analysis.preview import colour_limits
from ...common.errors import InputError, InputWarning
from ...formats.height_files import StoredHeight
from ...formats.lengths import Length, parse_length
from ...geometry.camera import Camera
from ...geometry.height_map import HeightMap
from ...metrology.any_height import name_of, read_height
from .. import placement
from ..parts import dialogs
from ..parts.options import in_window_words
from ..result_layers import HEIGHT_MAP
from ..runner import Routine, named
from ..writers import PROVISIONAL
from .base import LayerTool, require

FILE_KINDS = "Heights and results (*.tif *.tiff *.gsf *.x3p report.json);;All files (*)"
# The flags that only the commands for heights have, and what stands for them in a widget.
CONTROLS = {"--height-unit": "“height unit”", "give --no-align": "untick “align”"}


class HeightTool(LayerTool):
    """A widget whose input is heights, with the controls ``pixel_size`` and ``height_unit``."""

    labels_of_options: ClassVar[dict[str, str]] = {"pixel_size": "pixel size"}

    def hint_at_units(self) -> None:
        self.pixel_size.native.setPlaceholderText("the layer's, or such as 2um")
        self.height_unit.native.setPlaceholderText("as the pixel's, or such as nm")

    def open_into(self, control: Any) -> None:
        """Ask for a file of heights or a result, add it as a layer, and choose that in a control."""

        def opening(path: Path) -> Routine:
            data, style, doubts = yield named("Reading", lambda: height_layer(path))
            layer = self.viewer.add_layer(Image(data, **style))
            self.reset_choices()
            control.value = layer
            self.status.setText(self.worded(" ".join(f"Warning: {doubt}." for doubt in doubts)))

        if path := dialogs.choose_file("Open a height, or a result's report.json", FILE_KINDS):
            self.runner.start(opening(path), key=str(path))

    def reading(self, layer: Any) -> Any:
        """The work of reading a layer with the units that were typed. It gives the height and any warnings."""
        require(layer, "Image")
        pixel_size, height_unit = (control.value.strip() or None for control in (self.pixel_size, self.height_unit))

        def read() -> tuple[HeightMap, list[str]]:
            with _listed_warnings() as doubts:
                surface = height_of(layer, pixel_size, height_unit)
            if why := layer.metadata.get(PROVISIONAL):
                doubts.append(f"the heights of {layer.name!r} are provisional, as {why}")
            return surface, [self.worded(doubt) for doubt in doubts]

        return named("Reading", read)

    def worded(self, text: str) -> str:
        return in_window_words(_with_controls(text), self.labels_of_options)

    def _fail(self, error: Exception) -> None:
        super()._fail(InputError(_with_controls(str(error))) if isinstance(error, InputError) else error)


def height_of(layer: Any, pixel_size: str | None, height_unit: str | None) -> HeightMap:
    """The layer's values, in the unit of its axes. One of ours brings its uncertainty, and a TIFF its scale."""
    data = placement.full_size(layer)
    if layer.rgb or np.prod(data.shape[:-2]) != 1:
        raise InputError(f"The layer {layer.name!r} is not one picture of heights.")
    placement.require_square(layer, "Open its file with this widget.")
    values = np.asarray(data).reshape(data.shape[-2:])
    unit = layer.units[-1]
    one = parse_length(f"1{unit if unit.dimensionality == {'[length]': 1} else 'px'}")
    pixel = Length(placement.pixel_size(layer) * one.value, one.unit)
    known = layer.metadata.get(HEIGHT_MAP)
    if isinstance(known, HeightMap) and known.shape == values.shape:
        surface = read_height(StoredHeight(values, Length(1, "um"), Length(one.value, "um")))
        camera = Camera(*pixel)
        if known.camera.unit == pixel.unit and math.isclose(known.camera.pixel_size, pixel.value, rel_tol=1e-6):
            surface = replace(surface, uncertainty=known.uncertainty)
            camera = known.camera
        surface = replace(surface, camera=camera, scale_uncertainty=known.scale_uncertainty)
        return read_height(surface, pixel_size, height_unit=height_unit)
    stored = StoredHeight(values, pixel, one) if one.unit != "px" else StoredHeight(values)
    if pixel == Length(1, "px") and layer.source.path:  # napari's own reader leaves out a TIFF's scale
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            if (opened := read_height(layer.source.path)).shape == values.shape and opened.camera.unit != "px":
                return read_height(layer.source.path, pixel_size, height_unit=height_unit)
    elif one.unit == "px" and pixel_size is None:
        stored = StoredHeight(values, pixel, Length(1 / pixel.value, "px"))
    try:
        return read_height(stored, pixel_size, height_unit=height_unit)
    except InputError as error:
        raise InputError(str(error).replace(name_of(stored), layer.name, 1)) from error


def height_layer(path: Path) -> tuple[np.ndarray, dict[str, Any], list[str]]:
    """The data and the keywords of an Image layer, and any warnings."""
    with _listed_warnings() as doubts:
        surface = read_height(path)
    height = surface.blanked(surface.height)
    camera = surface.camera
    is_result = surface.uncertainty is not None
    style = {
        "name": path.absolute().parent.name if is_result else path.stem,
        "scale": (camera.pixel_size,) * 2,
        "units": ("pixel" if camera.unit == "px" else camera.unit,) * 2,
        "colormap": "viridis",
        "contrast_limits": colour_limits(height),
        "rgb": False,
        "metadata": {HEIGHT_MAP: surface} if is_result else {},
    }
    return height, style, doubts


@contextmanager
def _listed_warnings() -> Iterator[list[str]]:
    """The list is filled when the block ends."""
    doubts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield doubts
    doubts += [str(warning.message) for warning in caught if warning.category is InputWarning]


def _with_controls(text: str) -> str:
    for flag, control in CONTROLS.items():
        text = text.replace(flag, control)
    return text

"""A widget that needs the lights of a layer's photographs."""

import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...common.errors import InputError, InputWarning
from ...common.settings import Reading
from ...geometry.lights import Lights
from ...shadows.direction import find_azimuth
from ...shadows.masks import Masks
from ..draft import DraftCapture
from ..parts.forms import numbers
from ..placement import full_size, leading_shape, require_square, stored_azimuths
from .base import LayerTool


class LitTool(LayerTool):
    """It has the controls ``light_file``, ``azimuths`` and ``elevations``."""

    labels_of_options: ClassVar[dict[str, str]] = {"lights": "light file"}

    def hint_at_lights(self) -> None:
        self.light_file.line_edit.native.setPlaceholderText("beside the photographs")
        self.light_file.choose_btn.text = "Choose…"
        self.azimuths.native.setPlaceholderText("or type: 0 90 180 270")
        self.elevations.native.setPlaceholderText("such as 20")


def lit_draft(
    layer: Any,
    draft: DraftCapture | None,
    light_file: Path | None,
    azimuths: str,
    elevations: str,
    masks: Masks | None = None,
) -> DraftCapture:
    """The layer's scale, with the lights that were typed, or are in the file, or are those of its `draft`.

    Typed azimuths are as the viewer shows the layer. Those of a file belong to the photographs as they are stored.
    With its `masks`, a lone picture of particles needs only its elevation.
    """
    require_square(layer)
    leading = leading_shape(layer)
    count = math.prod(leading)
    data = full_size(layer)
    if draft is None or draft.shape != (count, *data.shape[len(leading) : len(leading) + 2]):
        draft = DraftCapture.of_array(layer.name, data, False, Reading())
    if azimuths.strip() or elevations.strip():
        if not azimuths.strip() and masks is not None and count == 1:
            around = np.array([_shown_azimuth(draft, masks)])
            draft = replace(draft, warnings=(*draft.warnings, f"They show an azimuth of {around[0]:.1f}°."))
        else:
            around = stored_azimuths(layer, numbers(azimuths, "azimuths"))
        up = numbers(elevations, "elevations")
        if len(around) != count or len(up) not in (1, count):
            raise InputError(f"Give {count} azimuths, one for each photograph, and one elevation or as many.")
        lamps = Lights.from_angles(around, up).vectors
        draft = replace(draft, lamps=lamps, near=False, typed=True)
    elif light_file and light_file != Path():
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the status shows them
            lit = draft.reread(lights=str(light_file))
        draft = lit.take([lit.names.index(name) for name in draft.names if name in lit.names])
    if len(draft.lit) < count:
        raise InputError(
            f"The layer {layer.name!r} has {count} photographs, and {len(draft.lit)} have a light. "
            "Choose a light file, or type the angles."
        )
    return draft.scaled_as(layer)


def _shown_azimuth(draft: DraftCapture, masks: Masks) -> float:
    found = find_azimuth(draft.images[0], masks[0]) if draft.has_photographs else None
    if found is None or found.like_a_negative:
        raise InputError("The shadows do not show the light's direction. Type its azimuth too.")
    return found.degrees

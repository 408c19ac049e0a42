"""The drawings as a Shapes layer, and back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..analysis.drawings import Drawing
from .annotations import tidied
from .layers import INK

# The modes of a Shapes layer that have a button: its words, and its tip.
TOOLS = {
    "add_line": ("Line", "Drag a line for a profile of the height"),
    "add_rectangle": ("Box", "Drag a box round a feature, with some ground in it, for its step height and volume"),
    "add_ellipse": ("Ellipse", "Drag an ellipse round a feature, with some ground in it"),
    "add_polygon": ("Polygon", "Click round a feature, and double-click to finish"),
    "select": ("Select", "Move or resize a shape, or press Delete to remove it"),
}


def drawing_style(drawings: Sequence[Drawing]) -> dict[str, Any]:
    """The keywords of a Shapes layer that shows these. Its feature ``name`` stays with a shape when others go."""
    shapes = {"data": [each.corners for each in drawings], "shape_type": [each.kind for each in drawings]}
    text = {"string": "{name}", "color": INK, "anchor": "upper_left", "size": 13}
    return (shapes if drawings else {}) | {"features": _names(drawings), "text": text}


def read_drawings(layer: Any) -> tuple[Drawing, ...]:
    """A new shape, which napari gives the name of the one selected before it, gets a number."""
    names = layer.features["name"] if "name" in layer.features else [""] * layer.nshapes
    texts = [name.strip() if isinstance(name, str) else "" for name in names]
    return tidied(map(Drawing, layer.shape_type, layer.data, texts))


def write_names(layer: Any, drawings: Sequence[Drawing]) -> None:
    if list(layer.features.get("name", ())) != [each.name for each in drawings]:
        layer.features = layer.features.assign(**_names(drawings))
        layer.feature_defaults = layer.feature_defaults.assign(name="")
        layer.refresh_text()


def _names(drawings: Sequence[Drawing]) -> dict[str, np.ndarray]:
    return {"name": np.array([each.name for each in drawings], object)}

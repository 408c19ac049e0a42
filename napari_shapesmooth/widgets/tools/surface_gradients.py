"""Surface gradients: from an Image and its lights to a normal map and Vectors."""

from pathlib import Path
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Vectors

from ...common.errors import InputError
from ...pipeline.job import Tell
from ...pipeline.steps import surface_gradients
from ...surface.gradients import Gradients
from ..draft import DraftCapture
from ..parts.options import in_window_words
from ..parts.plot import YELLOW
from ..placement import placement, to_world
from ..runner import Routine
from .base import ROLE, require
from .lit_tool import LitTool, lit_draft

# The role of the Vectors layer.
SLOPES = "slopes"
# An arrow at a slope of 1 is this many times as long as the arrows are far apart, and this share of that wide.
ARROW_LENGTH = 2.0
ARROW_WIDTH = 0.12


class SurfaceGradients(LitTool):
    tab = "Gradients"

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        super().__init__(napari_viewer, self.run, "Find the gradients")
        self.hint_at_lights()

    def run(self, image: Image, light_file: Path | None = None, azimuths: str = "", elevations: str = "") -> Routine:
        """Find each pixel's normal from its shading.

        Parameters
        ----------
        image : Image
            A stack of three photographs or more
        light_file : Path
            An .lp, a lights.csv or a dome's file. Leave it empty if it lies beside the photographs
        azimuths : str
            In place of a light file: degrees for each photograph. 0 is to the right, and 90 at the top
        elevations : str
            Degrees above the ground: one for all photographs, or one for each
        """
        require(image, "Image")

        def work(tell: Tell) -> tuple[DraftCapture, np.ndarray, Gradients]:
            draft = lit_draft(image, DraftCapture.of_layer(image), light_file, azimuths, elevations)
            normals, gradients = surface_gradients(draft.images, draft.lights, draft.camera, progress=tell)
            return draft, (normals * 127.5 + 128).astype(np.uint8), gradients

        draft, normal_map, gradients = yield work
        flat = placement(image, 2)
        self.put(image, "normals", Image, normal_map, flat, rgb=True, multiscale=False)
        spacing = np.sqrt(np.prod(draft.shape[1:]) / max(len(gradients.places), 1))
        arrows = np.stack([gradients.places, gradients.slopes], axis=1)
        style = {"edge_color": YELLOW, "length": ARROW_LENGTH * spacing, "edge_width": ARROW_WIDTH * spacing}
        self.put(image, SLOPES, Vectors, arrows, flat | {"features": {"weight": gradients.weights}}, **style)
        said = " ".join([f"{len(arrows)} arrows, which point uphill.", *draft.warnings])
        self.status.setText(in_window_words(said, self.labels_of_options))


def slope_layers(viewer: Any) -> list[tuple[str, Any]]:
    """The choices of gradient data: any Vectors of two axes but the arrows at the shadows' starts."""
    layers = [layer for layer in viewer.layers if isinstance(layer, Vectors) and layer.ndim == 2]
    return [(layer.name, layer) for layer in layers if layer.metadata.get(ROLE, SLOPES) == SLOPES]


def gradients_of(vectors: Any, points: Any) -> Gradients:
    """The gradient data in a Vectors layer, which must lie on the same pixels as the points."""
    if not np.allclose(to_world(vectors), to_world(points), atol=0):
        raise InputError(f"The layers {vectors.name!r} and {points.name!r} do not have the same scale and place.")
    weights = vectors.features.get("weight", np.ones(len(vectors.data)))
    return Gradients(np.array(vectors.data[:, 0]), np.array(vectors.data[:, 1]), np.array(weights, float))

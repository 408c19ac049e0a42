"""Shadow boundaries and Surface from boundaries: from Labels to Points and Vectors, and from those to a surface."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import napari
import numpy as np
from napari.layers import Image, Labels, Points, Surface, Vectors

from ...common.errors import InputError, InputWarning
from ...common.settings import Reading, Settings
from ...geometry.height_map import HeightMap
from ...geometry.lights import Lights
from ...geometry.mesh import Mesh, grid_mesh
from ...pipeline.job import Tell
from ...pipeline.steps import shadow_boundaries, surface_from_boundaries
from ...shadows.boundaries import Boundaries
from ..boundary_layers import boundary_points, edited_boundaries, gradient_vectors
from ..display_mode import look_down_on
from ..draft import DRAFT, DraftCapture
from ..layers import pen_width
from ..parts.controls import button
from ..parts.forms import numbers, optional_number
from ..parts.options import in_window_words
from ..parts.plot import ORANGE
from ..result_layers import HEIGHT_MAP, MOST_VERTICES, RELIEF
from ..runner import Routine
from ..writers import PROVISIONAL
from .base import LayerTool, full_size, placement, require
from .labels import SHADOW_LABEL, masks_of

# The key in a Points layer's metadata for the `Boundaries` as they were found.
FOUND_BOUNDARIES = "shapesmooth boundaries"


class ShadowBoundaries(LayerTool):
    labels_of_options: ClassVar[dict[str, str]] = {"lights": "light file"}

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        controls: dict[str, Any] = {"lines": {"min": 2, "max": 10**5}, "sampling": {"choices": ("adaptive", "even")}}
        super().__init__(napari_viewer, self.run, "Find the boundaries", shadow_label=SHADOW_LABEL, **controls)
        self.light_file.line_edit.native.setPlaceholderText("beside the photographs")
        self.light_file.choose_btn.text = "Choose…"
        self.azimuths.native.setPlaceholderText("or type: 0 90 180 270")
        self.elevations.native.setPlaceholderText("such as 20")

    def run(
        self,
        shadows: Labels,
        shadow_label: int = 0,
        light_file: Path | None = None,
        azimuths: str = "",
        elevations: str = "",
        lines: int = Settings.lines,
        sampling: str = Settings.sampling,
    ) -> Routine:
        """Find where each shadow starts and ends.

        Parameters
        ----------
        shadows : Labels
            The shadows, from any plugin or your own brush
        light_file : Path
            An .lp, a lights.csv or a dome's file. Leave it empty if it lies beside the photographs
        azimuths : str
            In place of a light file: degrees for each photograph. 0 is to the right, and 90 at the top
        elevations : str
            Degrees above the table: one for all photographs, or one for each
        lines : int
            Sampling lines across each photograph
        sampling : str
            Adaptive lines gather where the shadows change fast
        """
        require(shadows, "Labels")

        def work(tell: Tell) -> tuple[DraftCapture, Boundaries]:
            masks, draft = masks_of(shadows, shadow_label), _lit_draft(shadows, light_file, azimuths, elevations)
            if len(draft.lit) < len(masks):
                raise InputError(
                    f"The layer {shadows.name!r} has {len(masks)} photographs, and {len(draft.lit)} have a light. "
                    "Choose a light file, or type the angles."
                )
            found = shadow_boundaries(masks, draft.lights, draft.camera, lines=lines, sampling=sampling, progress=tell)
            return draft, found

        draft, found = yield work
        if not self.may_replace(shadows, "boundaries"):
            return
        pen, new = pen_width(draft.shape), self.made(shadows, "boundaries") is None
        self._put_gradients(shadows, draft, found)
        places, fresh = boundary_points(found, draft, shadows.ndim, pen)
        fresh |= placement(shadows) | {"metadata": {DRAFT: draft, FOUND_BOUNDARIES: found}}
        points = self.put(shadows, "boundaries", Points, places, fresh, border_width=0)
        if new:
            points.events.data.connect(lambda event: self._follow(shadows, points, str(event.action)))
        said = " ".join([f"{len(found)} shadows, from orange to white.", *draft.warnings])
        self.status.setText(in_window_words(said, self.labels_of_options))

    def _put_gradients(self, shadows: Any, draft: DraftCapture, found: Boundaries) -> None:
        pen = pen_width(draft.shape)
        arrows, fresh = gradient_vectors(found, draft, shadows.ndim, pen)
        style = {"edge_color": ORANGE, "edge_width": pen, "opacity": 1}
        self.put(shadows, "gradients", Vectors, arrows, fresh | placement(shadows), **style)

    def _follow(self, shadows: Any, points: Any, action: str) -> None:
        """Keep each arrow on its start."""
        whole = len(points.data) == len(points.features) and "shadow" in points.features
        if action in ("changed", "removed") and whole and not self.runner.busy and self.made(shadows, "gradients"):
            draft, found = points.metadata[DRAFT], points.metadata[FOUND_BOUNDARIES]
            self._put_gradients(shadows, draft, edited_boundaries(found, points.data, points.features))


def _lit_draft(layer: Any, light_file: Path | None, azimuths: str, elevations: str) -> DraftCapture:
    """The layer's scale, with the lights that were typed, or are in the file, or came with its photographs."""
    if not np.isclose(*layer.scale[-2:]):
        raise InputError(f"The pixels of the layer {layer.name!r} are not square.")
    draft, data = layer.metadata.get(DRAFT), full_size(layer)
    if draft is None or draft.shape != (1, *data.shape)[-3:]:
        draft = DraftCapture.of_array(layer.name, data, False, Reading())
    if azimuths.strip() or elevations.strip():
        around, up, count = numbers(azimuths, "azimuths"), numbers(elevations, "elevations"), len(draft.names)
        if len(around) != count or len(up) not in (1, count):
            raise InputError(f"Give {count} azimuths, one for each photograph, and one elevation or as many.")
        draft = replace(draft, lamps=Lights.from_angles(around, up).vectors, near=False, typed=True)
    elif light_file and light_file != Path():
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the status shows them
            lit = draft.reread(lights=str(light_file))
        draft = lit.take([lit.names.index(name) for name in draft.names if name in lit.names])
    return draft.scaled_as(layer)


class SurfaceFromBoundaries(LayerTool):
    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        controls: dict[str, Any] = {"boundaries": {"label": "points"}, "method": {"choices": ("spline", "triogram")}}
        super().__init__(napari_viewer, self.run, "Fit a surface", **controls)
        self.smoothing.native.setPlaceholderText("automatic")
        self._surface: Any = None
        self._hidden: list[Any] = []
        self.solid = button("Show in 3D", "Look at the surface alone. Press again to go back", self._turn, True)
        self.solid.setEnabled(False)
        self.native.layout().addWidget(self.solid)
        self.viewer.dims.events.range.connect(self._hold_slider, position="last")

    def run(self, boundaries: Points, method: str = "spline", smoothing: str = "") -> Routine:
        """Fit a surface to the boundary points as they are now.

        Parameters
        ----------
        boundaries : Points
            From Shadow boundaries. Move a point to mend it, or delete it to leave its shadow out
        method : str
            A spline is smooth. A triogram keeps creases, and is less swayed by false shadows
        smoothing : str
            The weight of the roughness penalty
        """
        require(boundaries, "Points")
        if FOUND_BOUNDARIES not in boundaries.metadata:
            raise InputError(f"The layer {boundaries.name!r} is not from Shadow boundaries, so it has no lights.")
        draft, found = boundaries.metadata[DRAFT].scaled_as(boundaries), boundaries.metadata[FOUND_BOUNDARIES]
        edited = edited_boundaries(found, boundaries.data, boundaries.features)
        options: dict[str, Any] = {"method": method, "smoothing": optional_number(smoothing, "smoothing")}
        to_layer_unit = np.float32(boundaries.scale[-1] / draft.camera.pixel_size)

        def work(tell: Tell) -> tuple[np.ndarray, Mesh]:
            shape = draft.shape[1], draft.shape[2]
            height = surface_from_boundaries(edited, draft.lights, shape, draft.camera, progress=tell, **options)
            return height * to_layer_unit, grid_mesh(height * to_layer_unit, MOST_VERTICES)

        height, mesh = yield work
        self._put_surface(boundaries, height, mesh)
        self.made(boundaries, "height").metadata[HEIGHT_MAP] = HeightMap(height, draft.camera)
        boundaries.events.data.connect(self._outdate)
        left_out, unit = np.count_nonzero(found.weights) - np.count_nonzero(edited.weights), boundaries.units[-1]
        self.status.setText(
            f"Heights run from {height.min():.3g} to {height.max():.3g} {unit:~P}, by {len(found) - left_out} shadows."
            + f" {left_out} lost a point, and are left out." * bool(left_out)
        )

    def _outdate(self, event: Any) -> None:
        why = "the points have changed since they were fitted"
        self.status.setText(f"The surface is provisional, as {why}. Fit it again.")
        for layer in filter(None, (self.made(event.source, role) for role in ("height", "surface"))):
            layer.metadata[PROVISIONAL] = why

    def _put_surface(self, source: Any, height: np.ndarray, mesh: Mesh) -> None:
        flat, low, high = placement(source, 2), float(height.min()), float(height.max())
        colours = {"contrast_limits": (low, high) if high > low else (low - 1, low + 1)}
        self.put(source, "height", Image, height, flat | colours, colormap="viridis", rgb=False, multiscale=False)
        # The height shares the first axis with the photograph's number, so it takes that axis' unit if it must.
        first = source.units[0] if source.units[0].dimensionality != source.units[-1].dimensionality else None
        solid = {"scale": (1, *flat["scale"]), "translate": (0, *flat["translate"])}
        solid["units"] = (first or source.units[-1], *flat["units"])
        data = np.roll(mesh.vertices, 1, axis=1), mesh.triangles, mesh.vertices[:, 2]
        style = {"colormap": RELIEF, "shading": "smooth", "blending": "opaque", "visible": False}
        self._surface = self.put(source, "surface", Surface, data, solid | colours, **style)
        self._surface.metadata["height"] = height  # for the writers
        for role in ("height", "surface"):
            self.made(source, role).metadata.pop(PROVISIONAL, None)
        self.solid.setEnabled(True)
        self.viewer.layers.selection.active = source
        self._hold_slider()

    def _hold_slider(self) -> None:
        """In 2D, keep the slider on the photographs, which the surface's heights would stretch."""
        dims, layers = self.viewer.dims, self.viewer.layers
        stacks = [layer for layer in layers if layer.ndim >= 3 and isinstance(layer, Image | Labels)]
        if dims.ndisplay == 2 and self._surface in layers and stacks:
            extent = layers.get_extent(stacks)
            if tuple(dims.range[-3]) != (held := (*extent.world[:, -3], extent.step[-3])):
                dims.set_range(-3, held)

    def _turn(self) -> None:
        if self.solid.isChecked() and self._surface in self.viewer.layers:
            self._hidden = [layer for layer in self.viewer.layers if layer.visible and layer is not self._surface]
            for layer in self._hidden:
                layer.visible = False
            self.viewer.dims.ndisplay, self._surface.visible = 3, True
            look_down_on(self.viewer, self._surface)
        else:
            self.solid.setChecked(False)
            self.viewer.dims.ndisplay, self._surface.visible = 2, False
            for layer in self._hidden:
                layer.visible = True

"""Shadow boundaries and Surface from boundaries: from Labels to Points and Vectors, and from those to a surface."""

from pathlib import Path
from typing import Any, ClassVar

import napari
import numpy as np
from napari.layers import Image, Labels, Points, Surface, Vectors
from scipy.linalg import block_diag

from ...common.errors import InputError
from ...common.settings import Settings
from ...geometry.height_map import HeightMap
from ...geometry.mesh import Mesh, grid_mesh
from ...pipeline.job import Tell
from ...pipeline.steps import shadow_boundaries, surface_from_boundaries
from ...result.boundary_file import SavedBoundaries, geometry_file, read_boundaries, write_boundaries
from ...shadows.boundaries import Boundaries
from ..boundary_layers import boundary_points, edited_boundaries, gradient_vectors
from ..display_mode import look_down_on
from ..draft import DRAFT, DraftCapture
from ..layers import pen_width
from ..parts import dialogs
from ..parts.controls import button, row
from ..parts.forms import optional_number
from ..parts.options import in_window_words
from ..parts.plot import ORANGE
from ..placement import leading_shape, pixel_size, placement
from ..result_layers import HEIGHT_MAP, MOST_VERTICES, RELIEF
from ..runner import Routine, named
from ..writers import PROVISIONAL
from .base import ROLE, LayerTool, require
from .labels import SHADOW_LABEL, masks_of
from .lit_tool import LitTool, lit_draft
from .surface_gradients import SLOPES, gradients_of, slope_layers

# The key in a Points layer's metadata for the `Boundaries` as they were found.
FOUND_BOUNDARIES = "shapesmooth boundaries"
# The roles of the Vectors layers of the chain.
ARROWS = ("gradients",)


class ShadowBoundaries(LitTool):
    tab = "Boundaries"
    follows: ClassVar[dict[str, tuple[str, ...]]] = {"shadows": ("shadows", "filtered")}

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        controls: dict[str, Any] = {"lines": {"max": 10**5}, "sampling": {"choices": ("adaptive", "even")}}
        super().__init__(napari_viewer, self.run, "Find the boundaries", shadow_label=SHADOW_LABEL, **controls)
        self.lines.native.setSpecialValueText("automatic")
        self.hint_at_lights()

    def run(
        self,
        shadows: Labels,
        shadow_label: int = 0,
        light_file: Path | None = None,
        azimuths: str = "",
        elevations: str = "",
        lines: int = 0,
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
            In place of a light file: degrees for each photograph. 0 is to the right, and 90 at the top.
            One picture of particles shows its own
        elevations : str
            Degrees above the ground: one for all photographs, or one for each
        lines : int
            Sampling lines across each photograph. Automatic is 128, or one on every pixel of a lone photograph
        sampling : str
            Adaptive lines gather where the shadows change fast
        """
        require(shadows, "Labels")

        def work(tell: Tell) -> tuple[DraftCapture, Boundaries]:
            masks = masks_of(shadows, shadow_label)
            draft = lit_draft(shadows, shadows.metadata.get(DRAFT), light_file, azimuths, elevations, masks)
            options: dict[str, Any] = {"lines": lines or None, "sampling": sampling, "progress": tell}
            found = shadow_boundaries(masks, draft.lights, draft.camera, **options)
            return draft, found

        draft, found = yield work
        if not self.may_replace(shadows, "boundaries"):
            return
        pen = pen_width(draft.shape)
        new = self.made(shadows, "boundaries") is None
        self._put_gradients(shadows, draft, found)
        places, fresh = boundary_points(found, draft, leading_shape(shadows), pen)
        fresh |= placement(shadows) | {"metadata": {DRAFT: draft, FOUND_BOUNDARIES: found}}
        points = self.put(shadows, "boundaries", Points, places, fresh, border_width=0)
        if new:
            points.events.data.connect(lambda event: self._follow(shadows, points, str(event.action)))
        said = " ".join([f"{len(found)} shadows, from orange to white.", *draft.warnings])
        self.status.setText(in_window_words(said, self.labels_of_options))

    def _put_gradients(self, shadows: Any, draft: DraftCapture, found: Boundaries) -> None:
        pen = pen_width(draft.shape)
        arrows, fresh = gradient_vectors(found, draft, leading_shape(shadows), pen)
        style = {"edge_color": ORANGE, "edge_width": pen, "opacity": 1}
        self.put(shadows, "gradients", Vectors, arrows, fresh | placement(shadows), **style)

    def _follow(self, shadows: Any, points: Any, action: str) -> None:
        """Keep each arrow on its start."""
        whole = len(points.data) == len(points.features) and "shadow" in points.features
        if action in ("changed", "removed") and whole and not self.runner.busy and self.made(shadows, "gradients"):
            draft = points.metadata[DRAFT]
            found = points.metadata[FOUND_BOUNDARIES]
            self._put_gradients(shadows, draft, edited_boundaries(found, points.data, points.features))


def saved_points(path: Path) -> tuple[np.ndarray, dict[str, Any]]:
    """The data and the keywords of a Points layer, from a saved table of boundaries."""
    saved = read_boundaries(path)
    why = f"{path}: its photographs are not at hand, so it keeps the scale that it was saved with."
    draft = DraftCapture.without_photographs(path.stem, saved.shape, saved.names, saved.camera, saved.lights, why)
    places, style = boundary_points(saved.boundaries, draft, (len(saved.names),), pen_width(saved.shape))
    size = saved.camera.pixel_size
    return places, style | {
        "name": path.stem,
        "scale": (1, size, size),
        "units": ("pixel" if saved.camera.unit == "px" else saved.camera.unit,) * 3,
        "border_width": 0,
        "metadata": {DRAFT: draft, FOUND_BOUNDARIES: saved.boundaries, ROLE: "boundaries"},
    }


def _boundaries_of(points: Any) -> tuple[DraftCapture, Boundaries, Boundaries]:
    """The lights and the scale of a Points layer, and its boundaries as they were found and as they are now."""
    require(points, "Points")
    if FOUND_BOUNDARIES not in points.metadata:
        raise InputError(
            f"The layer {points.name!r} has no lights. Choose points from Shadow boundaries, "
            "or use “Open…” for a saved table of boundaries."
        )
    found = points.metadata[FOUND_BOUNDARIES]
    return points.metadata[DRAFT].scaled_as(points), found, edited_boundaries(found, points.data, points.features)


class SurfaceFromBoundaries(LayerTool):
    tab = "Surface"
    follows: ClassVar[dict[str, tuple[str, ...]]] = {"boundaries": ("boundaries",), "gradients": (SLOPES,)}

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        controls: dict[str, Any] = {"boundaries": {"label": "points"}, "method": {"choices": ("spline", "triogram")}}
        viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        controls["gradients"] = {"widget_type": "ComboBox", "choices": lambda _: slope_layers(viewer), "nullable": True}
        super().__init__(napari_viewer, self.run, "Fit a surface", **controls)
        self.smoothing.native.setPlaceholderText("automatic")
        self._surface: Any = None
        self._hidden: list[Any] = []
        self.solid = button("Show in 3D", "Look at the surface alone. Press again to go back", self._turn, True)
        self.solid.setEnabled(False)
        self.open = button("Open…", "Open a saved table of boundaries, such as a result's boundaries.csv", self._open)
        self.save = button("Save…", "Write the boundaries as they are now, with their lights", self._save)
        self.native.layout().addWidget(row(self.open, self.save, self.solid))
        self.viewer.dims.events.range.connect(self._hold_slider, position="last")

    def run(self, boundaries: Points, gradients: Any = None, method: str = "spline", smoothing: str = "") -> Routine:
        """Fit a surface to the boundary points as they are now.

        Parameters
        ----------
        boundaries : Points
            From Shadow boundaries. Move a point to mend it, or delete it to leave its shadow out
        gradients : Vectors
            From Surface gradients, if you have them. They give the shape between the shadows
        method : str
            A spline is smooth. A triogram keeps creases, and is less swayed by false shadows
        smoothing : str
            The weight of the roughness penalty
        """
        draft, found, edited = _boundaries_of(boundaries)
        options: dict[str, Any] = {"method": method, "smoothing": optional_number(smoothing, "smoothing")}
        if gradients is not None:
            options["gradients"] = gradients_of(gradients, boundaries)
        to_layer_unit = np.float32(pixel_size(boundaries) / draft.camera.pixel_size)

        def work(tell: Tell) -> tuple[np.ndarray, Mesh]:
            shape = draft.shape[1], draft.shape[2]
            height = surface_from_boundaries(edited, draft.lights, shape, draft.camera, progress=tell, **options)
            return height * to_layer_unit, grid_mesh(height * to_layer_unit, MOST_VERTICES)

        height, mesh = yield work
        self._put_surface(boundaries, height, mesh)
        self.made(boundaries, "height").metadata[HEIGHT_MAP] = HeightMap(height, draft.camera)
        boundaries.events.data.connect(self._outdate)
        left_out = np.count_nonzero(found.weights) - np.count_nonzero(edited.weights)
        unit = boundaries.units[-1]
        used = f"{len(found) - left_out} shadows"
        if gradients is not None:
            used += f" and {len(gradients.data)} gradients"
        self.status.setText(
            f"Heights run from {height.min():.3g} to {height.max():.3g} {unit:~P}, by {used}."
            + f" {left_out} lost a point, and are left out." * bool(left_out)
        )

    def _open(self) -> None:
        def opening(path: Path) -> Routine:
            places, style = yield named("Reading", lambda: saved_points(path))
            self.viewer.add_layer(Points(places, **style))

        if path := dialogs.choose_file("Open boundaries", "Tables (*.csv);;All files (*)"):
            self.runner.start(opening(path))

    def _save(self) -> None:
        draft, _, edited = _boundaries_of(self.boundaries.value)
        assert draft.lights is not None
        if path := dialogs.choose_new_file("Save the boundaries", draft.home / "boundaries.csv"):
            write_boundaries(path, SavedBoundaries(edited, draft.lights, draft.camera, draft.shape[1:], draft.names))
            self.status.setText(f"Saved {path}. Keep {geometry_file(path).name} beside it: that has the lights.")

    def _outdate(self, event: Any) -> None:
        why = "the points have changed since they were fitted"
        self.status.setText(f"The surface is provisional, as {why}. Fit it again.")
        for layer in filter(None, (self.made(event.source, role) for role in ("height", "surface"))):
            layer.metadata[PROVISIONAL] = why

    def _put_surface(self, source: Any, height: np.ndarray, mesh: Mesh) -> None:
        flat = placement(source, 2)
        low = float(height.min())
        high = float(height.max())
        colours = {"contrast_limits": (low, high) if high > low else (low - 1, low + 1)}
        self.put(source, "height", Image, height, flat | colours, colormap="viridis", rgb=False, multiscale=False)
        # The height shares the first axis with the photograph's number, so it takes that axis' unit if it must.
        first = source.units[-3:][0]
        first = first if first.dimensionality != source.units[-1].dimensionality else None
        solid = {"scale": (1, *flat["scale"]), "translate": (0, *flat["translate"])}
        solid |= {name: block_diag(1, flat[name]) for name in ("rotate", "affine")}
        solid["units"] = (first or source.units[-1], *flat["units"])
        data = np.roll(mesh.vertices, 1, axis=1), mesh.triangles, mesh.vertices[:, 2]
        style = {"colormap": RELIEF, "shading": "smooth", "blending": "opaque", "visible": False}
        self._surface = self.put(source, "surface", Surface, data, solid | colours, **style)
        self._surface.metadata["height"] = height  # for the writers
        for role in ("height", "surface"):
            self.made(source, role).metadata.pop(PROVISIONAL, None)
        self.solid.setEnabled(True)
        layers = self.viewer.layers
        for layer in layers:
            if layer.metadata.get(ROLE) in ("normals", SLOPES):
                layer.visible = False  # They would hide the height.
        covered = [k for k, layer in enumerate(layers) if layer is source or layer.metadata.get(ROLE) in ARROWS]
        if (place := layers.index(self.made(source, "height"))) > covered[0]:
            layers.move(place, covered[0])  # The points are still to be edited.
        self.viewer.layers.selection.active = source
        self._hold_slider()

    def _hold_slider(self) -> None:
        """In 2D, keep the slider on the photographs, which the surface's heights would stretch."""
        dims = self.viewer.dims
        layers = self.viewer.layers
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

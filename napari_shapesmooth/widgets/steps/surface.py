"""Step 4: fit the surface, look at it, and read how good it is."""

from html import escape

from napari.layers import Shapes
from qtpy.QtCore import Qt

from ...common.settings import Settings
from ...result.summary import describe
from .. import solving
from ..document import Document
from ..parts.controls import Fold, button, heading, note, number, row, tick
from ..parts.forms import Form
from ..runner import Routine
from ..tools.points import contour_shapes
from .base import Step

VIEWS = {
    "Height": ("The height as colours, hill-shaded", ["height", "hillshade"]),
    "3D": ("The surface in 3D. Drag to turn it", ["height", "hillshade"]),
    "Uncertainty": ("The expected size of the error at each pixel", ["uncertainty"]),
    "Photo": ("The photographs, for comparison", ["photographs"]),
}


class SurfaceStep(Step):
    title = "Surface"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._flat_view = "Height"
        self.form = Form(Settings, ["method", "smoothing"], lambda: document.set(**self.form.values))
        rare = ["lines", "sampling", "shadows", "shading", "screening"]
        self.rare = Form(Settings, rare, lambda: document.set(**self.rare.values))
        self.fit = button("Reconstruct", "Fit the surface to the shadows as they are now", self._fit)
        self.views = {
            name: button(name, tip, lambda name=name: self._view(name), True)  # type: ignore[misc]
            for name, (tip, _) in VIEWS.items()
        }
        self.contours = tick("Contours", "Lines of equal height", self.enter)
        self.density = tick(
            "Boundary density", "Outline the densest 50% (orange) and 90% (yellow) of the shadows' edges", self.enter
        )
        self.texture = tick("Texture", "Lay the photographs over the 3D surface", self._restyle, True)
        self.stretch = number(0.1, 1000, 1, " x", "Stretch the height in 3D. Measurements are not affected")
        self.stretch.valueChanged.connect(self._restyle)
        self._flat_options, self._solid_options = (
            row(self.contours, self.density),
            row(self.texture, "Stretch", self.stretch),
        )
        self.quality, self.warnings = note(), note()
        self.quality.setTextFormat(Qt.TextFormat.RichText)
        self.warnings.setObjectName("warning")
        parts = [self.form, Fold("More options", self.rare), self.fit, heading("Show"), row(*self.views.values())]
        parts += [self._flat_options, self._solid_options, self.quality, self.warnings]
        self.lay_out(parts, "Measure", "Go on to profiles, steps and volumes", lambda: self.leads_to.emit("Measure"))
        document.settings_changed.connect(self._show_settings)
        document.surface_changed.connect(self._restyle)
        self.follow(self.enter, document.surface_changed, document.settings_changed, document.display_mode.turned)

    def enter(self) -> None:
        document, result_layers, solid = self.document, self.document.result_layers, self.viewer.dims.ndisplay == 3
        for name, view in self.views.items():
            view.setChecked(name == ("3D" if solid else self._flat_view) and result_layers is not None)
            view.setEnabled(result_layers is not None)
        self._flat_options.setVisible(not solid)
        self._solid_options.setVisible(solid)
        self.main.setEnabled(result_layers is not None)
        if result_layers is None:
            self.quality.setText("There is no surface yet.")
            self.warnings.clear()
            self.layer_set.show(["photographs", "outside"])
            return
        lines = [
            f"<p style='margin: 4px 0'><b>{label}</b> {escape(text)}</p>"
            for label, text in list(describe(result_layers.result).items())[1:]
        ]
        stale = ["The edits or the options have changed since the last full fit."] * (
            document.solved != document.revision
        )
        self.quality.setText("".join(lines))
        self.warnings.setText(
            "\n\n".join([*stale * (result_layers.block == 1), *result_layers.result.report.get("warnings", ())])
        )
        self.contours.setText(f"Contours, {result_layers.interval:g} {result_layers.result.camera.unit} apart")
        extras = ["contours"] * self.contours.isChecked() + ["density contours"] * self.density.isChecked()
        self.layer_set.show([*VIEWS[self._flat_view][1], *extras])
        self.layer_set.select("surface" if solid else VIEWS[self._flat_view][1][0])
        if self.density.isChecked():
            document.overlay_runner.start(self._trace_density())
        else:
            self.layer_set.drop("density contours")

    def _show_settings(self) -> None:
        self.form.show(self.document.settings)
        self.rare.show(self.document.settings)

    def _fit(self) -> None:
        self.document.set(**self.form.values)
        self.document.need_lights()
        self.document.runner.start(solving.reconstruct(self.document))

    def _view(self, name: str) -> None:
        self._flat_view = self._flat_view if name == "3D" else name
        self.viewer.dims.ndisplay = 3 if name == "3D" else 2
        self.enter()

    def _restyle(self) -> None:
        self.layer_set.exaggeration = self.stretch.value()
        if surface := self.layer_set.layers.get("surface"):
            self.layer_set.place("surface")
            texture = self.document.texture if self.texture.isChecked() else None
            if surface.texture is not texture:
                surface.texture = texture

    def _trace_density(self) -> Routine:
        if (result_layers := self.document.result_layers) is None:
            return
        lines = yield lambda tell: result_layers.result.boundaries.contours()
        if self.density.isChecked():
            self.layer_set.drop("density contours")
            data, style = contour_shapes(lines, self.layer_set.pen / result_layers.block)
            self.layer_set.put("density contours", Shapes, data, result_layers.block, **style)

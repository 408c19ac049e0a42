"""Step 4: fit the surface, look at it, and read how good it is."""

from html import escape

from napari.layers import Shapes
from qtpy.QtCore import Qt

from ...result.summary import describe
from ...settings import Settings
from .. import solving
from ..bench import Bench
from ..parts.controls import Fold, button, heading, note, number, row, tick
from ..parts.forms import Form
from ..points import contour_shapes
from ..runner import Task
from .step import Step

VIEWS = {
    "Height": ("The height as colours, hill-shaded", ["height", "hillshade"]),
    "3D": ("The surface in 3D. Drag to turn it", ["height", "hillshade"]),
    "Uncertainty": ("The expected size of the error at each pixel", ["uncertainty"]),
    "Photo": ("The photographs, for comparison", ["photographs"]),
}


class SurfaceStep(Step):
    title = "Surface"

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._flat_view = "Height"
        self.form = Form(Settings, ["method", "smoothing"], lambda: bench.set(**self.form.values))
        rare = ["lines", "sampling", "shadows", "shading", "screening"]
        self.rare = Form(Settings, rare, lambda: bench.set(**self.rare.values))
        self.fit = button("Reconstruct", "Fit the surface to the shadows as they are now", self._fit)
        self.views = {
            name: button(name, tip, lambda name=name: self._view(name), True)  # type: ignore[misc]
            for name, (tip, _) in VIEWS.items()
        }
        self.contours = tick("Contours", "Lines of equal height", self.enter)
        self.density = tick(
            "Evidence", "Outline the densest 50% (orange) and 90% (yellow) of the shadows' edges", self.enter
        )
        self.texture = tick("Texture", "Lay the photographs over the 3D surface", self._dress, True)
        self.stretch = number(0.1, 1000, 1, " x", "Stretch the height in 3D. Measurements are not affected")
        self.stretch.valueChanged.connect(self._dress)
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
        bench.settings_changed.connect(self._show_settings)
        bench.surface_changed.connect(self._dress)
        self.follow(self.enter, bench.surface_changed, bench.settings_changed, bench.space.turned)

    def enter(self) -> None:
        bench, scenery, solid = self.bench, self.bench.scenery, self.viewer.dims.ndisplay == 3
        for name, view in self.views.items():
            view.setChecked(name == ("3D" if solid else self._flat_view) and scenery is not None)
            view.setEnabled(scenery is not None)
        self._flat_options.setVisible(not solid)
        self._solid_options.setVisible(solid)
        self.main.setEnabled(scenery is not None)
        if scenery is None:
            self.quality.setText("There is no surface yet.")
            self.warnings.clear()
            self.stage.show(["photographs", "outside"])
            return
        lines = [
            f"<p style='margin: 4px 0'><b>{label}</b> {escape(text)}</p>"
            for label, text in list(describe(scenery.result).items())[1:]
        ]
        stale = ["The edits or the options have changed since the last full fit."] * (bench.solved != bench.revision)
        self.quality.setText("".join(lines))
        self.warnings.setText("\n\n".join([*stale * (scenery.block == 1), *scenery.result.report.get("warnings", ())]))
        self.contours.setText(f"Contours, {scenery.interval:g} {scenery.result.camera.unit} apart")
        extras = ["contours"] * self.contours.isChecked() + ["density contours"] * self.density.isChecked()
        self.stage.show([*VIEWS[self._flat_view][1], *extras])
        self.stage.select("surface" if solid else VIEWS[self._flat_view][1][0])
        if self.density.isChecked():
            bench.glances.start(self._trace_density())
        else:
            self.stage.drop("density contours")

    def _show_settings(self) -> None:
        self.form.show(self.bench.settings)
        self.rare.show(self.bench.settings)

    def _fit(self) -> None:
        self.bench.set(**self.form.values)
        self.bench.need_lights()
        self.bench.runner.start(solving.reconstruct(self.bench))

    def _view(self, name: str) -> None:
        self._flat_view = self._flat_view if name == "3D" else name
        self.viewer.dims.ndisplay = 3 if name == "3D" else 2
        self.enter()

    def _dress(self) -> None:
        self.stage.exaggeration = self.stretch.value()
        if surface := self.stage.layers.get("surface"):
            self.stage.place("surface")
            texture = self.bench.texture if self.texture.isChecked() else None
            if surface.texture is not texture:
                surface.texture = texture

    def _trace_density(self) -> Task:
        if (scenery := self.bench.scenery) is None:
            return
        lines = yield lambda tell: scenery.result.boundaries.contours()
        if self.density.isChecked():
            self.stage.drop("density contours")
            data, style = contour_shapes(lines, self.stage.pen / scenery.block)
            self.stage.put("density contours", Shapes, data, scenery.block, **style)

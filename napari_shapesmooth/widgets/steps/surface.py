"""Step 4: fit the surface, look at it, and read how good it is."""

from dataclasses import replace
from html import escape

from napari.layers import Points, Shapes
from qtpy.QtCore import Qt

from ...common.settings import Settings
from ...result.summary import describe
from .. import solving
from ..document import Document
from ..parts.controls import Fold, button, heading, note, number, row, tick
from ..parts.forms import Form
from ..parts.options import FITTING, METHOD, in_window_words
from ..remedies import Remedies
from ..runner import Routine
from ..tools.points import contour_labels, contour_shapes
from .base import Step
from .view_controls import ViewControls

DENSITY = ("density contours", "density labels")


class SurfaceStep(Step):
    title = "Surface"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.form = Form(Settings, METHOD.names, lambda: document.set(**self.form.values))
        self.rare = Form(Settings, FITTING.names, lambda: document.set(**self.rare.values))
        self.fit = button("Reconstruct", "Fit the surface to the shadows as they are now", self.refit)
        self.solid = button("3D", "Lay this view over the surface in 3D. Drag to turn it", self._turn, True)
        self.views = ViewControls(document, self.solid)
        self.contours = tick("Contours", "Lines of equal height", self.enter)
        self.density = tick(
            "Boundary density", "Outline the densest 50% (orange) and 90% (yellow) of the shadows' edges", self.enter
        )
        self.coloured = tick("Own colour", "The object's colour, in place of colours for height", self._colour, True)
        self._traced: object = None
        self.stretch = number(0.1, 1000, 1, " x", "Stretch the height in 3D. Measurements are not affected")
        self.stretch.valueChanged.connect(self._stretch)
        self._flat_options = row(self.contours, self.density)
        self._solid_options = row(self.coloured, "Stretch", self.stretch)
        self.quality, self.warnings = note(), note()
        self.quality.setTextFormat(Qt.TextFormat.RichText)
        self.warnings.setObjectName("warning")
        self.remedies = Remedies(document)
        parts = [self.form, Fold(FITTING.fold, self.rare), self.fit, heading("Show"), self.views]
        parts += [self._flat_options, self._solid_options, self.quality, self.warnings, self.remedies]
        self.lay_out(parts, "Measure", "Go on to profiles, steps and volumes", lambda: self.leads_to.emit("Measure"))
        document.settings_changed.connect(self._show_settings)
        document.opened.connect(self._reset)
        self.follow(self.enter, document.surface_changed, document.settings_changed, document.view.changed)
        self.follow(self.enter, document.display_mode.turned)

    def enter(self) -> None:
        document, result_layers, solid = self.document, self.document.result_layers, self.viewer.dims.ndisplay == 3
        if not (self.current and document.is_open):
            return
        self.solid.setChecked(solid)
        self._flat_options.setVisible(not solid)
        self._solid_options.setVisible(solid)
        self.coloured.setEnabled(document.view.name == "height")
        self.main.setEnabled(result_layers is not None)
        if result_layers is None:
            self.quality.setText("There is no surface yet.")
            self.warnings.clear()
            self.remedies.offer([])
            self.layer_set.show(["photographs", "outside"])
            self.views.refresh()
            return
        facts = list(describe(replace(result_layers.result, height=result_layers.surface.height)).items())[1:]
        self.quality.setText(
            "".join(
                f"<p style='margin: 4px 0'><b>{head}</b> {escape(in_window_words(text))}</p>" for head, text in facts
            )
        )
        warnings = result_layers.result.report.get("warnings", ())
        self.warnings.setText("\n\n".join(map(in_window_words, warnings)))
        self.remedies.offer(warnings)
        self.contours.setText(f"Contours, {result_layers.interval:g} {result_layers.surface.unit} apart")
        document.view.show(*["contours"] * self.contours.isChecked(), *DENSITY * self.density.isChecked())
        self.layer_set.select("surface" if solid else document.view.roles[0])
        self.views.refresh()
        if self.density.isChecked() and not solid:
            document.overlay_runner.start(self._trace_density())
        else:
            self.layer_set.drop(*DENSITY)

    def _reset(self) -> None:
        """What suited one object would mislead on the next."""
        self.stretch.setValue(1)
        self.coloured.setChecked(True)
        self.contours.setChecked(False)
        self.density.setChecked(False)

    def _show_settings(self) -> None:
        self.form.show(self.document.settings)
        self.rare.show(self.document.settings)

    def refit(self) -> None:
        self.document.set(**self.form.values)
        self.document.need_lights()
        self.document.runner.start(solving.reconstruct(self.document))

    def _turn(self) -> None:
        self.viewer.dims.ndisplay = 3 if self.solid.isChecked() else 2
        self.enter()

    def _colour(self) -> None:
        self.document.view.choose(coloured=self.coloured.isChecked())

    def _stretch(self) -> None:
        self.layer_set.exaggeration = self.stretch.value()
        if "surface" in self.layer_set.layers:
            self.layer_set.place("surface")

    def _trace_density(self) -> Routine:
        result_layers, drawn = self.document.result_layers, self.layer_set.layers.get("density contours")
        if result_layers is None or (drawn is not None and self._traced is result_layers.result.boundaries):
            return
        lines = yield lambda tell: result_layers.result.boundaries.contours()
        if self.density.isChecked() and self.viewer.dims.ndisplay == 2 and result_layers is self.document.result_layers:
            self.layer_set.drop(*DENSITY)
            data, style = contour_shapes(lines, self.layer_set.pen / result_layers.block)
            self.layer_set.put("density contours", Shapes, data, result_layers.block, **style)
            anchors, style = contour_labels(lines)
            self.layer_set.put("density labels", Points, anchors, result_layers.block, **style)
            self._traced = result_layers.result.boundaries

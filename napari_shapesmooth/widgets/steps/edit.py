"""Step 3: mend the masks with napari's own brush, fill and polygon, and see what follows from them."""

from typing import Any

import numpy as np
from napari.layers import Labels, Points, Vectors
from qtpy.QtGui import QColor, QIcon, QPixmap

from ...common.errors import InputError
from ...geometry.rays import cast_light
from ...pipeline.job import Tell
from ...shadows.boundaries import Boundaries, photograph_boundaries
from ...shadows.masks import IGNORE, LIT, SHADOW
from .. import solving
from ..boundary_layers import boundary_points, gradient_vectors
from ..document import PAINTS, Document
from ..draft import DraftCapture
from ..lazy_stack import FOUND
from ..parts.controls import button, note, row, tick
from ..parts.inset import Inset
from ..parts.plot import GREEN, ORANGE, RED
from ..parts.table_view import TableView
from ..result_layers import DRAWN
from ..runner import Routine
from .base import Step

BRUSHES = {
    SHADOW: ("Shadow", "Paint a shadow that was missed"),
    LIT: ("Lit", "Paint out a false shadow"),
    IGNORE: ("Ignore", "Paint pixels to leave out of the fit, such as a hand or a reflection"),
    FOUND: ("Restore", "Take your paint off again"),
}
OVERLAYS = {"disagreement", "boundaries", "gradients"}
TOOLS = {
    "paint": ("Brush", "Paint by dragging. Hold Space to move the picture"),
    "fill": ("Fill", "Paint a whole shadow with one click"),
    "polygon": ("Polygon", "Click the corners, and double-click to finish"),
}


class EditStep(Step):
    title = "Edit"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._layer: Any = None
        self._visited: list[int] = []
        self.brushes = {
            label: button(*words, lambda label=label: self._take(label=label), True)  # type: ignore[misc]
            for label, words in BRUSHES.items()
        }
        for label, brush in self.brushes.items():
            swatch = QPixmap(10, 10)
            swatch.fill(QColor(PAINTS[label]))
            brush.setIcon(QIcon(swatch))
        self.tools = {
            mode: button(*words, lambda mode=mode: self._take(mode=mode), True)  # type: ignore[misc]
            for mode, words in TOOLS.items()
        }
        self.undo = button("Undo", "Undo the last stroke (Ctrl+Z)", lambda: self._shadows().undo())
        self.redo = button("Redo", "Make the stroke again (Ctrl+Shift+Z)", lambda: self._shadows().redo())
        self.live = tick(
            "Live: the surface follows each stroke", "Update the surface round each stroke", self._follow, True
        )
        self.inset = Inset(190)
        self.disagreement = tick(
            "Disagreement",
            "Red: a shadow in the mask that the surface does not cast. Green: one that it casts, and the mask lacks",
            self.enter,
        )
        self.worst = button("Worst photograph", "Go to the one that fits worst, and then to the next", self._worst)
        self.boundaries = tick(
            "Boundaries and gradients",
            "Where each shadow starts (orange) and ends (white) on each sampling line, and the slope at its start",
            self.enter,
        )
        self.table = TableView(130)
        parts = [note("Correct only large mistakes: a false shadow, or a missed one."), row(*self.brushes.values())]
        parts += [row(*self.tools.values(), self.undo, self.redo), self.live, self.inset]
        parts += [row(self.disagreement, self.worst), self.boundaries, self.table]
        self.lay_out(parts, "Reconstruct", "Fit the surface in full, and look at it", self.reconstruct)
        document.painted.connect(self._follow)
        document.masks_changed.connect(self._visited.clear)
        self.follow(self.enter, document.draft_changed, document.masks_changed, document.surface_changed)
        self.follow(self._update_overlays, document.painted, document.display_mode.frame_changed)

    def enter(self) -> None:
        document = self.document
        fitted = self.document.result_layers is not None
        if (layer := self.layer_set.layers.get("shadows")) is not self._layer and layer is not None:
            self._layer, layer.selected_label = layer, LIT
            layer.events.mode.connect(self._show_tool)
            layer.events.selected_label.connect(self._show_tool)
        for role in self.layer_set.layers.keys() & DRAWN:
            self.layer_set.layers[role].events.visible.connect(self._finish_for)
        self.inset.show_picture(
            document.result_layers.thumbnail if document.result_layers else None, "The surface will show here."
        )
        self.worst.setEnabled(fitted)
        self.disagreement.setEnabled(fitted)
        self.table.setVisible(self.boundaries.isChecked())
        roles = ["disagreement"] * (fitted and self.disagreement.isChecked())
        roles += ["boundaries", "gradients"] * self.boundaries.isChecked()
        self.layer_set.drop(*OVERLAYS - set(roles))
        self.layer_set.show(["photographs", "outside", "shadows", *roles])
        self.layer_set.select("shadows")
        self._show_tool()
        self._update_overlays()

    def leave(self) -> None:
        self.layer_set.drop(*OVERLAYS)
        if layer := self.layer_set.layers.get("shadows"):
            layer.mode = "pan_zoom"
        self._finish()

    def _shadows(self) -> Any:
        if "shadows" not in self.layer_set.layers:
            raise InputError("There is nothing to edit yet. Find the shadows first.")
        self.viewer.dims.ndisplay = 2
        self.layer_set.show()
        self.layer_set.select("shadows")
        return self.layer_set.layers["shadows"]

    def _take(self, label: int | None = None, mode: str | None = None) -> None:
        try:
            layer = self._shadows()
            layer.selected_label = label or layer.selected_label
            if mode:
                layer.mode = "pan_zoom" if layer.mode == mode else mode
            elif layer.mode not in TOOLS:
                layer.mode = "paint"
        finally:
            self._show_tool()

    def _show_tool(self) -> None:
        layer = self.layer_set.layers.get("shadows")
        mode = str(layer.mode) if layer else ""
        for name, tool in self.tools.items():
            tool.setChecked(name == mode)
        for label, brush in self.brushes.items():
            brush.setChecked(layer is not None and mode in TOOLS and label == layer.selected_label)

    def _follow(self) -> None:
        if self.live.isChecked() and self.document.is_open and self.document.draft.has_photographs:
            self.document.runner.start(solving.follow(self.document))
            if not self.current:
                self.document.runner.start(solving.finish(self.document))

    def _finish(self) -> None:
        """Catch up on what strokes leave for later, once the stroke that may be running is done."""
        if self.document.unfinished or self.document.runner.busy:
            self.document.runner.start(solving.finish(self.document))

    def _finish_for(self, event: Any) -> None:
        if self.current and event.source.visible:
            self._finish()

    def _update_overlays(self) -> None:
        if self.document.has_masks and (self.boundaries.isChecked() or self.disagreement.isChecked()):
            self.document.overlay_runner.start(self._overlay())

    def _overlay(self) -> Routine:
        document = self.document
        k = self.document.display_mode.frame
        draft = self.document.fitted_draft
        if k not in draft.lit:
            return
        lamp = draft.take([k]).capture().frame
        settings = document.settings
        masks = document.labels.masks.take([k])
        paint = document.labels.edits.take([k])
        traced = self.boundaries.isChecked()
        height = (
            document.result_layers.result.height
            if document.result_layers and document.result_layers.block == 1
            else None
        )
        compared = height is not None and self.disagreement.isChecked()

        def work(tell: Tell) -> tuple[Boundaries | None, np.ndarray | None]:
            mask = masks.edited(paint)
            found = photograph_boundaries(mask.lit[0], mask.confidence[0], lamp, 0, settings) if traced else None
            if height is None or not compared:
                return found, None
            cast = cast_light(lamp.relief(height), lamp, 0) < 0.5
            seen = mask[0]
            return found, ((cast != seen) & (mask.confidence[0] > 0)) * (1 + cast.view(np.uint8))

        found, differences = yield work
        if not self.current:
            return
        if differences is not None and self.disagreement.isChecked():
            self.layer_set.put(
                "disagreement", Labels, differences, colormap={None: "transparent", 1: RED, 2: GREEN}, opacity=0.7
            )
        if found is not None and self.boundaries.isChecked():
            table = found.table(lamp, draft.names[k : k + 1], draft.camera.unit, height)
            self.table.columns = {
                name: table[name] for name in sorted(list(table)[1:], key=lambda name: "_x_" in name or "_y_" in name)
            }
            self._put_boundaries(found, draft.take([k]))

    def _put_boundaries(self, found: Boundaries, photograph: DraftCapture) -> None:
        pen = self.layer_set.pen
        arrows, fresh = gradient_vectors(found, photograph, (), pen)
        self.layer_set.put("gradients", Vectors, arrows, fresh=fresh, edge_color=ORANGE, edge_width=pen, opacity=1)
        places, fresh = boundary_points(found, photograph, (), pen)
        self.layer_set.put("boundaries", Points, places, fresh=fresh, border_width=0)

    def _worst(self) -> None:
        entries = self.document.fit_of_photographs
        scores = {k: each["shadow_agreement"] for k, each in entries.items() if each["shadow_agreement"] is not None}
        if not scores:
            raise InputError("This surface was not compared with the shadows.")
        if set(scores) <= set(self._visited):
            self._visited.clear()
        k = min(scores.keys() - self._visited, key=scores.__getitem__)
        self._visited.append(k)
        self.document.display_mode.go_to(k)
        self.disagreement.setChecked(True)
        fate = "" if entries[k]["used"] else ", and was left out"
        self.document.said.emit(
            f"{entries[k]['name']} agrees on {scores[k]:.1%}{fate}. Red is shadow only in the mask, "
            "green only on the surface."
        )

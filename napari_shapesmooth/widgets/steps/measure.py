"""Step 5: profiles, steps, volumes, roughness and particle heights, in real units."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from app_model.types import KeyCode, KeyMod
from napari.layers import Points
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QComboBox

from ...analysis.drawings import FOUND_GROUND
from ...common.errors import InputError
from .. import solving
from ..document import Document
from ..drawing_layer import TOOLS
from ..measuring import Columns, Measurements, measuring, write_tables
from ..parts import dialogs
from ..parts.controls import button, column, line, note, row
from ..parts.profile_view import ProfileView, Shares, cursor_style
from ..parts.table_view import TableView
from ..runner import Routine
from .base import Step
from .particles import ROLES, ParticlesFold
from .texture import TextureFold
from .view_controls import ViewControls

UNDO_KEYS = KeyMod.CtrlCmd | KeyCode.KeyZ
REDO_KEYS = KeyMod.CtrlCmd | KeyMod.Shift | KeyCode.KeyZ


class MeasureStep(Step):
    title = "Measure"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.measurements = Measurements()
        self._names = list[str]()
        self.views = ViewControls(document)
        self.tools = {mode: button(*words, partial(self._take, mode), True) for mode, words in TOOLS.items()}
        self.hint = note()
        self.warnings = note()
        self.warnings.setObjectName("warning")
        self.shape = QComboBox()
        self.shape.setToolTip("The shape to name, to put the cursors on, or to level by")
        self.shape.activated.connect(dialogs.guarded(self._show))
        self.name = line("A name for this shape, for the tables and the figure", example="a name for it")
        self.name.editingFinished.connect(dialogs.guarded(self._rename))
        self._naming = row("Shape", self.shape, self.name)
        self.profiles = ProfileView(self.viewer, self._move_cursors)
        self.regions = TableView(228)
        self.areal = TextureFold(document, self.enter)
        self.areal.measured.connect(lambda: self.scroll_to(self.areal))
        self.regions.setToolTip("Step height and volume are taken from the ground just outside each outline")
        self.level = button("Level", "Give heights from the ground that the object lies on", self._level, True)
        self.level_by = button("Level by region", "Put the chosen region, or the last, at 0", self._level_by, True)
        self.undo = button("Undo", "Undo the last change to the shapes (Ctrl+Z)", partial(self._undo, False))
        self.redo = button("Redo", "Make that change again (Ctrl+Shift+Z)", partial(self._undo, True))
        self.levelling = note()
        self.export = button("Save as CSV…", "Write a file for each table, after a full fit if need be", self._export)
        self.particles = ParticlesFold(document)
        *shapes, select = self.tools.values()
        drawing = column(row(*shapes), row(select, self.undo, self.redo))
        self._for_surfaces = [self.views, drawing, self.areal, self.level, self.level_by]
        parts = [self.views, drawing, self.hint, self._naming, self.profiles, self.warnings]
        parts += [self.regions, self.areal, self.particles, row(self.level, self.level_by, self.export), self.levelling]
        self.lay_out(parts, "Go on to save", "Keep the work", lambda: self.leads_to.emit("Save"))
        document.draft_changed.connect(self._clear)
        self.follow(self.enter, document.surface_changed, document.masks_changed, document.view.changed)
        self.follow(self._measure_soon, document.annotations_changed, document.painted)
        self.follow(self._show, document.painted)

    @property
    def tables(self) -> dict[str, Columns]:
        return self.measurements.tables(self.document.annotations)

    @property
    def _mark(self) -> str:
        """What follows each number while a full fit would change it."""
        return " (provisional)" if self.measurements.provisional or self.document.provisional else ""

    def enter(self) -> None:
        document = self.document
        if self.viewer.dims.ndisplay == 2 and document.annotations.drawings:
            self._canvas()
        if len(document.draft.names) == 1 or document.annotations.particles:
            self.particles.open()
        for control in self._for_surfaces:
            control.setVisible(document.result_layers is not None)
        self._show_layers()
        self._show()
        self._measure_soon()

    def leave(self) -> None:
        if (layer := self.layer_set.layers.get("measurements")) is not None:
            layer.mode = "pan_zoom"

    def _clear(self) -> None:
        self.measurements = Measurements()

    def _show_layers(self) -> None:
        document = self.document
        if document.result_layers is None:
            self.layer_set.show(["photographs", "shadows", "measurements", *ROLES])
        else:
            particles = ["shadows", *ROLES] * (document.view.name == "photographs")
            document.view.show("measurements", "cursors", *self.areal.roles, *particles)
        if document.view.name == "lamp" and not any(tool.isChecked() for tool in self.tools.values()):
            self.layer_set.select("relit")
        self.views.refresh()

    def _canvas(self) -> Any:
        layer = self.document.drawing_layer()
        layer.events.mode.connect(self._show_tool)
        layer.selected_data.events.items_changed.connect(self._follow_selection, unique=True)
        for keys, action in ((UNDO_KEYS, self.undo), (REDO_KEYS, self.redo)):
            # Later, as undoing replaces the layer that has the key.
            layer.bind_key(keys, lambda _, action=action: QTimer.singleShot(0, action.click), overwrite=True)
        return layer

    def _undo(self, redo: bool) -> None:
        self.viewer.dims.ndisplay = 2
        mode = self._canvas().mode
        self.document.undo_drawing(redo)
        layer = self._canvas()
        self._show_layers()
        self.layer_set.select("measurements")
        layer.mode = mode

    def _take(self, mode: str) -> None:
        self.viewer.dims.ndisplay = 2
        layer = self._canvas()
        self._show_layers()
        self.layer_set.select("measurements")
        layer.mode = "pan_zoom" if layer.mode == mode else mode
        self.document.said.emit(f"{TOOLS[mode][1]}.")

    def _show_tool(self) -> None:
        layer = self.layer_set.layers.get("measurements")
        for mode, tool in self.tools.items():
            tool.setChecked(layer is not None and layer.mode == mode)

    def _follow_selection(self) -> None:
        layer = self.layer_set.layers.get("measurements")
        if layer is not None and len(layer.selected_data) == 1 and layer.nshapes == len(self._names):
            self.shape.setCurrentIndex(min(layer.selected_data))
            self._show()

    def _measure_soon(self) -> None:
        def measure() -> Routine:
            self.measurements = yield measuring(self.document)
            if self.current:
                self._show()

        self.document.overlay_runner.start(measure())

    def _show(self) -> None:
        document = self.document
        measured = self.measurements
        ground = self.document.annotations.ground
        self._list_shapes()
        self._show_tool()
        self.undo.setEnabled(bool(document.history.past))
        self.redo.setEnabled(bool(document.history.future))
        by_region = isinstance(ground, np.ndarray) and len(ground) > 0
        self.level.setChecked(ground is not None and not by_region)
        self.level_by.setChecked(by_region)
        self.levelling.setText(document.result_layers.levelling if document.result_layers else "")
        self.hint.setText(
            "Draw a line for a profile, or a shape round a feature for its height, volume and roughness."
            if document.result_layers
            else "Profiles and volumes need a surface: reconstruct one first."
        )
        self.hint.setVisible(not (measured.profiles or measured.regions or len(document.draft.names) == 1))
        warnings = measured.warnings
        warnings += ["Sizes are in pixels. Set the scale in Lights for real units."] * (
            document.draft.camera.unit == "px"
        )
        self.warnings.setText("\n".join(warnings))
        self.warnings.setVisible(bool(warnings))
        self._show_profiles()
        self.regions.setVisible(bool(measured.regions))
        mark = self._mark
        self.regions.columns = measured.region_table(mark)
        self.areal.settings.offer(list(measured.regions))
        self.particles.show_measurements(measured, mark)
        self.export.setEnabled(bool(measured.profiles or measured.regions or self.particles.table.columns))

    def _list_shapes(self) -> None:
        """A shape that is new is the chosen one."""
        names = [drawing.name for drawing in self.document.annotations.drawings]
        chosen = self.shape.currentIndex()
        if names != self._names:
            self.shape.clear()
            self.shape.addItems(names)
            self.shape.setCurrentIndex(chosen if len(names) == len(self._names) else len(names) - 1)
            self._names = names
        self._naming.setVisible(bool(names) and self.document.result_layers is not None)

    def _rename(self) -> None:
        old = self.shape.currentText()
        new = self.name.text().strip()
        self.name.clear()
        if new in self._names and new != old:
            raise InputError(f"Another shape is named {new!r}.")
        if old and new:
            self.document.rename(old, new)

    def _chosen(self, among: Any) -> str | None:
        """The chosen shape if it is among these, or else the last of them."""
        return self.shape.currentText() if self.shape.currentText() in among else next(reversed(among), None)

    def _show_profiles(self) -> None:
        profiles = self.measurements.profiles
        chosen = self._chosen(profiles)
        self.profiles.show_profiles(profiles, chosen, self.document.annotations.cursors, self.areal.texture, self._mark)
        if chosen is None or "measurements" not in self.layer_set.layers:
            self.layer_set.drop("cursors")
        else:
            shapes = self.layer_set.layers["measurements"]
            mode = shapes.mode  # A new layer takes the selection for a moment, which puts the tool away.
            self.layer_set.put("cursors", Points, self.profiles.cursor_pixels, **cursor_style(self.layer_set.pen))
            shapes.mode = mode

    def _move_cursors(self, name: str, shares: Shares) -> None:
        self.document.annotate(cursors={**self.document.annotations.cursors, name: shares})
        self._show_profiles()

    def _level(self) -> None:
        self._set_ground(FOUND_GROUND if self.level.isChecked() else None)

    def _level_by(self) -> None:
        drawings = {drawing.name: drawing for drawing in self.document.annotations.drawings}
        if not self.level_by.isChecked():
            self._set_ground(None)
        elif name := self._chosen([name for name in self.measurements.regions if name in drawings]):
            self._set_ground(drawings[name].outline)
        else:
            self.level_by.setChecked(False)
            raise InputError("First draw a region on flat ground.")

    def _set_ground(self, ground: np.ndarray | str | None) -> None:
        self.document.runner.start(solving.relevel(self.document, ground))
        self._show()  # the buttons show what holds, and change with the surface

    def _export(self) -> None:
        draft = self.document.draft
        if self.document.provisional:
            self.document.need_lights()
        if path := dialogs.choose_new_file("Save the measurements", draft.home / f"{draft.title}.csv"):
            self.document.runner.start(self._write_tables(path), key=str(path))

    def _write_tables(self, path: Path) -> Routine:
        document = self.document
        yield from solving.settle(document)
        annotations = document.annotations
        tables = (yield measuring(document)).tables(annotations)
        if said := write_tables(path, tables):
            document.said.emit(said)

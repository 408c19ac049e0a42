"""Measure a height: the texture, the profiles and the regions of any Image layer."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import napari
from napari.layers import Image, Points, Shapes
from qtpy.QtCore import QTimer

from ...analysis import FIGURE_FORMATS
from ...analysis.figure import write_figure
from ...geometry.height_map import HeightMap
from ..annotations import Annotations
from ..drawing_layer import TOOLS, drawing_style, read_drawings, write_names
from ..layers import INK, pen_width
from ..measuring import Measurements, measure_drawings, write_tables
from ..parts import dialogs
from ..parts.controls import button, note, row, scrolling
from ..parts.profile_view import ProfileView, Shares, cursor_style
from ..parts.table_view import TableView
from ..parts.texture_view import SCALES, TextureForm, TextureView, saving_report, texture_pictures
from ..placement import placement
from ..runner import Routine, named
from .base import require
from .height_tool import HeightTool


class MeasureHeight(HeightTool):
    tab = "Measure"
    follows: ClassVar[dict[str, tuple[str, ...]]] = {"image": ("height",)}

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        super().__init__(napari_viewer, self.run, "Measure the texture", image={"label": "height"})
        self.hint_at_units()
        self.annotations = Annotations()
        self.measurements = Measurements()
        self._surface: HeightMap | None = None
        self.settings = TextureForm()
        self.results = TextureView(self.viewer)
        self.profiles = ProfileView(self.viewer, self._move_cursors)
        self.regions = TableView(228)
        self.notes = note()
        self.open = button("Open a file…", "A TIFF, GSF or X3P file, or a result", lambda: self.open_into(self.image))
        self.tools = {mode: button(*words, partial(self._take, mode)) for mode, words in TOOLS.items()}
        self.report = button("Save report…", "Write the texture's parameters as CSV and PDF", self._save_report)
        self.figure = button("Save figure…", "Draw the height with its profiles and regions", self._save_figure)
        self.export = button("Save as CSV…", "Write the tables of the profiles and the regions", self._save_tables)
        layout = self.native.layout()
        layout.insertWidget(0, self.open)
        for part in (self.settings, row(*self.tools.values())):
            layout.insertWidget(layout.indexOf(self.height_unit.native.parent()) + 1, part)
        self.scroller = scrolling(self.notes, self.profiles, self.regions, self.results)
        layout.addWidget(self.scroller, 1)
        layout.addWidget(row(self.report, self.figure, self.export))
        self.image.changed.connect(self._start_afresh)
        for control in (self.pixel_size, self.height_unit):
            control.native.editingFinished.connect(self._follow_units)
        self._show()

    def run(self, image: Image, pixel_size: str = "", height_unit: str = "") -> Routine:
        """Remove the form, filter, and find the parameters of ISO 25178-2.

        Parameters
        ----------
        image : Image
            Any picture of heights. NaN is where nothing was measured
        pixel_size : str
            In place of the layer's own scale
        height_unit : str
            What a value of 1 stands for, if not the unit of the pixel size
        """
        doubts = yield from self._measure_shapes(image)
        assert self._surface is not None
        texture = yield self.settings.work(self._surface, image.name, self.annotations.drawings)
        pictures = texture_pictures(texture, self._surface.shape)
        active = self.viewer.layers.selection.active
        for role in SCALES:
            if role in pictures:
                data, fresh = pictures[role]
                style = {"colormap": "viridis", "rgb": False, "visible": role == "roughness"}
                self.put(image, role, Image, data, fresh | placement(image, 2), **style)
            elif stale := self.made(image, role):
                self.viewer.layers.remove(stale)
        for role in ("shapes", "cursors"):
            if layer := self.made(image, role):
                self.viewer.layers.move(self.viewer.layers.index(layer), len(self.viewer.layers))
        self.viewer.layers.selection.active = active
        if image is self.image.value:
            self.results.show_texture(replace(texture, warnings=(*doubts, *texture.warnings)))
            self._scroll_to(self.results)
        self._show()

    def _measure_shapes(self, image: Any) -> Generator[Any, Any, list[str]]:
        """Read the layer as it is now, and measure what is drawn on it. Returns the warnings of the reading."""
        surface, doubts = yield self.reading(image)
        shapes = self.made(image, "shapes")
        drawings = read_drawings(shapes) if shapes else ()
        if shapes:
            write_names(shapes, drawings)
        profiles, regions = yield named("Measuring", lambda: measure_drawings(surface, drawings))
        self._surface = surface
        if image is self.image.value:
            self.annotations = replace(self.annotations, drawings=drawings)
            self.measurements = Measurements(surface.camera.unit, profiles, regions)
            size = f"Pixels are {surface.camera.pixel_size:.4g} {surface.unit} wide, and heights are in {surface.unit}."
            self.status.setText("All is in pixels." if surface.unit == "px" else size)
            self._show()
        return doubts

    def _measure_soon(self) -> None:
        if self.image.value is not None and self.made(self.image.value, "shapes"):
            self.runner.start(self._measure_shapes(self.image.value))  # type: ignore[arg-type]

    def _follow_units(self) -> None:
        if self.pixel_size.native.isModified() or self.height_unit.native.isModified():
            for control in (self.pixel_size, self.height_unit):
                control.native.setModified(False)
            self.results.show_texture(None)
            self._show()
            self._measure_soon()

    def _start_afresh(self) -> None:
        self.annotations = Annotations()
        self.measurements = Measurements()
        self.results.show_texture(None)
        self.status.clear()
        self._show()
        self._measure_soon()

    def _take(self, mode: str) -> None:
        require(image := self.image.value, "Image")
        self.viewer.dims.ndisplay = 2
        if (shapes := self.made(image, "shapes")) is None:
            pen = {"edge_color": INK, "face_color": "#ffffff10", "edge_width": self._pen, "opacity": 1, "ndim": 2}
            shapes = self.put(image, "shapes", Shapes, None, placement(image, 2), **pen, **drawing_style(()))
            shapes.events.data.connect(self._drawn)
            shapes.selected_data.events.items_changed.connect(self._selected)
        self.viewer.layers.selection.active = shapes
        shapes.mode = mode

    @property
    def _pen(self) -> float:
        return pen_width(self.image.value.level_shapes[0])

    def _drawn(self, event: Any) -> None:
        if str(event.action) in ("added", "changed", "removed"):
            QTimer.singleShot(0, self._measure_soon)  # Later, as napari is still drawing.
            self._scroll_to(self.notes)

    def _scroll_to(self, part: Any) -> None:
        def scroll() -> None:
            if bar := self.scroller.verticalScrollBar():
                bar.setValue(part.y() * part.isVisible())

        QTimer.singleShot(0, dialogs.guarded(scroll))  # once it is laid out

    def _selected(self) -> None:
        QTimer.singleShot(0, dialogs.guarded(self._show))

    def _move_cursors(self, name: str, shares: Shares) -> None:
        self.annotations = replace(self.annotations, cursors={**self.annotations.cursors, name: shares})
        self._show()

    def _show(self) -> None:
        measured = self.measurements
        image = self.image.value
        shapes = image and self.made(image, "shapes")
        names = [drawing.name for drawing in self.annotations.drawings]
        selected = [names[k] for k in (shapes.selected_data if shapes else ()) if k < len(names)]
        chosen = next((name for name in [*selected, *reversed(names)] if name in measured.profiles), None)
        self.profiles.show_profiles(measured.profiles, chosen, self.annotations.cursors, self.results.texture)
        self.regions.columns = measured.region_table()
        self.regions.setVisible(bool(measured.regions))
        self.notes.setText("\n".join(measured.warnings))
        self.notes.setVisible(bool(measured.warnings))
        self.settings.offer(list(measured.regions))
        self.report.setEnabled(self.results.texture is not None)
        self.export.setEnabled(bool(measured.profiles or measured.regions))
        if chosen is not None:
            active = self.viewer.layers.selection.active
            is_new = self.made(image, "cursors") is None
            style = cursor_style(self._pen) | placement(image, 2)
            self.put(image, "cursors", Points, self.profiles.cursor_pixels, **style).editable = False
            if is_new:
                mode = shapes and shapes.mode
                self.viewer.layers.selection.active = active
                if shapes:
                    shapes.mode = mode
        elif image and (cursors := self.made(image, "cursors")):
            self.viewer.layers.remove(cursors)

    def _save_report(self) -> None:
        def save() -> Routine:
            assert self.results.texture is not None
            if folder := (yield from saving_report(self.results.texture, self.measurements.profiles)):
                self.status.setText(f"Saved the report in {folder}.")

        self.runner.start(save())

    def _save_figure(self) -> None:
        def save(image: Any, path: Path) -> Routine:
            yield from self._measure_shapes(image)
            surface = self._surface
            drawn = self.annotations
            assert surface is not None
            yield named("Drawing", lambda: write_figure(path, surface, drawn.drawings, cursors=drawn.cursors))
            self.status.setText(f"Saved {path}.")

        require(image := self.image.value, "Image")
        if path := dialogs.choose_new_file("Save a figure", Path(f"{image.name}.png"), FIGURE_FORMATS):
            self.runner.start(save(image, path))

    def _save_tables(self) -> None:
        if path := dialogs.choose_new_file("Save the measurements", Path(f"{self.image.value.name}.csv")):
            self.status.setText(write_tables(path, self.measurements.tables(self.annotations)))

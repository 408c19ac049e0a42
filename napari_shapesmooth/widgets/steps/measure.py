"""Step 5: profiles, steps, volumes, roughness and particle heights, in real units."""

from typing import Any

import numpy as np
from napari.layers import Shapes
from qtpy.QtCore import QTimer

from ...analysis.particles import Particles, particle_heights
from ...common.errors import InputError
from ...formats.text import write_csv
from ...pipeline.job import Tell
from .. import solving
from ..document import Document
from ..drawings import Columns, measure_drawings, outline_of, particle_table
from ..paint import with_outline
from ..parts import dialogs
from ..parts.controls import Fold, button, note, row, tick
from ..parts.plot import BLUE, GREEN, ORANGE, PINK, RED, YELLOW, Plot
from ..parts.table_view import TableView
from ..runner import Routine
from .base import Step

TOOLS = {
    "add_line": ("Line", "Drag a line for a profile of the height"),
    "add_rectangle": ("Box", "Drag a box round a feature, with some ground in it, for its step height and volume"),
    "add_ellipse": ("Ellipse", "Drag an ellipse round a feature, with some ground in it"),
    "add_polygon": ("Polygon", "Click round a feature, and double-click to finish"),
    "select": ("Select", "Move or resize a shape, or press Delete to remove it"),
}
LINES = [ORANGE, BLUE, GREEN, PINK, RED]


class MeasureStep(Step):
    title = "Measure"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.tables: dict[str, Columns] = {}
        self.tools = {
            mode: button(*words, lambda mode=mode: self._take(mode), True)  # type: ignore[misc]
            for mode, words in TOOLS.items()
        }
        self.hint, self.plot, self.regions = (
            note(),
            Plot(self.viewer, self._paint, 160, (56, 38, 10, 4)),
            TableView(188),
        )
        self.unscaled = note("All is in pixels. Set the scale in Lights for real units.")
        self.unscaled.setObjectName("warning")
        self.regions.setToolTip("Step height and volume are taken from the ground just outside each outline")
        self.level = button("Level", "Subtract the plane through the flat part of the picture", self._level, True)
        self.level_by = button("Level by region", "Put the selected region, or the last, at 0", self._level_by, True)
        self.export = button(
            "Save as CSV…", "Write a file for the profiles, the regions and the particles", self._export
        )
        self.spheres = tick("Round particles", "A sphere's shadow starts below its top: allow for that", self._recount)
        self.count = button("Measure particles", "Give a height for each shadow in this photograph", self._count)
        self.particles = TableView(250)
        self.fold = Fold("Particle heights from one photograph", row(self.spheres, self.count), self.particles)
        parts = [
            row(*self.tools.values()),
            self.hint,
            self.unscaled,
            self.plot,
            self.regions,
            row(self.level, self.level_by, self.export),
            self.fold,
        ]
        self.lay_out(parts, "Go on to save", "Keep the work", lambda: self.leads_to.emit("Save"))
        document.draft_changed.connect(self._clear)
        self.follow(self.enter, document.surface_changed)

    def enter(self) -> None:
        document, fitted = self.document, self.document.result_layers is not None
        for control in (*self.tools.values(), self.level, self.level_by):
            control.setEnabled(fitted)
        self.level.setChecked(document.ground is not None and not len(document.ground))
        self.level_by.setChecked(document.ground is not None and bool(len(document.ground)))
        if document.drawings and fitted:
            kinds, shapes = zip(*document.drawings, strict=True)
            document.drawings = []
            self._canvas().add([np.array(shape) for shape in shapes], shape_type=list(kinds))
        if len(document.draft.names) == 1:
            self.fold.open()
        counted = "particles" in self.layer_set.layers
        self.layer_set.show(
            ["height", "hillshade", "measurements"]
            if fitted and not counted
            else ["photographs", "shadows", "particles"]
        )
        self._show()
        document.overlay_runner.start(self._measure())

    def leave(self) -> None:
        if layer := self.layer_set.layers.get("measurements"):
            layer.mode = "pan_zoom"

    def _clear(self) -> None:
        self.tables = {}

    def _canvas(self) -> Any:
        if "measurements" not in self.layer_set.layers:
            layer = self.layer_set.canvas("measurements", lambda: self.document.overlay_runner.start(self._measure()))
            layer.events.mode.connect(self._show)
        return self.layer_set.layers["measurements"]

    def _take(self, mode: str) -> None:
        self.viewer.dims.ndisplay = 2
        self.layer_set.drop("particles")
        layer = self._canvas()
        self.enter()
        self.layer_set.select("measurements")
        layer.mode = "pan_zoom" if layer.mode == mode else mode
        self.document.said.emit(f"{TOOLS[mode][1]}.")

    def _measure(self) -> Routine:
        layer, result_layers = self.layer_set.layers.get("measurements"), self.document.result_layers
        if layer is None or result_layers is None or result_layers.block > 1:
            return
        shapes = list(zip(layer.shape_type, layer.data, strict=True))
        profiles, regions = yield lambda tell: measure_drawings(
            shapes, result_layers.height, result_layers.result.camera
        )
        self.tables |= {"profiles": profiles, "regions": regions}
        if layer.nshapes == len(shapes):
            numbers = [str(k + 1) for k in range(len(shapes))]
            layer.text = {
                "string": {"array": numbers, "default": ""},
                "color": "white",
                "anchor": "upper_left",
                "size": 11,
            }
        self._show()

    def _show(self) -> None:
        layer = self.layer_set.layers.get("measurements")
        for mode, tool in self.tools.items():
            tool.setChecked(layer is not None and layer.mode == mode)
        profiles, regions, particles = (self.tables.get(name) for name in ("profiles", "regions", "particles"))
        self.hint.setText(
            "Draw a line for a profile, or a shape round a feature for its height, volume and roughness."
            if self.document.result_layers
            else "Profiles and volumes need a surface: reconstruct one first."
        )
        self.hint.setVisible(not (profiles or regions))
        self.unscaled.setVisible(self.document.draft.camera.unit == "px")
        self.plot.setVisible(bool(profiles))
        self.plot.refresh()
        self.regions.setVisible(bool(regions))
        if regions:
            numbers, *values = regions.values()
            each = {f"region {number}": [column[k] for column in values] for k, number in enumerate(numbers)}
            self.regions.columns = {"": [_spoken(name) for name in list(regions)[1:]]} | each
        self.particles.setVisible(bool(particles))
        self.particles.columns = particles or {}
        self.export.setEnabled(any(self.tables.values()))

    def _paint(self, axes: Any) -> None:
        if profiles := self.tables.get("profiles"):
            (_, numbers), (along, distances), (up, heights) = profiles.items()
            for k, number in enumerate(np.unique(numbers)):
                axes.plot(distances[numbers == number], heights[numbers == number], LINES[k % len(LINES)], label=number)
            axes.set(xlabel=_spoken(along), ylabel=_spoken(up), xmargin=0)
            axes.grid(linewidth=0.5)
            if numbers[0] != numbers[-1]:
                axes.legend(frameon=False, handlelength=1, ncols=5)

    def _level(self) -> None:
        self._set_ground(np.zeros((0, 2)) if self.level.isChecked() else None)

    def _level_by(self) -> None:
        layer, numbers = self.layer_set.layers.get("measurements"), self.tables.get("regions", {}).get("region", ())
        regions = [number - 1 for number in numbers]
        if not self.level_by.isChecked():
            self._set_ground(None)
        elif layer and regions:
            k = max(set(regions) & set(layer.selected_data) or regions)
            self._set_ground(outline_of(layer.shape_type[k], layer.data[k]))
            self.document.said.emit(f"The plane through region {k + 1} is now at 0.")
        else:
            self.level_by.setChecked(False)
            raise InputError("First draw a region on flat ground.")

    def _set_ground(self, ground: np.ndarray | None) -> None:
        self.document.ground = ground
        self.document.runner.start(solving.relevel(self.document))

    def _recount(self) -> None:
        if self.tables.get("particles"):
            self._count()

    def _count(self) -> None:
        document, spheres = self.document, self.spheres.isChecked()
        document.need_lights()
        self.viewer.dims.ndisplay = 2

        def count() -> Routine:
            if not document.has_masks:
                yield from solving.find_shadows(document)
            k, draft, outside = document.display_mode.frame, document.draft, document.outside
            frame, masks, paint = (
                draft.take([k]).capture().frame,
                document.labels.masks.take([k]),
                document.labels.edits.take([k]),
            )

            def work(tell: Tell) -> Particles:
                tell("Measuring the particles", 0)
                return particle_heights(masks.edited(with_outline(paint, outside)), frame, 0, spheres)

            found, unit = (yield work), draft.camera.unit
            if not len(found.heights):
                raise InputError(f"{draft.names[k]} has no whole shadow to measure.")
            self.tables["particles"] = particle_table(found, frame, unit)
            labels, pen = [f"{height:.3g} {unit}" for height in found.heights], self.layer_set.pen
            text = {"string": labels, "color": "white", "size": 11, "translation": (-5 * pen, 0)}
            chords = np.stack([found.starts, found.ends], axis=1)
            self.layer_set.drop("particles")
            self.layer_set.put(
                "particles", Shapes, chords, shape_type="line", text=text, edge_color=YELLOW, edge_width=pen / 2
            )
            self.enter()
            document.said.emit(
                f"{len(found.heights)} particles, of median height {np.median(found.heights):.3g} {unit}."
            )
            QTimer.singleShot(0, lambda: self.scroller.ensureWidgetVisible(self.particles))

        document.runner.start(count())

    def _export(self) -> None:
        home = self.document.folder or self.document.draft.home
        if path := dialogs.choose_new_file("Save the measurements", home / f"{self.document.draft.title}.csv"):
            tables = {name: table for name, table in self.tables.items() if table}
            paths = [path] if len(tables) == 1 else [path.with_stem(f"{path.stem}-{name}") for name in tables]
            taken = [each.name for each in paths if each != path and each.exists()]
            if not taken or dialogs.confirm(f"Replace {', '.join(taken)}?", "Replace"):
                for each, table in zip(paths, tables.values(), strict=True):
                    write_csv(each, table)
                self.document.said.emit(f"Saved {', '.join(each.name for each in paths)} in {path.parent}.")


def _spoken(column: str) -> str:
    """``step_height_mm`` as ``Step height (mm)``."""
    name, _, unit = column.rpartition("_")
    return f"{name.replace('_', ' ').capitalize()} ({unit.replace('um', 'µm').translate(str.maketrans('23', '²³'))})"

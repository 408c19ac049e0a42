"""The Measure step's part for particles: a table, a histogram, and their numbers on the picture."""

from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Points, Vectors

from ...analysis import FIGURE_FORMATS
from ...analysis.figure import save_figure
from ...analysis.particle_figure import describe_heights, describe_light, draw_histogram, particle_figure
from ...common.errors import InputError
from .. import solving
from ..document import Document
from ..measuring import Measurements, measuring
from ..parts import dialogs
from ..parts.controls import Fold, button, note, row, tick
from ..parts.plot import BLUE, RED, YELLOW, Plot
from ..parts.table_view import TableView
from ..runner import Routine, named

ROLES = ("particles", "particle numbers")


class ParticlesFold(Fold):
    def __init__(self, document: Document) -> None:
        self._document = document
        self._measurements = Measurements()
        self.spheres = tick(
            "Spheres", "Treat the particles as spheres, and do not estimate their tops from shading", self._round
        )
        self.count = button("Measure particles", "Give a height for each shadow in this photograph", self._count)
        self.summary = note()
        self.table = TableView(170, ticked=self._use)
        self.table.setToolTip(
            "Untick a particle to reject it. The plus-or-minus does not cover an error in the elevation"
        )
        self.figure = button("Save a figure…", "The picture with the particles' numbers, and the histogram", self._save)
        self.histogram = Plot(document.viewer, self._paint, 120, (36, 36, 10, 6))
        parts = row(self.spheres, self.count), self.summary, self.histogram, self.table, self.figure
        super().__init__("Particle heights from one photograph", *parts)
        self.table.chosen.connect(self._mark)

    def show_measurements(self, measurements: Measurements, mark: str) -> None:
        """`mark` follows the numbers."""
        changed, self._measurements = measurements.particles is not self._measurements.particles, measurements
        annotations = self._document.annotations
        found = measurements.particles
        table = measurements.particle_table(annotations)
        used = measurements.used_particles(annotations)
        self.spheres.setChecked(annotations.spheres)
        self.table.ticks = used.tolist()
        self.table.columns = {head: cells for head, cells in table.items() if head != "used"}
        for part in (self.table, self.histogram, self.figure):
            part.setVisible(bool(table))
        self.summary.setVisible(found is not None)
        self.histogram.refresh()
        if found is None or not table:
            self.summary.setText("This photograph has no whole shadow to measure.")
            self._document.layer_set.drop(*ROLES)
            return
        summary = describe_heights(found.heights[used], measurements.unit).removesuffix(".")
        self.summary.setText(f"{summary}{mark}." + f" {np.count_nonzero(~used)} rejected." * (not used.all()))
        if changed or "particles" not in self._document.layer_set.layers:
            self._put_layers(found.starts, found.ends)
        self._document.layer_set.layers["particles"].edge_color = np.where(used, YELLOW, RED).tolist()

    def _put_layers(self, starts: np.ndarray, ends: np.ndarray) -> None:
        """Each number stands on a dark disc past its shadow's end, so that it reads on any picture."""
        layer_set = self._document.layer_set
        pen = self._document.layer_set.pen
        line: dict[str, Any] = {"vector_style": "line", "edge_color": YELLOW, "edge_width": pen / 2, "opacity": 1}
        layer_set.put("particles", Vectors, np.stack([starts, ends - starts], axis=1), **line)
        beyond = ends + 7 * pen * (ends - starts) / np.linalg.norm(ends - starts, axis=1, keepdims=True)
        numbers = {"features": {"particle": np.arange(len(ends)) + 1}, "size": 13 * pen, "face_color": "#000000c0"}
        text = {"string": "{particle}", "color": "white", "size": 11}
        layer_set.put("particle numbers", Points, beyond, fresh=numbers, text=text, border_width=0)

    def _mark(self, row: int) -> None:
        if (layer := self._document.layer_set.layers.get("particle numbers")) is not None:
            layer.face_color = np.where(np.arange(len(layer.data)) == row, "#d55e00ff", "#000000c0").tolist()

    def _paint(self, axes: Any) -> None:
        if (found := self._measurements.particles) is not None and len(found.heights):
            used = self._measurements.used_particles(self._document.annotations)
            draw_histogram(axes, found.heights[used], self._measurements.unit, BLUE)

    def _use(self, row: int, used: bool) -> None:
        """A particle is rejected by its place, since the numbers change with the masks."""
        found = self._measurements.particles
        assert found is not None
        size = self._document.draft.camera.pixel_size
        places = [place for place in self._document.annotations.rejected if found.nearest(place, size) != row]
        if not used:
            places.append(found.starts[row])
        self._document.annotate(rejected=np.reshape(places, (-1, 2)))

    def _save(self) -> None:
        draft = self._document.draft
        if path := dialogs.choose_new_file("Save the figure", draft.home / f"{draft.title}-figure.png", FIGURE_FORMATS):
            self._document.runner.start(self._write_figure(path), key=str(path))

    def _write_figure(self, path: Path) -> Routine:
        document = self._document
        yield from solving.settle(document)
        measured = yield measuring(document)
        if measured.particles is None or (name := document.annotations.particles) is None:
            return
        draft = document.fitted_draft
        k = draft.names.index(name)
        used = measured.used_particles(document.annotations)
        notes = [describe_light(measured.frame.lights)]

        def draw() -> Any:
            return particle_figure(draft.images[k], measured.particles, used, draft.camera, name, notes)

        yield named("Drawing the figure", lambda: save_figure(path, draw))
        document.said.emit(f"Saved {path}.")

    def _round(self) -> None:
        if self.spheres.isChecked() != self._document.annotations.spheres:
            self._document.annotate(spheres=self.spheres.isChecked())

    def _count(self) -> None:
        document = self._document
        document.need_lights()
        if not document.fitted_draft.lit:
            raise InputError("A particle's height needs the lamp's elevation. Type it in the Lights step.")
        if not document.has_masks:
            document.runner.start(solving.find_shadows(document))
        document.view.choose(name="photographs")
        name = document.draft.names[document.display_mode.frame]
        if name != document.annotations.particles:
            document.annotate(particles=name, rejected=np.empty((0, 2)))

"""The Measure step's part for particles: a table, a histogram, and their numbers on the picture."""

from typing import Any

import numpy as np
from napari.layers import Points, Vectors

from ...common.errors import InputError
from .. import solving
from ..document import Document
from ..measuring import Measurements
from ..parts.controls import Fold, button, note, row, tick
from ..parts.plot import BLUE, YELLOW, Plot
from ..parts.table_view import TableView

ROLES = ("particles", "particle numbers")


class ParticlesFold(Fold):
    def __init__(self, document: Document) -> None:
        self._document, self._measurements = document, Measurements()
        self.spheres = tick("Round particles", "A sphere's shadow starts below its top: allow for that", self._round)
        self.count = button("Measure particles", "Give a height for each shadow in this photograph", self._count)
        self.summary, self.table = note(), TableView(170)
        self.histogram = Plot(document.viewer, self._paint, 120, (36, 36, 10, 6))
        parts = row(self.spheres, self.count), self.summary, self.histogram, self.table
        super().__init__("Particle heights from one photograph", *parts)
        self.table.chosen.connect(self._mark)

    def show_measurements(self, measurements: Measurements, mark: str) -> None:
        """`mark` follows the numbers."""
        changed, self._measurements = measurements.particles is not self._measurements.particles, measurements
        found, table, unit = measurements.particles, measurements.particle_table(), measurements.unit
        self.spheres.setChecked(self._document.annotations.spheres)
        self.table.columns = table
        for part in (self.table, self.histogram):
            part.setVisible(bool(table))
        self.summary.setVisible(found is not None)
        self.histogram.refresh()
        if found is None or not table:
            self.summary.setText("This photograph has no whole shadow to measure.")
            self._document.layer_set.drop(*ROLES)
            return
        height, width = np.median(found.heights), np.median(found.widths)
        self.summary.setText(
            f"{len(found.heights)} particles. The median is {height:.3g} high and {width:.3g} {unit} wide{mark}."
        )
        if changed or "particles" not in self._document.layer_set.layers:
            self._put_layers(found.starts, found.ends)

    def _put_layers(self, starts: np.ndarray, ends: np.ndarray) -> None:
        """Each number stands on a dark disc past its shadow's end, so that it reads on any picture."""
        layer_set, pen = self._document.layer_set, self._document.layer_set.pen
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
            counts, edges = np.histogram(found.heights, int(np.clip(2 * np.sqrt(len(found.heights)), 1, 40)))
            axes.bar(edges[:-1], counts, 0.92 * np.diff(edges), align="edge", color=BLUE)
            axes.set(xlabel=f"Height ({self._measurements.unit.replace('um', 'µm')})", ylabel="Count")
            axes.locator_params(axis="y", integer=True, nbins=3)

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
        document.annotate(particles=document.draft.names[document.display_mode.frame])

"""Compare two heights: what was lost and gained between two Image layers."""

from dataclasses import replace
from functools import partial
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Labels
from napari.utils import DirectLabelColormap

from ...common.errors import InputError
from ...common.parallel import Progress
from ...metrology.comparison import Comparison, comparison_of
from ...metrology.output import COMPARISON_FILES
from ..parts.controls import button, note, row, scrolling
from ..parts.plot import BLUE, RED
from ..parts.table_view import TableView
from ..parts.texture_view import choose_report_folder, show_quantities, show_warnings
from ..placement import placement
from ..runner import Routine, named
from .height_tool import HeightTool

LOST = 1
GAINED = 2
DIFFERENCE = {"name": "lost to gained", "colors": ["#2166ac", "#f7f7f7", "#b2182b"]}
MOST_PATCHES = 200


class CompareHeights(HeightTool):
    tab = "Compare"

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        super().__init__(napari_viewer, self.run, "Compare")
        self.hint_at_units()
        self.comparison: Comparison | None = None
        self._before: Any = None
        tip = "A TIFF, GSF or X3P file, or a result's report.json"
        self.open = [
            button(f"Open {each.name}…", tip, partial(self.open_into, each)) for each in (self.before, self.after)
        ]
        self.warnings = note()
        self.table = TableView(0)
        self.patches = TableView(150)
        self.patches.setToolTip("The patches that changed, the largest first. Choose one to look at it")
        self.patches.chosen.connect(self._look_at)
        self.patches.hide()
        self.save = button("Save…", "Write the difference, the tables and a PDF report", self._save)
        self.save.setEnabled(False)
        layout = self.native.layout()
        layout.insertWidget(0, row(*self.open))
        layout.addWidget(scrolling(self.warnings, self.table, self.patches), 1)
        layout.addWidget(self.save)

    def run(
        self, before: Image, after: Image, pixel_size: str = "", height_unit: str = "", align: bool = True
    ) -> Routine:
        """Bring the second height onto the first, and subtract.

        Parameters
        ----------
        before : Image
            A picture of heights. The difference is on its grid
        after : Image
            The same object later, or by another instrument
        pixel_size : str
            For both layers, in place of their own scales
        height_unit : str
            What a value of 1 stands for in both, if not the unit of the pixel size
        align : bool
            Find the shift, the turn and the tilt. Untick it if the two lie on each other already
        """
        first, first_doubts = yield self.reading(before)
        second, second_doubts = yield self.reading(after)
        if before is after:
            raise InputError("Choose two different layers.")
        self._show(None)
        found = yield lambda tell: comparison_of(first, second, (before.name, after.name), align, Progress(tell))
        self._before = before
        limit = found.colour_limit
        fresh = placement(before, 2) | {"contrast_limits": (-limit, limit)}
        layer = self.put(before, "difference", Image, found.difference, fresh, colormap=DIFFERENCE, rgb=False)
        layer.colorbar.visible = True
        labels = np.array([0, GAINED, LOST], np.uint8)[found.change]
        colours = DirectLabelColormap(color_dict={None: "transparent", LOST: BLUE, GAINED: RED})
        self.put(before, "change", Labels, labels, placement(before, 2), colormap=colours, opacity=1).contour = 1
        for height in (before, after):
            height.visible = False  # It would show round the edges.
        self._show(replace(found, warnings=(*first_doubts, *second_doubts, *found.warnings)))
        self.status.setText(
            f"Blue is lost and red is gained, in {first.unit}. Outlines are where that exceeds the uncertainty."
        )

    def _show(self, comparison: Comparison | None) -> None:
        self.comparison = comparison
        self.save.setEnabled(comparison is not None)
        self.table.setVisible(comparison is not None)
        show_warnings(self.warnings, comparison.warnings if comparison else ())
        patches = comparison.patches[:MOST_PATCHES] if comparison else []
        self.patches.setVisible(bool(patches))
        if comparison:
            show_quantities(self.table, comparison.parameters)
            self.patches.columns = {
                "Patch": [str(number + 1) for number in range(len(patches))],
                "Depth": [str(patch.depth) for patch in patches],
                "Volume": [str(patch.volume) for patch in patches],
            }

    def _look_at(self, index: int) -> None:
        if self.comparison and (layer := self.made(self._before, "difference")):
            patch = self.comparison.patches[index]
            self.viewer.scene.camera.center = (0, *layer.data_to_world((patch.row, patch.column)))

    def _save(self) -> None:
        def save(comparison: Comparison) -> Routine:
            if folder := choose_report_folder(COMPARISON_FILES):
                yield named("Writing the report", lambda: comparison.save(folder, overwrite=True))
                self.status.setText(f"Saved in {folder}.")

        if self.comparison:
            self.runner.start(save(self.comparison))

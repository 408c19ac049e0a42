"""The settings of a measurement of texture, and what it gave: the parameters, two charts and the warnings."""

from collections.abc import Callable, Generator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtWidgets import QComboBox, QFormLayout, QVBoxLayout, QWidget

from ...analysis.drawings import Drawing, inside
from ...analysis.measure import Profile
from ...analysis.preview import colour_limits
from ...common.parallel import Progress
from ...geometry.height_map import HeightMap
from ...metrology import DEFAULT_FORM, FORMS, charts
from ...metrology.areal import MEANINGS
from ...metrology.output import PARAMETERS, PDF, PROFILES, save_texture
from ...metrology.quantities import Quantity
from ...metrology.texture import Texture, texture_of
from ...pipeline.job import Tell
from ..runner import named
from . import dialogs
from .controls import column, line, note
from .plot import Plot
from .table_view import TableView

# The pictures of a texture, each of which is shown as a layer of that name.
SCALES = ("form", "waviness", "roughness")
WHOLE = "the whole surface"
# The height of a table's heading, in pixels.
HEADING = 30


class TextureForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.region = QComboBox()
        self.region.setToolTip("Measure all of the surface, or only a shape that you have drawn")
        self.form = QComboBox()
        self.form.addItems(FORMS)
        self.form.setCurrentText(DEFAULT_FORM)
        self.form.setToolTip("The shape to remove first. A sphere or a cylinder gives its radius")
        self.s_filter = line("Remove wavelengths shorter than this, as noise", example="none, or such as 2.5um")
        self.l_filter = line("Remove wavelengths longer than this, as waviness", example="none, or such as 0.8mm")
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        controls = {"Texture of": self.region, "Form": self.form, "S filter": self.s_filter, "L filter": self.l_filter}
        for label, control in controls.items():
            layout.addRow(label, control)
        self.offer([])

    def offer(self, regions: list[str]) -> None:
        """List the names of the regions that may be measured."""
        chosen = self.region.currentData()
        self.region.clear()
        self.region.addItem(WHOLE)
        for name in regions:
            self.region.addItem(f"shape {name}", name)
        self.region.setCurrentIndex(regions.index(chosen) + 1 if chosen in regions else 0)

    def work(self, surface: HeightMap, name: str, drawings: Sequence[Drawing]) -> Callable[[Tell], Texture]:
        """The work of measuring with the settings as they are now."""
        form = self.form.currentText()
        s_filter, l_filter = (control.text().strip() or None for control in (self.s_filter, self.l_filter))
        drawing = next((each for each in drawings if each.name == self.region.currentData()), None)

        def work(tell: Tell) -> Texture:
            region = inside(surface.shape, drawing.outline) if drawing else None
            title = f"{name}, shape {drawing.name}" if drawing else name
            return texture_of(surface, title, form, s_filter, l_filter, region, Progress(tell))

        return work


class TextureView(QWidget):
    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.texture: Texture | None = None
        self.title = note()
        self.warnings = note()
        self.table = TableView(HEADING)
        self.table.setToolTip("\n".join(f"{symbol}: {meaning}" for symbol, meaning in MEANINGS.items()))
        draws = charts.draw_bearing_curve, charts.draw_spectrum
        self.plots = [Plot(viewer, partial(self._paint, draw), 150, (66, 36, 12, 6)) for draw in draws]
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(column(self.title, self.warnings, self.table, *self.plots))
        self.hide()

    def show_texture(self, texture: Texture | None) -> None:
        self.texture = texture
        self.setVisible(texture is not None)
        if texture is None:
            return
        self.title.setText(f"{texture.name}. {texture.settings}.")
        show_warnings(self.warnings, texture.warnings)
        show_quantities(self.table, texture.parameters)
        for plot in self.plots:
            plot.refresh()

    def _paint(self, draw: Callable[[Any, Texture], None], axes: Any) -> None:
        if self.texture is not None:
            draw(axes, self.texture)
            axes.grid(linewidth=0.5)


def show_quantities(table: TableView, quantities: dict[str, Quantity]) -> None:
    """Make the table as high as they need."""
    names = [f"{name} ({each.printed_unit})" if each.unit else name for name, each in quantities.items()]
    table.columns = {"Parameter": names, "Value": [each.printed_number for each in quantities.values()]}
    table.setFixedHeight(HEADING + table.rowHeight(0) * len(names))


def show_warnings(label: Any, doubts: Sequence[str]) -> None:
    label.setText("\n".join(f"Warning: {doubt}." for doubt in doubts))
    label.setVisible(bool(doubts))


def texture_pictures(texture: Texture, shape: tuple[int, ...]) -> dict[str, tuple[np.ndarray, dict[str, Any]]]:
    """Each of the `SCALES` that it has, on the grid of the whole height, with its layer's contrast limits."""
    pictures = {}
    for name in SCALES:
        if (picture := getattr(texture, name)) is not None:
            limits = {"contrast_limits": colour_limits(picture)}
            if picture.shape != shape:
                after = np.subtract(shape, picture.shape) - texture.corner
                picture = np.pad(picture, list(zip(texture.corner, after, strict=True)), constant_values=np.nan)
            pictures[name] = picture, limits
    return pictures


def choose_report_folder(names: Sequence[str], start: Path | None = None) -> Path | None:
    """A folder for these files, if the user picks one, and agrees to replace any of them that it has."""
    if folder := dialogs.choose_folder(f"A folder for {', '.join(names)}", start):
        taken = [name for name in names if (folder / name).exists()]
        if not taken or dialogs.confirm(f"Replace {', '.join(taken)} in {folder}?", "Replace"):
            return folder
    return None


def saving_report(
    texture: Texture, profiles: Mapping[str, Profile], start: Path | None = None
) -> Generator[Any, Any, Path | None]:
    """Ask for a folder, and write what ``shapesmooth measure`` does. Returns the folder, or None."""
    if folder := choose_report_folder([PARAMETERS, PDF, *[PROFILES] * bool(profiles)], start):
        yield named("Writing the report", lambda: save_texture(texture, folder, True, profiles))
    return folder

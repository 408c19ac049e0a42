"""Choosing how the surface is shown, with the colour bar and the button for a figure."""

from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QLabel, QSlider, QVBoxLayout, QWidget

from ...analysis import FIGURE_FORMATS
from ...analysis.drawings import CURSORS
from ...analysis.figure import write_figure
from ..canvas_picture import canvas_rendering, colours_of
from ..document import Document
from ..parts import dialogs
from ..parts.controls import button, column, note, row, tick
from ..parts.dial import Dial
from ..parts.plot import Plot
from ..runner import Routine, named
from ..surface_view import VIEWS

MOST_GLOSS = 300  # percent of the fitted gloss


class ViewControls(QWidget):
    """The colour bar is here, and not on the canvas, so that it covers nothing and can have a unit."""

    def __init__(self, document: Document, *beside: Any) -> None:
        super().__init__()
        self._document, self._view = document, document.view
        view = self._view
        self.choice = QComboBox()
        for k, (name, (title, tip, _)) in enumerate(VIEWS.items()):
            self.choice.addItem(title, name)
            self.choice.setItemData(k, tip, Qt.ItemDataRole.ToolTipRole)
        self.choice.activated.connect(dialogs.guarded(lambda: view.choose(name=self.choice.currentData())))
        self.figure = button(
            "Figure…", "Save what is shown, with its scales and profiles: PNG, PDF or SVG", self._figure
        )
        self.colour_bar = Plot(document.viewer, self._paint_bar, 48, (16, 34, 16, 2))
        self.dial, self.angles = Dial(lambda: view.lamp, view.move_lamp), note()
        self.dial.setToolTip("Drag the lamp: overhead in the middle, and low at the rim")
        self.plaster = tick("Plaster", "Leave the colour out", lambda: view.choose(plaster=self.plaster.isChecked()))
        self.gloss = QSlider(Qt.Orientation.Horizontal)
        self.gloss.setRange(0, MOST_GLOSS)
        self.gloss.setValue(100)
        self.gloss.setToolTip("At 100% the gloss is as it was fitted. More enhances it, and makes any surface shine")
        self.gloss.valueChanged.connect(dialogs.guarded(self._set_gloss))
        self._gloss_label = QLabel()
        self._lamp = row(self.dial, column(self.angles, self.plaster, self._gloss_label, self.gloss))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        for part in (row(self.choice, *beside, self.figure), self.colour_bar, self._lamp):
            layout.addWidget(part)
        view.lamp_moved.connect(self._show_lamp)

    def refresh(self) -> None:
        view, layers = self._view, self._document.result_layers
        self.setEnabled(layers is not None)
        self.choice.setCurrentIndex(self.choice.findData(view.name))
        self.choice.setToolTip(VIEWS[view.name][1])
        self.figure.setEnabled(layers is not None and layers.block == 1)
        self._lamp.setVisible(view.name == "lamp" and layers is not None)
        self.plaster.setChecked(view.plaster)
        self.gloss.setValue(round(100 * view.gloss))
        self._gloss_label.setText(f"Gloss {view.gloss:.0%}")
        self._show_lamp()
        self.colour_bar.setVisible(view.legend is not None)
        self.colour_bar.refresh()
        if view.legend:
            for change in ("contrast_limits", "colormap", "gamma"):
                view.legend[0].events[change].connect(self._recolour)

    def _set_gloss(self) -> None:
        if self.gloss.value() != round(100 * self._view.gloss):
            self._view.choose(gloss=self.gloss.value() / 100)

    def _recolour(self) -> None:
        self.colour_bar.refresh()
        self._view.drape()

    def _show_lamp(self) -> None:
        self.angles.setText(
            "Drag here, or on the picture.\nAzimuth {:.0f}°, elevation {:.0f}°".format(*self._view.lamp)
        )
        self.dial.update()

    def _paint_bar(self, axes: Any) -> None:
        if legend := self._view.legend:
            layer, label = legend
            low, high = layer.contrast_limits
            axes.pcolormesh(np.linspace(low, high, 129), [0, 1], [np.arange(128)], cmap=colours_of(layer))
            axes.set(xlim=(low, high), yticks=[])
            axes.set_xlabel(label, labelpad=1)

    def _figure(self) -> None:
        document, layers = self._document, self._document.result_layers
        suggestion = document.draft.home / f"{document.draft.title}-figure.png"
        if layers and (path := dialogs.choose_new_file("Save a figure", suggestion, FIGURE_FORMATS)):
            annotations = document.annotations
            cursors = {drawing.name: CURSORS for drawing in annotations.drawings} | dict(annotations.cursors)
            shown: dict[str, Any] = {"view": canvas_rendering(document), "cursors": cursors, "notes": self._notes()}

            def draw() -> Routine:
                yield named("Drawing", lambda: write_figure(path, layers.surface, annotations.drawings, **shown))
                document.said.emit(f"Saved {path}.")

            document.runner.start(draw(), key=str(path))

    def _notes(self) -> list[str]:
        """What a reader of the figure must know, and cannot see in it."""
        document = self._document
        layers = document.result_layers
        notes = [layers.levelling] if layers else []
        if document.viewer.dims.ndisplay == 3:
            if (stretch := document.layer_set.exaggeration) != 1:
                notes.append(f"Heights are stretched {stretch:g} times.")
            if document.viewer.scene.camera.perspective:
                notes.append("It is in perspective, so it has no one scale.")
        elif self._view.name == "photographs":
            notes.append(f"The photograph {document.draft.names[document.display_mode.frame]}.")
        if layers and (contours := document.layer_set.layers.get("contours")) is not None and contours.visible:
            notes.append(f"Contours are {layers.interval:g} {layers.surface.unit} apart.")
        if self._view.name == "lamp":
            notes.append("A virtual lamp at azimuth {:.0f}° and elevation {:.0f}°.".format(*self._view.lamp))
            if self._view.gloss != 1:
                notes.append(f"The gloss is {self._view.gloss:.0%} of that which was fitted.")
        if document.provisional:
            notes.append(f"Provisional: {document.provisional}.")
        return notes

"""Buttons that each ask for one shape to be drawn on the picture."""

from collections.abc import Callable

import numpy as np
from qtpy.QtCore import QObject, Signal
from qtpy.QtWidgets import QPushButton

from ..document import Document
from ..parts.controls import button


class Guides(QObject):
    """At most one tool is in hand. Its shape lies in the layer "guide", and a new shape replaces the last."""

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._layer_set = document, document.layer_set
        self._buttons: list[QPushButton] = []
        document.opened.connect(self.put_away)

    def tool(self, text: str, advice: str, mode: str, use: Callable[[np.ndarray], object]) -> QPushButton:
        """A button for one of napari's drawing modes. ``use`` gets the shape's corners, in the photographs' pixels."""

        def drawn() -> None:
            layer = self._layer_set.layers["guide"]
            if layer.nshapes > 1:
                layer.selected_data = set(range(layer.nshapes - 1))
                layer.remove_selected()  # which calls this again
            elif self.drawn is not None:
                use(self.drawn)

        def pressed() -> None:
            wanted = made.isChecked()
            self.put_away()
            if wanted:
                made.setChecked(True)
                self._document.viewer.dims.ndisplay = 2
                layer = self._layer_set.canvas("guide", drawn)
                self._layer_set.select("guide")
                layer.mode = mode
                self._document.said.emit(advice)
                self.changed.emit()

        made = button(text, advice, pressed, checkable=True)
        self._buttons.append(made)
        return made

    @property
    def drawn(self) -> np.ndarray | None:
        """The shape's corners. A click without a drag is no shape."""
        layer = self._layer_set.layers.get("guide")
        return layer.data[-1] if layer and layer.nshapes and np.ptp(layer.data[-1], axis=0).max() > 2 else None

    def put_away(self) -> None:
        for each in self._buttons:
            each.setChecked(False)
        self._layer_set.drop("guide")
        self.changed.emit()

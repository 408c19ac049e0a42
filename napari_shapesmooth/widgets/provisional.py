"""Saying that the surface and its numbers are provisional, wherever they show."""

from collections.abc import Callable

from qtpy.QtWidgets import QHBoxLayout, QWidget

from .document import Document
from .parts.controls import button, note
from .parts.plot import ORANGE
from .writers import PROVISIONAL

CANVAS_TEXT = "Provisional"


class ProvisionalNotice(QWidget):
    """A line under every step. It also puts the word on the canvas, and tells the writers of the layers."""

    def __init__(self, document: Document, fit: Callable[[], object]) -> None:
        super().__init__()
        self._document = document
        self._on_canvas = False
        self.text = note()
        self.text.setObjectName("warning")
        self.fit = button("Fit in full", "Reconstruct, to get the numbers that will be saved", fit)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(6, 0, 4, 0)
        layout.addWidget(self.text, 1)
        layout.addWidget(self.fit)
        self.hide()
        for signal in (
            document.draft_changed,
            document.settings_changed,
            document.masks_changed,
            document.painted,
            document.annotations_changed,
            document.surface_changed,
        ):
            signal.connect(self._refresh)

    def mark_canvas(self, wanted: bool) -> None:
        """Say whether the canvas shows the surface or its measurements."""
        self._on_canvas = wanted
        self._refresh()

    def _refresh(self) -> None:
        why = self._document.provisional
        self.text.setText(f"Provisional: {why}." if why else "")
        self.setVisible(bool(why))
        layers = self._document.layer_set.layers
        for role in layers.keys() & {"height", "uncertainty", "relief view", "surface"}:
            layers[role].metadata[PROVISIONAL] = why
        overlay = self._document.viewer.canvas.overlays.text
        if why and self._on_canvas and not (overlay.visible and overlay.text):  # a text of the user's own stays
            overlay.update({"text": CANVAS_TEXT, "color": ORANGE, "font_size": 14, "visible": True})
        elif not (why and self._on_canvas) and overlay.text == CANVAS_TEXT:
            overlay.update({"text": "", "visible": False})

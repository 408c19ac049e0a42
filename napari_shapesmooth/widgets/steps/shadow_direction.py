"""The Lights step's part for one micrograph: the shadows' direction as an arrow, and the elevation from a sphere."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Vectors
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QVBoxLayout, QWidget

from ...capture.photographs import Photographs
from ...common.errors import InputError
from ...formats.lengths import parse_length
from ...lighting.blind import FEWEST
from ...pipeline.micrographs import Micrograph
from ...shadows.direction import NEGATIVE, Azimuth, find_azimuth
from ...shadows.threshold import threshold_masks
from ..document import Document
from ..parts import dialogs
from ..parts.controls import line, note, row
from ..parts.options import in_window_words
from ..parts.plot import YELLOW
from ..runner import Routine, named
from .guides import Guides
from .lamps import angles

ARROW = "shadow direction"
# The arrow is this share of the picture's shorter side long, and is grabbed within this share of its own length.
LENGTH = 0.25
GRIP = 0.2


class ShadowDirection(QWidget):
    """Shows with too few photographs for their lamps to be found. ``typed(photograph, angle, text)`` sets an angle."""

    def __init__(self, document: Document, guides: Guides, typed: Callable[[str, str, str], object]) -> None:
        super().__init__()
        self._document = document
        self._guides = guides
        self._typed = typed
        self._searched: Photographs | None = None
        self._found: Azimuth | None = None
        self.text = note()
        advice = "Drag from a particle to its shadow's tip, for this azimuth."
        self.drag = guides.tool("Drag a shadow", advice, "add_line", lambda ends: self._point(ends[1] - ends[0]))
        advice = "Drag a circle round the sphere whose diameter you typed, for the elevation."
        self.sphere = guides.tool("Known sphere", advice, "add_ellipse", self._use_sphere)
        self.diameter = line("The diameter of a sphere among the particles", example="its diameter: 109 nm")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in (self.text, self.drag, row(self.diameter, self.sphere)):
            layout.addWidget(part)

    @property
    def _photograph(self) -> str:
        return self._document.draft.names[self._document.display_mode.frame]

    @property
    def _azimuth(self) -> float:
        """That of the photograph in view, or NaN."""
        draft = self._document.draft
        of_lamp = angles(draft.lamps)["azimuth"][self._document.display_mode.frame]
        return float(draft.half_typed.get(self._photograph, {}).get("azimuth", of_lamp))

    def refresh(self) -> None:
        document = self._document
        draft = document.draft
        wanted = len(draft.names) < FEWEST and draft.has_photographs and draft.calibration is None
        self.setVisible(wanted)
        if wanted and len(draft.names) == 1 and self._searched is not draft.images:
            document.overlay_runner.start(self._search())
        found = self._found if self._searched is draft.images else None
        azimuth = self._azimuth
        self.text.setVisible(found is not None)
        if found is not None:
            text = f"The shadows of {found.particles} particles show an azimuth of {found.degrees:.1f}° "
            text += f"± {found.uncertainty:.1f}°. Drag the yellow arrow to change it."
            text += " Type the elevation, or take it from a sphere of known size." * (not draft.lit)
            text += f" But {in_window_words(NEGATIVE)}." * found.like_a_negative
            self.text.setText(text)
        if wanted and np.isfinite(azimuth):
            self._put_arrow(np.array([np.sin(np.radians(azimuth)), -np.cos(np.radians(azimuth))]))
        else:
            document.layer_set.drop(ARROW)

    def _search(self) -> Routine:
        document = self._document
        images = document.draft.images
        settings = document.settings

        def work(tell: Any) -> Azimuth | None:
            return find_azimuth(images[0], threshold_masks(images, settings.threshold, settings.despeckle)[0])

        if self._searched is images:
            return
        earlier = self._found
        self._found = found = yield work
        self._searched = images
        draft = document.draft
        ours = np.isnan(self._azimuth) or (earlier is not None and self._azimuth == round(earlier.degrees, 1))
        if draft.images is images and found and ours and not (draft.lit or draft.light_error):
            self._give_azimuth(round(found.degrees, 1))
        if draft.images is images and self.isVisible():
            self.refresh()

    def _give_azimuth(self, degrees: float) -> None:
        draft = self._document.draft
        if "elevation" in draft.half_typed.get(self._photograph, {}):
            self._typed(self._photograph, "azimuth", str(degrees))
        else:  # It can be found again, so it is no unsaved work.
            self._document.change(replace(draft, half_typed={self._photograph: {"azimuth": degrees}}))

    def _put_arrow(self, way: np.ndarray) -> None:
        layer_set = self._document.layer_set
        size = np.array(self._document.draft.shape[1:])
        way = LENGTH * size.min() * way / np.hypot(*way)
        style: dict[str, Any] = {"vector_style": "arrow", "edge_color": YELLOW, "edge_width": 2 * layer_set.pen}
        layer = layer_set.put(ARROW, Vectors, np.array([[(size - way) / 2, way]]), opacity=1, **style)
        if self._turn not in layer.mouse_drag_callbacks:
            layer.mouse_drag_callbacks.append(self._turn)
        if "guide" not in layer_set.layers:
            layer_set.select(ARROW)

    def _turn(self, layer: Any, event: Any) -> Iterator[None]:
        """Either end of the arrow follows the mouse. Elsewhere a drag moves the picture, as usual."""
        tail, way = layer.data[0]
        middle = tail + way / 2
        grabbed = np.array(layer.world_to_data(event.position)) - middle
        share = np.clip(grabbed @ way / (way @ way), -0.5, 0.5)
        if np.hypot(*(grabbed - share * way)) > GRIP * np.hypot(*way):
            return
        layer.mouse_pan = False
        turned = None
        yield
        while event.type == "mouse_move":
            if (pull := np.array(layer.world_to_data(event.position)) - middle).any():
                turned = pull if share >= 0 else -pull
                self._put_arrow(turned)
            yield
        layer.mouse_pan = True
        if turned is not None:
            QTimer.singleShot(0, dialogs.guarded(lambda: self._point(turned)))  # Later, as it replaces the layer.

    def _point(self, way: np.ndarray) -> None:
        """The lamp stands opposite the way that a shadow falls."""
        down, right = way
        self._guides.put_away()
        self._typed(self._photograph, "azimuth", f"{np.degrees(np.arctan2(down, -right)) % 360:.1f}")

    def _use_sphere(self, corners: np.ndarray) -> None:
        self._guides.put_away()
        if not self.diameter.text().strip():
            raise InputError("First type the sphere's diameter, such as 109 nm.")
        diameter = parse_length(self.diameter.text())
        if np.isnan(azimuth := self._azimuth):
            raise InputError("First give the azimuth: drag a shadow, or type it.")
        document = self._document
        photograph = self._photograph
        capture = document.draft.take([document.display_mode.frame]).capture()
        settings = document.settings

        def work() -> tuple[float, float]:
            return Micrograph.of(photograph, capture, azimuth, settings).elevation_from(corners.mean(axis=0), diameter)

        def find_elevation() -> Routine:
            elevation, error = yield named("Measuring the sphere", work)
            self._typed(photograph, "elevation", f"{elevation:.2f}")
            document.said.emit(f"The sphere's shadow gives an elevation of {elevation:.1f}° ± {error:.1f}°.")

        document.runner.start(find_elevation())

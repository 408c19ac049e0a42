"""Going between 2D and 3D.

napari's first axis is the photograph's number in 2D and the height in 3D. Left alone, the surface would stretch the
slider, and 3D would decode every photograph to draw a block that hides the surface.
"""

from typing import Any

import numpy as np
from qtpy.QtCore import QObject, Signal

from .layers import LayerSet
from .parts.controls import soon

# The camera looks down from this many degrees above the ground, and this far round from the foot of the picture.
VIEW_ELEVATION, VIEW_TURN = 45, 14


class DisplayMode(QObject):
    """Keeps the slider on the photographs. ``frame`` is the one that it shows, or showed before 3D."""

    frame_changed = Signal()
    turned = Signal()  # to 2D or to 3D

    def __init__(self, layer_set: LayerSet) -> None:
        super().__init__()
        self._layer_set, self._viewer, self._dims = layer_set, layer_set.viewer, layer_set.viewer.dims
        self.frame, self._count, self._holding = 0, 0, False
        self._flat_view: Any = None
        self._arrived = soon(self, self._settle)
        # position="first" would still come after napari's own callbacks, one of which slices every visible layer.
        first, second = self._dims.events.ndisplay.callbacks[:2]
        self._dims.events.ndisplay.connect(self._leave, after=[first], before=[second])
        self._dims.events.ndisplay.connect(self._arrive, position="last")
        self._dims.events.range.connect(self._hold_slider, position="last")
        self._dims.events.point.connect(self._follow_slider, position="last")

    def start(self, count: int, frame: int = 0) -> None:
        """Have the slider run over this many photographs. With none it is left to napari."""
        self._count, self.frame, self._flat_view = count, frame, None
        self._hold_slider()
        self.frame_changed.emit()

    def go_to(self, frame: int) -> None:
        self._dims.ndisplay = 2
        self._dims.set_point(-3, frame)

    def look(self) -> None:
        """Fit the view to the photographs, or in 3D to the surface."""
        layers = {role: layer for role, layer in self._layer_set.layers.items() if layer in self._viewer.layers}
        if self._dims.ndisplay == 3 and "surface" in layers:
            look_down_on(self._viewer, layers["surface"])
        elif flat := layers.get("photographs", layers.get("height")):
            _fit_view(self._viewer, flat)

    def _leave(self) -> None:
        self._holding = True
        for role, layer in self._layer_set.layers.items():
            if layer.visible and (role == "surface") == (self._dims.ndisplay == 2):
                layer.visible = False
        if self._dims.ndisplay == 3:
            self._flat_view = self._viewer.scene.camera.center, self._viewer.scene.camera.zoom

    def _arrive(self) -> None:
        self._holding = False
        if not self._count:
            return
        self._hold_slider()
        self._layer_set.show(deleted=False)  # adding an axis from within napari's own event breaks its sliders
        self._arrived.start()
        if self._dims.ndisplay == 2 and self._flat_view:
            self._viewer.scene.camera.center, self._viewer.scene.camera.zoom = self._flat_view
        else:
            self.look()

    def _settle(self) -> None:
        deleted = (surface := self._layer_set.layers.get("surface")) is not None and surface not in self._viewer.layers
        self._layer_set.show()
        if deleted:
            self.look()
        self.turned.emit()

    @property
    def _ours(self) -> bool:
        return bool(self._count) and not self._holding and self._dims.ndisplay == 2 and self._dims.ndim >= 3

    def _hold_slider(self) -> None:
        if self._ours:
            self._holding = True
            self._dims.set_range(-3, (0, self._count - 1, 1))
            self._dims.set_point(-3, self.frame)
            self._holding = False

    def _follow_slider(self) -> None:
        if self._ours and tuple(self._dims.range[-3]) == (0, self._count - 1, 1):
            frame, self.frame = self.frame, round(self._dims.point[-3])
            if frame != self.frame:
                self.frame_changed.emit()


def look_down_on(viewer: Any, surface: Any) -> None:
    """Point the 3D camera at a surface, with the top of the picture far away."""
    elevation, turn = np.radians([VIEW_ELEVATION, VIEW_TURN])
    up, ahead = np.array([1, 0, 0]), np.array([0, -np.cos(turn), -np.sin(turn)])
    sine, cosine = np.sin(elevation), np.cos(elevation)
    viewer.scene.camera.set_view_direction(cosine * ahead - sine * up, sine * ahead + cosine * up)
    _fit_view(viewer, surface, margin=0.02)


def _fit_view(viewer: Any, layer: Any, margin: float = 0.05) -> None:
    """napari cannot fit its view to a layer that has fewer axes than another, so then it is fitted to all."""
    viewer.fit_to_view(layers=[layer] if layer.ndim == viewer.dims.ndim else None, margin=margin)

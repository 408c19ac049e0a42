"""One panel for each window: opening it, its entries in the menus, and the question before the window closes."""

from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import napari
from napari.layers import Image
from qtpy.QtCore import QEvent, QObject, QTimer

from .opening import OPENED, Opened
from .panel import Panel
from .parts import dialogs
from .parts.controls import soon

# napari names the dock so when the Plugins menu opens it.
DOCK = "Relief from shadows (ShapeSmooth)"

# A panel outlives its dock, so that closing the dock loses no work.
_panels: dict[int, Panel] = {}


def panel_of(viewer: Any) -> Panel:
    if id(viewer) not in _panels:
        _panels[id(viewer)] = panel = Panel(viewer)
        QTimer.singleShot(0, dialogs.guarded(lambda: _settle(panel)))
    return _panels[id(viewer)]


def make_panel() -> Panel:
    """What the Plugins menu docks."""
    return panel_of(napari.current_viewer())


def dock(viewer: Any) -> Panel:
    """Show the viewer's panel."""
    panel = panel_of(viewer)
    if panel.parent() is None:
        viewer.window.add_dock_widget(panel, name=DOCK)
    panel.parent().show()
    return panel


def welcome(viewer: Any) -> None:
    """Have the panel take up a layer that our reader has just added."""
    if any(OPENED in layer.metadata for layer in viewer.layers):
        dialogs.guarded(dock(viewer).review_layers)()


def new_window(path: str | PathLike[str] | None = None) -> Panel:
    opened = None if path is None else Opened.of(Path(path))  # first, so that bad input is refused without a window
    panel = dock(napari.Viewer(title=f"ShapeSmooth: {opened.draft.title}" if opened else "ShapeSmooth"))
    if opened:
        panel.take_up(opened)
        QTimer.singleShot(0, panel.document.display_mode.look)  # once the canvas has its size
        if opened.result:
            panel.viewer.dims.ndisplay = 3
    return panel


def _go_to(title: str) -> None:
    dock(napari.current_viewer()).go_to(title)


def lights() -> None:
    _go_to("Lights")


def shadows() -> None:
    _go_to("Shadows")


def edit() -> None:
    _go_to("Edit")


def surface() -> None:
    _go_to("Surface")


def measure() -> None:
    _go_to("Measure")


def save() -> None:
    _go_to("Save")


def _settle(panel: Panel) -> None:
    """Once the panel is docked: guard the window, and start on the picture that the user has selected."""
    window: Any = panel.window()
    if panel.parent() is None:
        return
    window.installEventFilter(_CloseGuard(panel, window))
    panel.review_layers()
    active = panel.viewer.layers.selection.active
    if (
        not panel.document.is_open
        and not panel.document.runner.busy
        and isinstance(active, Image)
        and not panel.document.layer_set.owns(active)
    ):
        panel.use_layer(active)


class _CloseGuard(QObject):
    """Asks before the window closes on unsaved work, and stops the work when it has closed."""

    def __init__(self, panel: Panel, window: Any) -> None:
        super().__init__(window)
        self._panel = panel
        # `Viewer.close` removes the layers and closes in one go. That is a script, with nobody to ask.
        self._clearing = soon(self, lambda: None)
        panel.viewer.layers.events.removed.connect(self._removed)
        window.destroyed.connect(partial(_release, id(panel.viewer)))

    def _removed(self) -> None:
        if not self._panel.viewer.layers:
            self._clearing.start()

    def eventFilter(self, window: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Close:
            if self._clearing.isActive():
                _release(id(self._panel.viewer))
            elif not self._panel.document.may_discard("close the window"):
                dock(self._panel.viewer).go_to("Save")
                event.ignore()
                return True
        return False


def _release(viewer: int) -> None:
    if panel := _panels.pop(viewer, None):
        panel.document.stop()

"""What the plain widgets share: a thread with progress and Cancel, and layers that are updated in place."""

from collections.abc import Callable
from typing import Any, ClassVar

from magicgui.widgets import FunctionGui
from napari.layers import Layer
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QDockWidget, QMainWindow, QProgressBar

from ...common.errors import InputError
from ..draft import DRAFT
from ..parts import dialogs
from ..parts.controls import button, note, row
from ..runner import Routine, Runner

# The key in a layer's metadata for the role in which one of these widgets made it.
ROLE = "shapesmooth role"
# The property that marks the dock of one of these widgets.
DOCKED = "shapesmooth tool"


class LayerTool(FunctionGui):
    """A form for the parameters of a `Routine`, whose docstring gives the tooltips. Calling it starts the routine."""

    # The options that this widget has a control for, and that messages name by their flags.
    labels_of_options: ClassVar[dict[str, str]] = {}
    # The title of its tab.
    tab: ClassVar[str]
    # For each control of a layer, the roles that it turns to as soon as another widget has made such a layer.
    follows: ClassVar[dict[str, tuple[str, ...]]] = {}

    def __init__(self, viewer: Any, routine: Callable[..., Routine], verb: str, **controls: dict[str, Any]) -> None:
        self._offered: set[Any] = set()
        self._inputs: list[Layer] = []
        super().__init__(routine, call_button=verb, param_options=controls)
        self.viewer, self.runner, self.status = getattr(viewer, "__wrapped__", viewer), Runner(), note()
        self._made: dict[tuple[Any, str], Any] = {}
        self._edited: set[Any] = set()
        self._bar, self.cancel = QProgressBar(), button("Cancel", "Stop, and keep what there was", self.runner.cancel)
        running = row(self._bar, self.cancel)
        running.hide()
        for part in (running, self.status):
            self.native.layout().addWidget(part)
        self.called.connect(self._start)
        self.runner.busy_changed.connect(running.setVisible)
        self.runner.progressed.connect(lambda _, share: self._bar.setValue(round(100 * share)))
        self.runner.failed.connect(self._fail)
        self.native.destroyed.connect(self.runner.cancel)
        self.viewer.layers.events.removed.connect(self._stop_without)
        self.native_parent_changed.connect(self._docked)

    def reset_choices(self, *_: Any) -> None:
        """napari calls this whenever its list of layers changes."""
        super().reset_choices()
        for name, roles in self.follows.items():
            control: Any = getattr(self, name, None)  # None until the form is built
            for layer in control.choices if control is not None else ():
                if layer is not None and layer.metadata.get(ROLE) in roles and layer.unique_id not in self._offered:
                    self._offered.add(layer.unique_id)
                    control.value = layer

    def made(self, source: Any, role: str) -> Any:
        """The layer that this widget has made from `source`, if it is still in the viewer."""
        layer = self._made.get((source.unique_id, role))
        return layer if layer in self.viewer.layers else None

    def may_replace(self, source: Any, role: str) -> bool:
        """Whether the user has left that layer as it was made, or agrees to lose the changes."""
        if (layer := self.made(source, role)) is None or layer.unique_id not in self._edited:
            return True
        return dialogs.confirm(f"You have edited the layer {layer.name!r}. Replace it?", "Replace")

    def put(self, source: Any, role: str, kind: type[Layer], data: Any, fresh: Any = None, **style: Any) -> Any:
        """Give a layer new data and the `fresh` attributes. Its `style` is set once, and is the user's from then on."""
        if (layer := self.made(source, role)) is None:
            stem = draft.title if (draft := source.metadata.get(DRAFT)) else source.name
            style = {"name": f"{stem} {role}"} | style | (fresh or {})
            style["metadata"] = style.get("metadata", {}) | {ROLE: role}
            layer = self._made[source.unique_id, role] = self.viewer.add_layer(kind(data, **style))
            for event in {"data", "paint"} & set(layer.events):
                layer.events[event].connect(lambda _: self._edited.add(layer.unique_id))
        else:
            layer.data = data
            for name, value in (fresh or {}).items():
                setattr(layer, name, value)
            layer.metadata[ROLE] = role
        self._edited.discard(layer.unique_id)
        return layer

    def _start(self, routine: Routine) -> None:
        self.status.clear()
        self._bar.setValue(0)
        self._inputs = [control.value for control in self if isinstance(getattr(control, "value", None), Layer)]
        self.runner.start(routine)

    def _stop_without(self, event: Any) -> None:
        """Stop the work on a layer that has been deleted."""
        if any(event.value is layer for layer in self._inputs):
            self._inputs = []
            if self.runner.busy:
                self.runner.cancel()
                self.status.setText(f"Stopped, as the layer {event.value.name!r} was deleted.")

    def _docked(self) -> None:
        QTimer.singleShot(0, dialogs.guarded(self._share_a_dock))  # once the dock is in its window

    def _share_a_dock(self) -> None:
        """Become a tab beside the others of these widgets: one above another, they are taller than a screen."""
        dock = self.native.parent()
        window = dock and dock.parent()
        if not isinstance(dock, QDockWidget) or not isinstance(window, QMainWindow) or dock.property(DOCKED):
            return
        others = [
            other
            for other in window.findChildren(QDockWidget)
            if other.property(DOCKED) and not other.isHidden() and not other.isFloating()
        ]
        dock.setProperty(DOCKED, True)
        dock.setWindowTitle(self.tab)
        if others:
            window.tabifyDockWidget(others[-1], dock)
            dock.show()
            dock.raise_()

    def _fail(self, error: Exception) -> None:
        self.status.setText(
            dialogs.explain(InputError(error) if isinstance(error, ValueError) else error, self.labels_of_options)
        )


def require(layer: Any, kind: str) -> None:
    if layer is None:
        raise InputError(f"There is no {kind} layer. Open or make one first.")

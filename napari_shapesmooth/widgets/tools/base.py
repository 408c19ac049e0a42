"""What the plain widgets share: a thread with progress and Cancel, and layers that are updated in place."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from magicgui.widgets import FunctionGui
from napari.layers import Layer
from qtpy.QtWidgets import QProgressBar

from ...common.errors import InputError
from ..draft import DRAFT
from ..parts import dialogs
from ..parts.controls import button, note, row
from ..runner import Routine, Runner


class LayerTool(FunctionGui):
    """A form for the parameters of a `Routine`, whose docstring gives the tooltips. Calling it starts the routine."""

    # The options that this widget has a control for, and that messages name by their flags.
    labels_of_options: ClassVar[dict[str, str]] = {}

    def __init__(self, viewer: Any, routine: Callable[..., Routine], verb: str, **controls: dict[str, Any]) -> None:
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
            layer = self._made[source.unique_id, role] = self.viewer.add_layer(kind(data, **style))
            for event in {"data", "paint"} & set(layer.events):
                layer.events[event].connect(lambda _: self._edited.add(layer.unique_id))
        else:
            layer.data = data
            for name, value in (fresh or {}).items():
                setattr(layer, name, value)
        self._edited.discard(layer.unique_id)
        return layer

    def _start(self, routine: Routine) -> None:
        self.status.clear()
        self._bar.setValue(0)
        self.runner.start(routine)

    def _fail(self, error: Exception) -> None:
        self.status.setText(
            dialogs.explain(InputError(error) if isinstance(error, ValueError) else error, self.labels_of_options)
        )


def require(layer: Any, kind: str) -> None:
    if layer is None:
        raise InputError(f"There is no {kind} layer. Open or make one first.")


def placement(layer: Any, ndim: int | None = None) -> dict[str, Any]:
    """The attributes that lay another layer over this one, or over its last `ndim` axes."""
    axes = slice(-(ndim or layer.ndim), None)
    placed = {name: tuple(getattr(layer, name))[axes] for name in ("scale", "translate", "units")}
    return placed | {"rotate": np.asarray(layer.rotate)[axes, axes]}


def full_size(layer: Any) -> Any:
    return layer.data[0] if layer.multiscale else layer.data

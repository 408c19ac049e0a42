"""The work in hand: the photographs, their masks, the user's paint and the surface."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels
from qtpy.QtCore import QObject, Signal

from ..common.errors import InputError
from ..common.settings import Settings
from ..pipeline.job import Job
from ..shadows.masks import IGNORE, LIT, SHADOW, Masks, Planes
from .display_mode import DisplayMode
from .draft import DraftCapture
from .layers import PHOTOGRAPH_STYLE, ROLES, LayerSet
from .lazy_stack import FOUND, ShadowLabels
from .paint import carry
from .parts import dialogs
from .parts.controls import soon
from .parts.plot import BLUE, PINK, YELLOW
from .result_layers import ResultLayers
from .runner import Runner

PAINTS = {None: "transparent", FOUND: BLUE, SHADOW: "#8a4dff", LIT: YELLOW, IGNORE: PINK}


class Document(QObject):
    """What the steps share. ``draft`` and ``labels`` exist once it `is_open`.

    ``revision`` counts the changes that a surface depends on, and ``solved`` is the one that the last full fit saw.
    ``own_masks`` were given or cut by the user, so a fit takes them as they are; others it finds and refines itself.
    ``outside`` is True beyond the object's outline. ``ground`` is what the height is levelled by: an outline, or
    an empty one for the picture's flat part.
    """

    draft_changed = Signal()
    settings_changed = Signal()
    masks_changed = Signal()
    painted = Signal()
    surface_changed = Signal()
    said = Signal(str)

    draft: DraftCapture
    labels: ShadowLabels

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer, self.layer_set, self.settings = viewer, LayerSet(viewer), Settings()
        self.display_mode = DisplayMode(self.layer_set)
        # Fits go to `runner`. What follows the slider goes to `overlay_runner`, so that it need not wait for them.
        self.runner, self.overlay_runner = Runner(), Runner()
        self._stroke = soon(self, self._end_stroke)
        self.revision = 0
        self._forget()

    def _forget(self) -> None:
        self.is_open = self.has_masks = self.own_masks = self.unsaved = self.unsaved_lights = self._in_stroke = False
        self.outside: np.ndarray | None = None
        self.ground: np.ndarray | None = None
        self.texture: np.ndarray | None = None
        self.result_layers: ResultLayers | None = None
        self.folder: Path | None = None
        self.drawings: list[Any] = []  # the measurements of a reopened result, until their layer is made
        self.solved = -1
        self._job: Job | None = None

    def may_discard(self, to: str) -> bool:
        """Whether the work may go: it is saved, or the user says so."""
        what = "Your edits" if self.unsaved else "The lights that you typed" if self.unsaved_lights else None
        return not what or dialogs.confirm(f"{what} are not saved. Discard them, and {to}?", "Discard")

    @property
    def busy(self) -> bool:
        return self.runner.busy or self.overlay_runner.busy

    def stop(self) -> None:
        self.runner.cancel()
        self.overlay_runner.cancel()

    def close(self) -> None:
        self.stop()
        self._forget()
        self.display_mode.start(0)
        self.layer_set.drop(*ROLES)
        self.draft_changed.emit()

    def open(self, draft: DraftCapture, edits: Planes | None = None) -> None:
        """Start afresh on these photographs."""
        self.close()
        self.set(**asdict(Settings()))
        self.viewer.dims.ndisplay = 2
        self.is_open, self.labels = True, self._labels(Masks.blank(draft.shape), edits)
        self._take_up(draft, 0)
        self.display_mode.look()
        self.viewer.canvas.overlays.scale_bar.visible = True

    def change(self, draft: DraftCapture) -> None:
        """Go on with the same photographs under other lights or options. The paint follows them."""
        old, frame = self.draft, self.draft.names[self.display_mode.frame]
        pictures = replace(draft.reading, lights=None, pixel_size=None)
        alike = pictures == replace(old.reading, lights=None, pixel_size=None) and set(draft.names) <= set(old.names)
        moved = draft.shape[1:] != old.shape[1:] or tuple(draft.origin) != tuple(old.origin)
        if moved or not alike or draft.names != old.names:
            edits, outside, lost = carry(self.labels.edits, self.outside, old, draft)
            lost |= self.own_masks and not alike
            if lost and not dialogs.confirm("Some of your edits do not survive this change. Go on?", "Change"):
                self.draft_changed.emit()
                return
            kept = self.labels.masks.take([old.names.index(name) for name in draft.names]) if alike else None
            self.labels, self.outside = self._labels(kept or Masks.blank(draft.shape), edits), outside
            self.has_masks, self.own_masks = self.has_masks and alike, self.own_masks and alike
            self.layer_set.drop("shadows", "outside")
        self.stop()
        self.layer_set.drop(
            *set(ROLES) - {"photographs", "shadows", "outside", "guide", *["measurements"] * (not moved)}
        )
        self.result_layers, self.texture, self.ground, self._job = None, None, None, None
        self._take_up(draft, draft.names.index(frame) if frame in draft.names else 0)
        if moved or draft.camera != old.camera:
            self.display_mode.look()

    def _take_up(self, draft: DraftCapture, frame: int) -> None:
        self.draft, self.display_mode.frame = draft, frame
        self.revision += 1
        self.layer_set.fit_grid(draft)
        shown = getattr(self.layer_set.layers.get("photographs"), "metadata", {})
        if draft.has_photographs and shown.get("images") is not draft.images:
            self.layer_set.put("photographs", Image, draft.stack, **PHOTOGRAPH_STYLE).metadata["images"] = draft.images
        self.display_mode.start(len(draft.names), frame)
        self._put_masks()
        self.draft_changed.emit()
        self.surface_changed.emit()

    def need_lights(self) -> None:
        """Before any fit: leave out the photographs that still have no light."""
        if not (lit := self.draft.lit):
            raise InputError("The photographs have no lights yet. Give them in the Lights step.")
        if len(lit) < len(self.draft.names):
            self.change(replace(self.draft.take(lit), typed=True))
        if len(lit) < len(self.draft.names):
            raise InputError("Some photographs have no light. Give them one in the Lights step.")

    @property
    def job(self) -> Job:
        if self._job is None:
            self._job = Job(self.draft.capture())
        return self._job

    def set(self, **settings: Any) -> None:
        """Change some settings. If they are refused, the forms go back to those that hold."""
        try:
            changed = replace(self.settings, **settings)
            self.revision += changed != self.settings
            self.settings = changed
        finally:
            self.settings_changed.emit()

    def set_masks(self, masks: Masks, own: bool) -> None:
        """Put other masks under the paint. The layer keeps its data, and so its undo history."""
        self.labels.masks, self.has_masks, self.own_masks = masks, True, own
        self._put_masks()
        self.masks_changed.emit()

    def set_outside(self, outside: np.ndarray | None) -> None:
        self.outside = outside
        self._put_masks()
        self.touch()
        self._stroke.start()

    def set_surface(self, result_layers: ResultLayers) -> None:
        first, self.result_layers = self.result_layers is None, result_layers
        result_layers.put(self.layer_set, self.texture)
        if first and self.viewer.dims.ndisplay == 3:
            self.display_mode.look()
        self.surface_changed.emit()

    def _put_masks(self) -> None:
        if self.outside is None:
            self.layer_set.drop("outside")
        else:
            self.layer_set.put("outside", Labels, self.outside, colormap={None: "transparent", 1: PINK}, opacity=0.35)
        if "shadows" in self.layer_set.layers:
            self.layer_set.layers["shadows"].refresh()
        elif self.has_masks:
            layer = self.layer_set.put("shadows", Labels, self.labels, colormap=dict(PAINTS), opacity=0.55)
            layer.brush_size = max(3, round(3 * self.layer_set.pen))
            # Undo and redo emit only `set_data`, and `paint` may come before the data is written.
            for event in (layer.events.paint, layer.events.set_data):
                event.connect(lambda _: self._stroke.start())

    def _labels(self, masks: Masks, edits: Planes | None) -> ShadowLabels:
        return ShadowLabels(masks, edits, self.touch)

    def touch(self) -> None:
        """Note an edit, which only saving keeps."""
        self.revision += 1
        self.unsaved = self._in_stroke = True

    def _end_stroke(self) -> None:
        if self._in_stroke:
            self._in_stroke = False
            if layer := self.layer_set.layers.get("shadows"):
                layer.refresh(extent=False)  # an erased or restored pixel shows what it has become
            self.painted.emit()

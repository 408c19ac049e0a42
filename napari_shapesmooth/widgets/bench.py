"""The work in hand: the photographs, their masks, the user's paint and the surface."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels
from qtpy.QtCore import QObject, Signal

from ..errors import InputError
from ..pipeline import Job
from ..settings import Settings
from ..shadows.masks import IGNORE, LIT, SHADOW, Masks, Planes
from .paint import carry
from .parts import dialogs
from .parts.controls import soon
from .parts.plot import BLUE, PINK, YELLOW
from .runner import Runner
from .scenery import Scenery
from .shoot import Shoot
from .space import Space
from .stacks import FOUND, ShadowLabels
from .stage import PHOTOGRAPH_STYLE, ROLES, Stage

PAINTS = {None: "transparent", FOUND: BLUE, SHADOW: "#8a4dff", LIT: YELLOW, IGNORE: PINK}


class Bench(QObject):
    """What the steps share. ``shoot`` and ``labels`` exist once it `is_open`.

    ``revision`` counts the changes that a surface depends on, and ``solved`` is the one that the last full fit saw.
    ``own_masks`` were given or cut by the user, so a fit takes them as they are; others it finds and refines itself.
    ``outside`` is True beyond the object's outline. ``ground`` is what the height is levelled by: an outline, or
    an empty one for the picture's flat part.
    """

    shoot_changed = Signal()
    settings_changed = Signal()
    masks_changed = Signal()
    painted = Signal()
    surface_changed = Signal()
    said = Signal(str)

    shoot: Shoot
    labels: ShadowLabels

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer, self.stage, self.settings = viewer, Stage(viewer), Settings()
        self.space = Space(self.stage)
        # Fits go to `runner`. What follows the slider goes to `glances`, so that it need not wait for them.
        self.runner, self.glances = Runner(), Runner()
        self._stroke = soon(self, self._end_stroke)
        self.revision = 0
        self._forget()

    def _forget(self) -> None:
        self.is_open = self.has_masks = self.own_masks = self.unsaved = self.unsaved_lights = self._wet = False
        self.outside: np.ndarray | None = None
        self.ground: np.ndarray | None = None
        self.texture: np.ndarray | None = None
        self.scenery: Scenery | None = None
        self.folder: Path | None = None
        self.drawings: list[Any] = []  # the measurements of a reopened result, until their layer is made
        self.solved = -1
        self._job: Job | None = None

    def may_discard(self, to: str) -> bool:
        """Whether the work may go: it is saved, or the user says so."""
        what = "Your edits" if self.unsaved else "The lights that you typed" if self.unsaved_lights else None
        return not what or dialogs.confirm(f"{what} are not saved. Discard them, and {to}?", "Discard")

    def stop(self) -> None:
        self.runner.cancel()
        self.glances.cancel()

    def close(self) -> None:
        self.stop()
        self._forget()
        self.space.start(0)
        self.stage.drop(*ROLES)
        self.shoot_changed.emit()

    def open(self, shoot: Shoot, edits: Planes | None = None) -> None:
        """Start afresh on these photographs."""
        self.close()
        self.set(**asdict(Settings()))
        self.viewer.dims.ndisplay = 2
        self.is_open, self.labels = True, self._labels(Masks.blank(shoot.shape), edits)
        self._take_up(shoot, 0)
        self.space.look()
        self.viewer.canvas.overlays.scale_bar.visible = True

    def change(self, shoot: Shoot) -> None:
        """Go on with the same photographs under other lights or options. The paint follows them."""
        old, frame = self.shoot, self.shoot.names[self.space.frame]
        pictures = replace(shoot.reading, lights=None, pixel_size=None)
        alike = pictures == replace(old.reading, lights=None, pixel_size=None) and set(shoot.names) <= set(old.names)
        moved = shoot.shape[1:] != old.shape[1:] or tuple(shoot.origin) != tuple(old.origin)
        if moved or not alike or shoot.names != old.names:
            edits, outside, lost = carry(self.labels.edits, self.outside, old, shoot)
            lost |= self.own_masks and not alike
            if lost and not dialogs.confirm("Some of your edits do not survive this change. Go on?", "Change"):
                self.shoot_changed.emit()
                return
            kept = self.labels.masks.take([old.names.index(name) for name in shoot.names]) if alike else None
            self.labels, self.outside = self._labels(kept or Masks.blank(shoot.shape), edits), outside
            self.has_masks, self.own_masks = self.has_masks and alike, self.own_masks and alike
            self.stage.drop("shadows", "outside")
        self.stop()
        self.stage.drop(*set(ROLES) - {"photographs", "shadows", "outside", "guide", *["measurements"] * (not moved)})
        self.scenery, self.texture, self.ground, self._job = None, None, None, None
        self._take_up(shoot, shoot.names.index(frame) if frame in shoot.names else 0)
        if moved or shoot.camera != old.camera:
            self.space.look()

    def _take_up(self, shoot: Shoot, frame: int) -> None:
        self.shoot, self.space.frame = shoot, frame
        self.revision += 1
        self.stage.fit_grid(shoot)
        shown = getattr(self.stage.layers.get("photographs"), "metadata", {})
        if shoot.has_photographs and shown.get("images") is not shoot.images:
            self.stage.put("photographs", Image, shoot.stack, **PHOTOGRAPH_STYLE).metadata["images"] = shoot.images
        self.space.start(len(shoot.names), frame)
        self._put_masks()
        self.shoot_changed.emit()
        self.surface_changed.emit()

    def need_lights(self) -> None:
        """Before any fit: leave out the photographs that still have no light."""
        if not (lit := self.shoot.lit):
            raise InputError("The photographs have no lights yet. Give them in the Lights step.")
        if len(lit) < len(self.shoot.names):
            self.change(replace(self.shoot.take(lit), typed=True))
        if len(lit) < len(self.shoot.names):
            raise InputError("Some photographs have no light. Give them one in the Lights step.")

    @property
    def job(self) -> Job:
        if self._job is None:
            self._job = Job(self.shoot.capture())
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

    def set_scenery(self, scenery: Scenery) -> None:
        first, self.scenery = self.scenery is None, scenery
        scenery.put(self.stage, self.texture)
        if first and self.viewer.dims.ndisplay == 3:
            self.space.look()
        self.surface_changed.emit()

    def _put_masks(self) -> None:
        if self.outside is None:
            self.stage.drop("outside")
        else:
            self.stage.put("outside", Labels, self.outside, colormap={None: "transparent", 1: PINK}, opacity=0.35)
        if "shadows" in self.stage.layers:
            self.stage.layers["shadows"].refresh()
        elif self.has_masks:
            layer = self.stage.put("shadows", Labels, self.labels, colormap=dict(PAINTS), opacity=0.55)
            layer.brush_size = max(3, round(3 * self.stage.pen))
            # Undo and redo emit only `set_data`, and `paint` may come before the data is written.
            for event in (layer.events.paint, layer.events.set_data):
                event.connect(lambda _: self._stroke.start())

    def _labels(self, masks: Masks, edits: Planes | None) -> ShadowLabels:
        return ShadowLabels(masks, edits, self.touch)

    def touch(self) -> None:
        """Note an edit, which only saving keeps."""
        self.revision += 1
        self.unsaved = self._wet = True

    def _end_stroke(self) -> None:
        if self._wet:
            self._wet = False
            if layer := self.stage.layers.get("shadows"):
                layer.refresh(extent=False)  # an erased or restored pixel shows what it has become
            self.painted.emit()

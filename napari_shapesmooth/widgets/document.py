"""The work in hand: the photographs, their masks, the user's paint and annotations, and the surface."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels
from qtpy.QtCore import QObject, Signal

from ..capture.motion import as_reported
from ..capture.photographs import Photographs
from ..common.errors import InputError
from ..common.settings import Reading, Settings
from ..pipeline.job import FOR_SHADING, Job
from ..shadows.masks import IGNORE, LIT, SHADOW, Masks, Planes
from .annotations import Annotations, DrawingHistory
from .display_mode import DisplayMode
from .draft import DRAFT, DraftCapture
from .drawing_layer import drawing_style, read_drawings, write_names
from .layers import ROLES, LayerSet, photograph_style
from .lazy_stack import FOUND, ShadowLabels
from .paint import carry
from .parts import dialogs
from .parts.controls import soon
from .parts.plot import BLUE, PINK, YELLOW
from .result_layers import ResultLayers
from .runner import Runner
from .surface_view import SurfaceView

PAINTS = {None: "transparent", FOUND: BLUE, SHADOW: "#8a4dff", LIT: YELLOW, IGNORE: PINK}
SURFACE_ROLES = {
    "surface",
    "uncertainty",
    "height",
    "hillshade",
    "colour",
    "normals",
    "relief view",
    "relit",
    "contours",
}


class Document(QObject):
    """All of the user's work, whichever step is open. ``draft`` and ``labels`` exist once it `is_open`.

    ``revision`` counts the changes that a surface depends on, and ``solved`` is the one that the surface is final for.
    After a stroke the result is ``unfinished``: its numbers are final, but its boundaries, its colour and the
    hidden layers that are drawn from it are older.
    ``own_masks`` were given or cut by the user, so a fit takes them as they are; others it finds and refines itself.
    ``outside`` is True beyond the object's outline. ``saved`` is the `work` as it was last opened or saved.
    ``fitted_lamps`` are by the photograph's name, and last until other lamps are given.
    """

    opened = Signal()
    draft_changed = Signal()
    settings_changed = Signal()
    masks_changed = Signal()
    painted = Signal()
    annotations_changed = Signal()
    surface_changed = Signal()
    said = Signal(str)
    # A warning's button asks the panel to set an option, or to show its control.
    option_chosen = Signal(str, object)
    control_wanted = Signal(str)

    draft: DraftCapture
    labels: ShadowLabels

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer = viewer
        self.layer_set = LayerSet(viewer)
        self.settings = Settings()
        self.display_mode = DisplayMode(self.layer_set)
        # Fits go to `runner`. What follows the slider goes to `overlay_runner`, so that it need not wait for them.
        self.runner = Runner()
        self.overlay_runner = Runner()
        self.view = SurfaceView(self.layer_set, self.overlay_runner)
        self._stroke = soon(self, self._end_stroke)
        self.revision = self._strokes = 0
        self._forget()

    def _forget(self) -> None:
        self.is_open = self.has_masks = self.own_masks = self._in_stroke = False
        self.outside: np.ndarray | None = None
        self.annotations = Annotations()
        self.exports: tuple[str, ...] = ()
        self.result_layers: ResultLayers | None = None
        self.folder: Path | None = None
        self.saved: dict[str, Any] = {}
        self.solved = -1
        self.unfinished = False
        self.surface_unsaved = False
        self.fitted_lamps: dict[str, np.ndarray] = {}
        self.history = DrawingHistory()
        self._job: Job | None = None

    def work(self) -> dict[str, Any]:
        """Each thing that only saving keeps, in words for the user, with a value that changes when it does."""
        self.read_drawings()
        draft = self.draft
        return {
            "edits": self._strokes,
            "lights": draft.lamps.round(9).tobytes() if draft.typed else None,
            "scale or crop": (draft.reading.pixel_size, draft.reading.crop),
            "choice of photographs": (draft.reading.leave_out, draft.reading.trim),
            "measurements": self.annotations.to_report(),
        }

    @property
    def unsaved(self) -> list[str]:
        if not self.is_open:
            return []
        changed = [name for name, state in self.work().items() if state != self.saved[name]]
        return ["surface", *changed] if self.surface_unsaved else changed

    def may_discard(self, to: str) -> bool:
        """Whether the work may go: it is saved, or the user says so."""
        what = " and ".join(f"your {name}" for name in self.unsaved)
        return not what or dialogs.confirm(f"You have not saved {what}. Discard that, and {to}?", "Discard")

    def may_replace_lights(self) -> bool:
        """Whether the lights may give way to others: they are in a file, or the user says so."""
        at_stake = self.draft.typed and self.draft.lit and "lights" in self.unsaved
        return not at_stake or dialogs.confirm("Replace the lights that you have set, and not saved?", "Replace")

    @property
    def provisional(self) -> str:
        """Why saving would first change the numbers that are shown. Empty if it would not."""
        if not self.is_open:
            return ""
        if self.result_layers is None:
            refined = self.annotations.particles and len(self.draft.names) >= FOR_SHADING
            return "a full fit will refine the lamps and the shadows" if refined else ""
        if self.result_layers.block > 1:
            return "this is a preview"
        return "" if self.solved == self.revision else "your changes have not had a full fit"

    @property
    def busy(self) -> bool:
        return self.runner.busy or self.overlay_runner.busy

    def stop(self) -> None:
        self.runner.cancel()
        self.overlay_runner.cancel()

    def close(self) -> None:
        self.stop()
        self._forget()
        self.view.reset()
        self.display_mode.start(0)
        self.layer_set.drop(*ROLES)
        self.layer_set.affine = np.eye(3)
        self.draft_changed.emit()

    def open(
        self,
        draft: DraftCapture,
        settings: Settings,
        annotations: Annotations,
        edits: Planes | None = None,
        outside: np.ndarray | None = None,
    ) -> None:
        """Start afresh on these photographs."""
        self.close()
        self.opened.emit()
        self.settings, self.annotations, self.outside = settings, annotations, outside
        self.settings_changed.emit()
        self.viewer.dims.ndisplay = 2
        self.draft, self.labels = draft, self._labels(Masks.blank(draft.shape), edits)
        self.saved, self.is_open = self.work(), True
        self._take_up(draft, 0)
        self.display_mode.look()
        self.viewer.canvas.overlays.scale_bar.visible = True

    def change(self, draft: DraftCapture, rescaling: bool = False) -> bool:
        """Go on with the same photographs under other lights or options, unless the user declines to lose work by it.

        The paint and the drawings follow the photographs. The surface stays, as provisional, while its grid does.
        With `rescaling`, the caller puts it back on a grid of another pixel size.
        """
        old = self.draft
        frame = old.names[self.display_mode.frame]
        alike = _corrections(draft) == _corrections(old) and set(draft.names) <= set(old.names)
        moved = draft.shape[1:] != old.shape[1:] or tuple(draft.origin) != tuple(old.origin)
        regridded = moved or draft.camera != old.camera
        other_pictures = moved or not alike or draft.names != old.names

        losses = ["the surface, which is not saved"] if regridded and self.surface_unsaved and not rescaling else []
        if other_pictures:
            edits, outside, lost = carry(self.labels.edits, self.outside, old, draft)
            if lost or (self.own_masks and not alike):
                losses.append("some of your edits")
        if losses and not dialogs.confirm(f"This change discards {', and '.join(losses)}. Go on?", "Change"):
            self.draft_changed.emit()
            return False

        self.stop()
        if other_pictures:
            kept = self.labels.masks.take([old.names.index(name) for name in draft.names]) if alike else None
            self.labels = self._labels(kept or Masks.blank(draft.shape), edits)
            self.outside = outside
            self.has_masks &= alike
            self.own_masks &= alike
            self.layer_set.drop("shadows", "outside")
        self.read_drawings()
        self.annotations = self.annotations.carried(old, draft)
        self.history.carry(old, draft)
        self._job = None
        if regridded or not draft.has_lamps_of(old):
            self.fitted_lamps = {}
        staying = {"photographs", "shadows", "outside", "guide"}
        if not moved:
            staying |= {"measurements", "spheres"}
        if regridded:
            self.result_layers = None
            self.unfinished = False
            self.surface_unsaved &= rescaling
            self.view.set_surface(None)
        else:
            staying |= SURFACE_ROLES
        self.layer_set.drop(*set(ROLES) - staying)
        nearest = min(self.display_mode.frame, len(draft.names) - 1)
        self._take_up(draft, draft.names.index(frame) if frame in draft.names else nearest)
        if regridded:
            self.display_mode.look()
        return True

    def _take_up(self, draft: DraftCapture, frame: int) -> None:
        self.draft, self.display_mode.frame = draft, frame
        self.revision += 1
        self.layer_set.fit_grid(draft)
        shown = self.layer_set.layers.get("photographs")
        if draft.has_photographs and (shown is None or shown.data.images is not draft.images):
            self.layer_set.put("photographs", Image, draft.stack, **photograph_style(draft.stack))
        self.display_mode.start(len(draft.names), frame)
        self._put_masks()
        self.draft_changed.emit()
        self.surface_changed.emit()

    @property
    def fitted_draft(self) -> DraftCapture:
        """The draft under the lamps as they were fitted, once they are."""
        if self.result_layers is None or not self.fitted_lamps.keys() >= set(self.draft.names):
            return self.draft
        result = self.result_layers.result
        lamps = np.array([self.fitted_lamps[name] for name in self.draft.names])
        return replace(self.draft, lamps=lamps, near=result.lights.near, camera=result.camera)

    @property
    def fit_of_photographs(self) -> dict[int, dict[str, Any]]:
        """The report's entry for each photograph that the last fit saw, by its place among those now in use."""
        report = self.result_layers.result.report if self.result_layers else {}
        entries = {entry["name"]: entry for entry in report.get("quality", {}).get("photographs", ())}
        return {k: entries[name] for k, name in enumerate(self.draft.names) if name in entries}

    @property
    def outline(self) -> np.ndarray | None:
        """True on the object, if the user has marked it."""
        return None if self.outside is None else ~self.outside

    @property
    def paint(self) -> Planes | None:
        """A copy of the paint for another thread, or None if there is none."""
        return self.labels.edits if self.labels.has_paint else None

    def need_lights(self) -> None:
        """Before any fit: leave out the photographs that have no light. If none has one, the fit will find them."""
        for name, given in self.draft.half_typed.items():
            if name in self.draft.names:
                missing = "azimuth" if "elevation" in given else "elevation"
                raise InputError(f"The light of {name} has no {missing} yet. Type it in the Lights step.")
        if not (lit := self.draft.lit) or self.draft.from_spheres:
            if self.draft.light_error:
                raise InputError(f"{self.draft.light_error} Mend that file, or give the lights in the Lights step.")
            return
        if len(lit) < len(self.draft.names):
            self.change(self.draft.without(name for k, name in enumerate(self.draft.names) if k not in lit))
        if len(lit) < len(self.draft.names):
            raise InputError("Some photographs have no light. Give them one in the Lights step.")

    @property
    def job(self) -> Job:
        if self._job is None:
            capture = self.draft.capture()
            self._job = Job(replace(capture, lights=None) if self.draft.from_spheres else capture, editable=True)
        return self._job

    @property
    def can_follow(self) -> bool:
        """Whether nothing but the paint has changed since the last full fit."""
        if self._job is None or self.result_layers is None or self.result_layers.block > 1:
            return False
        return self._job.can_follow(self.settings, self.labels.masks if self.own_masks else None, self.outline)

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

    def ignore(self, where: np.ndarray) -> None:
        """Paint Ignore on these pixels of every photograph."""
        for k in range(len(self.labels)):
            self.labels[(k, *np.nonzero(where))] = IGNORE
        self._stroke.start()

    def show_registered(self, images: Photographs) -> None:
        """Show the photographs as a fit saw them, if it had to move any."""
        layer = self.layer_set.layers.get("photographs")
        if layer is not None and images.motions is not None and images.motions.any():
            layer.data.show(images)
            layer.refresh()

    def set_surface(self, result_layers: ResultLayers) -> None:
        first, self.result_layers = self.result_layers is None, result_layers
        if result_layers.block == 1:
            self.show_registered(as_reported(self.draft.images, self.draft.names, result_layers.result.report))
        result_layers.put(self.layer_set)
        self.view.set_surface(result_layers)
        self._tell_layers()
        if first and self.viewer.dims.ndisplay == 3:
            self.display_mode.look()
        self.surface_changed.emit()

    def set_heights(self, result_layers: ResultLayers) -> None:
        """Show what `ResultLayers.with_heights` gave."""
        self.result_layers = result_layers
        result_layers.put_heights(self.layer_set)
        self.view.set_surface(result_layers)
        self.surface_changed.emit()

    def set_fit(self, result_layers: ResultLayers) -> None:
        """Show a surface whose lamps were fitted from those of the draft."""
        result = result_layers.result
        self.fitted_lamps = dict(zip(result.names, result.lights.vectors, strict=True))
        self.set_surface(result_layers)

    def annotate(self, **changes: Any) -> None:
        """Change some of the annotations, but not the drawings, which change in their layer."""
        self.annotations = replace(self.annotations, **changes)
        self.annotations_changed.emit()

    def rename(self, old: str, new: str) -> None:
        self.read_drawings()
        self.history.record(self.annotations)
        self.annotations = self.annotations.renamed(old, new)
        write_names(self.drawing_layer(), self.annotations.drawings)
        self.annotations_changed.emit()

    def undo_drawing(self, redo: bool = False) -> None:
        """Take back the last change to the drawings, or make it again."""
        self.read_drawings()
        if restored := self.history.step(self.annotations, redo):
            self.layer_set.drop("measurements")
            self.annotations = restored
            self.drawing_layer()
            self.annotations_changed.emit()

    def drawing_layer(self) -> Any:
        """The layer on which the drawings are shown and changed. It is made from them when it is first needed."""
        if "measurements" not in self.layer_set.layers:
            self.layer_set.canvas("measurements", self.read_drawings, **drawing_style(self.annotations.drawings))
        return self.layer_set.layers["measurements"]

    def read_drawings(self) -> None:
        if (layer := self.layer_set.layers.get("measurements")) is not None:
            before = self.annotations
            drawings = read_drawings(layer)
            names = {drawing.name for drawing in drawings}
            cursors = {name: pair for name, pair in self.annotations.cursors.items() if name in names}
            self.annotations = replace(self.annotations, drawings=drawings, cursors=cursors)
            write_names(layer, drawings)
            if self.annotations.to_report() != before.to_report():
                self.history.record(before)
                self.annotations_changed.emit()

    def _tell_layers(self) -> None:
        """Let the plain widgets know the names and the lamps of the layers that they may be given."""
        for role in self.layer_set.layers.keys() & {"photographs", "shadows"}:
            self.layer_set.layers[role].metadata[DRAFT] = self.fitted_draft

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
            layer.events.data.connect(self._adopt_labels, position="last")
        self._tell_layers()

    def _adopt_labels(self, event: Any) -> None:
        """napari's Convert data type, or a script, gave the layer other data. What differs in it becomes paint."""
        layer = event.source
        data = event.source.data
        if data is self.labels or not self.layer_set.owns(layer):
            return
        if data.shape != self.labels.shape:
            del self.layer_set.layers["shadows"]  # it is the user's own from here on
            self._put_masks()
            return
        self.labels.adopt(data)
        layer.data = self.labels

    def _labels(self, masks: Masks, edits: Planes | None) -> ShadowLabels:
        return ShadowLabels(masks, edits, self.touch)

    def touch(self) -> None:
        """Note an edit, which only saving keeps."""
        self.revision += 1
        self._strokes += 1
        self._in_stroke = True

    def _end_stroke(self) -> None:
        if self._in_stroke:
            self._in_stroke = False
            if layer := self.layer_set.layers.get("shadows"):
                layer.refresh(extent=False)  # an erased or restored pixel shows what it has become
            self.painted.emit()


def _corrections(draft: DraftCapture) -> Reading:
    """The reading options on which a photograph's pixels depend."""
    unlit = replace(draft.reading, lights=None, calibration=None)
    return replace(unlit, pixel_size=None, leave_out=(), trim=None, frames=Reading.frames)

"""Step 2: find the shadows, or cut them at a threshold of one's own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Labels

from ...capture.photographs import Photographs
from ...common.settings import Settings, option
from ...pipeline.job import Tell
from ...pipeline.steps import filter_shadows, threshold_shadows
from ...shadows.filters import load_libraries
from ...shadows.masks import Masks
from ...shadows.threshold import METHODS, WINDOW, choose_threshold, grey_levels, without_paint
from .. import solving
from ..document import Document
from ..parts import dialogs
from ..parts.controls import Fold, button, heading, note, row, tick
from ..parts.forms import Form
from ..parts.options import SEGMENTATION, THRESHOLD
from ..parts.plot import BLUE, ORANGE, Plot
from ..runner import Routine
from .base import Step

BINS = 128


@dataclass(frozen=True, kw_only=True)
class Cut:
    """A threshold and its filters, on trial. They are not the document's until they are applied."""

    threshold: float | None
    despeckle: int
    method: str = option("trough", "how the level is chosen: as in the widget Threshold shadows", choices=METHODS)
    window: int = option(WINDOW, "the side of the neighbourhood of local and sauvola, in pixels", metavar="N")
    opening: int = option(0, "remove the parts into which a disc of this radius does not fit", metavar="PIXELS")
    closing: int = option(0, "fill the gaps into which a disc of this radius does not fit", metavar="PIXELS")
    smoothing: int = option(0, "smooth the outlines over this many pixels", metavar="PIXELS")

    @property
    def is_plain(self) -> bool:
        """Whether `Settings` can say all of it."""
        return self == Cut(threshold=self.threshold, despeckle=self.despeckle)

    def masks(self, images: Photographs, tell: Tell | None = None) -> Masks:
        """For the method stack, the `images` are those `without_paint`."""
        method = "trough" if self.method == "stack" else self.method
        specks = self.despeckle
        cut = threshold_shadows(images, method, threshold=self.threshold, window=self.window, progress=tell)
        shapes: dict[str, Any] = {"opening": self.opening, "closing": self.closing, "smoothing": self.smoothing}
        return filter_shadows(cut, specks=specks, holes=specks, progress=tell, **shapes)


class ShadowsStep(Step):
    title = "Shadows"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._counts = np.zeros(BINS)
        self._level = 0.0
        load_libraries()  # the two runners' threads both use them
        self.summary = note()
        self.search = button("Find shadows again", "Find the shadows again. What you painted stays", self._find)
        self.histogram = Plot(self.viewer, self._paint, 150, (10, 38, 10, 2), self._drag)
        self.histogram.setToolTip("The grey levels of this photograph. Drag the line to set the threshold.")
        self.form = Form(Settings, THRESHOLD.names, self._try)
        self.filters = Form(Cut, ["method", "window", "opening", "closing", "smoothing"], self._try)
        self._unpainted: tuple[Photographs, Photographs] | None = None
        self.preview = tick("Preview the threshold, in orange", "Preview the threshold on this photograph", self.enter)
        self.apply_one = button("Apply to this one", "Use the threshold on this photograph alone", self._apply_one)
        self.apply_all = button("Apply to all", "Use the threshold on every photograph", self._apply_all)
        self.rare = Form(Settings, SEGMENTATION.names, self._find)
        parts = [self.summary, self.search, heading("Or set a threshold"), self.histogram, self.form]
        parts += [
            Fold("Other thresholds, and filters", self.filters),
            self.preview,
            row(self.apply_one, self.apply_all),
            Fold(SEGMENTATION.fold, self.rare),
        ]
        self.lay_out(parts, "Reconstruct", "Go on with these shadows. You can mend them afterwards", self._go_on)
        document.settings_changed.connect(self._show_settings)
        document.opened.connect(lambda: self.filters.show(Cut(threshold=None, despeckle=0)))
        self.follow(self.enter, document.draft_changed, document.masks_changed, document.display_mode.frame_changed)

    def enter(self) -> None:
        document = self.document
        how = "cut at a threshold" if document.settings.segmentation == "threshold" else "found automatically"
        self.summary.setText(
            f"Blue is shadow, {'from your own masks' if document.own_masks else how}. Small mistakes do no harm."
            if document.has_masks
            else "The shadows are not found yet."
        )
        self.search.setText("Find shadows again" if document.has_masks else "Find shadows")
        self.main.setText("Reconstruct" if len(document.draft.names) > 1 else "Go on to measure particles")
        if not self.preview.isChecked():
            self.layer_set.drop("threshold preview")
        self.layer_set.show(["photographs", "outside", "threshold preview" if self.preview.isChecked() else "shadows"])
        if document.draft.has_photographs:
            document.overlay_runner.start(self._look())

    def leave(self) -> None:
        self.preview.setChecked(False)

    def _go_on(self) -> None:
        if len(self.document.draft.names) > 1:
            self.reconstruct()
        else:
            self.leads_to.emit("Measure")

    def _show_settings(self) -> None:
        if self.document.settings.segmentation != "threshold":  # which "Apply to all" sets, and "Find" must not keep
            self.rare.show(self.document.settings)
        if not self.preview.isChecked():
            self.form.show(self.document.settings)

    def _look(self) -> Routine:
        images = self.document.draft.images
        k = self.document.display_mode.frame
        cut = self._cut()
        previewed = self.preview.isChecked()

        def work(tell: Tell) -> tuple[np.ndarray, float, np.ndarray | None]:
            photograph = self._to_cut(images, cut)[k]
            grey = grey_levels(photograph[:: (step := int(np.sqrt(photograph.size / 2**20)) + 1), ::step])
            chosen = choose_threshold(grey, cut.method, cut.window // step) if cut.threshold is None else cut.threshold
            shadow = cut.masks(Photographs.of(photograph[None]))[0] if previewed else None
            return np.histogram(grey, BINS, (0, 1))[0], float(np.median(chosen)), shadow

        self._counts, self._level, shadow = yield work
        self.histogram.refresh()
        if shadow is not None and self.preview.isChecked():
            self.layer_set.put(
                "threshold preview", Labels, shadow, colormap={None: "transparent", 1: ORANGE}, opacity=0.55
            )

    def _cut(self) -> Cut:
        checked = Settings(**self.form.values)
        return Cut(threshold=checked.threshold, despeckle=checked.despeckle, **self.filters.values)

    def _to_cut(self, images: Photographs, cut: Cut) -> Photographs:
        if cut.method != "stack":
            return images
        if (known := self._unpainted) is None or known[0] is not images:
            self._unpainted = known = images, without_paint(images)
        return known[1]

    def _paint(self, axes: Any) -> None:
        edges = np.linspace(0, 1, BINS + 1)
        axes.stairs(np.sqrt(self._counts), edges, fill=True, color=BLUE)
        axes.axvspan(0, self._level, color=ORANGE, alpha=0.25, linewidth=0)
        axes.axvline(self._level, color=ORANGE, linewidth=2)
        axes.set(xlim=(0, 1), yticks=[], xlabel=f"Grey level: shadow below {self._level:.3f}")

    def _drag(self, level: float, _: float) -> None:
        self._level = round(float(np.clip(level, 0, 1)), 3)
        self.form.controls["threshold"].value = str(self._level)
        self.histogram.refresh()
        self._try()

    def _try(self) -> None:
        try:
            cut = self._cut()
        except ValueError:
            self.form.show(self.document.settings)
            raise
        if self.preview.isChecked():
            self.enter()
        elif cut != Cut(threshold=self.document.settings.threshold, despeckle=self.document.settings.despeckle):
            self.preview.setChecked(True)

    def _may_replace(self) -> bool:
        question = "Replace your own masks or threshold? Your paint stays."
        return not self.document.own_masks or dialogs.confirm(question, "Replace")

    def _find(self, **settings: Any) -> None:
        document = self.document
        document.need_lights()
        if not self._may_replace():
            return
        self.preview.setChecked(False)
        document.set(**settings or {"threshold": None, **self.rare.values})
        document.runner.start(solving.find_shadows(document))

    def _apply_all(self) -> None:
        if self._cut().is_plain:
            self._find(**self.form.values, segmentation="threshold")
        elif self._may_replace():
            self._apply(every=True)

    def _apply_one(self) -> None:
        self._apply(every=False)

    def _apply(self, every: bool) -> None:
        document = self.document
        cut = self._cut()
        document.need_lights()
        images = document.draft.images
        chosen = range(len(images)) if every else [document.display_mode.frame]

        def apply() -> Routine:
            if not (every or document.has_masks):
                yield from solving.find_shadows(document)
            found = yield lambda tell: cut.masks(self._to_cut(images, cut).take(chosen), tell)
            masks = document.labels.masks.take(range(len(images)))
            for place, k in enumerate(chosen):
                masks.lit[k], masks.confidence[k] = found.lit[place], found.confidence[place]
            document.touch()
            document.set_masks(masks, own=True)
            document.said.emit(f"Applied the threshold to {'all' if every else document.draft.names[chosen[0]]}.")

        self.preview.setChecked(False)
        document.runner.start(apply(), key=f"threshold {chosen}")

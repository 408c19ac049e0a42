"""Step 2: find the shadows, or cut them at a threshold of one's own."""

from typing import Any

import numpy as np
from napari.layers import Labels

from ...common.settings import Settings
from ...pipeline.job import Tell
from ...shadows.threshold import find_threshold, grey_levels, threshold_photograph
from .. import solving
from ..document import Document
from ..parts import dialogs
from ..parts.controls import Fold, button, heading, note, row, tick
from ..parts.forms import Form
from ..parts.plot import BLUE, ORANGE, Plot
from ..runner import Routine
from .base import Step

BINS = 128


class ShadowsStep(Step):
    title = "Shadows"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._counts, self._level = np.zeros(BINS), 0.0
        self.summary = note()
        self.search = button("Find shadows again", "Find the shadows afresh. What you painted stays", self._find)
        self.histogram = Plot(self.viewer, self._paint, 150, (10, 38, 10, 2), self._drag)
        self.histogram.setToolTip("The grey levels of this photograph. Drag the line to set the threshold.")
        self.form = Form(Settings, ["threshold", "despeckle"], self._try)
        self.preview = tick(
            "Preview the threshold, in orange", "Show what it would make of this photograph", self.enter
        )
        self.apply_one = button("Apply to this one", "Use the threshold on this photograph alone", self._apply_one)
        self.apply_all = button("Apply to all", "Use the threshold on every photograph", self._apply_all)
        self.rare = Form(Settings, ["segmentation"], self._find)
        parts = [self.summary, self.search, heading("Or set a threshold"), self.histogram, self.form, self.preview]
        parts += [row(self.apply_one, self.apply_all), Fold("More options", self.rare)]
        self.lay_out(parts, "Reconstruct", "Go on with these shadows. You can mend them afterwards", self._go_on)
        document.settings_changed.connect(self._show_settings)
        self.follow(self.enter, document.draft_changed, document.masks_changed, document.display_mode.frame_changed)

    def enter(self) -> None:
        document = self.document
        how = "cut at a threshold" if document.settings.segmentation == "threshold" else "found automatically"
        self.summary.setText(
            f"Blue is shadow, {'as you gave or cut it' if document.own_masks else how}. Small mistakes do no harm."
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
        images, k, cut, previewed = (
            self.document.draft.images,
            self.document.display_mode.frame,
            self._cut(),
            self.preview.isChecked(),
        )

        def work(tell: Tell) -> tuple[np.ndarray, float, np.ndarray | None]:
            photograph = images[k]
            grey = grey_levels(photograph.ravel()[:: photograph.size // 2**20 + 1])
            level = find_threshold(grey) if cut.threshold is None else cut.threshold
            shadow = threshold_photograph(photograph, level, cut.despeckle) < 128 if previewed else None
            return np.histogram(grey, BINS, (0, 1))[0], level, shadow

        self._counts, self._level, shadow = yield work
        self.histogram.refresh()
        if shadow is not None and self.preview.isChecked():
            self.layer_set.put(
                "threshold preview", Labels, shadow, colormap={None: "transparent", 1: ORANGE}, opacity=0.55
            )

    def _cut(self) -> Settings:
        """The threshold and the filters on trial, which are not the document's until they are applied."""
        return Settings(**self.form.values)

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
        elif (cut.threshold, cut.despeckle) != (self.document.settings.threshold, self.document.settings.despeckle):
            self.preview.setChecked(True)

    def _find(self, **settings: Any) -> None:
        document = self.document
        document.need_lights()
        if document.own_masks and not dialogs.confirm(
            "Replace the masks that you gave or cut? Paint stays.", "Replace"
        ):
            return
        self.preview.setChecked(False)
        document.set(**settings or {"threshold": None, **self.rare.values})
        document.runner.start(solving.find_shadows(document))

    def _apply_all(self) -> None:
        self._find(**self.form.values, segmentation="threshold")

    def _apply_one(self) -> None:
        document, cut = self.document, self._cut()
        document.need_lights()
        k = document.display_mode.frame

        def apply() -> Routine:
            if not document.has_masks:
                yield from solving.find_shadows(document)
            images = document.draft.images
            lit = yield lambda tell: threshold_photograph(images[k], cut.threshold, cut.despeckle)
            masks = document.labels.masks.take(range(len(images)))
            masks.lit[k], masks.confidence[k] = lit, np.full_like(lit, 255)
            document.touch()
            document.set_masks(masks, own=True)
            document.said.emit(f"Applied the threshold to {document.draft.names[k]}.")

        self.preview.setChecked(False)
        document.runner.start(apply(), key=f"threshold {k}")

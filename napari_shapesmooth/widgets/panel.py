"""The panel: what is open, the six steps, and how the running work is getting on."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from textwrap import shorten
from typing import Any

import numpy as np
from napari.layers import Image
from napari.utils.theme import get_theme
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QComboBox, QProgressBar, QSizePolicy, QTabBar, QTabWidget, QVBoxLayout, QWidget

from ..common.settings import Reading
from ..simulation.samples import SAMPLES
from . import saving, solving
from .document import Document
from .draft import DraftCapture
from .layers import set_unit
from .opening import OPENED, Opened, sample
from .parts import dialogs
from .parts.controls import button, column, heading, note, row, soon
from .parts.options import GROUPS, in_window_words
from .placement import pixel_size, require_square
from .provisional import ProvisionalNotice
from .remedies import Remedies
from .runner import Routine, named
from .steps.base import Step
from .steps.edit import EditStep
from .steps.lights import LightsStep
from .steps.measure import MeasureStep
from .steps.save import SaveStep
from .steps.shadows import ShadowsStep
from .steps.surface import SurfaceStep
from .watching import WatchView

WIDTH, STATUS_HEIGHT = 372, 36
# A longer message is cut short under the steps, and is whole in its tooltip.
STATUS_LETTERS = 300
WELCOME = """You need photographs from a camera that did not move, with the lamp in another place for each. \
Low light, which casts long shadows, works best.

Open their folder, or drop it, some of them or a video here. No light file is needed. \
A saved result opens in the same way."""


class Panel(QWidget):
    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer, self.document = viewer, Document(viewer)
        document, self._source_layer = self.document, None
        self.lights, self.shadows, self.edit = LightsStep(document), ShadowsStep(document), EditStep(document)
        self.surface, self.measure, self.save = SurfaceStep(document), MeasureStep(document), SaveStep(document)
        self.steps: list[Step] = [self.lights, self.shadows, self.edit, self.surface, self.measure, self.save]
        self.tabs = QTabWidget()
        self.tabs.setTabBar(bar := QTabBar())
        self.tabs.setDocumentMode(True)
        bar.setUsesScrollButtons(False)
        bar.setExpanding(True)
        bar.setDrawBase(False)
        for step in self.steps:
            self.tabs.addTab(step, step.title)
            step.leads_to.connect(self.go_to)
        self.tabs.currentChanged.connect(dialogs.guarded(self._enter_step))

        self.source = QComboBox()
        self.source.setToolTip("The photographs in use. Any Image layer will do")
        self.source.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.source.activated.connect(dialogs.guarded(self._choose_layer))
        self.opener = button("Open…", "Open a folder of photographs, or a saved result", self._choose_folder)
        self.opener.setMaximumWidth(70)
        self.start = button("Open a folder…", self.opener.toolTip(), self._choose_folder)
        self.start.setObjectName("main")
        self.file = button("Open files…", "Open some photographs, a video, a stack or a light file", self._choose_file)
        self.files = button("Files…", self.file.toolTip(), self._choose_file)
        self.files.setMaximumWidth(60)
        self.watching = WatchView(viewer, self._finish_watching)
        self.watching.switched.connect(self._show_source)
        tip = "Follow a folder as a camera fills it, and be told where to put the lamp next"
        self.watch = button("Watch a folder…", tip, self._choose_watched)
        self.watch_another = button("Watch…", tip, self._choose_watched)
        self.watch_another.setMaximumWidth(70)
        self.samples = [
            button(name.capitalize(), "Open this sample", partial(self.open, partial(sample, name))) for name in SAMPLES
        ]
        self.welcome = column(
            heading("Measure relief from shadows"),
            note(WELCOME),
            self.start,
            self.file,
            self.watch,
            row("Or try a sample:", *self.samples),
        )
        self.welcome.setStyleSheet("QLabel { padding: 6px 0 }")

        self.status, self.progress = note(), QProgressBar()
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.status.setMinimumHeight(STATUS_HEIGHT)
        self.cancel = button("Cancel", "Stop, and keep what there was", self._cancel)
        self.cancel.setMaximumWidth(70)
        self._running = row(self.progress, self.cancel)
        self._running.setFixedHeight(STATUS_HEIGHT)
        self._running.hide()
        self.notice = ProvisionalNotice(document, self.surface.refit)
        self.remedies = Remedies(document)
        self._header = row(self.source, self.opener, self.files, self.watch_another)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 0)
        pages = (self._header, self.welcome, self.watching, self.tabs)
        for part in (*pages, self.notice, self.status, self.remedies, self._running):
            layout.addWidget(part, part in (self.watching, self.tabs))
        layout.addStretch()
        self.setAcceptDrops(True)
        self.setMinimumWidth(WIDTH)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

        document.said.connect(self._say)
        document.option_chosen.connect(self._set_option)
        document.control_wanted.connect(self.show_control)
        document.draft_changed.connect(self._show_source)
        document.runner.progressed.connect(self._show_progress)
        document.runner.busy_changed.connect(self._show_busy)
        for runner in (document.runner, document.overlay_runner):
            runner.failed.connect(self._fail)
        self._review = soon(self, self.review_layers)
        for event in (viewer.layers.events.inserted, viewer.layers.events.removed, viewer.layers.events.renamed):
            event.connect(self._review_soon)
        viewer.events.theme.connect(self._restyle)
        self._restyle()
        self._show_source()

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, 640)

    def go_to(self, title: str) -> None:
        self.tabs.setCurrentIndex([step.title for step in self.steps].index(title))

    def show_control(self, name: str) -> None:
        """Go to where this option is set."""
        self.go_to(GROUPS[name].step)
        self.steps[self.tabs.currentIndex()].show_control(name)

    def _set_option(self, name: str, value: Any) -> None:
        self._say("")
        if hasattr(self.document.settings, name):
            dialogs.guarded(lambda: self.document.set(**{name: value}))()
        else:
            dialogs.guarded(lambda: self.lights.reread(**{name: value}))()

    def open(self, locate: Callable[[], Path]) -> None:
        """Open the path that `locate` gives. Both may be slow, and are done off the window's thread."""
        self._open(lambda: Opened.of(locate()))

    def open_chosen(self, paths: list[Path]) -> None:
        """Open one path of any kind, or just these photographs."""
        self._open(partial(Opened.of_chosen, paths))

    def _open(self, read: Callable[[], Opened]) -> None:
        def state() -> object:
            return self.document.is_open and self.document.work()

        def opening() -> Routine:
            opened = yield named("Opening", read)
            if state() == agreed:
                self._take_up(opened)
            else:  # more was done meanwhile
                self.take_up(opened)

        if self.document.may_discard("open other photographs"):
            agreed = state()
            self.document.stop()
            self.document.runner.start(opening())

    def take_up(self, opened: Opened) -> bool:
        """Open it, unless the user would rather keep the unsaved work."""
        if agreed := self.document.may_discard(f"open {opened.draft.title}"):
            self._take_up(opened)
        return agreed

    def _take_up(self, opened: Opened) -> None:
        self._source_layer = None
        self.go_to("Surface" if opened.result else "Lights")
        if opened.result and opened.folder:
            saving.reopen(self.document, opened.result, opened.draft, opened.folder, opened.outline)
        else:
            self.document.open(opened.draft, *opened.presets())
            if self.document.annotations.particles:
                self.document.runner.start(solving.find_shadows(self.document))
                self.go_to("Measure")
        self._enter_step()
        if opened.draft.light_error or not self.lights.current:  # else that step shows them
            self._say(" ".join(opened.draft.warnings))

    def use_layer(self, layer: Any) -> None:
        """Work on another reader's layer. It is hidden, and kept in our unit so that napari can show units at all."""
        require_square(layer)
        draft = DraftCapture.of_layer(layer)
        if self.document.may_discard(f"open {draft.title}"):
            self.document.close()
            _put_in_unit(layer, draft)
            self._take_up(Opened(draft))
            self._source_layer, layer.visible = layer, False
            self.document.layer_set.lay_over(layer, draft)
            self.document.display_mode.look()
            self._enter_step()
        self._show_source()

    def review_layers(self) -> None:
        """Take up what our reader brought, or a first picture, and let go once all our layers are deleted."""
        document, layers = self.document, self.viewer.layers
        if document.is_open and document.layer_set.layers and not any(map(document.layer_set.owns, layers)):
            document.stop()
            if document.unsaved:
                self._say("The layers are gone, but your work is not: any step brings it back.")
            else:
                document.close()
        for layer in [layer for layer in layers if OPENED in layer.metadata][-1:]:
            opened = layer.metadata.pop(OPENED)
            layers.remove(layer)
            self.take_up(opened)
        self._show_source()

    def dragEnterEvent(self, event: Any) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: Any) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        self.open_chosen(paths)

    def _review_soon(self) -> None:
        self._review.start()

    def _choose_folder(self) -> None:
        if folder := dialogs.choose_folder("Open photographs or a result"):
            self.open(lambda: folder)

    def _choose_file(self) -> None:
        if paths := dialogs.choose_files("Open some photographs, a video or a stack"):
            self.open_chosen(paths)

    def _choose_watched(self) -> None:
        folder = dialogs.choose_folder("Watch the folder in which the photographs arrive")
        if folder and self.document.may_discard("watch a folder"):
            self.document.close()
            self._say("")
            self.watching.start(folder)

    def _finish_watching(self, folder: Path, reading: Callable[[], Reading]) -> None:
        def finishing() -> Routine:
            self._take_up((yield named("Opening", lambda: Opened(DraftCapture.open(folder, reading())))))
            self.go_to("Surface")
            self.surface.refit()

        self.document.runner.start(finishing())

    def _choose_layer(self) -> None:
        try:
            if (name := self.source.currentData()) is not None:
                self.use_layer(self.viewer.layers[name])
        finally:
            self._show_source()

    def _show_source(self) -> None:
        document = self.document
        others = [
            layer for layer in self.viewer.layers if isinstance(layer, Image) and not document.layer_set.owns(layer)
        ]
        self.source.clear()
        self.source.addItem(document.draft.title if document.is_open else "Choose a layer")
        for layer in others:
            if layer is not self._source_layer or not document.is_open:
                self.source.addItem(layer.name, layer.name)
        if document.is_open and self._source_layer is not None:
            _put_in_unit(self._source_layer, document.draft)
            document.layer_set.lay_over(self._source_layer, document.draft)
        if document.is_open:
            self.watching.stop()
        self.watching.setVisible(self.watching.active)
        self._header.setVisible((document.is_open or bool(others)) and not self.watching.active)
        self.welcome.setVisible(not document.is_open and not self.watching.active)
        self.tabs.setVisible(document.is_open)

    def _enter_step(self) -> None:
        chosen = self.steps[self.tabs.currentIndex()]
        self._say("")
        for step in self.steps:
            left, step.current = step.current and step is not chosen, step is chosen
            if left and self.document.is_open:
                step.leave()
        if self.document.is_open:
            if chosen in (self.lights, self.shadows, self.measure):
                self.viewer.dims.ndisplay = 2
            chosen.enter()
        self.notice.mark_canvas(chosen in (self.surface, self.measure, self.save))

    def _say(self, text: str) -> None:
        reworded = in_window_words(text)
        self.status.setText(shorten(reworded, STATUS_LETTERS, placeholder="…"))
        self.status.setToolTip(reworded)
        self.remedies.offer([text])

    def _fail(self, error: Exception) -> None:
        dialogs.explain(error)
        self._say(str(error) or type(error).__name__)

    def _cancel(self) -> None:
        self.document.runner.cancel()
        self.progress.setFormat("Stopping…")
        self._say("Cancelled. Nothing has changed.")

    def _show_progress(self, stage: str, share: float) -> None:
        self.progress.setFormat(f"{stage}: %p%")
        self.progress.setValue(round(100 * share))
        self._show_busy(self.document.runner.busy, told=True)

    def _show_busy(self, busy: bool, told: bool = False) -> None:
        if told or not busy:
            self.status.setVisible(not busy)
            self._running.setVisible(busy)

    def _restyle(self) -> None:
        theme = get_theme(self.viewer.theme)
        self.setStyleSheet(
            f"QPushButton#main {{ font-weight: bold; padding: 7px }}"
            f"QPushButton#main:enabled, QProgressBar::chunk {{ background: {theme.current.as_hex()} }}"
            f"QTableView::indicator:unchecked {{ border: 1px solid {theme.secondary.as_hex()} }}"
            f"QLabel#warning {{ color: {'#8a5300' if theme.type == 'light' else theme.warning.as_hex()} }}"
        )


def _put_in_unit(layer: Any, draft: DraftCapture) -> None:
    if draft.camera.unit != "px":
        set_unit(layer, draft.camera.unit)
        size = draft.camera.pixel_size / draft.reading.downscale
        if not np.isclose(factor := size / pixel_size(layer), 1, rtol=1e-9):
            layer.scale = [*layer.scale[:-2], *(factor * layer.scale[-2:])]
            layer.translate = [*layer.translate[:-2], *(factor * layer.translate[-2:])]
            affine = layer.affine.affine_matrix.copy()
            affine[-3:-1, -1] *= factor
            layer.affine = affine

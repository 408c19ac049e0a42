"""The panel while a capture is being taken: the lamps so far, the next one, the uncertainty and any faults."""

import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QVBoxLayout, QWidget

from ..analysis.preview import hill_shade
from ..common.errors import InputError, InputWarning
from ..common.settings import Reading, Settings
from ..formats.lengths import Length, parse_length
from ..watch.guidance import Guidance
from ..watch.watcher import Estimate, News, Notice, Watcher
from .parts import dialogs
from .parts.controls import button, heading, line, note, row, scrolling
from .parts.options import in_window_words
from .parts.plot import BLUE, GREEN, Plot

LAYER = "surface so far"
# The newest notices that are shown.
MOST_NOTICES = 4


class WatchView(QWidget):
    """``finish(folder, reading)`` is called when the user has taken enough. ``reading()`` may be slow."""

    switched = Signal()
    _heard = Signal(object, object)

    def __init__(self, viewer: Any, finish: Callable[[Path, Callable[[], Reading]], object]) -> None:
        super().__init__()
        self._viewer = viewer
        self._finish = finish
        self._watcher: Watcher | None = None
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        self._forget()
        self.title = note()
        self.advice = heading("")
        self.advice.setWordWrap(True)
        self.covered = note()
        self.verdict = note()
        self.notices = note()
        self.notices.setObjectName("warning")
        self.lamps = Plot(viewer, self._paint_lamps, 170, (0, 18, 0, 18), polar=True)
        self.lamps.setToolTip("The lamps as the camera would see them: low ones near the rim. The star is the next")
        self.history = Plot(viewer, self._paint_history, 120, (52, 34, 10, 6))
        self.tolerance = line("The median uncertainty that is good enough", example="such as 20um")
        self.tolerance.textChanged.connect(dialogs.guarded(self._show))
        self.pixel_size = line("The size of a pixel on the table, unless the files give it", example="if known")
        self.pixel_size.editingFinished.connect(dialogs.guarded(self._rescale))
        self.main = button("Finish", "Open the photographs, and reconstruct them at full size", self._done)
        self.main.setObjectName("main")
        self.leave = button("Stop watching", "The photographs stay in their folder", self.stop)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        lengths = row("Tolerance", self.tolerance, "Pixel size", self.pixel_size)
        parts = (self.title, self.notices, self.advice, self.lamps, self.covered, lengths, self.verdict, self.history)
        layout.addWidget(scrolling(*parts))
        layout.addWidget(row(self.leave, self.main))
        self._heard.connect(self._take, Qt.ConnectionType.QueuedConnection)

    @property
    def active(self) -> bool:
        return self._watcher is not None

    def start(self, folder: Path) -> None:
        size = self.pixel_size.text().strip()
        watcher = Watcher(folder, Reading(pixel_size=str(parse_length(size)) if size else None), Settings())
        self.stop()
        self._watcher = watcher
        self._stop = threading.Event()
        self.destroyed.connect(self._stop.set)
        self._thread = threading.Thread(target=self._follow, args=(watcher, self._stop), daemon=True)
        self._thread.start()
        self._show()
        self.switched.emit()

    def stop(self) -> None:
        if self.active:
            self._stop.set()
            self._watcher = None
            self._forget()
            if LAYER in self._viewer.layers:
                self._viewer.layers.remove(LAYER)
            self.switched.emit()

    def _forget(self) -> None:
        self._guidance: Guidance | None = None
        self._estimate: Estimate | None = None
        self._uncertainties: dict[int, float] = {}
        self._notices: list[Notice] = []

    def _follow(self, watcher: Watcher, stop: threading.Event) -> None:
        try:
            while not stop.is_set() and threading.main_thread().is_alive():
                for news in watcher.news():
                    self._heard.emit(watcher, news)
        except Exception as error:
            with suppress(RuntimeError):  # The panel is gone.
                self._heard.emit(watcher, error)
        finally:
            watcher.close()

    def _take(self, watcher: Watcher, news: News | Exception) -> None:
        if watcher is not self._watcher:
            return
        if isinstance(news, Exception):
            self.stop()
            dialogs.explain(news)
            return
        if isinstance(news, Notice):
            self._notices.append(news)
        elif isinstance(news, Guidance):
            self._guidance = news
            self._notices = [each for each in self._notices if each.name in watcher.arrivals.stamps]
        else:
            self._estimate = news
            count = len(news.result.names)
            self._uncertainties = {n: value for n, value in self._uncertainties.items() if n < count}
            self._uncertainties[count] = news.uncertainty
            self._show_surface(news)
        self._show()

    def _rescale(self) -> None:
        if self._watcher is not None and self.pixel_size.isModified():
            self.pixel_size.setModified(False)
            self.start(self._watcher.arrivals.folder)

    def _done(self) -> None:
        watcher, thread = self._watcher, self._thread
        assert watcher is not None and thread is not None

        def reading() -> Reading:
            thread.join()
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # The lamps' table shows them.
                return watcher.final_reading()

        self.stop()
        self._finish(watcher.arrivals.folder, reading)

    def _show(self) -> None:
        if self._watcher is None:
            return
        guidance = self._guidance
        count = f"{len(guidance.names)} so far, up to {guidance.names[-1]}" if guidance else "none yet"
        self.title.setText(f"Watching {self._watcher.arrivals.folder.name} for photographs: {count}.")
        self.advice.setText(f"Next lamp: {guidance.next_lamp}" if guidance else "Start with a low lamp, on the right")
        self.covered.setText(f"Lamps: {guidance.covered}." if guidance else "")
        self.notices.setText("\n".join(in_window_words(each.text) for each in self._notices[::-1][:MOST_NOTICES]))
        self.notices.setVisible(bool(self._notices))
        self.verdict.setText(self._verdict())
        self.main.setEnabled(guidance is not None)
        self.history.setVisible(self._estimate is not None)
        self.lamps.refresh()
        self.history.refresh()

    def _tolerance(self) -> Length | None:
        return parse_length(self.tolerance.text()) if self.tolerance.text().strip() else None

    def _verdict(self) -> str:
        if self._estimate is None:
            return "A surface needs three photographs with a light file, or five without."
        found = f"The uncertainty is {self._estimate.uncertainty:.2g} {self._estimate.result.height_map.unit}."
        try:
            if (tolerance := self._tolerance()) is None:
                return found
            met = self._estimate.meets(tolerance)
        except InputError as error:
            return f"{found} The tolerance {error}."
        return f"{found} The tolerance is {'met, and you can finish' if met else 'not met yet'}."

    def _show_surface(self, estimate: Estimate) -> None:
        surface = estimate.result.height_map
        shaded = surface.blanked(hill_shade(surface.height, surface.measured))
        if LAYER in self._viewer.layers:
            self._viewer.layers[LAYER].data = shaded
        else:
            scale = (estimate.block, estimate.block)
            self._viewer.add_image(shaded, name=LAYER, scale=scale, contrast_limits=(0, 1), interpolation2d="linear")

    def _paint_lamps(self, axes: Any) -> None:
        if guidance := self._guidance:
            if guidance.lights is not None:
                axes.scatter(np.radians(guidance.lights.azimuth), 90 - guidance.lights.elevation, 18, BLUE, zorder=3)
            axes.scatter(np.radians(guidance.azimuth), 90 - guidance.elevation, 160, GREEN, marker="*", zorder=4)
        axes.set_rlim(0, 90)
        axes.set_rgrids([30, 60], ["60°", "30°"], angle=45, alpha=0.6)
        axes.set_thetagrids([0, 90, 180, 270])
        axes.tick_params(pad=-1)

    def _paint_history(self, axes: Any) -> None:
        if self._estimate is None:
            return
        counts, values = map(list, zip(*self._uncertainties.items(), strict=True))
        axes.plot(counts, values, "o-", color=BLUE, markersize=3)
        wanted = 0.0
        with suppress(InputError):
            if tolerance := self._tolerance():
                wanted = tolerance.to(self._estimate.result.camera.unit)
                axes.axhline(wanted, color=GREEN, linewidth=1)
        axes.set(xlim=(0, max(10, counts[-1] + 1)), ylim=(0, 1.1 * max(*values, wanted, 1e-30)), xlabel="Photographs")
        axes.set_ylabel(f"Uncertainty ({self._estimate.result.height_map.unit})")
        axes.yaxis.set_major_locator(MaxNLocator(3))

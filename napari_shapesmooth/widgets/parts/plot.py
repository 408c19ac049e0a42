"""A small Matplotlib plot in the viewer's theme."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from napari.utils.theme import get_theme

# These stand out on both themes, and from each other for the colour-blind (Okabe and Ito).
BLUE, ORANGE, GREEN, PINK, YELLOW, RED = "#3d9be0", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#d55e00"


class Plot(FigureCanvasQTAgg):
    """``paint(axes)`` draws it afresh, when it has been asked to `refresh` and is on the screen.

    The `margins` round the axes are in pixels: left, bottom, right, top.
    ``picked(x, y)`` is told where the mouse was pressed or dragged, in the axes' own coordinates.
    """

    def __init__(
        self,
        viewer: Any,
        paint: Callable[[Any], object],
        height: int,
        margins: tuple[int, int, int, int],
        picked: Callable[[float, float], object] | None = None,
        polar: bool = False,
    ) -> None:
        super().__init__(Figure())
        self._viewer, self._paint, self._picked = viewer, paint, picked
        self._margins, self.ink = margins, "white"
        self.figure.add_subplot(polar=polar)
        self.setFixedHeight(height)
        self.mpl_connect("button_press_event", self._mouse)
        self.mpl_connect("motion_notify_event", self._mouse)
        viewer.events.theme.connect(self.refresh)

    def refresh(self) -> None:
        if self.isVisible():
            self.draw_idle()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.draw_idle()

    def draw(self) -> None:
        if not self.isVisible():
            return
        # The theme is put on each artist: Matplotlib's own settings are shared with figures on other threads.
        theme, axes = get_theme(self._viewer.theme), self.figure.axes[0]
        paper, self.ink, faint = (colour.as_hex() for colour in (theme.background, theme.text, theme.primary))
        for artist in filter(None, [*axes.lines, *axes.collections, *axes.patches, *axes.texts, axes.get_legend()]):
            artist.remove()
        axes.containers.clear()
        axes.relim()
        left, bottom, right, top = np.divide(self._margins, [self.width(), self.height()] * 2)
        axes.set(position=(left, bottom, 1 - left - right, 1 - bottom - top), facecolor=paper)
        self.figure.set_facecolor(paper)
        axes.spines[:].set_color(faint)
        axes.tick_params(colors=self.ink, labelsize=8, grid_color=faint)
        self._paint(axes)
        legend = axes.get_legend()
        for text in [axes.xaxis.label, axes.yaxis.label, *axes.texts, *(legend.get_texts() if legend else ())]:
            text.set(color=self.ink, fontsize=8, parse_math=False)
        if axes.name != "polar" and axes.get_xscale() == "linear":
            self._space_ticks(axes)
        super().draw()

    def _space_ticks(self, axes: Any) -> None:
        """As many ticks along the foot as have room for their labels, which grow long for small numbers."""
        for count in (8, 6, 4, 3, 2):
            axes.xaxis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10]))
            boxes = [text.get_window_extent(self.get_renderer()) for text in axes.get_xticklabels()]
            if all(right.x0 - left.x1 > left.height for left, right in pairwise(boxes)):
                return

    def _mouse(self, event: Any) -> None:
        if self._picked and event.button == 1 and event.inaxes:
            self._picked(event.xdata, event.ydata)

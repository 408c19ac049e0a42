"""The plot of profiles, with two cursors and the numbers of the chosen line. It can be zoomed and enlarged."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog, QVBoxLayout, QWidget

from ...analysis.drawings import CURSORS
from ...analysis.measure import Profile, plus_or_minus
from ...common.errors import InputError
from ...metrology.cut_offs import CutOffs
from ...metrology.profile_texture import profile_parameters
from ...metrology.texture import Texture
from .controls import button, column, note, row
from .plot import BLUE, GREEN, ORANGE, PINK, RED, Plot

Shares = tuple[float, float]

LINES = [ORANGE, BLUE, GREEN, PINK, RED]
MARGINS = (52, 36, 10, 4)
# One notch of the wheel narrows the view by this factor, down to this many points of the profile.
ZOOM, FEWEST_POINTS = 1.3, 6
TIP = "Drag the two cursors. Scroll to zoom, and drag with the right button to pan. The band is the expected error"


class ProfileView(QWidget):
    """``moved(name, shares)`` is told where a line's cursors were dragged to, as shares of its length."""

    def __init__(self, viewer: Any, moved: Callable[[str, Shares], object]) -> None:
        super().__init__()
        self._viewer = viewer
        self._moved = moved
        self._profiles: Mapping[str, Profile] = {}
        self._chosen: str | None = None
        self._shares = CURSORS
        self._held = 0.0
        self.zoom: tuple[float, float] | None = None
        self.plot = self._new_plot()
        self.large: Plot | None = None
        self.difference = note()
        self.roughness = note()
        self.roughness.setToolTip("By ISO 21920, with the texture's form and filters. The step height is by ISO 5436-1")
        self._large_words = note()
        self.enlarge = button("Enlarge", "Show the plot in a window of its own", self._enlarge)
        self.whole = button("Zoom out", "Show the whole of the profiles", lambda: self._zoom_to(None))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(column(self.plot, row(self.enlarge, self.whole), self.difference, self.roughness))
        self.hide()

    def show_profiles(
        self,
        profiles: Mapping[str, Profile],
        chosen: str | None,
        cursors: Mapping[str, Shares],
        texture: Texture | None = None,
        mark: str = "",
    ) -> None:
        """The `chosen` line has the cursors, and its roughness the `texture`'s settings. `mark` follows numbers."""
        if [each.length for each in profiles.values()] != [each.length for each in self._profiles.values()]:
            self.zoom = None
        self._profiles = profiles
        self._chosen = chosen
        self.setVisible(chosen is not None)
        if chosen is None:
            if self.large:
                self._window.hide()
            return
        self._shares = cursors.get(chosen, CURSORS)
        profile = profiles[chosen]
        unit = profile.surface.unit
        first, second = self._cursor_distances()
        rise, doubt = profile.difference(first, second)
        found = f"B − A = {plus_or_minus(rise, doubt)} {unit}" if rise == rise else "A cursor is off the surface"  # noqa: RUF001
        apart = f"{abs(second - first):.3g} {unit} apart"
        self.difference.setText(f"{found}{mark}, {apart}. Length {profile.length:.4g} {unit}.")
        self.roughness.setText(_roughness(profile, texture, mark))
        self._large_words.setText(f"{self.difference.text()} {self.roughness.text()}")
        self._zoom_to(self.zoom)

    @property
    def cursor_pixels(self) -> np.ndarray:
        """The rows and columns of the two cursors, or of none."""
        if self._chosen is None:
            return np.zeros((0, 2))
        profile = self._profiles[self._chosen]
        return np.column_stack([np.interp(self._cursor_distances(), profile.distances, at) for at in profile.pixels.T])

    def _cursor_distances(self) -> list[float]:
        profile = self._profiles[self._chosen or ""]
        return [float(profile.distances[0] + share * profile.length) for share in self._shares]

    def _new_plot(self) -> Plot:
        plot = Plot(self._viewer, lambda axes: self._paint(axes, plot.ink), 150, MARGINS, self._drag)
        plot.setToolTip(TIP)
        plot.mpl_connect("scroll_event", self._scroll)
        plot.mpl_connect("button_press_event", self._hold)
        plot.mpl_connect("motion_notify_event", self._pan)
        return plot

    def _enlarge(self) -> None:
        if self.large is None:
            self.large = self._new_plot()
            self.large.setMaximumHeight(10_000)
            self._window = QDialog(self, Qt.WindowType.Window)
            self._window.setWindowTitle("Profiles")
            self._window.resize(900, 480)
            layout = QVBoxLayout(self._window)
            layout.addWidget(self.large, 1)
            layout.addWidget(self._large_words)
            layout.addWidget(note(f"{TIP}."))
        self._window.show()
        self._window.raise_()

    def _extent(self) -> tuple[float, float]:
        distances = [profile.distances for profile in self._profiles.values()]
        return min(each[0] for each in distances), max(each[-1] for each in distances)

    def _zoom_to(self, view: tuple[float, float] | None) -> None:
        """Show these distances, or as near to them as the profiles reach."""
        start, end = self._extent()
        self.zoom = None
        if view is not None and (width := view[1] - view[0]) < end - start:
            left = min(max(view[0], start), end - width)
            self.zoom = left, left + width
        self.whole.setEnabled(self.zoom is not None)
        for plot in filter(None, (self.plot, self.large)):
            plot.refresh()

    def _scroll(self, event: Any) -> None:
        if event.inaxes and self._chosen is not None:
            profile = self._profiles[self._chosen]
            left, right = self.zoom or self._extent()
            narrowest = FEWEST_POINTS * profile.length / len(profile.distances)
            factor = max(ZOOM**-event.step, narrowest / (right - left or 1))
            self._zoom_to((event.xdata + (left - event.xdata) * factor, event.xdata + (right - event.xdata) * factor))

    def _hold(self, event: Any) -> None:
        self._held = event.x

    def _pan(self, event: Any) -> None:
        if event.button == 3 and event.inaxes and self.zoom:
            left, right = self.zoom
            shift = (self._held - event.x) * (right - left) / event.inaxes.bbox.width
            self._held = event.x
            self._zoom_to((left + shift, right + shift))

    def _drag(self, distance: float, _: float) -> None:
        """Bring the nearer cursor here."""
        if self._chosen is not None:
            profile = self._profiles[self._chosen]
            share = round(float(np.clip((distance - profile.distances[0]) / (profile.length or 1), 0, 1)), 4)
            first, second = self._shares
            self._moved(self._chosen, (share, second) if abs(share - first) < abs(share - second) else (first, share))

    def _paint(self, axes: Any, ink: str) -> None:
        if self._chosen is None:
            return
        left, right = self.zoom or self._extent()
        curves = []
        for k, (name, profile) in enumerate(self._profiles.items()):
            first, last = np.searchsorted(profile.distances, [left, right])
            shown = slice(max(first - 1, 0), last + 1)  # The height's axis fits what is drawn.
            along = profile.distances[shown]
            heights = profile.heights[shown]
            doubts = profile.uncertainties[shown]
            colour = LINES[k % len(LINES)]
            curves += axes.plot(along, heights, colour, linewidth=1.5 if name == self._chosen else 0.8)
            axes.fill_between(along, heights - doubts, heights + doubts, color=colour, alpha=0.25, linewidth=0)
        for letter, place in zip("AB", self._cursor_distances(), strict=True):
            axes.axvline(place, color=ink, linewidth=0.8, linestyle="--")
            axes.text(place, 0.98, f" {letter}", transform=axes.get_xaxis_transform(), va="top", clip_on=True)
        unit = self._profiles[self._chosen].surface.unit
        axes.set(xlabel=f"Distance ({unit})", ylabel=f"Height ({unit})")
        if right > left:
            axes.set_xlim(left, right)
        axes.grid(linewidth=0.5)
        if len(curves) > 1:
            axes.legend(curves, list(self._profiles), frameon=False, handlelength=1, ncols=3, fontsize=8)


def cursor_style(pen: float) -> dict[str, Any]:
    """The keywords of a Points layer that shows the two cursors. `pen` is the width of a line on the picture."""
    text = {"string": "{cursor}", "color": "white", "size": 10}
    return {"features": {"cursor": ["A", "B"]}, "text": text, "size": 9 * pen, "face_color": "#000000a0"}


def _roughness(profile: Profile, texture: Texture | None, mark: str) -> str:
    with suppress(InputError):  # a line of a few pixels
        parameters, doubts = texture.of_profile(profile) if texture else profile_parameters(profile, CutOffs())
        numbers = ", ".join(f"{symbol} {each}" for symbol, each in parameters.items() if np.isfinite(each.value))
        filtered = texture is not None and any(texture.cut_offs)
        notes = [f"{'Filtered' if filtered else 'Unfiltered'}: {numbers}{mark}", *doubts]
        return " ".join(f"{each[0].upper()}{each[1:]}." for each in notes)
    return ""

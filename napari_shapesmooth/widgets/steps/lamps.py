"""The lamps as a chart of the sky and as a table, both tied to the slider."""

from bisect import insort
from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtWidgets import QVBoxLayout, QWidget

from ...formats.names import natural
from ..document import Document
from ..parts.plot import BLUE, GREEN, ORANGE, RED, Plot
from ..parts.table_view import TableView


def angles(lamps: np.ndarray) -> dict[str, np.ndarray]:
    """Azimuth and elevation in degrees, which are NaN where a lamp is."""
    x, y, z = lamps.T
    azimuth, elevation = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(6)
    return {"azimuth": azimuth % 360, "elevation": elevation}


def _places(lamps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    azimuth, elevation = angles(lamps).values()
    return np.radians(azimuth), 90 - elevation


class LampChart(QWidget):
    """The chart lies as the picture does, with the camera in its middle and the table's plane at its rim."""

    def __init__(
        self, document: Document, typed: Callable[[str, str, str], object], ticked: Callable[[str, bool], object]
    ) -> None:
        """``typed(photograph, angle, text)`` and ``ticked(photograph, used)`` are told the photograph's name."""
        super().__init__()
        self._document = document
        self._rows: list[str] = []
        self.plot = Plot(document.viewer, self._paint, 190, (0, 18, 0, 18), self._pick, polar=True)
        self.table = TableView(
            128, lambda row, *cell: typed(self._rows[row], *cell), lambda row, used: ticked(self._rows[row], used)
        )
        self.plot.setToolTip(
            "The lamps as the camera would see them: low ones near the rim. Click one to see its photograph.\n"
            "Blue is given and orange is fitted.\n"
            "A cross was left out of the fit, and a star is the best place for one more."
        )
        self.table.setToolTip("Untick a photograph to leave it out. Double-click an angle to type it.")
        self.table.chosen.connect(self._row_chosen)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.plot)
        layout.addWidget(self.table)

    def refresh(self) -> None:
        """The table has a row for each photograph that is left out, too."""
        draft = self._document.draft
        self._rows = list(draft.names)
        for name in draft.reading.leave_out:
            insort(self._rows, name, key=natural)
        columns: dict[str, Any] = {"photograph": self._rows}
        for key, degrees in angles(draft.lamps).items():
            known = dict(zip(draft.names, degrees.round(1), strict=True))
            known |= {name: given[key] for name, given in draft.half_typed.items() if key in given}
            columns[key] = [known.get(name, np.nan) if name in draft.names else "" for name in self._rows]
        if (fitted := self._fitted) is not None:
            pairs = zip(draft.names, *angles(fitted).values(), strict=True)
            texts = {name: f"{around:.1f}, {up:.1f}" for name, around, up in pairs}
            columns["fitted"] = [texts.get(name, "") for name in self._rows]
        self.table.ticks = [name in draft.names for name in self._rows]
        self.table.columns = columns
        self.table.choose(self._rows.index(draft.names[self._document.display_mode.frame]))
        self.plot.setVisible(bool(self._document.fitted_draft.lit))
        self.plot.refresh()

    def _row_chosen(self, row: int) -> None:
        names = self._document.draft.names
        if self._rows[row] in names and names.index(self._rows[row]) != self._document.display_mode.frame:
            self._document.display_mode.go_to(names.index(self._rows[row]))

    @property
    def _fitted(self) -> np.ndarray | None:
        """The lamps as fitted, if they differ from those that were given."""
        given, fitted = self._document.draft.lamps, self._document.fitted_draft.lamps
        return None if np.allclose(given, fitted, equal_nan=True) else fitted

    def _pick(self, around: float, out: float) -> None:
        arounds, outs = _places(self._document.fitted_draft.lamps)
        if self._document.fitted_draft.lit:
            self._document.display_mode.go_to(
                int(np.nanargmin(np.abs(outs * np.exp(1j * arounds) - out * np.exp(1j * around))))
            )

    def _paint(self, axes: Any) -> None:
        document = self._document
        frame = document.display_mode.frame
        given, (around, out) = _places(document.draft.lamps), _places(document.fitted_draft.lamps)
        report = document.result_layers.result.report if document.result_layers else {}
        unused = [k for k, each in document.fit_of_photographs.items() if not each["used"]]
        if document.draft.lit:
            axes.scatter(*given, 18, BLUE, zorder=3, label="given")
        if self._fitted is not None:
            axes.plot([given[0], around], [given[1], out], color=ORANGE, linewidth=0.8)
            axes.scatter(around, out, 12, ORANGE, zorder=3, label="fitted")
            axes.legend(frameon=False, fontsize=8, handletextpad=0, loc="upper left", bbox_to_anchor=(-0.62, 1.1))
        axes.scatter(around[unused], out[unused], 50, RED, marker="x", zorder=4)
        axes.scatter(
            around[frame], out[frame], 110, "none", edgecolors=self.plot.ink, linewidths=1.5, zorder=5, clip_on=False
        )
        if advice := report.get("next_lamp"):
            axes.scatter(np.radians(advice["azimuth"]), 90 - advice["elevation"], 90, GREEN, marker="*", zorder=4)
        axes.set_rlim(0, 90)
        axes.set_rgrids([30, 60], ["60°", "30°"], angle=45, alpha=0.6)
        axes.set_thetagrids([0, 90, 180, 270])
        axes.tick_params(pad=-1)

"""The Lights step's part for a fixed instrument: which calibration is in use, and the way to make one."""

from collections.abc import Callable
from pathlib import Path

from qtpy.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from ...common.settings import NO_CALIBRATION
from .. import last_calibration
from ..document import Document
from ..parts import dialogs
from ..parts.controls import Fold, button, heading, note, row
from .calibration_maker import CalibrationMaker

CALIBRATION_FILES = "Calibrations (*.calibration);;All files (*)"


class InstrumentControls(QWidget):
    """``reread(**options)`` goes on with other `Reading` options."""

    def __init__(self, document: Document, reread: Callable[..., None]) -> None:
        super().__init__()
        self._document = document
        self._reread = reread
        self.text = note()
        self.choose = button("Calibration…", "Take the lamps from an instrument's calibration", self._choose)
        self.last = button("Use the last", "Use the calibration that was used or made last", self._use_last)
        self.last.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)  # Its file's name may be long.
        self.none = button("Use none", "Go on without a calibration", lambda: self._use(NO_CALIBRATION))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(5)
        self.maker = CalibrationMaker(document, self._use)
        self.fold = Fold("Calibrate on these photographs", self.maker)
        for part in (heading("A fixed instrument"), self.text, row(self.choose, self.last, self.none), self.fold):
            layout.addWidget(part)
        self._in_use: Path | None = None

    def refresh(self) -> None:
        draft = self._document.draft
        calibration = draft.calibration
        source = calibration.source if calibration else None
        if source and source != self._in_use and self._document.folder is None:
            last_calibration.remember(source)
        self._in_use = source
        if calibration:
            self.text.setText(f"Calibrated on {calibration.reference}, to about {calibration.scale_error:.1%}.")
        last = None if calibration else last_calibration.recall()
        if last:
            self.last.setText(f"Use {last.stem}".replace("&", "&&"))
        self.text.setVisible(calibration is not None)
        self.none.setVisible(calibration is not None)
        self.last.setVisible(last is not None)
        self.setEnabled(draft.has_photographs)

    def _choose(self) -> None:
        start = last_calibration.recall() or self._document.draft.home
        if path := dialogs.choose_file("Use a calibration", CALIBRATION_FILES, start):
            self._use(str(path))

    def _use_last(self) -> None:
        if path := last_calibration.recall():
            self._use(str(path))
        else:
            self._choose()

    def _use(self, calibration: str) -> None:
        if self._document.may_replace_lights():
            self._reread(calibration=calibration, lights=None, encoding="auto")

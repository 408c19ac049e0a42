"""The controls that calibrate an instrument on the photographs in hand."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtGui import QPixmap
from qtpy.QtWidgets import QDialog, QLabel, QVBoxLayout, QWidget

from ...capture.model import Capture
from ...common.errors import InputError, InputWarning
from ...common.settings import REFERENCE_READING
from ...formats.calibration_file import SUFFIX, check_places, picture_beside
from ...pipeline.calibrating import calibrate_instrument, parse_diameter
from ...pipeline.job import Tell
from ...result.calibration_check import CalibrationCheck
from .. import last_calibration
from ..document import Document
from ..parts import dialogs
from ..parts.controls import button, choice, line, note, row
from ..runner import Routine

BALLS, INDENT = "balls, of diameter", "a Vickers indent"


class CalibrationMaker(QWidget):
    """``use(path)`` is given the calibration once it is saved. ``report`` is the window that shows its check."""

    def __init__(self, document: Document, use: Callable[[str], None]) -> None:
        super().__init__()
        self._document = document
        self._use = use
        self.diameter = line("The diameter of the balls, with its unit", example="such as 0.5 mm")
        self.kind = choice([BALLS, INDENT], "What these photographs show", self._show_kind)
        self.flat = line("The folder with photographs of a plane, taken in the same way", example="a folder, if any")
        self.browse = button("Choose…", "Choose the folder of the flat", self._choose_flat)
        self.start = button(
            "Calibrate and save…", "Fit the instrument, check it, and save its calibration", self._start
        )
        self.report: QDialog | None = None
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(5)
        for part in (row("They show", self.kind, self.diameter), row("Flat", self.flat, self.browse), self.start):
            layout.addWidget(part)
        document.opened.connect(self.flat.clear)

    def _show_kind(self) -> None:
        self.diameter.setVisible(self.kind.currentText() == BALLS)

    def _choose_flat(self) -> None:
        path = self._document.draft.path
        if folder := dialogs.choose_folder("The photographs of the flat", path and path.parent):
            self.flat.setText(str(folder))

    def _start(self) -> None:
        diameter = None
        if self.kind.currentText() == BALLS:
            if not (diameter := self.diameter.text().strip()):
                raise InputError("Type the diameter of the balls, such as 0.5 mm.")
            parse_diameter(diameter)
        suggestion = self._document.draft.home / f"instrument{SUFFIX}"
        if path := dialogs.choose_new_file("Save the calibration", suggestion):
            check_places(path, overwrite=path.exists())  # The dialog has asked.
            self._document.runner.start(self._calibrate(diameter, self.flat.text().strip() or None, path))

    def _calibrate(self, diameter: str | None, flat: str | None, path: Path) -> Routine:
        draft = self._document.draft
        reference: Capture | Path = draft.path or replace(draft.capture(), lights=None, calibration=None)
        options = {name: getattr(draft.reading, name) for name in REFERENCE_READING} if draft.path else {}

        def work(tell: Tell) -> CalibrationCheck:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # The report shows them.
                check = calibrate_instrument(
                    reference, diameter=diameter, vickers=diameter is None, flat=flat, progress=tell, **options
                )
            check.save(path, overwrite=path.exists())
            return check

        check = yield work
        last_calibration.remember(path)
        self._show_report(check, path)
        self._use(str(path))

    def _show_report(self, check: CalibrationCheck, path: Path) -> None:
        if self.report is not None:
            self.report.deleteLater()
        self.report = QDialog(self.window())
        self.report.setWindowTitle(f"The check of {path.name}")
        picture = QLabel()
        pixels = QPixmap(str(picture_beside(path)))
        width = min(pixels.width(), round(0.7 * self.window().width()))
        picture.setPixmap(pixels.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation))
        lines = [f"{label}: {text}" for label, text in check.describe().items()]
        lines.append(f"Saved in {path}. Now open the photographs of a specimen.")
        cautions = note("\n".join(f"Warning: {message}" for message in check.warnings))
        layout = QVBoxLayout(self.report)
        for part in (picture, note("\n".join(lines)), cautions, button("Close", "Close this", self.report.accept)):
            layout.addWidget(part)
        self.report.show()

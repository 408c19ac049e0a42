"""Buttons, fields, rows, notes and folds."""

from collections.abc import Callable
from typing import Any, cast

from qtpy.QtCore import QObject, Qt, QTimer
from qtpy.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from .dialogs import guarded


def button(text: str, tip: str, action: Callable[[], object], checkable: bool = False) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.setCheckable(checkable)
    made.clicked.connect(guarded(action))
    return made


def tick(text: str, tip: str, action: Callable[[], object], checked: bool = False) -> QCheckBox:
    made = QCheckBox(text)
    made.setToolTip(tip)
    made.setChecked(checked)
    made.toggled.connect(guarded(action))
    return made


def choice(options: list[str], tip: str, action: Callable[[], object]) -> QComboBox:
    made = QComboBox()
    made.addItems(options)
    made.setToolTip(tip)
    made.currentIndexChanged.connect(guarded(action))
    return made


def number(low: float, high: float, value: float, suffix: str, tip: str) -> QDoubleSpinBox:
    made = QDoubleSpinBox()
    made.setDecimals(1)
    made.setRange(low, high)
    made.setValue(value)
    made.setSuffix(suffix)
    made.setToolTip(tip)
    return made


def line(tip: str, text: str = "", example: str = "") -> QLineEdit:
    made = QLineEdit(text)
    made.setToolTip(tip)
    made.setPlaceholderText(example)
    return made


def soon(parent: QObject, action: Callable[[], object]) -> QTimer:
    """A timer that, however often it is started, acts once when the window is next idle."""
    made = QTimer(parent)
    made.setSingleShot(True)
    made.timeout.connect(guarded(action))
    return made


def note(text: str = "") -> QLabel:
    """Wrapped plain text, so that a file's name is never read as markup."""
    made = QLabel(text)
    made.setWordWrap(True)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setMinimumWidth(1)
    return made


def heading(text: str) -> QLabel:
    made = QLabel(text)
    made.setStyleSheet("font-weight: bold; padding-top: 3px")
    return made


def row(*parts: Any) -> QWidget:
    """Parts side by side. Text becomes a label, and the rest share the width."""
    return _box(QHBoxLayout(), parts)


def column(*parts: Any) -> QWidget:
    return _box(QVBoxLayout(), parts)


def scrolling(*parts: Any) -> QScrollArea:
    """A column that scrolls if it is higher than its room."""
    page = column(*parts)
    cast(QBoxLayout, page.layout()).addStretch()
    area = QScrollArea()
    area.setWidget(page)
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


def _box(layout: QBoxLayout, parts: tuple[Any, ...]) -> QWidget:
    box = QWidget()
    box.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(5)
    for part in parts:
        widget = QLabel(part) if isinstance(part, str) else getattr(part, "native", part)
        layout.addWidget(widget, isinstance(layout, QHBoxLayout) and not isinstance(part, str))
    return box


class Fold(QWidget):
    """Rare options, hidden under a line of text until it is clicked."""

    def __init__(self, title: str, *parts: Any) -> None:
        super().__init__()
        self._title, self._body = title, column(*parts)
        self._switch = button("", "Show or hide these options", lambda: self.open(self._body.isHidden()))
        self._switch.setStyleSheet("text-align: left; background: transparent; padding-left: 0")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self._switch)
        layout.addWidget(self._body)
        self.open(False)

    def open(self, opened: bool = True) -> None:
        self._body.setVisible(opened)
        self._switch.setText(f"{'▾' if opened else '▸'}  {self._title}")

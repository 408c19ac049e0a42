"""A table of named columns."""

from collections.abc import Callable, Mapping
from typing import Any

from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtWidgets import QHeaderView, QTableView

from .dialogs import guarded

Role = Qt.ItemDataRole
Typed = Callable[[int, str, str], object]
Ticked = Callable[[int, bool], object]


class TableView(QTableView):
    """Shows ``columns``. With ``typed(row, column name, text)``, those of numbers can be typed in.

    With ``ticked(row, on)``, each row has a box, which shows its entry in ``ticks``.
    """

    chosen = Signal(int)

    def __init__(self, height: int, typed: Typed | None = None, ticked: Ticked | None = None) -> None:
        super().__init__()
        self.ticks: list[bool] = []
        self._model = _Columns(typed, ticked, lambda row: self.ticks[row])
        self.setModel(self._model)
        self.setFixedHeight(height)
        self.setWordWrap(False)
        self.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        # Two scroll bars that come as needed can summon each other for ever, which freezes the window.
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        if typed:
            self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        side, top = self.verticalHeader(), self.horizontalHeader()
        assert side is not None and top is not None
        side.hide()
        side.setDefaultSectionSize(20)
        top.setResizeContentsPrecision(30)
        top.setHighlightSections(False)
        top.setStretchLastSection(True)
        top.setSectionResizeMode(QHeaderView.ResizeMode.Stretch if typed else QHeaderView.ResizeMode.ResizeToContents)

    def choose(self, row: int) -> None:
        self.setCurrentIndex(self._model.index(row, max(self.currentIndex().column(), 0)))

    def currentChanged(self, current: QModelIndex, previous: QModelIndex) -> None:
        super().currentChanged(current, previous)
        if current.isValid():
            self.chosen.emit(current.row())

    @property
    def columns(self) -> Mapping[str, Any]:
        return self._model.columns

    @columns.setter
    def columns(self, columns: Mapping[str, Any]) -> None:
        model = self._model
        rows = len(next(iter(columns.values()), ()))
        if list(columns) == model.names and rows == model.rows > 0:  # a reset would end the user's typing
            model.columns = columns
            model.dataChanged.emit(model.index(0, 0), model.index(rows - 1, len(columns) - 1))
        else:
            model.beginResetModel()
            model.columns, model.names, model.rows = columns, list(columns), rows
            model.endResetModel()


class _Columns(QAbstractTableModel):
    def __init__(self, typed: Typed | None, ticked: Ticked | None, is_ticked: Callable[[int], bool]) -> None:
        super().__init__()
        self._ticked = ticked
        self._is_ticked = is_ticked
        self.columns: Mapping[str, Any] = {}
        self.names: list[str] = []
        self.rows, self._typed = 0, typed

    def rowCount(self, parent: Any = None) -> int:
        return self.rows

    def columnCount(self, parent: Any = None) -> int:
        return len(self.names)

    def headerData(self, section: int, orientation: Any, role: int = Role.DisplayRole) -> Any:
        shown = role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal and section < len(self.names)
        return self.names[section].replace("_", " ") if shown else None

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        value = self.columns[self.names[index.column()]][index.row()]
        if role == Role.CheckStateRole and self._ticked and not index.column():
            return Qt.CheckState.Checked if self._is_ticked(index.row()) else Qt.CheckState.Unchecked
        if role == Role.TextAlignmentRole and index.column():
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role not in (Role.DisplayRole, Role.EditRole):
            return None
        if isinstance(value, str) or value != value:
            return str(value) if value == value else ""
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"

    def flags(self, index: QModelIndex) -> Any:
        flags = super().flags(index)
        if self._ticked and index.column() == 0:
            flags |= Qt.ItemFlag.ItemIsUserCheckable
        numeric = index.isValid() and not isinstance(self.columns[self.names[index.column()]][index.row()], str)
        return flags | Qt.ItemFlag.ItemIsEditable if self._typed and numeric else flags

    def setData(self, index: QModelIndex, value: Any, role: int = Role.EditRole) -> bool:
        if role == Role.CheckStateRole and (ticked := self._ticked):
            guarded(lambda: ticked(index.row(), Qt.CheckState(value) == Qt.CheckState.Checked))()
        elif (typed := self._typed) and value != self.data(index):
            guarded(lambda: typed(index.row(), self.names[index.column()], value))()
        return True

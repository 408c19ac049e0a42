"""A disc on which a lamp is dragged."""

import math
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QPointF, Qt
from qtpy.QtGui import QColor, QPainter, QRadialGradient
from qtpy.QtWidgets import QWidget

SIDE, MARGIN = 104, 8


class Dial(QWidget):
    """``moved(right, up)`` is told the mouse's place on a disc of radius 1. ``lamp()`` gives the angles to show."""

    def __init__(self, lamp: Callable[[], tuple[float, float]], moved: Callable[[float, float], object]) -> None:
        super().__init__()
        self._lamp, self._moved = lamp, moved
        self.setFixedSize(SIDE, SIDE)
        self.setCursor(Qt.CursorShape.OpenHandCursor)

    def mousePressEvent(self, event: Any) -> None:
        self._moved(
            (event.pos().x() - SIDE / 2) / (SIDE / 2 - MARGIN), (SIDE / 2 - event.pos().y()) / (SIDE / 2 - MARGIN)
        )

    def mouseMoveEvent(self, event: Any) -> None:
        self.mousePressEvent(event)

    def paintEvent(self, event: Any) -> None:
        (azimuth, elevation), middle, radius = self._lamp(), QPointF(SIDE / 2, SIDE / 2), SIDE / 2 - MARGIN
        around, out = math.radians(azimuth), radius * (1 - elevation / 90)
        lamp = middle + QPointF(out * math.cos(around), -out * math.sin(around))
        glow = QRadialGradient(lamp, 1.6 * radius)
        glow.setColorAt(0, QColor("#b8b2a4"))
        glow.setColorAt(1, QColor("#1c1e24"))
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor("#70757f"))
        painter.setBrush(glow)
        for share in (1, 2 / 3, 1 / 3):
            painter.drawEllipse(middle, share * radius, share * radius)
        painter.setBrush(QColor("#ffe14d"))
        painter.drawEllipse(lamp, 6, 6)
        painter.end()

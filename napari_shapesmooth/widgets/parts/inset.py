"""A small picture in the panel."""

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QLabel, QSizePolicy


class Inset(QLabel):
    def __init__(self, height: int) -> None:
        super().__init__()
        self.setFixedHeight(height)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_picture(self, rgb: np.ndarray | None, otherwise: str) -> None:
        if rgb is None:
            self.setText(otherwise)
            return
        (rows, columns, _), pixels, ratio = rgb.shape, rgb.tobytes(), self.devicePixelRatioF()
        picture: QPixmap = QPixmap.fromImage(QImage(pixels, columns, rows, 3 * columns, QImage.Format.Format_RGB888))
        room, smooth = self.size() * ratio, Qt.TransformationMode.SmoothTransformation
        picture = picture.scaled(room, Qt.AspectRatioMode.KeepAspectRatio, smooth)
        picture.setDevicePixelRatio(ratio)
        self.setPixmap(picture)

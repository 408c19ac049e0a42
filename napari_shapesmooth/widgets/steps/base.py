"""What every step has."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import Qt, QTimer, Signal
from qtpy.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from .. import solving
from ..document import Document
from ..parts import dialogs
from ..parts.controls import Fold, button
from ..parts.options import OPTION_PROPERTY


class Step(QWidget):
    """A page that scrolls, over one button that leads on. While it is open it chooses which layers are shown."""

    title = ""
    leads_to = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.layer_set = document.layer_set
        self.viewer = document.viewer
        self.current = False

    def lay_out(self, parts: list[Any], text: str, tip: str, action: Callable[[], object]) -> None:
        page = QWidget()
        stack = QVBoxLayout(page)
        stack.setContentsMargins(0, 0, 2, 0)
        stack.setSpacing(5)
        for part in parts:
            stack.addWidget(getattr(part, "native", part))
        stack.addStretch()
        self.scroller = QScrollArea()
        self.scroller.setWidget(page)
        self.scroller.setWidgetResizable(True)
        self.scroller.setFrameShape(QFrame.Shape.NoFrame)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.main = button(text, tip, action)
        self.main.setObjectName("main")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 4, 6)
        layout.addWidget(self.scroller)
        layout.addWidget(self.main)

    def follow(self, slot: Callable[[], object], *signals: Any) -> None:
        """Call `slot` on these signals, but only while this step is open."""
        for signal in signals:
            signal.connect(lambda *_: self.current and self.document.is_open and slot())

    def show_control(self, name: str) -> None:
        """Unfold the control of this option, scroll to it, and give it the keyboard."""
        control = next(each for each in self.findChildren(QWidget) if each.property(OPTION_PROPERTY) == name)
        for fold in self.findChildren(Fold):
            if control in fold.findChildren(QWidget):
                fold.open()
        control.setFocus()
        QTimer.singleShot(0, lambda: self.scroller.ensureWidgetVisible(control))  # once it is laid out

    def scroll_to(self, part: QWidget) -> None:
        """Bring a part of the page to the top, once it is laid out."""

        def scroll() -> None:
            if bar := self.scroller.verticalScrollBar():
                bar.setValue(part.y())

        QTimer.singleShot(0, dialogs.guarded(scroll))

    def reconstruct(self) -> None:
        """Go to the surface, and fit it unless it is up to date."""
        self.document.need_lights()
        if self.document.solved != self.document.revision:
            self.document.runner.start(solving.reconstruct(self.document))
        self.leads_to.emit("Surface")

    def enter(self) -> None:
        """Bring the controls and the layers up to date."""

    def leave(self) -> None:
        """Put away the tools."""

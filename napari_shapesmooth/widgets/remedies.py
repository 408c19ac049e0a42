"""Buttons that do what a warning advises."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from qtpy.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ..common.errors import InputError
from .document import Document
from .parts.controls import button
from .parts.forms import parse_option
from .parts.options import GROUPS, OPTIONS, Mention, label, mentions


class Remedies(QWidget):
    """A button for each option that some messages name. It sets the value that they propose, or shows the control."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.buttons: list[QPushButton] = []
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(3)
        self.hide()

    def offer(self, messages: Iterable[str]) -> None:
        """The `messages` are as the library words them."""
        offers = dict(self._remedy(mention) for message in messages for mention in mentions(message))
        offers = offers if self._document.is_open else {}
        if list(offers) == [each.text() for each in self.buttons]:
            return
        for old in self.buttons:
            old.hide()
            old.deleteLater()
        self.buttons = [button(text, "As the warning advises", action) for text, action in offers.items()]
        for new in self.buttons:
            self._layout.addWidget(new)
        self.setVisible(bool(offers))

    def _remedy(self, mention: Mention) -> tuple[str, Any]:
        name, value = mention
        document = self._document
        if value is not None and document.is_open:
            with suppress(InputError):
                wanted = value if isinstance(value, bool) else parse_option(OPTIONS[name], value)
                holder = document.settings if hasattr(document.settings, name) else document.draft.reading
                if wanted != getattr(holder, name):
                    words = {True: f"Tick {label(name)}", False: f"Untick {label(name)}"}
                    text = words[value] if isinstance(value, bool) else f"Set {label(name)} to {value}"
                    return text, partial(document.option_chosen.emit, name, wanted)
        return f"Go to {label(name)}, in {GROUPS[name].step}", partial(document.control_wanted.emit, name)

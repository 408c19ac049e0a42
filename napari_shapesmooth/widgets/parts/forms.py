"""Forms made from the fields of `Settings` and `Reading`, so that each default and each help text exists once."""

from collections.abc import Callable
from dataclasses import Field, fields
from typing import Any, get_args, get_origin

import numpy as np
from magicgui import widgets

from ...common.errors import InputError
from ...formats.text import parse_number
from .dialogs import guarded
from .options import OPTION_PROPERTY, label


class Form:
    """Controls for some fields of a dataclass. ``changed()`` is called when the user has changed one."""

    def __init__(self, options: type, names: list[str], changed: Callable[[], object]) -> None:
        self._fields = {field.name: field for field in fields(options)}
        self.controls = {name: _control(self._fields[name]) for name in names}
        self._container = widgets.Container(widgets=list(self.controls.values()))
        self._container.margins = (0, 0, 0, 0)
        self.native = self._container.native
        self.native.layout().setSpacing(4)
        self._showing = False
        slot = guarded(lambda: self._showing or changed())
        for name, control in self.controls.items():
            typed = getattr(control, "line_edit", control)
            typed.native.setProperty(OPTION_PROPERTY, name)
            (typed.native.editingFinished if isinstance(typed, widgets.LineEdit) else control.changed).connect(slot)
            if isinstance(control, widgets.FileEdit):
                control.choose_btn.changed.connect(slot)

    @property
    def values(self) -> dict[str, Any]:
        return {name: _value(self._fields[name], control) for name, control in self.controls.items()}

    def show(self, options: Any) -> None:
        """Set the controls from an instance of the dataclass."""
        self._showing = True
        for name, control in self.controls.items():
            value, typed = getattr(options, name), getattr(control, "line_edit", control)
            if isinstance(typed, widgets.LineEdit):
                value = "" if value is None else ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
            typed.value = value
        self._showing = False


def numbers(text: str, name: str) -> np.ndarray:
    """The numbers in a line of text, which spaces, semicolons or a comma and a space part."""
    words = text.replace("°", " ").replace("%", " ").replace(", ", " ").replace(";", " ").split()
    if not (words and np.isfinite(found := np.array([parse_number(word) for word in words])).all()):
        raise InputError(f"Give the {name} as numbers with spaces between them, not {text!r}.")
    return found


def optional_number(text: str, name: str) -> float | None:
    if text.strip() and not np.isfinite(parse_number(text)):
        raise InputError(f"The {name} must be a number, or empty, not {text!r}.")
    return parse_number(text) if text.strip() else None


def _control(field: Field[Any]) -> Any:
    help, metavar = field.metadata["help"], field.metadata.get("metavar")
    common: dict[str, Any] = {"label": label(field.name), "tooltip": help[0].upper() + help[1:]}
    if "choices" in field.metadata:
        return widgets.ComboBox(value=field.default, choices=field.metadata["choices"], **common)
    if isinstance(field.default, bool):
        return widgets.CheckBox(value=field.default, **common)
    if isinstance(field.default, int):
        spin = widgets.SpinBox(value=field.default, min=min(field.default, 0 + (metavar == "N")), max=10**5, **common)
        spin.native.setKeyboardTracking(False)
        return spin
    if metavar in ("FILE", "PATH"):
        chooser = widgets.FileEdit(**common)
        chooser.choose_btn.text = "Choose…"
        return chooser
    line = widgets.LineEdit(**common)
    line.native.setPlaceholderText("automatic" if field.type == float | None else str(metavar).lower())
    return line


def _value(field: Field[Any], control: Any) -> Any:
    typed = getattr(control, "line_edit", control)
    if not isinstance(typed, widgets.LineEdit):
        return control.value
    return parse_option(field, typed.value)


def parse_option(field: Field[Any], text: str) -> Any:
    """The value that some text gives a field. Empty text gives None."""
    if not (text := text.strip()):
        return None
    kind: Any = next(iter(get_args(field.type)), field.type)
    try:
        if get_origin(kind) is tuple:
            return tuple(map(get_args(kind)[0], text.replace(",", " ").split()))
        return kind(text.replace(",", ".") if kind is float else text)
    except ValueError:
        raise InputError(f"{field.name} must be {field.metadata['metavar'].lower()}, not {text!r}") from None

"""Questions for the user, and errors in words that the user can act on."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from napari.utils.notifications import Notification, notification_manager, show_error
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QFileDialog, QMessageBox

from ...common.errors import InputError
from .options import in_window_words


def explain(error: Exception, own: Mapping[str, str] | None = None) -> str:
    """Notify the user of an error, and return what was said. Only a fault of ours comes with its traceback.

    `own` is as for `in_window_words`.
    """
    message = in_window_words(str(error), own) or type(error).__name__
    if isinstance(error, InputError | OSError | MemoryError):
        show_error(message)
    else:
        notification_manager.dispatch(Notification.from_exception(error))
    return message


def guarded(action: Callable[[], object]) -> Callable[..., None]:
    """A slot that ignores its signal's arguments, and explains an error instead of raising it into Qt."""

    def slot(*_: object) -> None:
        try:
            action()
        except Exception as error:
            explain(error)

    return slot


def confirm(question: str, yes: str) -> bool:
    """Ask before something that cannot be undone. Enter and Escape both say no."""
    box = QMessageBox(QMessageBox.Icon.Warning, "ShapeSmooth", question, parent=QApplication.activeWindow())
    box.setTextFormat(Qt.TextFormat.PlainText)
    agreed = box.addButton(yes, QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    return box.clickedButton() is agreed


def choose_folder(title: str, start: Path | None = None) -> Path | None:
    chosen = QFileDialog.getExistingDirectory(QApplication.activeWindow(), title, str(start or ""))
    return Path(chosen) if chosen else None


def choose_file(title: str, kinds: str, start: Path | None = None) -> Path | None:
    chosen, _ = QFileDialog.getOpenFileName(QApplication.activeWindow(), title, str(start or ""), kinds)
    return Path(chosen) if chosen else None


def choose_files(title: str) -> list[Path]:
    return list(map(Path, QFileDialog.getOpenFileNames(QApplication.activeWindow(), title)[0]))


def choose_new_file(title: str, suggestion: Path, kinds: Sequence[str] = ()) -> Path | None:
    """A place for a file of the suggestion's kind, or of one of the `kinds`. The dialog asks before it replaces one."""
    filters = ";;".join(f"*.{kind}" for kind in kinds or [suggestion.suffix[1:]])
    dialog = QFileDialog(QApplication.activeWindow(), title, str(suggestion), filters)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggestion.suffix[1:])
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(chosen[2:]))
    return Path(dialog.selectedFiles()[0]) if dialog.exec() else None

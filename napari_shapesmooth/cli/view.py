"""``shapesmooth view``: captures and results in a napari window."""

import os
import sys
from argparse import Namespace
from importlib.util import find_spec

from ..common.errors import InputError
from ..result.report import is_result, read_report


def run(args: Namespace) -> None:
    for path in args.paths:
        if is_result(path):
            read_report(path)
        elif not path.exists():
            raise InputError(f"{path}: no such file or folder")
    if reason := why_no_window():
        raise InputError(f"{args.paths[0]}: cannot be shown, as {reason}")
    from ..widgets import show

    show(*args.paths)


def why_no_window() -> str | None:
    """What keeps napari from opening here, if anything does. Qt would abort the process instead of saying."""
    if not (find_spec("napari") and any(map(find_spec, ("PyQt6", "PySide6", "PyQt5")))):
        return "napari or Qt is not installed (the package's extra 'all' brings both)"
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        return "there is no display"
    return None

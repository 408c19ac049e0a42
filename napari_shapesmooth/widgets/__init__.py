"""The napari plugin. Nothing else in the package imports napari or Qt.

- `window`: opening the `panel`, whose six `steps` are built from `parts`
- `document`: the work in hand, which is a `draft` of a capture, its masks and paint, a result and its `annotations`
- `solving` and `saving`: the document's long routines, which `runner` runs
- `layers`: our layers, with `lazy_stack` and `result_layers` for their data and `display_mode` for 2D and 3D
- `tools`: the plain widgets, which need no panel
- `reader` and `writers`: the rest of what ``napari.yaml`` contributes
"""

import re
from os import PathLike

import napari

from ..common.errors import InputError

OLDEST_NAPARI = "0.9.2"


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


# Here, as every command of the plugin imports this package first. napari gives no version if it was not built.
if [] < _release(napari.__version__) < _release(OLDEST_NAPARI):
    raise InputError(
        f"ShapeSmooth's window needs napari {OLDEST_NAPARI} or later, and this is napari {napari.__version__}. "
        f'Upgrade it: pip install "napari>={OLDEST_NAPARI}"'
    )


def show(*paths: str | PathLike[str]) -> None:
    """Open each capture or result in a napari window with the panel, and return when all are closed."""
    from .window import new_window

    windows = [new_window(path) for path in paths] or [new_window()]  # held, or they would be collected
    napari.run()
    windows.clear()

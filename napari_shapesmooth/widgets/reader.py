"""The reader and the samples. Their layers carry what was opened, and the panel takes it up from there."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..capture.folders import is_capture
from ..common.errors import InputError, InputWarning
from ..formats.names import is_film
from ..result.report import is_result, result_folder

if TYPE_CHECKING:
    from .opening import LayerData


def get_reader(path: str | Sequence[str]) -> Callable[[Any], list[LayerData]] | None:
    """Accept a result, a film, or photographs that could be of one thing. All else is left to other readers."""
    paths = [path] if isinstance(path, str) else list(path)
    ours = len(paths) == 1 and (is_result(result_folder(paths[0])) or is_capture(paths[0]))
    return read if ours else None


def read(path: Any) -> list[LayerData]:
    import napari
    from qtpy.QtCore import QTimer

    from .opening import Opened, first_layer

    place, viewer = Path(path if isinstance(path, str | PathLike) else path[0]), napari.current_viewer()
    if viewer is None:
        return [first_layer(Opened.of(place))]

    from .parts.options import in_window_words
    from .window import dock, welcome

    if is_film(place.name):  # Choosing its frames takes long, so the panel does it off the window's thread.
        QTimer.singleShot(0, lambda: dock(viewer).open(lambda: place))
        return [(None,)]  # type: ignore[list-item]
    try:
        layer = first_layer(Opened.of(place))
    except InputError as error:  # which napari shows
        raise InputError(in_window_words(str(error))) from error
    QTimer.singleShot(0, lambda: welcome(viewer))
    return [layer]


def get_height_reader(path: str | Sequence[str]) -> Callable[[Any], list[LayerData]] | None:
    """Accept one GSF or X3P file, which napari has chosen by its name."""
    return read_height_layer if isinstance(path, str) else None


def read_height_layer(path: str) -> list[LayerData]:
    from .tools.height_tool import height_layer

    data, style, doubts = height_layer(Path(path))
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=1)
    return [(data, style, "image")]


def get_boundaries_reader(path: str | Sequence[str]) -> Callable[[Any], list[LayerData]] | None:
    """Accept a table of boundaries whose lights are known."""
    from ..result.boundary_file import has_geometry

    return read_boundaries_layer if isinstance(path, str) and has_geometry(Path(path)) else None


def read_boundaries_layer(path: str) -> list[LayerData]:
    from .tools.boundaries import saved_points

    return [(*saved_points(Path(path)), "points")]


def medal() -> list[LayerData]:
    from .opening import sample

    return read(sample("medal"))


def particles() -> list[LayerData]:
    from .opening import sample

    return read(sample("particles"))


def torch() -> list[LayerData]:
    from .opening import sample

    return read(sample("torch"))


def ring_light_balls() -> list[LayerData]:
    from .opening import sample

    return read(sample("ring-light") / "balls")


def ring_light_step() -> list[LayerData]:
    from .opening import sample

    return read(sample("ring-light") / "step")

"""The reader and the samples. Their layers carry what was opened, and the panel takes it up from there."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ..capture.folders import is_capture
from ..result.report import REPORT, is_result

LayerData = tuple[Any, dict[str, Any], str]


def get_reader(path: str | Sequence[str]) -> Callable[[Any], list[LayerData]] | None:
    """Accept a result, or photographs with a light file. All else is left to other readers."""
    paths = [path] if isinstance(path, str) else list(path)
    ours = len(paths) == 1 and (is_result(result_folder(paths[0])) or is_capture(paths[0]))
    return read if ours else None


def result_folder(path: str | PathLike[str]) -> Path:
    return Path(path).parent if Path(path).name == REPORT else Path(path)


def read(path: Any) -> list[LayerData]:
    from .opening import Opened, first_layer

    return [first_layer(Opened.of(Path(path if isinstance(path, str | PathLike) else path[0])))]


def medal() -> list[LayerData]:
    from .opening import sample

    return read(sample("medal"))


def particles() -> list[LayerData]:
    from .opening import sample

    return read(sample("particles"))

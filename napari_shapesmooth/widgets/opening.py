"""From a path to something that the bench can take up."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import QTimer

from ..capture.samples import write_sample
from ..result.folder import read_result
from ..result.model import Result
from ..result.report import SOFTWARE, is_result
from ..result.staging import staged
from .reader import LayerData, result_folder
from .shoot import SAMPLE_FOLDER, Shoot
from .stage import PHOTOGRAPH_STYLE

# The key in the metadata of a reader's layer, under which it carries what was `Opened`.
CARGO = "shapesmooth opened"


@dataclass(frozen=True, eq=False)
class Opened:
    """Photographs, with the result that was made from them if that is what the path named."""

    shoot: Shoot
    result: Result | None = None
    folder: Path | None = None

    @classmethod
    def of(cls, path: Path) -> "Opened":
        if not is_result(folder := result_folder(path).resolve()):
            return cls(Shoot.open(path))
        result = read_result(folder)
        return cls(Shoot.of_result(result, folder), result, folder)


def sample(name: str) -> Path:
    """The folder of a sample, which is rendered when it is first asked for."""
    folder = SAMPLE_FOLDER / version(SOFTWARE) / name
    if not (folder / "lights.csv").exists():
        with staged(folder) as stage:
            write_sample(name, stage)
    return folder


def first_layer(opened: Opened) -> LayerData:
    """A layer that stands by itself in a viewer without a window. In a window, the panel opens and replaces it."""
    shoot, size = opened.shoot, opened.shoot.camera.pixel_size
    data: Any
    if opened.result:
        data, style = opened.result.height, {"name": "height", "colormap": "viridis"}
    else:
        data, style = shoot.stack, PHOTOGRAPH_STYLE | {"name": shoot.title}
    unit = "pixel" if shoot.camera.unit == "px" else shoot.camera.unit
    placed: dict[str, Any] = {"scale": (1, size, size)[-data.ndim :], "units": (unit,) * data.ndim}
    if (viewer := napari.current_viewer()) is not None:
        from .window import welcome

        QTimer.singleShot(0, lambda: welcome(viewer))
    return data, style | placed | {"metadata": {CARGO: opened}}, "image"

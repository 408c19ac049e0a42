"""From a path to something that the document can take up."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..common import SOFTWARE
from ..formats.safe_writes import staged
from ..result.model import Result
from ..result.reading import read_result
from ..result.report import is_result, result_folder
from ..simulation.samples import write_sample
from .draft import SAMPLE_FOLDER, DraftCapture
from .layers import PHOTOGRAPH_STYLE

LayerData = tuple[Any, dict[str, Any], str]

# The key in the metadata of a reader's layer, under which it carries what was `Opened`.
OPENED = "shapesmooth opened"


@dataclass(frozen=True, eq=False)
class Opened:
    """Photographs, with the result that was made from them if that is what the path named."""

    draft: DraftCapture
    result: Result | None = None
    folder: Path | None = None

    @classmethod
    def of(cls, path: Path) -> "Opened":
        if not is_result(folder := result_folder(path).resolve()):
            return cls(DraftCapture.open(path))
        result = read_result(folder)
        return cls(DraftCapture.of_result(result, folder), result, folder)


def sample(name: str) -> Path:
    """The folder of a sample, which is rendered when it is first asked for."""
    folder = SAMPLE_FOLDER / version(SOFTWARE) / name
    if not (folder / "lights.csv").exists():
        with staged(folder) as partial:
            write_sample(name, partial)
    return folder


def first_layer(opened: Opened) -> LayerData:
    """A layer that stands by itself in a viewer without a window. In a window, the panel replaces it."""
    draft, size = opened.draft, opened.draft.camera.pixel_size
    data: Any
    if opened.result:
        data, style = opened.result.height, {"name": "height", "colormap": "viridis"}
    else:
        data, style = draft.stack, PHOTOGRAPH_STYLE | {"name": draft.title}
    unit = "pixel" if draft.camera.unit == "px" else draft.camera.unit
    placed: dict[str, Any] = {"scale": (1, size, size)[-data.ndim :], "units": (unit,) * data.ndim}
    return data, style | placed | {"metadata": {OPENED: opened}}, "image"

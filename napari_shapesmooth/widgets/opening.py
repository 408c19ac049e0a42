"""From a path to something that the document can take up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..common import SOFTWARE
from ..common.errors import InputError
from ..common.settings import Reading, Settings
from ..formats.light_files import is_light_file
from ..formats.names import is_film, is_picture, listed
from ..formats.safe_writes import staged
from ..result.masks import read_outline
from ..result.model import Result
from ..result.reading import read_result
from ..result.report import is_result, result_folder
from ..simulation.instrument_samples import INSTRUMENT_SAMPLES, write_instrument_sample
from ..simulation.samples import write_sample
from . import last_calibration
from .annotations import Annotations
from .draft import SAMPLE_FOLDER, DraftCapture, others_in
from .layers import photograph_style

LayerData = tuple[Any, dict[str, Any], str]

# The key in the metadata of a reader's layer, for what was `Opened`.
OPENED = "shapesmooth opened"


@dataclass(frozen=True, eq=False)
class Opened:
    """Photographs, with the result that was made from them if that is what the path named."""

    draft: DraftCapture
    result: Result | None = None
    folder: Path | None = None
    outline: np.ndarray | None = None

    @classmethod
    def of(cls, path: Path) -> "Opened":
        if not is_result(folder := result_folder(path).resolve()):
            opened = cls(last_calibration.applied(DraftCapture.open(path)))
        else:
            result = read_result(folder)
            opened = cls(DraftCapture.of_result(result, folder), result, folder)._with_outline(result.report)
        _ = opened.draft.stack  # which decodes a photograph, here and not on the window's thread
        return opened

    @classmethod
    def of_chosen(cls, paths: Sequence[Path]) -> "Opened":
        """One path of any kind, or some photographs of one folder, perhaps with their light file."""
        if len(paths) == 1:
            return cls.of(paths[0])
        if wholes := [path for path in paths if path.is_dir() or is_film(path.name)]:
            raise InputError(f"{wholes[0]}: a folder or a film is a capture by itself; open one at a time")
        pictures = [path for path in paths if is_picture(path.name)]
        folders = {path.parent for path in pictures}
        if len(folders) != 1:
            raise InputError(f"{listed([path.name for path in paths], 3)}: choose photographs from one folder")
        folder = folders.pop()
        if is_result(folder):
            return cls.of(folder)
        lights = [str(path) for path in paths if is_light_file(path)]
        others = others_in(folder, [path.name for path in pictures])
        reading = Reading(lights=lights[0] if len(lights) == 1 else None, leave_out=others)
        opened = cls(DraftCapture.open(folder, reading))
        _ = opened.draft.stack
        return opened

    def _with_outline(self, report: dict[str, Any]) -> "Opened":
        if not (path := report.get("inputs", {}).get("outline")):
            return self
        try:
            return replace(self, outline=read_outline(path, self.draft.capture()))
        except InputError as error:
            warning = f"Its outline cannot be read ({error}), so a new fit will do without it."
            return replace(self, draft=replace(self.draft, warnings=(*self.draft.warnings, warning)))

    def presets(self) -> tuple[Settings, Annotations]:
        """The defaults, or what suits a sample."""
        draft = self.draft
        if draft.title == "particles" and draft.path and draft.path.is_relative_to(SAMPLE_FOLDER):
            return Settings(segmentation="threshold"), Annotations(particles=draft.names[0])
        return Settings(), Annotations()


def sample(name: str) -> Path:
    """The folder of a sample, which is rendered when it is first asked for."""
    folder = SAMPLE_FOLDER / version(SOFTWARE) / name
    if not any(folder.rglob("*.png")):
        with staged(folder) as partial:
            (write_instrument_sample if name in INSTRUMENT_SAMPLES else write_sample)(name, partial)
    return folder


def first_layer(opened: Opened) -> LayerData:
    """A layer that stands by itself in a viewer without a window. In a window, the panel replaces it."""
    draft, size = opened.draft, opened.draft.camera.pixel_size
    data: Any
    if opened.result:
        data, style = opened.result.height, {"name": "height", "colormap": "viridis"}
    else:
        data, style = draft.stack, photograph_style(draft.stack) | {"name": draft.title}
    unit = "pixel" if draft.camera.unit == "px" else draft.camera.unit
    ndim = 2 if opened.result else 3
    placed: dict[str, Any] = {"scale": (1, size, size)[-ndim:], "units": (unit,) * ndim}
    return data, style | placed | {"metadata": {OPENED: opened}}, "image"

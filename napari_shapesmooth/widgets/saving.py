"""The document to a result folder, and back."""

from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..capture.model import Capture
from ..common.parallel import Progress, each
from ..common.settings import Reading, Settings
from ..formats.capture_toml import write_camera
from ..formats.safe_writes import staged
from ..pipeline.job import Tell
from ..result.command import command_line
from ..result.model import Result
from ..result.report import is_result
from ..shadows.masks import Masks
from . import solving
from .document import Document
from .draft import DraftCapture
from .paint import unpainted, without_outline
from .result_layers import ResultLayers, make_texture
from .runner import Routine

# Photographs that are in no file of their own are saved in this folder of the result.
PHOTOGRAPHS = "photographs"


def inputs(document: Document, folder: Path) -> dict[str, Any]:
    """The report's ``inputs``, once the work is saved in `folder`, which then holds what only the window knew."""
    draft = document.draft
    reading = draft.reading if draft.array is None else Reading()
    if draft.typed or not reading.lights or is_result(Path(reading.lights).parent):
        reading = replace(reading, lights=str(folder / "lights.csv"))
    return {
        "capture": str(draft.path or folder / PHOTOGRAPHS),
        "reading": asdict(reading),
        "masks": str(folder / "shadows") if document.own_masks else None,
    }


def command(document: Document, folder: Path, exports: tuple[str, ...] = ()) -> str:
    """The command line that repeats the work that is saved in `folder`, into a folder beside it."""
    painted = document.outside is not None or document.labels.has_paint
    given = inputs(document, folder) | {"edits": str(folder / "edits") if painted else None}
    return command_line({"inputs": given, "settings": asdict(document.settings), "exports": exports}, f"{folder}-again")


def save(document: Document, folder: Path, exports: tuple[str, ...]) -> Routine:
    """Save the work, after a full fit if the last one is out of date: a result always agrees with its own edits."""
    if document.solved != document.revision:
        yield from solving.reconstruct(document)
    assert document.result_layers is not None
    result, revision, draft = document.result_layers.result, document.solved, document.draft
    shapes = document.layer_set.layers.get("measurements")
    drawn = [[kind, each.tolist()] for kind, each in zip(shapes.shape_type, shapes.data, strict=True)] if shapes else []
    report = result.report | {"workbench": {"measurements": drawn, "ground": document.ground}}
    if draft.has_photographs:
        report["inputs"] = report["inputs"] | inputs(document, folder)

    def work(tell: Tell) -> None:
        replace(result, report=report).save(folder, overwrite=True, export=exports, progress=tell)
        if draft.array is not None:
            _write_photographs(folder / PHOTOGRAPHS, draft.capture(), tell)

    yield work
    document.folder, document.unsaved = folder, document.unsaved and document.revision != revision
    document.unsaved_lights = False
    document.said.emit(f"Saved in {folder}. Drop that folder on napari to go on from here.")


def _write_photographs(folder: Path, capture: Capture, tell: Tell) -> None:
    with staged(folder, ["capture.toml", *capture.names]) as partial:
        write_camera(partial / "capture.toml", capture.camera)

        def write(k: int) -> None:
            tifffile.imwrite(partial / capture.names[k], capture.images[k], compression="zlib")

        each(write, range(len(capture.names)), Progress(tell, "Writing the photographs"))


def reopen(document: Document, result: Result, draft: DraftCapture, folder: Path) -> None:
    """Put a result back on the document, with its settings, its paint and its measurements."""
    stored, workbench = result.report.get("settings", {}), result.report.get("workbench", {})
    edits, outside = without_outline(result.edits) if result.edits else (None, None)
    document.open(draft, edits)
    document.set(**{field.name: stored.get(field.name, field.default) for field in fields(Settings)})
    document.outside, document.folder, document.drawings = outside, folder, workbench.get("measurements", [])
    document.ground = ground = None if workbench.get("ground") is None else np.reshape(workbench["ground"], (-1, 2))
    own, revision = bool(result.report.get("inputs", {}).get("masks")), document.revision

    def work(tell: Tell) -> tuple[Masks, ResultLayers, np.ndarray | None]:
        tell("Opening the result", 0)
        texture = make_texture(draft.capture()) if draft.has_photographs else None
        return unpainted(result.masks, result.edits, None), solving.levelled_layers(result, ground), texture

    def restore() -> Routine:
        masks, result_layers, document.texture = yield work
        document.solved = revision
        document.set_masks(masks, own)
        document.set_surface(result_layers)
        document.said.emit(f"Opened {folder.name}.")

    document.runner.start(restore())

"""The document to a result folder, and back."""

from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..capture.model import Capture
from ..common.errors import Cancelled
from ..common.parallel import each
from ..common.settings import Reading, Settings
from ..formats import EXPORTS
from ..formats.capture_toml import write_camera
from ..formats.light_files import write_lights
from ..formats.png import write_png
from ..formats.safe_writes import staged, staged_file
from ..formats.text import write_csv
from ..pipeline.job import Tell
from ..result.command import command_line
from ..result.model import Result
from . import solving
from .annotations import Annotations
from .document import Document
from .draft import DraftCapture
from .measuring import TABLES, Columns, measuring
from .paint import unpainted, without_outline
from .runner import Routine

# What the window adds to a result: the tables, and whatever input is in no file of its own.
MEASUREMENTS, PHOTOGRAPHS, GIVEN_LIGHTS, OUTLINE = "measurements", "photographs", "given-lights.csv", "outline.png"


def inputs(document: Document, folder: Path) -> dict[str, Any]:
    """The report's ``inputs``, once the work is saved in `folder`, which then holds what only the window knew."""
    draft = document.draft
    reading = draft.reading if draft.array is None else Reading()
    if _keeps_lights(draft, folder):
        reading = replace(reading, lights=str(folder / GIVEN_LIGHTS))
    elif draft.from_spheres or not draft.lit:
        reading = replace(reading, lights=None)
    return {
        "capture": str(draft.path or folder / PHOTOGRAPHS),
        "reading": asdict(reading),
        "masks": str(folder / "shadows") if document.own_masks else None,
        "outline": None if document.outside is None else str(folder / OUTLINE),
    }


def _keeps_lights(draft: DraftCapture, folder: Path) -> bool:
    """Whether the result must hold the lights that the fit started from, as no other file will."""
    in_file = draft.reading.lights and Path(draft.reading.lights).parent != folder
    return (
        draft.lights is not None and not draft.from_spheres and (draft.typed or draft.array is not None or not in_file)
    )


def command(document: Document, folder: Path) -> str:
    """The command line that repeats the work that is saved in `folder`, into a folder beside it."""
    given = inputs(document, folder) | {"edits": str(folder / "edits") if document.labels.has_paint else None}
    report = {"inputs": given, "settings": asdict(document.settings), "exports": document.exports}
    return command_line(report, f"{folder}-again")


def save(document: Document, folder: Path) -> Routine:
    """Save the work, after a full fit if the last one is out of date: a result always agrees with its own edits."""
    try:
        while document.solved != document.revision or document.result_layers is None:
            yield from solving.reconstruct(document)
        result, draft, exports, work = document.result_layers.result, document.draft, document.exports, document.work()
        annotations, measure, outline = document.annotations, measuring(document), document.outline
        report = result.report | {"workbench": annotations.to_report()}
        if draft.has_photographs:
            report["inputs"] = report["inputs"] | inputs(document, folder)

        def write(tell: Tell) -> None:
            tables = measure(tell).tables(annotations)
            replace(result, report=report).save(folder, overwrite=True, export=exports, progress=tell)
            # Once the result is in place, what belongs with it is written too, so there is no cancelling from here on.
            _write_tables(folder / MEASUREMENTS, tables)
            if draft.lights is not None and draft.has_photographs and _keeps_lights(draft, folder):
                write_lights(folder / GIVEN_LIGHTS, draft.lights, draft.names)
            if outline is not None:
                with staged_file(folder / OUTLINE) as partial:
                    write_png(partial, [outline * np.uint8(255)])
            if draft.array is not None:
                _write_photographs(folder / PHOTOGRAPHS, draft.capture())

        yield write
    except Cancelled:
        document.said.emit("The saving was interrupted. Save again.")
        raise
    document.folder, document.saved = folder, work
    document.said.emit(f"Saved in {folder}. Drop that folder on napari to go on from here.")


def _write_tables(folder: Path, tables: dict[str, Columns]) -> None:
    if tables or folder.exists():
        with staged(folder, [f"{name}.csv" for name in TABLES]) as partial:
            for name, table in tables.items():
                write_csv(partial / f"{name}.csv", table)


def _write_photographs(folder: Path, capture: Capture) -> None:
    with staged(folder, ["capture.toml", *capture.names]) as partial:
        write_camera(partial / "capture.toml", capture.camera)

        def write(k: int) -> None:
            colour = capture.images.colour(k)
            picture, kind = (capture.images[k], "minisblack") if colour is None else (colour, "rgb")
            tifffile.imwrite(partial / capture.names[k], picture, photometric=kind, compression="zlib")

        each(write, range(len(capture.names)))


def reopen(document: Document, result: Result, draft: DraftCapture, folder: Path, outline: np.ndarray | None) -> None:
    """Put a result back on the document. All of the user's work is there at once, and only the layers follow."""
    report, stored = result.report, result.report.get("settings", {})
    settings = Settings(**{field.name: stored.get(field.name, field.default) for field in fields(Settings)})
    edits, outside = result.edits, None if outline is None else ~outline
    if edits and outside is None and "lighting" not in report:
        edits, outside = without_outline(edits)
    document.open(draft, settings, Annotations.of_report(report), edits, outside)
    document.folder, document.exports = folder, tuple(kind for kind in EXPORTS if kind in report.get("exports", ()))
    document.set_masks(unpainted(result.masks, result.edits, None), own=bool(report.get("inputs", {}).get("masks")))
    document.runner.start(solving.restore(document, result, document.revision))

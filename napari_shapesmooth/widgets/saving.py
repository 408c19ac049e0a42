"""The document to a result folder, and back."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..capture.photographs import Photographs
from ..common.errors import Cancelled, InputWarning
from ..common.parallel import Progress, each
from ..common.settings import Reading, Settings
from ..formats import EXPORTS, RTI_EXPORTS
from ..formats.capture_toml import write_camera
from ..formats.light_files import write_lights
from ..formats.png import write_png
from ..formats.text import write_csv
from ..pipeline.job import Tell
from ..result.command import command_line
from ..result.model import Result
from ..result.writing import write_result
from . import solving
from .annotations import Annotations
from .document import Document
from .draft import DraftCapture
from .measuring import TABLES, Columns, measuring
from .paint import unpainted, without_outline
from .runner import Routine

# What the window adds to a result: the tables, and whatever input is in no file of its own.
MEASUREMENTS = "measurements"
PHOTOGRAPHS = "photographs"
GIVEN_LIGHTS = "given-lights.csv"
OUTLINE = "outline.png"


def inputs(document: Document, folder: Path) -> dict[str, Any]:
    """The report's ``inputs``, once the work is saved in `folder`, which then holds what only the window knew."""
    draft = document.draft
    reading = draft.reading
    if draft.array is not None:  # its photographs are saved as they were read, beside any from an earlier save
        reading = Reading(leave_out=tuple(name for name in reading.leave_out if (folder / PHOTOGRAPHS / name).exists()))
    if draft.calibration:
        reading = replace(reading, calibration=draft.reading.calibration)
    elif _keeps_lights(draft, folder):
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
    given = draft.lights is not None and not draft.from_spheres and draft.calibration is None
    return given and (draft.typed or draft.array is not None or not in_file)


def command(document: Document, folder: Path) -> str:
    """The command line that repeats the work that is saved in `folder`, into a folder beside it."""
    given = inputs(document, folder) | {"edits": str(folder / "edits") if document.labels.has_paint else None}
    report = {"inputs": given, "settings": asdict(document.settings), "exports": document.exports}
    return command_line(report, f"{folder}-again")


def save(document: Document, folder: Path) -> Routine:
    """Save the work, once its surface is up to date: a result always agrees with its own edits."""
    try:
        if document.result_layers is None or _lacks_photographs(document):
            yield from solving.reconstruct(document)
        yield from solving.settle(document)
        assert document.result_layers is not None
        result = document.result_layers.result
        draft = document.draft
        exports = document.exports
        work = document.work()
        annotations = document.annotations
        measure = measuring(document)
        outline = document.outline
        report = result.report | {"workbench": annotations.to_report()}
        if draft.has_photographs:
            report["inputs"] = report["inputs"] | inputs(document, folder)

        def write(tell: Tell) -> list[str]:
            extras = _extras(draft, folder, measure(tell).tables(annotations), outline)

            def write_extras(staging: Path) -> None:
                def write_one(name: str) -> None:
                    (staging / name).parent.mkdir(exist_ok=True)
                    extras[name](staging / name)

                each(write_one, list(extras), Progress(tell, "Writing the result", 1, 1))

            outdated = [*extras, MEASUREMENTS, *(f"{MEASUREMENTS}/{name}.csv" for name in TABLES)]
            progress = Progress(tell, "Writing the result")
            with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
                write_result(replace(result, report=report), folder, True, exports, progress, write_extras, outdated)
            return [str(each.message) for each in caught if each.category is InputWarning]

        notes = yield write
    except Cancelled:
        document.said.emit("The saving was interrupted. Save again.")
        raise
    document.folder = folder
    document.saved = work
    document.surface_unsaved = False
    document.said.emit(" ".join([f"Saved in {folder}. Drop that folder on napari to go on from here.", *notes]))


def _lacks_photographs(document: Document) -> bool:
    """Whether an RTI file is wanted of a result that was only opened."""
    layers = document.result_layers
    return layers is not None and layers.result.even_light is None and bool(set(document.exports) & set(RTI_EXPORTS))


def _extras(
    draft: DraftCapture, folder: Path, tables: dict[str, Columns], outline: np.ndarray | None
) -> dict[str, Callable[[Path], object]]:
    """The files that the window adds to a result, by their paths in it, each with what writes it."""
    extras: dict[str, Callable[[Path], object]] = {}
    for name, table in tables.items():
        extras[f"{MEASUREMENTS}/{name}.csv"] = partial(write_csv, columns=table)
    if draft.lights is not None and draft.has_photographs and _keeps_lights(draft, folder):
        extras[GIVEN_LIGHTS] = partial(write_lights, lights=draft.lights, names=draft.names)
    if outline is not None:
        extras[OUTLINE] = lambda path: write_png(path, [outline * np.uint8(255)])
    if draft.array is not None:
        extras[f"{PHOTOGRAPHS}/capture.toml"] = partial(write_camera, camera=draft.camera)
        for k, name in enumerate(draft.names):
            extras[f"{PHOTOGRAPHS}/{name}"] = partial(_write_photograph, draft.images, k)
    return extras


def _write_photograph(images: Photographs, k: int, path: Path) -> None:
    if (colour := images.colour(k)) is None:
        tifffile.imwrite(path, images[k], photometric="minisblack", compression="zlib")
    else:
        tifffile.imwrite(path, colour, photometric="rgb", compression="zlib")


def reopen(document: Document, result: Result, draft: DraftCapture, folder: Path, outline: np.ndarray | None) -> None:
    """Put a result back on the document. All of the user's work is there at once, and only the layers follow."""
    report = result.report
    stored = result.report.get("settings", {})
    settings = Settings(**{field.name: stored.get(field.name, field.default) for field in fields(Settings)})
    edits = result.edits
    outside = None if outline is None else ~outline
    if edits and outside is None and "lighting" not in report:
        edits, outside = without_outline(edits)
    document.open(draft, settings, Annotations.of_report(report), edits, outside)
    document.folder, document.exports = folder, tuple(kind for kind in EXPORTS if kind in report.get("exports", ()))
    document.set_masks(unpainted(result.masks, result.edits, None), own=bool(report.get("inputs", {}).get("masks")))
    document.runner.start(solving.restore(document, result, document.revision))

"""The bench to a result folder, and back."""

from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..capture.cameras import write_camera
from ..capture.model import Capture
from ..pipeline import Tell
from ..result.command import command_line
from ..result.model import Result
from ..result.report import is_result
from ..result.staging import staged
from ..settings import Reading, Settings
from ..shadows.masks import Masks
from ..work import Progress, each
from . import solving
from .bench import Bench
from .paint import unpainted, without_outline
from .runner import Task
from .scenery import Scenery, make_texture
from .shoot import Shoot

# Photographs that are in no file of their own are saved in this folder of the result.
PHOTOGRAPHS = "photographs"


def inputs(bench: Bench, folder: Path) -> dict[str, Any]:
    """The report's ``inputs``, once the work is saved in `folder`, which then holds what only the window knew."""
    shoot = bench.shoot
    reading = shoot.reading if shoot.array is None else Reading()
    if shoot.typed or not reading.lights or is_result(Path(reading.lights).parent):
        reading = replace(reading, lights=str(folder / "lights.csv"))
    return {
        "capture": str(shoot.path or folder / PHOTOGRAPHS),
        "reading": asdict(reading),
        "masks": str(folder / "shadows") if bench.own_masks else None,
    }


def command(bench: Bench, folder: Path, exports: tuple[str, ...] = ()) -> str:
    """The command line that repeats the work that is saved in `folder`, into a folder beside it."""
    painted = bench.outside is not None or bench.labels.has_paint
    given = inputs(bench, folder) | {"edits": str(folder / "edits") if painted else None}
    return command_line({"inputs": given, "settings": asdict(bench.settings), "exports": exports}, f"{folder}-again")


def save(bench: Bench, folder: Path, exports: tuple[str, ...]) -> Task:
    """Save the work, after a full fit if the last one is out of date: a result always agrees with its own edits."""
    if bench.solved != bench.revision:
        yield from solving.reconstruct(bench)
    assert bench.scenery is not None
    result, revision, shoot = bench.scenery.result, bench.solved, bench.shoot
    shapes = bench.stage.layers.get("measurements")
    drawn = [[kind, each.tolist()] for kind, each in zip(shapes.shape_type, shapes.data, strict=True)] if shapes else []
    report = result.report | {"workbench": {"measurements": drawn, "ground": bench.ground}}
    if shoot.has_photographs:
        report["inputs"] = report["inputs"] | inputs(bench, folder)

    def work(tell: Tell) -> None:
        replace(result, report=report).save(folder, overwrite=True, export=exports, progress=tell)
        if shoot.array is not None:
            _write_photographs(folder / PHOTOGRAPHS, shoot.capture(), tell)

    yield work
    bench.folder, bench.unsaved = folder, bench.unsaved and bench.revision != revision
    bench.unsaved_lights = False
    bench.said.emit(f"Saved in {folder}. Drop that folder on napari to go on from here.")


def _write_photographs(folder: Path, capture: Capture, tell: Tell) -> None:
    with staged(folder, ["capture.toml", *capture.names]) as stage:
        write_camera(stage / "capture.toml", capture.camera)

        def write(k: int) -> None:
            tifffile.imwrite(stage / capture.names[k], capture.images[k], compression="zlib")

        each(write, range(len(capture.names)), Progress(tell, "Writing the photographs"))


def reopen(bench: Bench, result: Result, shoot: Shoot, folder: Path) -> None:
    """Put a result back on the bench, with its settings, its paint and its measurements."""
    stored, workbench = result.report.get("settings", {}), result.report.get("workbench", {})
    edits, outside = without_outline(result.edits) if result.edits else (None, None)
    bench.open(shoot, edits)
    bench.set(**{field.name: stored.get(field.name, field.default) for field in fields(Settings)})
    bench.outside, bench.folder, bench.drawings = outside, folder, workbench.get("measurements", [])
    bench.ground = ground = None if workbench.get("ground") is None else np.reshape(workbench["ground"], (-1, 2))
    own, revision = bool(result.report.get("inputs", {}).get("masks")), bench.revision

    def work(tell: Tell) -> tuple[Masks, Scenery, np.ndarray | None]:
        tell("Opening the result", 0)
        texture = make_texture(shoot.capture()) if shoot.has_photographs else None
        return unpainted(result.masks, result.edits, None), solving.stage_set(result, ground), texture

    def restore() -> Task:
        masks, scenery, bench.texture = yield work
        bench.solved = revision
        bench.set_masks(masks, own)
        bench.set_scenery(scenery)
        bench.said.emit(f"Opened {folder.name}.")

    bench.runner.start(restore())

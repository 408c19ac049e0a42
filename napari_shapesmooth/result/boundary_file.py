"""A table of boundaries, saved with all that is needed to fit it again."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from ..common.errors import InputError
from ..formats.text import write_csv
from ..formats.text.files import read_text, write_text
from ..formats.text.sheet import read_sheet
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from ..shadows.boundaries import Boundaries
from .reading import read_height_map, read_lights_and_names
from .report import is_result, read_report

FORMAT_VERSION = 1


class SavedBoundaries(NamedTuple):
    """``names`` are those of the photographs, and ``shape`` is the rows and columns of each."""

    boundaries: Boundaries
    lights: Lights
    camera: Camera
    shape: tuple[int, ...]
    names: tuple[str, ...]

    @property
    def frame(self) -> Frame:
        return Frame.build(self.shape, self.lights, self.camera)


def geometry_file(table: Path) -> Path:
    """The file beside a table that holds its lights and its camera."""
    return table.with_suffix(".geometry.json")


def has_geometry(table: Path) -> bool:
    return geometry_file(table).is_file() or is_result(table.parent)


def write_boundaries(path: Path, saved: SavedBoundaries) -> None:
    """Write the table and its `geometry_file`."""
    geometry = {
        "format_version": FORMAT_VERSION,
        "shape": [int(side) for side in saved.shape],
        "camera": asdict(saved.camera),
        "names": saved.names,
        "lights": saved.lights.vectors.tolist(),
        "near": bool(saved.lights.near),
    }
    write_csv(path, saved.boundaries.table(saved.frame, saved.names, saved.camera.unit))
    write_text(geometry_file(path), [json.dumps(geometry, indent=1, default=float)])


def read_boundaries(path: Path) -> SavedBoundaries:
    """Read a table that `write_boundaries` wrote, or a result's. A spreadsheet may have saved it since."""
    if geometry_file(path).is_file():
        lights, camera, shape, names = _read_geometry(geometry_file(path))
    elif is_result(path.parent):
        report = read_report(path.parent)
        surface = read_height_map(path.parent, report)
        lights, names = read_lights_and_names(path.parent, report)
        camera = surface.camera
        shape = surface.shape
    else:
        raise InputError(
            f"{path}: its lights are not known; keep it in its result's folder, or beside {geometry_file(path).name}"
        )
    columns = dict(_columns(path, camera.unit))
    try:
        boundaries = Boundaries.from_table(Frame.build(shape, lights, camera), names, columns)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return SavedBoundaries(boundaries, lights, camera, shape, names)


def _columns(path: Path, unit: str) -> Iterator[tuple[str, Any]]:
    numeric = [f"{tip}_{axis}_{unit}" for tip in ("start", "end") for axis in "xy"] + ["weight"]
    sheet = read_sheet(path, ("photograph", "weight"))
    heads = [head.strip().lower() for head in sheet.header]
    for name in ("photograph", *numeric):
        if name not in heads:
            raise InputError(f"{path}: has no column {name}")
    if not sheet.rows:
        raise InputError(f"{path}: holds no shadows")
    yield "photograph", sheet.texts(heads.index("photograph"))
    yield from zip(numeric, sheet.numbers([heads.index(name) for name in numeric]).T, strict=True)


def _read_geometry(path: Path) -> tuple[Lights, Camera, tuple[int, ...], tuple[str, ...]]:
    try:
        saved = json.loads(read_text(path))
        if saved["format_version"] > FORMAT_VERSION:
            raise ValueError("a later release wrote it")
        centre = saved["camera"]["centre"]
        camera = Camera(**saved["camera"] | {"centre": centre and tuple(centre)})
        rows, columns = map(int, saved["shape"])
        lights = Lights(saved["lights"], bool(saved["near"]))
        if len(lights) != len(saved["names"]):
            raise ValueError(f"{len(lights)} lights for {len(saved['names'])} photographs")
        return lights, camera, (rows, columns), tuple(map(str, saved["names"]))
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: cannot be read ({'it lacks ' * isinstance(error, KeyError)}{error})") from error

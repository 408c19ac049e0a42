"""The result folder: writing it safely, and reading it back."""

import csv
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..capture.frame import Frame
from ..capture.lights import read_rows, write_lights
from ..capture.model import Camera, Lights
from ..capture.pictures import read_picture
from ..capture.text import write_csv
from ..capture.text.files import unguarded
from ..errors import InputError, InputWarning
from ..shadows.boundaries import Boundaries
from ..surface.fitted import Mesh
from ..work import SILENT, Progress
from . import export_formats
from .exports import write_height, write_mesh
from .masks import load_edits, load_masks, write_edits, write_masks
from .model import Result
from .report import REPORT, check_place, is_result, read_report, write_report
from .staging import free_name, recover, staged

# triogram.ply has true x, y and z for other programs, and these, at full precision, for us.
MESH_COLUMNS = ("row", "column", "height")


def write_result(
    result: Result, path: str | PathLike[str], overwrite: bool, export: str | Iterable[str], progress: Progress = SILENT
) -> Path:
    """See `Result.save`."""
    formats, place = export_formats(export), check_place(path, overwrite)
    replaces = read_report(place).get("files", ()) if is_result(place) else ()
    with staged(path, replaces) as stage:
        _write_files(result, stage, formats, progress)
        inputs = result.report.get("inputs", {}) | {"edits": place / "edits" if any(stage.glob("edits/*")) else None}
        about = {"inputs": inputs, "camera": asdict(result.camera), "names": result.names, "exports": formats}
        write_report(stage, place, result.report | about | {"height": _extent(result.height)})
        progress(1)
        check_place(path, overwrite)  # Another run may have finished meanwhile.
        if result.edits is None and any(place.glob("edits/*")):
            aside = free_name(place / "edits")
            shutil.copytree(place / "edits", stage / aside.name)
            message = f"{path}: the earlier result's painted edits are kept in {aside.name}; --edits applies them"
            warnings.warn(message, InputWarning, stacklevel=3)
    return place


def read_result(path: str | PathLike[str]) -> Result:
    """Open a result folder. ``report["inputs"]["capture"]`` is where its capture is now, if that can be found."""
    folder = recover(Path(path).parent if Path(path).name == REPORT else path)
    report = read_report(folder)
    with _reading(folder / REPORT):
        names, described = tuple(map(str, report["names"])), report["camera"]
        centre = described["centre"] and (float(described["centre"][0]), float(described["centre"][1]))
        distance = described["distance"] and float(described["distance"])
        camera = Camera(float(described["pixel_size"]), str(described["unit"]), distance, centre)
    height, uncertainty = read_picture(folder / "height.tif"), read_picture(folder / "uncertainty.tif")
    if height.ndim != 2 or uncertainty.shape != height.shape:
        raise InputError(
            f"{folder}: height.tif is {height.shape} and uncertainty.tif {uncertainty.shape}, which differ"
        )
    rows = read_rows(folder / "lights.csv")
    with _reading(rows.path):
        if len(lights := Lights(rows.vectors, rows.near)) != len(names):
            raise ValueError(f"{len(lights)} lights for {len(names)} photographs")
    masks = load_masks(folder / "shadows", names, height.shape)
    edits = load_edits(folder / "edits", names, height.shape) if (folder / "edits").is_dir() else None
    boundaries = _read_boundaries(folder / "boundaries.csv", Frame.build(height.shape, lights, camera), names)
    mesh = _read_mesh(folder / "triogram.ply") if "triogram.ply" in report.get("files", ()) else None
    return Result(height, uncertainty, masks, boundaries, camera, lights, names, report, edits, mesh)


def _write_files(result: Result, folder: Path, formats: tuple[str, ...], progress: Progress) -> None:
    from .preview import write_preview  # Reading a result needs no Matplotlib.

    height, camera, names = result.height, result.camera, result.names
    progress(0)
    write_masks(folder / "shadows", result.masks, names, progress.part(0, 0.7))
    if result.edits is not None:
        write_edits(folder / "edits", result.edits, names)
    write_height(folder / "height.tif", "tif", height, camera)
    write_height(folder / "uncertainty.tif", "tif", result.uncertainty, camera)
    write_lights(folder / "lights.csv", result.lights, names)
    write_csv(folder / "boundaries.csv", result.boundaries.table(result.frame, names, camera.unit, height))
    if result.mesh is not None:
        exact = dict(zip(MESH_COLUMNS, np.asarray(result.mesh.vertices, float).T, strict=True))
        write_mesh(folder / "triogram.ply", "ply", result.mesh, height.shape, camera, **exact)
    progress(0.8)
    write_preview(folder / "preview.png", height, camera)
    for done, kind in enumerate(formats):
        progress.part(0.9, 1, f"Exporting height.{kind}")(done / len(formats))
        write_height(folder / f"height.{kind}", kind, height, camera)


def _extent(height: np.ndarray) -> dict[str, float]:
    return {"rows": height.shape[0], "columns": height.shape[1], "min": height.min(), "max": height.max()}


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error
    except (ValueError, LookupError, TypeError, csv.Error) as error:
        raise InputError(f"{path}: damaged ({'it lacks ' * isinstance(error, KeyError)}{error})") from error


def _read_boundaries(path: Path, frame: Frame, names: tuple[str, ...]) -> Boundaries:
    with _reading(path), path.open(encoding="utf-8-sig", newline="") as file:
        columns: dict[str, Any] = {head: cells for head, *cells in zip(*filter(None, csv.reader(file)), strict=True)}
        columns["photograph"] = list(map(unguarded, columns["photograph"]))
        return Boundaries.from_table(frame, [name.encode(errors="replace").decode() for name in names], columns)


def _read_mesh(path: Path) -> Mesh:
    from trimesh.exchange.ply import load_ply

    with _reading(path), path.open("rb") as file:
        loaded = load_ply(file)
        vertices = loaded["metadata"]["_ply_raw"]["vertex"]["data"]
        return Mesh(np.column_stack([vertices[name] for name in MESH_COLUMNS]), np.array(loaded["faces"], int))

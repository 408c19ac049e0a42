"""Writing a result folder, safely."""

from __future__ import annotations

import shutil
import warnings
from collections.abc import Callable, Iterable
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.preview import write_preview
from ..common.errors import InputError, InputWarning
from ..common.parallel import SILENT, Progress, together
from ..formats import RTI_EXPORTS, export_formats, export_name
from ..formats.exports import write_height, write_mesh
from ..formats.light_files import write_lights
from ..formats.png import write_png
from ..formats.safe_writes import free_name, staged
from ..formats.text import write_csv, write_text
from ..geometry.height_map import HeightMap
from ..geometry.normals import normal_map
from .calibration_record import CALIBRATION
from .masks import write_edits, write_masks
from .report import check_place, is_result, read_report, write_report
from .rti_export import write_rti

if TYPE_CHECKING:
    from .model import Result

# triogram.ply has true x, y and z for other programs, and these, at full precision, for us.
MESH_COLUMNS = ("row", "column", "height")


def write_result(
    result: Result,
    path: str | PathLike[str],
    overwrite: bool,
    export: str | Iterable[str],
    progress: Progress = SILENT,
    extras: Callable[[Path], object] | None = None,
    outdated: Iterable[str] = (),
) -> Path:
    """See `Result.save`.

    ``extras(folder)`` writes more files, which arrive in the same step and replace the `outdated` relative paths. The
    report does not list them, so a later save that knows nothing of them keeps them.
    """
    formats, place = export_formats(export), check_place(path, overwrite)
    if result.even_light is None and (wanted := [kind for kind in formats if kind in RTI_EXPORTS]):
        raise InputError(f"cannot export {wanted[0]}: a saved result does not hold its photographs; reconstruct again")
    replaces = read_report(place).get("files", ()) if is_result(place) else ()
    with staged(path, [*replaces, *outdated]) as partial:
        _write_files(result, partial, _title(result, place), formats, progress)
        inputs = result.report.get("inputs", {}) | {"edits": place / "edits" if any(partial.glob("edits/*")) else None}
        about = {"inputs": inputs, "camera": asdict(result.camera), "names": result.names, "exports": formats}
        write_report(partial, place, result.report | about | {"height": _extent(result.height_map)})
        if extras is not None:
            extras(partial)
        progress(1)
        check_place(path, overwrite)  # Another run may have finished meanwhile.
        if result.edits is None and any(place.glob("edits/*")):
            aside = free_name(place / "edits")
            shutil.copytree(place / "edits", partial / aside.name)
            message = f"{path}: the earlier result's painted edits are kept in {aside.name}; --edits applies them"
            warnings.warn(message, InputWarning, stacklevel=3)
    return place


def _write_files(result: Result, folder: Path, title: str, formats: tuple[str, ...], progress: Progress) -> None:
    surface, names = result.height_map, result.names
    height, camera = surface.height, surface.camera
    progress(0)
    write_masks(folder / "shadows", result.masks, names, progress.part(0, 0.7))
    if result.edits is not None:
        write_edits(folder / "edits", result.edits, names)
    writers = [
        lambda: write_png(folder / "normals.png", normal_map(height, camera, surface.measured)),
        lambda: write_preview(folder / "preview.png", surface),
        lambda: write_csv(folder / "boundaries.csv", result.boundaries.table(result.frame, names, camera.unit, height)),
        lambda: write_height(folder / "height.tif", "tif", surface),
        lambda: write_height(folder / "uncertainty.tif", "tif", HeightMap(result.uncertainty, camera)),
        lambda: write_lights(folder / "lights.csv", result.lights, names),
    ]
    if (colour := surface.colour) is not None:
        writers.append(lambda: write_png(folder / "colour.png", np.moveaxis(colour, -1, 0)))
    if (gloss := surface.gloss) is not None:
        writers.append(lambda: write_png(folder / "gloss.png", np.moveaxis(gloss, -1, 0)))
    if (measured := surface.measured) is not None:
        writers.append(lambda: write_png(folder / "measured.png", [measured * np.uint8(255)]))
    if (text := result.calibration_text) is not None:
        writers.append(lambda: write_text(folder / CALIBRATION, [text]))
    together(*writers, progress=progress.part(0.7, 0.9))
    if result.mesh is not None:
        exact = dict(zip(MESH_COLUMNS, np.asarray(result.mesh.vertices, float).T, strict=True))
        write_mesh(folder / "triogram.ply", "ply", result.mesh, height.shape, camera, colour, **exact)
    for done, kind in enumerate(formats):
        path = folder / export_name(kind)
        exporting = progress.part(0.9, 1, f"Exporting {path.name}").part(done / len(formats), (done + 1) / len(formats))
        exporting(0)
        if kind in RTI_EXPORTS and result.even_light is not None:
            write_rti(path, kind, result.even_light, result.lights, exporting)
        else:
            write_height(path, kind, surface, title)


def _title(result: Result, place: Path) -> str:
    """What to call the object: its capture's name or, if the result holds its own photographs, the result's."""
    capture = Path(result.report.get("inputs", {}).get("capture") or place)
    return place.name if place in capture.parents else capture.name


def _extent(surface: HeightMap) -> dict[str, float]:
    heights = surface.only_measured(surface.height)
    return {"rows": surface.shape[0], "columns": surface.shape[1], "min": heights.min(), "max": heights.max()}

"""Reading a result folder back."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..formats.light_files import read_rows
from ..formats.pictures import read_picture
from ..formats.safe_writes import recover
from ..formats.text.files import unguarded
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.height_map import HeightMap
from ..geometry.lights import Lights
from ..geometry.mesh import Mesh
from ..shadows.boundaries import Boundaries
from .calibration_record import kept_calibration
from .masks import load_edits, load_masks
from .model import Result
from .report import REPORT, has_linear_tones, read_report, scale_uncertainty
from .writing import MESH_COLUMNS


def read_result(path: str | PathLike[str]) -> Result:
    """Open a result folder, of this release or an earlier one.

    Parameters
    ----------
    path : str or path-like
        The folder, or its ``report.json``.

    Returns
    -------
    result : Result
        Its pictures are (row, column), in ``result.camera.unit``. ``result.report["inputs"]["capture"]`` is where its
        photographs are now, if they can be found; they are not needed.

    Raises
    ------
    InputError
        If the folder is not a result, a file in it is damaged, or a later release wrote it.

    Examples
    --------
    >>> lights = Lights.from_angles([0, 120, 240], 20)
    >>> flat = Capture(np.full((3, 16, 24), 0.3), lights, camera=Camera(0.02, "mm"))
    >>> result = read_result(reconstruct(flat).save("flat-result"))
    >>> result.height.shape, result.camera.unit
    ((16, 24), 'mm')
    """
    folder = recover(Path(path).parent if Path(path).name == REPORT else path)
    report = read_report(folder)
    surface = read_height_map(folder, report)
    height, camera = surface.height, surface.camera
    lights, names = read_lights_and_names(folder, report)
    masks = load_masks(folder / "shadows", names, height.shape)
    edits = load_edits(folder / "edits", names, height.shape) if (folder / "edits").is_dir() else None
    boundaries = _read_boundaries(folder / "boundaries.csv", Frame.build(height.shape, lights, camera), names)
    mesh = _read_mesh(folder / "triogram.ply") if "triogram.ply" in report.get("files", ()) else None
    assert surface.uncertainty is not None
    extras = edits, mesh, surface.measured, surface.colour, kept_calibration(folder, report)
    return Result(
        height, surface.uncertainty, masks, boundaries, camera, lights, names, report, *extras, gloss=surface.gloss
    )


def read_lights_and_names(folder: Path, report: dict[str, Any]) -> tuple[Lights, tuple[str, ...]]:
    """A result's lamps, and the names of their photographs."""
    with _reading(folder / REPORT):
        names = tuple(map(str, report["names"]))
    rows = read_rows(folder / "lights.csv")
    with _reading(rows.path):
        if len(lights := Lights(rows.vectors, rows.near)) != len(names):
            raise ValueError(f"{len(lights)} lights for {len(names)} photographs")
    return lights, names


def read_height_map(folder: Path, report: dict[str, Any]) -> HeightMap:
    """A result's surface alone, without its masks and boundaries."""
    with _reading(folder / REPORT):
        described, scale = report["camera"], scale_uncertainty(report)
        centre = described["centre"] and (float(described["centre"][0]), float(described["centre"][1]))
        distance = described["distance"] and float(described["distance"])
        camera = Camera(float(described["pixel_size"]), str(described["unit"]), distance, centre)
    height, uncertainty = read_picture(folder / "height.tif"), read_picture(folder / "uncertainty.tif")
    if height.ndim != 2 or uncertainty.shape != height.shape:
        raise InputError(
            f"{folder}: height.tif is {height.shape} and uncertainty.tif {uncertainty.shape}, which differ"
        )
    measured = _read_extra(folder, "measured.png", report, height.shape)
    colour = _read_extra(folder, "colour.png", report, (*height.shape, 3))
    gloss = _read_gloss(folder / "gloss.png") if "gloss.png" in report.get("files", ()) else None
    measured = None if measured is None else measured > 127
    return HeightMap(height, camera, uncertainty, measured, colour, scale, gloss, has_linear_tones(report))


def _read_gloss(path: Path) -> np.ndarray:
    pixels = read_picture(path)
    if pixels.shape[2:] != (3,) or pixels.dtype != np.uint8:
        raise InputError(f"{path}: must be an 8-bit RGB picture")
    return pixels


def _read_extra(folder: Path, name: str, report: dict[str, Any], shape: tuple[int, ...]) -> np.ndarray | None:
    """A picture of bytes that not every result has. A file of that name which the report does not list is not ours."""
    if name not in report.get("files", ()):
        return None
    pixels = np.atleast_3d(read_picture(folder / name))
    if pixels.shape[:2] != shape[:2] or pixels.dtype != np.uint8:
        raise InputError(f"{folder / name}: must be an 8-bit picture of {shape[0]} rows and {shape[1]} columns")
    return pixels[..., 0] if len(shape) == 2 else pixels[..., [0, 1, 2] if pixels.shape[2] > 2 else [0, 0, 0]]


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

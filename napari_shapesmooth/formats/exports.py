"""A height map in the formats of other programs, in true units."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from .. import __version__
from ..common import SOFTWARE
from ..common.errors import InputError, InputWarning
from ..geometry.camera import Camera
from ..geometry.mesh import MOST_VERTICES, Mesh, grid_mesh, solid_mesh, true_places
from . import export_formats
from .lengths import NANOMETRES
from .safe_writes import staged_file

METRES = {unit: size / 1e9 for unit, size in NANOMETRES.items()}


def export_height(
    path: str | PathLike[str], height: np.ndarray, camera: Camera, *, most_vertices: int = MOST_VERTICES
) -> None:
    """Write a height in ``camera.unit`` as the path's extension says: tif, ply, stl, obj, gsf or x3p.

    A mesh is thinned to `most_vertices`. An existing file is replaced only once the new one is whole.
    """
    path, height = Path(path), np.asarray(height, np.float32)
    if height.ndim != 2 or height.size == 0 or not np.isfinite(height).all():
        raise InputError(f"{path}: a height must be one picture without holes, and this has the shape {height.shape}")
    kind = "tif" if path.suffix.lower() in (".tif", ".tiff") else export_formats([path.suffix])[0]
    with staged_file(path) as partial:
        write_height(partial, kind, height, camera, most_vertices)


def write_height(path: Path, kind: str, height: np.ndarray, camera: Camera, most_vertices: int = MOST_VERTICES) -> None:
    """Write straight to `path`, for a caller that stages a whole folder."""
    if kind in ("ply", "obj"):
        write_mesh(path, kind, grid_mesh(height, most_vertices), height.shape, camera)
    elif kind == "stl":
        write_mesh(path, kind, solid_mesh(height, camera, most_vertices), height.shape, camera)
    else:
        {"tif": _write_tiff, "gsf": _write_gsf, "x3p": _write_x3p}[kind](path, np.asarray(height, np.float32), camera)


def write_mesh(
    path: Path, kind: str, mesh: Mesh, shape: tuple[int, ...], camera: Camera, **attributes: np.ndarray
) -> None:
    """Write a mesh over a picture of this shape. These formats have no field for the unit, so a comment names it."""
    import trimesh

    places = true_places(mesh.vertices, shape, camera)
    surface: Any = trimesh.Trimesh(places, mesh.triangles, vertex_attributes={**attributes}, process=False)
    comment = f"{SOFTWARE}, unit: {camera.unit}".encode("ascii", "backslashreplace")
    if kind == "obj":
        digits = int(max(7 - np.log10(np.abs(places).max()), 1))
        data = surface.export(file_type=kind, digits=digits, header=comment.decode()).encode()
    elif kind == "stl":
        data = comment[:80].ljust(80) + surface.export(file_type=kind)[80:]
    else:
        data = surface.export(file_type=kind).replace(b"\nelement ", b"\ncomment " + comment + b"\nelement ", 1)
    path.write_bytes(data)


def _write_tiff(path: Path, height: np.ndarray, camera: Camera) -> None:
    unit = {"px": "pixel"}.get(camera.unit, camera.unit).encode("ascii", "backslashreplace").decode()
    density = 1 / camera.pixel_size
    tifffile.imwrite(path, height, imagej=True, resolution=(density, density), metadata={"unit": unit, "axes": "YX"})


def _write_gsf(path: Path, height: np.ndarray, camera: Camera) -> None:
    """Gwyddion's simple field: rows from the top, lengths in metres, and the data on a four-byte boundary."""
    metres, (rows, columns) = METRES.get(camera.unit), height.shape
    pixel = float(camera.pixel_size * (metres or 1))
    fields = {"XRes": columns, "YRes": rows, "XReal": columns * pixel, "YReal": rows * pixel, "Title": "Height"}
    if metres:
        fields |= {"XYUnits": "m", "ZUnits": "m"}
    header = "Gwyddion Simple Field 1.0\n" + "".join(f"{key} = {value}\n" for key, value in fields.items())
    with path.open("wb") as file:
        file.write(header.encode() + bytes(4 - len(header) % 4))
        file.write(np.ascontiguousarray(height * (metres or 1), "<f4").data)


def _write_x3p(path: Path, height: np.ndarray, camera: Camera) -> None:
    """ISO 25178-72 is right-handed and in metres, so its first row is the bottom of the picture."""
    import x3pio

    metres, about = METRES.get(camera.unit), x3pio.Metadata.for_software(SOFTWARE, __version__)
    if metres is None:
        note = "x3p has no unit but the metre and the pixel size is unknown, so a pixel is written as 1 um"
        warnings.warn(note, InputWarning, stacklevel=2)
        metres, about = 1e-6, replace(about, comment=note)
    pixel = camera.pixel_size * metres
    heights = height[::-1] * np.float64(metres)
    x3pio.write(path, heights, x_scale=pixel, y_scale=pixel, z_type=x3pio.DataType.FLOAT32, metadata=about)

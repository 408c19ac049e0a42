"""A height map in the formats of other programs, in true units."""

import io
import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image

from .. import __version__
from ..common import SOFTWARE
from ..common.errors import InputError, InputWarning
from ..geometry.camera import Camera
from ..geometry.height_map import HeightMap
from ..geometry.mesh import MOST_VERTICES, Mesh, grid_mesh, sample, solid_mesh, true_places, vertex_normals
from ..geometry.normals import normal_map
from . import HEIGHT_EXPORTS, export_formats
from .lengths import NANOMETRES
from .page import write_page
from .safe_writes import staged_file

METRES = {unit: size / 1e9 for unit, size in NANOMETRES.items()}
# The longest side of a texture that phones still load, and the linear colour of a model that has none.
TEXTURE_SIDE, PLASTER = 4096, (194, 184, 166, 255)


def export_height(
    path: str | PathLike[str],
    height: np.ndarray,
    camera: Camera,
    *,
    most_vertices: int = MOST_VERTICES,
    measured: np.ndarray | None = None,
    colour: np.ndarray | None = None,
) -> None:
    """Write a height picture in the format of another program, in true units.

    An existing file is replaced only once the new one is whole.

    Parameters
    ----------
    path : str or path-like
        The file. Its extension is the format: tif, ply, stl, obj, glb, html, gsf or x3p.
    height : (row, column) array of float
        Finite heights in ``camera.unit``, growing toward the camera.
    camera : Camera
        The size of a pixel, its unit, and the perspective that a mesh undoes.
    most_vertices : int, optional
        A mesh of a larger picture is averaged down to this many vertices.
    measured : (row, column) array of bool, optional
        False where there is no surface. Meshes, the page and x3p leave those pixels out, gsf gives them the lowest
        measured height, and tif keeps them.
    colour : (row, column, 3) array of uint8, optional
        The surface's colour in sRGB, which ply, obj, glb and html carry.

    Returns
    -------
    None
        The file is written. In a mesh x points right in the picture, y up, and z toward the camera.

    Raises
    ------
    InputError
        If the format is unknown, the arrays do not match, or the file cannot be written.

    Examples
    --------
    >>> import tifffile
    >>> ramp = np.tile(np.linspace(0, 1, 40), (30, 1))
    >>> export_height("ramp.tif", ramp, Camera(0.02, "mm"))
    >>> tifffile.imread("ramp.tif").shape
    (30, 40)
    """
    path, height = Path(path), np.asarray(height, np.float32)
    if height.ndim != 2 or height.size == 0 or not np.isfinite(height).all():
        raise InputError(f"{path}: a height must be one picture without holes, and this has the shape {height.shape}")
    measured, colour = (None if given is None else np.asarray(given) for given in (measured, colour))
    for name, given, dtype, shape in [("measured", measured, "bool", ()), ("colour", colour, "uint8", (3,))]:
        if given is not None and (given.dtype, given.shape) != (dtype, height.shape + shape):
            raise InputError(f"{path}: {name} must be {dtype} {height.shape + shape}, not {given.dtype} {given.shape}")
    kind = "tif" if path.suffix.lower() in (".tif", ".tiff") else export_formats([path.suffix], HEIGHT_EXPORTS)[0]
    with staged_file(path) as partial:
        write_height(partial, kind, HeightMap(height, camera, None, measured, colour), path.stem, most_vertices)


def write_height(
    path: Path, kind: str, surface: HeightMap, title: str = "", most_vertices: int = MOST_VERTICES
) -> None:
    """Write straight to `path`, for a caller that stages a whole folder. A page and a glb carry the `title`."""
    height, camera, measured = np.asarray(surface.height, np.float32), surface.camera, surface.measured
    if kind == "tif":
        _write_tiff(path, height, camera)
    elif kind == "gsf":  # It has no mark for a missing value.
        lowest = surface.only_measured(height).min()
        _write_gsf(path, height if measured is None else np.where(measured, height, lowest), camera)
    elif kind == "x3p":
        _write_x3p(path, surface.blanked(height), camera)
    elif kind == "normals16":
        normals = np.moveaxis(normal_map(height, camera, measured, np.uint16), 0, -1)
        tifffile.imwrite(path, normals, photometric="rgb", software=SOFTWARE)
    elif kind == "html":
        write_page(path, surface, title)
    else:
        if min(height.shape) < 2:
            raise InputError(f"cannot export {kind}: a surface needs two rows and two columns, not {height.shape}")
        solid = kind == "stl"
        mesh = (
            solid_mesh(height, camera, most_vertices, measured) if solid else grid_mesh(height, most_vertices, measured)
        )
        if not len(mesh.triangles):
            raise InputError(f"cannot export {kind}: too little of the surface was measured to make one triangle")
        if kind == "glb":
            _write_glb(path, mesh, surface, title)
        else:
            write_mesh(path, kind, mesh, height.shape, camera, None if solid else surface.colour)


def write_mesh(
    path: Path,
    kind: str,
    mesh: Mesh,
    shape: tuple[int, ...],
    camera: Camera,
    colour: np.ndarray | None = None,
    **attributes: np.ndarray,
) -> None:
    """Write a mesh over a picture of this shape. These formats have no field for the unit, so a comment names it.

    An STL is in millimetres, which every slicer takes it to be.
    """
    import trimesh

    places = true_places(mesh.vertices, shape, camera)
    unit = camera.unit
    if kind == "stl" and unit in NANOMETRES:
        places = places * (NANOMETRES[unit] / NANOMETRES["mm"])
        unit = "mm"
    colours = None if colour is None else _vertex_colours(mesh, colour)
    surface: Any = trimesh.Trimesh(
        places, mesh.triangles, vertex_colors=colours, vertex_attributes={**attributes}, process=False
    )
    comment = f"{SOFTWARE}, unit: {_one_line(unit)}".encode()
    if kind == "obj":
        digits = int(max(7 - np.log10(np.abs(places).max()), 1 if colour is None else 3))
        data = surface.export(file_type=kind, digits=digits, header=comment.decode()).encode()
    elif kind == "stl":
        data = comment[:80].ljust(80) + surface.export(file_type=kind)[80:]
    else:
        data = surface.export(file_type=kind).replace(b"\nelement ", b"\ncomment " + comment + b"\nelement ", 1)
    path.write_bytes(data)


def _one_line(text: str) -> str:
    """The user's text in printable ASCII, so that it cannot end a line of a header."""
    return text.encode("unicode_escape").decode()


def _vertex_colours(mesh: Mesh, colour: np.ndarray) -> np.ndarray:
    """The mean colour round each vertex, over as many pixels as lie between a triangle's corners."""
    block = max(int(np.median(np.ptp(mesh.vertices[mesh.triangles[:1000], 0], axis=1))), 1)
    channels = [sample(colour[..., k], mesh.vertices[:, :2], block) for k in range(3)]
    return np.rint(np.column_stack(channels)).astype(np.uint8)


def _write_glb(path: Path, mesh: Mesh, surface: HeightMap, title: str) -> None:
    """glTF is in metres, and a model's front faces +z with y up, as the picture does. The colour is a texture."""
    import trimesh
    from trimesh.visual.material import PBRMaterial

    if (metres := METRES.get(surface.camera.unit)) is None:
        note = "glb has no unit but the metre and the pixel size is unknown, so a pixel is written as 0.1 mm"
        warnings.warn(note, InputWarning, stacklevel=2)
        metres = 1e-4
    texture, uv = None, None
    if surface.colour is not None:
        picture = Image.fromarray(surface.colour)
        picture.thumbnail((TEXTURE_SIDE, TEXTURE_SIDE))
        picture.save(packed := io.BytesIO(), "jpeg", quality=95, subsampling=0)
        down, across = ((mesh.vertices[:, :2] + 0.5) / surface.shape).T
        texture, uv = Image.open(packed), np.column_stack([across, 1 - down])
    paint = PLASTER if texture is None else None
    material = PBRMaterial(
        baseColorTexture=texture, baseColorFactor=paint, metallicFactor=0, roughnessFactor=0.7, doubleSided=True
    )
    places = true_places(mesh.vertices, surface.shape, surface.camera)
    model: Any = trimesh.Trimesh(
        places * metres,
        mesh.triangles,
        vertex_normals=vertex_normals(places, mesh.triangles),
        visual=trimesh.visual.TextureVisuals(uv, material),
        process=False,
    )
    scene = trimesh.Scene({title.encode(errors="replace").decode() or "surface": model})
    path.write_bytes(trimesh.exchange.gltf.export_glb(scene, include_normals=True))


def _write_tiff(path: Path, height: np.ndarray, camera: Camera) -> None:
    unit = _one_line({"px": "pixel"}.get(camera.unit, camera.unit))
    density = 1 / camera.pixel_size
    about = {"unit": unit, "axes": "YX"}
    tifffile.imwrite(path, height, imagej=True, resolution=(density, density), metadata=about, software=SOFTWARE)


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
    # Every reader knows the first revision, and some know no other.
    revision = x3pio.Revision.ISO5436_2000
    x3pio.write(
        path, heights, x_scale=pixel, y_scale=pixel, z_type=x3pio.DataType.FLOAT32, metadata=about, revision=revision
    )

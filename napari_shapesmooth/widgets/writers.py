"""File > Save Selected Layers: a height picture or a Surface, in true units."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError, InputWarning
from ..formats.exports import export_height, write_mesh
from ..formats.lengths import parse_length
from ..formats.safe_writes import staged_file
from ..geometry.camera import Camera
from ..geometry.mesh import Mesh
from .placement import NEARLY_SQUARE

# The key in a layer's metadata for why its heights are provisional, if they are.
PROVISIONAL = "shapesmooth provisional"


def write_image(path: str, data: Any, meta: dict[str, Any]) -> list[str]:
    """Any 2D Image whose values are heights, in the unit of its axes."""
    height = data[0] if meta.get("multiscale") else data
    if len(height.shape) != 2:
        raise InputError(f"{path}: the layer {meta['name']!r} is not one picture of heights; select the height layer")
    camera, factor = _camera(meta, _pixel_size(path, meta))
    _export(path, np.asarray(height) * np.float32(factor), camera, meta["metadata"])
    return [path]


def write_surface(path: str, data: Any, meta: dict[str, Any]) -> list[str]:
    """Our own surface in full, not as it is thinned and stretched for the screen; any other as its own triangles."""
    if np.ndim(meta["metadata"].get("height")) == 2:
        camera, factor = _camera(meta, _pixel_size(path, meta))
        _export(path, meta["metadata"]["height"] * np.float32(factor), camera, meta["metadata"])
        return [path]
    if Path(path).suffix.lower() in (".glb", ".html"):
        raise InputError(f"{path}: the layer {meta['name']!r} is not a height map; save it as .ply, .stl or .obj")
    if data[0].shape[1] != 3:
        raise InputError(f"{path}: the vertices of the layer {meta['name']!r} are not in three dimensions")
    camera, factor = _camera(meta, 1)
    places = (data[0] * meta["scale"][-3:] + meta["translate"][-3:]) * factor
    with staged_file(Path(path)) as partial:
        mesh = Mesh(np.roll(places, -1, axis=1), data[1])
        write_mesh(partial, Path(path).suffix[1:].lower(), mesh, (1, 1), Camera(1, camera.unit))
    return [path]


def _export(path: str, height: np.ndarray, camera: Camera, metadata: dict[str, Any]) -> None:
    """NaN is where there is no surface. Our own layers bring their camera and their colour."""
    if not (measured := np.isfinite(height)).any():
        raise InputError(f"{path}: the layer holds no heights")
    if why := metadata.get(PROVISIONAL):
        warnings.warn(f"{path}: its heights are provisional, as {why}", InputWarning, stacklevel=2)
    colour = metadata.get("colour")
    export_height(
        path,
        np.where(measured, height, height[measured].min()),
        metadata["camera"] if isinstance(metadata.get("camera"), Camera) else camera,
        measured=None if measured.all() else measured,
        colour=colour if getattr(colour, "shape", None) == (*height.shape, 3) else None,
    )


def _pixel_size(path: str, meta: dict[str, Any]) -> float:
    """The size of a pixel under the layer's scale and its affine."""
    turned = np.asarray(meta["rotate"])[-2:, -2:] * meta["scale"][-2:]
    longer, shorter = np.linalg.svd(np.asarray(meta["affine"])[-3:-1, -3:-1] @ turned, compute_uv=False)
    if longer > (1 + NEARLY_SQUARE) * shorter:
        raise InputError(f"{path}: the pixels of the layer {meta['name']!r} are not square")
    return float(f"{np.sqrt(longer * shorter):.12g}")


def _camera(meta: dict[str, Any], size: float) -> tuple[Camera, float]:
    """A layer's pixel in one of our units, and how many of that unit its own makes."""
    unit = meta["units"][-1]
    one = parse_length(f"1{unit if unit.dimensionality == {'[length]': 1} else 'px'}")
    return Camera(size * one.value, one.unit), one.value

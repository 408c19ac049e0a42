"""The normals of a height picture, in the user's frame: x right, y up, z toward the camera."""

from collections.abc import Iterator

import numpy as np

from .camera import Camera

# A band of this many pixels stays in the processor's cache, and keeps a large picture's temporaries small.
BAND = 2**17


def bands(shape: tuple[int, ...], pixels: int = BAND) -> Iterator[slice]:
    """A picture's rows, a few at a time."""
    step = max(pixels // shape[1], 1)
    return (slice(top, min(top + step, shape[0])) for top in range(0, shape[0], step))


def table_places(shape: tuple[int, ...], camera: Camera) -> tuple[np.ndarray, np.ndarray]:
    """The x of each column, and the y of each row as a column vector, on the ground and in the camera's unit."""
    row, column = camera.centre or ((shape[0] - 1) / 2, (shape[1] - 1) / 2)
    x = (np.arange(shape[1]) - column) * camera.pixel_size
    y = (row - np.arange(shape[0])) * camera.pixel_size
    return x.astype(np.float32), y.astype(np.float32)[:, None]


def surface_normals(height: np.ndarray, camera: Camera, rows: slice = slice(None)) -> np.ndarray:
    """Unit (x, y, z) normals as a float32 (3, row, column) array, for all rows or for some."""
    top, bottom, _ = rows.indices(len(height))
    above = min(top, 1)
    band = np.asarray(height[top - above : bottom + 1], np.float32)
    kept = slice(above, above + bottom - top)
    normals = np.ones((3, bottom - top, height.shape[1]), np.float32)
    normals[0] = np.gradient(band[kept], -float(camera.pixel_size), axis=1) if band.shape[1] > 1 else 0
    normals[1] = np.gradient(band, float(camera.pixel_size), axis=0)[kept] if len(band) > 1 else 0
    if camera.distance:
        x, y = table_places(height.shape, camera)
        normals[2] += (x * normals[0] + y[top:bottom] * normals[1] - band[kept]) / np.float32(camera.distance)
    normals /= np.sqrt(np.einsum("ijk,ijk->jk", normals, normals))
    return normals


def normal_map(
    height: np.ndarray, camera: Camera, measured: np.ndarray | None = None, dtype: type = np.uint8
) -> np.ndarray:
    """The normals as (3, row, column) integers, ``(n + 1) / 2``. Where nothing was measured they face the camera."""
    coded: np.ndarray = np.empty((3, *height.shape), dtype)
    white = int(np.iinfo(coded.dtype).max)
    middle = (white + 1) // 2
    for rows in bands(height.shape):
        coded[:, rows] = surface_normals(height, camera, rows) * np.float32(white / 2) + np.float32(middle)
    if measured is not None:
        np.copyto(coded, np.array([middle, middle, white], dtype)[:, None, None], where=~measured)
    return coded

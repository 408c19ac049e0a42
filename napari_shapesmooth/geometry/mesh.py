"""A height map as triangles, in true (x, y, z)."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .camera import Camera
from .frame import Frame
from .lights import Lights
from .resampling import shrink

# A million vertices make an STL of 100 MB, which slicers and MeshLab still open with ease.
MOST_VERTICES = 1_000_000
# The slab under a solid's lowest point, as a share of its longer side: 1 mm under a print of 50 mm.
BASE = 0.02


class Mesh(NamedTuple):
    """``vertices`` are (row, column, height) and ``triangles`` index them."""

    vertices: np.ndarray
    triangles: np.ndarray


def grid_mesh(height: np.ndarray, most_vertices: int = MOST_VERTICES) -> Mesh:
    """Two triangles for each cell, facing the camera. A larger picture is averaged down, and keeps its extent."""
    rows, columns = _thinned(height.shape, most_vertices)
    return Mesh(*_grid(height, rows, columns))


def solid_mesh(height: np.ndarray, camera: Camera, most_vertices: int = MOST_VERTICES) -> Mesh:
    """The `grid_mesh`, closed by four walls and a flat base."""
    rows, columns = _thinned(height.shape, most_vertices)
    vertices, triangles = _grid(height, rows, columns)
    index = np.arange(rows * columns).reshape(rows, columns)
    rim = np.concatenate([index[:-1, 0], index[-1, :-1], index[:0:-1, -1], index[0, :0:-1]])
    foot, hub = len(vertices) + np.arange(len(rim)), np.full(len(rim), len(vertices) + len(rim))
    base = np.vstack([vertices[rim], vertices[rim].mean(0)])
    base[:, 2] = vertices[:, 2].min() - BASE * max(height.shape) * camera.pixel_size
    next_rim, next_foot = np.roll(rim, -1), np.roll(foot, -1)
    closing = [(rim, foot, next_foot), (rim, next_foot, next_rim), (foot, hub, next_foot)]
    return Mesh(np.vstack([vertices, base]), np.vstack([triangles, *map(np.column_stack, closing)]))


def true_places(vertices: np.ndarray, shape: tuple[int, ...], camera: Camera) -> np.ndarray:
    """The (x, y, z) of (row, column, height). Under a pinhole, what is nearer the lens is smaller than it looks."""
    table = Frame.build(shape, Lights(np.array([0, 0, 1])), camera).xy(vertices[:, :2])
    heights = vertices[:, 2:]
    return np.hstack([table * (1 - heights / (camera.distance or np.inf)), heights])


def _thinned(shape: tuple[int, ...], most_vertices: int) -> tuple[int, int]:
    step = max(math.sqrt(math.prod(shape) / most_vertices), 1)
    rows = max(min(int(shape[0] / step), most_vertices // 2), 2)
    return rows, max(min(int(shape[1] / step), most_vertices // rows), 2)


def _grid(height: np.ndarray, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    down, across = np.linspace(0, height.shape[0] - 1, rows), np.linspace(0, height.shape[1] - 1, columns)
    pixels = np.reshape(np.meshgrid(down, across, indexing="ij"), (2, -1))
    block = max(min(height.shape[0] // rows, height.shape[1] // columns), 1)
    blocks = shrink(np.asarray(height, np.float32), block)
    heights = ndimage.map_coordinates(blocks, (pixels - (block - 1) / 2) / block, order=1, mode="nearest")
    corner = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1, 1)
    triangles = corner + np.array([[0, columns, 1], [1, columns, columns + 1]])
    return np.column_stack([*pixels, heights]), triangles.reshape(-1, 3)

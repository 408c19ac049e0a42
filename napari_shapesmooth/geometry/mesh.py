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


def grid_mesh(height: np.ndarray, most_vertices: int = MOST_VERTICES, measured: np.ndarray | None = None) -> Mesh:
    """Two triangles for each `measured` cell, facing the camera. A larger picture is averaged down."""
    rows, columns = _thinned(height.shape, most_vertices)
    down = np.linspace(0, height.shape[0] - 1, rows)
    across = np.linspace(0, height.shape[1] - 1, columns)
    pixels = np.reshape(np.meshgrid(down, across, indexing="ij"), (2, -1)).T
    block = max(min(height.shape[0] // rows, height.shape[1] // columns), 1)
    vertices = np.column_stack([pixels, sample(height, pixels, block)])
    corners = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1]
    if measured is not None:
        corners = corners[_whole_cells(sample(measured, pixels, block).reshape(rows, columns) > 1 - 1e-6)]
    triangles = (corners.reshape(-1, 1, 1) + np.array([[0, columns, 1], [1, columns, columns + 1]])).reshape(-1, 3)
    used = np.bincount(triangles.ravel(), minlength=len(vertices)) > 0
    return Mesh(vertices[used], (np.cumsum(used) - 1)[triangles])


def solid_mesh(
    height: np.ndarray, camera: Camera, most_vertices: int = MOST_VERTICES, measured: np.ndarray | None = None
) -> Mesh:
    """The `grid_mesh`, closed by walls and a flat base."""
    vertices, triangles = grid_mesh(height, most_vertices, measured)
    if not len(triangles):
        return Mesh(vertices, triangles)
    count = len(vertices)
    start, end = _open_edges(triangles).T
    base = np.vstack([vertices, vertices.mean(axis=0)])
    base[:, 2] = vertices[:, 2].min() - BASE * max(height.shape) * camera.pixel_size
    walls = [np.column_stack(corners) for corners in [(start, start + count, end + count), (start, end + count, end)]]
    if measured is None or measured.all():  # A rectangle's base is a fan round its middle, which halves the file.
        underside = np.column_stack([start + count, np.full_like(start, 2 * count), end + count])
    else:
        underside = triangles[:, ::-1] + count
    faces = np.vstack([triangles, *walls, underside])
    used = np.bincount(faces.ravel(), minlength=2 * count + 1) > 0
    return Mesh(np.vstack([vertices, base])[used], (np.cumsum(used) - 1)[faces])


def sample(picture: np.ndarray, pixels: np.ndarray, block: int = 1) -> np.ndarray:
    """A picture at (n, 2) rows and columns, once it is averaged over blocks."""
    blocks = shrink(np.asarray(picture, np.float32), block)
    return ndimage.map_coordinates(blocks, (pixels.T - (block - 1) / 2) / block, order=1, mode="nearest")


def true_places(vertices: np.ndarray, shape: tuple[int, ...], camera: Camera) -> np.ndarray:
    """The (x, y, z) of (row, column, height). Under a pinhole, what is nearer the lens is smaller than it looks."""
    table = Frame.build(shape, Lights(np.array([0, 0, 1])), camera).xy(vertices[:, :2])
    heights = vertices[:, 2:]
    return np.hstack([table * (1 - heights / (camera.distance or np.inf)), heights])


def vertex_normals(places: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """The unit normal at each of (n, 3) places: the mean of its triangles', by area."""
    first, second, third = (places[corner] for corner in triangles.T)
    faces = np.cross(second - first, third - first)
    sums = np.column_stack([np.bincount(triangles.ravel(), axis.repeat(3), len(places)) for axis in faces.T])
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)


def _thinned(shape: tuple[int, ...], most_vertices: int) -> tuple[int, int]:
    step = max(math.sqrt(math.prod(shape) / most_vertices), 1)
    rows = max(min(int(shape[0] / step), most_vertices // 2), 2)
    return rows, max(min(int(shape[1] / step), most_vertices // rows), 2)


def _whole_cells(known: np.ndarray) -> np.ndarray:
    """The cells with four known corners. Two that meet at a corner alone would pinch a solid, so the upper one goes."""
    cells = known[:-1, :-1] & known[:-1, 1:] & known[1:, :-1] & known[1:, 1:]
    while True:
        left = cells[:-1, :-1]
        right = cells[:-1, 1:]
        under_left = cells[1:, :-1]
        under_right = cells[1:, 1:]
        pinched = (left != right) & (left == under_right) & (right == under_left)
        if not pinched.any():
            return cells
        left[pinched] = right[pinched] = False


def _open_edges(triangles: np.ndarray) -> np.ndarray:
    """The (start, end) of each edge that only one triangle has, in that triangle's direction."""
    edges = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    keys = edges.min(axis=1) * (edges.max() + 1) + edges.max(axis=1)
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return edges[first[counts == 1]]

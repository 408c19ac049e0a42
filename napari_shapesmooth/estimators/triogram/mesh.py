"""The triogram's mesh: Delaunay triangles, the roughness penalty on them, and data as rows on their vertices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import ConvexHull, Delaunay, KDTree, QhullError

from ...common.errors import InputError
from ..data import Differences, Floats, Slopes

Indices = NDArray[np.intp]

# A triangle this many times as long as it is high has corners on one line but for rounding. Scattered points hardly
# ever make one, and the square of its penalty would leave the solver no digits.
FLAT = 1e6
# Where the hull is trimmed, triangles thinner than this go: they tie the border to a line between far-off vertices.
SLIVER = 25.0
# A slope is averaged over the triangles this far before and behind its point, as a share of the mesh's size. That
# settles a slope at a vertex or on an edge, where the surface has a crease.
SLOPE_REACH = 1e-9
# Places nearer than this share of their extent have one vertex: two would make a flat triangle.
SAME_PLACE = 1 / FLAT
# Coordinates this many times their extent, as on a map, would cost Qhull the digits that it needs.
FAR = 10.0
# The metric in which every direction is alike.
ROUND = np.eye(2)


def _thin(points: Floats, spacing: float) -> Floats:
    """Return those of `points`, in their order, that remain when no two may be nearer than `spacing`."""
    cells = np.floor((points - points.min(axis=0)) / (spacing / 2))
    points = points[np.sort(np.unique(cells[:, 0] + 1j * cells[:, 1], return_index=True)[1])]
    keep = np.ones(len(points), dtype=bool)
    for first, second in sorted(KDTree(points).query_pairs(spacing)):
        keep[second] &= not keep[first]
    return points[keep]


def choose_vertices(sites: Floats, most: float = np.inf) -> Floats:
    """Return the distinct `sites`, in their order, or if they are more than `most` an evenly spaced choice of them."""
    size = np.ptp(sites, axis=0).max()
    vertices = _thin(sites, SAME_PLACE * size)
    if len(vertices) <= most:
        return vertices
    hull = ConvexHull(vertices - vertices.mean(axis=0), qhull_options="QJ")
    sites = np.concatenate([vertices[hull.vertices], vertices])
    spacing = np.sqrt(hull.volume / most) / 8
    while len(vertices := _thin(sites, spacing)) > most:
        spacing *= np.clip(np.sqrt(len(vertices) / most), 1.05, 2)
    return vertices


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _sides(corners: Floats) -> Floats:
    """Return the side that faces each corner, running counter-clockwise. Both shapes are (triangle, 3, 2)."""
    return corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]


def _peel(vertices: Floats, triangles: Indices, neighbors: Indices, trim: bool) -> NDArray[np.bool_]:
    """Tell which triangles stay when slivers are taken off the hull. Every vertex stays, and the mesh stays a disc."""
    sides = _sides(vertices[triangles])
    squares = (sides**2).sum(axis=2)
    height = _cross(sides[:, 0], sides[:, 1]) / squares.max(axis=1)
    kept = np.ones(len(triangles), dtype=bool)
    if not trim and height.min() > 1 / FLAT:
        return kept
    apexes = squares.argmax(axis=1)
    outer, corner = np.nonzero(neighbors < 0)
    on_border = np.zeros(len(vertices), dtype=bool)
    on_border[triangles[outer, corner - 1]] = True
    waiting = list(outer)
    while waiting:
        triangle = waiting.pop()
        apex = triangles[triangle, apexes[triangle]]
        beyond = neighbors[triangle, apexes[triangle]]
        if height[triangle] < 1 / SLIVER and (beyond < 0 or not kept[beyond]) and not on_border[apex]:
            kept[triangle], on_border[apex] = False, True
            waiting.extend(other for other in neighbors[triangle] if other >= 0 and kept[other])
    if height[kept].min() <= np.finfo(float).eps:
        raise InputError("some points are collinear or coincide so nearly that they cannot be triangulated")
    return kept


@dataclass(frozen=True, eq=False)
class Triangulation:
    """A Delaunay triangulation, less any slivers that were peeled from its hull."""

    vertices: Floats  # (vertex, 2)
    delaunay: Indices  # (triangle, 3), counter-clockwise, peeled triangles included
    neighbors: Indices  # (triangle, 3): the triangle that faces each corner, or -1
    kept: NDArray[np.bool_]  # (triangle,): False where peeled
    metric: Floats  # (2, 2), of determinant 1: the triangles and the penalty are those of ``vertices @ metric``

    @classmethod
    def through(cls, vertices: Floats, metric: Floats = ROUND, *, trim: bool) -> "Triangulation":
        """Triangulate distinct `vertices`. Slivers leave the hull if `trim`, or if any triangle is flat."""
        # Points near the origin go to Qhull as they are, so that a grid's diagonals are those of Delaunay(vertices).
        far = np.abs(vertices).max() > FAR * np.ptp(vertices, axis=0).max()
        places = (vertices - far * vertices.mean(axis=0)) @ metric
        try:
            qhull = Delaunay(places)
        except QhullError as error:
            raise InputError("the points are so nearly collinear that they cannot be triangulated") from error
        used, triangles = np.unique(qhull.simplices, return_inverse=True)  # Qhull omits what it cannot tell apart.
        vertices = vertices[used]
        triangles = triangles.reshape(-1, 3)
        neighbors = qhull.neighbors.astype(np.intp)
        return cls(vertices, triangles, neighbors, _peel(places[used], triangles, neighbors, trim), metric)

    @cached_property
    def size(self) -> float:
        """The longer side of the bounding box."""
        return float(np.ptp(self.vertices, axis=0).max())

    @cached_property
    def aspect(self) -> float:
        """How many times as long as it is wide the cloud of vertices is."""
        return float(np.linalg.cond(self.planes[:, 1:]))

    @cached_property
    def planes(self) -> Floats:
        """The heights of three planes that span all others, the level one first. The shape is (vertex, 3)."""
        return np.column_stack([np.ones(len(self.vertices)), (self.vertices - self.vertices.mean(axis=0)) / self.size])

    @cached_property
    def areas(self) -> Floats:
        """The area of each triangle."""
        sides = _sides(self.vertices[self.delaunay])
        return _cross(sides[:, 0], sides[:, 1]) / 2

    @cached_property
    def tents(self) -> Floats:
        """The gradient of each corner's barycentric weight, of shape (triangle, 3, 2). It is 0 where peeled."""
        sides = _sides(self.vertices[self.delaunay])
        return sides[..., ::-1] * [-1, 1] / np.where(self.kept, 2 * self.areas, np.inf)[:, None, None]

    def gradients(self, heights: Floats) -> Floats:
        """Return the gradient in each triangle of the surface with these `heights` at the vertices."""
        corners = heights[self.delaunay]
        return np.einsum("tcx,tc->tx", self.tents, corners - corners[:, :1])

    @cached_property
    def _interior(self) -> NDArray[np.bool_]:
        """Whether the side that faces each corner has a kept triangle on both hands."""
        return self.kept[:, None] & (self.neighbors >= 0) & self.kept[self.neighbors]

    def penalty(self) -> sparse.csr_array:
        """Return a row for each interior edge, giving its length times the jump in the gradient across it."""
        near, corner = np.nonzero(self._interior & (self.neighbors > np.arange(len(self.delaunay))[:, None]))
        far = self.neighbors[near, corner]
        edges = self.vertices[self.delaunay[near, corner - 1]] - self.vertices[self.delaunay[near, corner - 2]]
        normals = (
            edges[:, ::-1] * [-1, 1] * (((edges @ self.metric) ** 2).sum(axis=1) / (edges**2).sum(axis=1))[:, None]
        )
        return self._derivatives(near, normals) - self._derivatives(far, normals)

    def locate(self, points: Floats) -> tuple[Indices, Floats]:
        """Return each point's nearest triangle, as an index into `delaunay`, and its nearest place in the mesh."""
        from .kernels import locate  # Numba is slow to load, and a fit to plain values needs none of it.

        return locate(np.array(points, order="C"), self.vertices, self.delaunay, self.neighbors, *self._guides)

    @cached_property
    def _guides(self) -> tuple[NDArray[np.bool_], Indices, Indices, Floats, float]:
        """What `locate` steers by: the border's edges, and a triangle near each cell of a coarse grid."""
        outer, corner = np.nonzero(self.kept[:, None] & ~self._interior)
        border = np.column_stack([self.delaunay[outer, corner - 2], self.delaunay[outer, corner - 1], outer])
        count = int(np.sqrt(len(self.vertices))) + 1
        origin = self.vertices.min(axis=0)
        step = self.size / count
        cells = origin + step * (np.moveaxis(np.indices((count, count)), 0, -1) + 0.5)
        centroids = self.vertices[self.delaunay[self.kept]].mean(axis=1)
        return self.kept, border, np.flatnonzero(self.kept)[KDTree(centroids).query(cells)[1]], origin, step

    def values(self, points: Floats) -> sparse.csr_array:
        """Return the rows that give f at `points`. Outside, they extend the plane of the nearest triangle."""
        if not len(points):
            return sparse.csr_array((0, len(self.vertices)))
        if np.array_equal(points, self.vertices):
            return sparse.eye_array(len(points), format="csr")
        distances, nearest = KDTree(self.vertices).query(points)
        if not distances.any():
            return self._rows(nearest[:, None], np.ones((len(points), 1)))
        triangles = self.locate(points)[0]
        corners = self.delaunay[triangles]
        weights = np.einsum("pcx,px->pc", self.tents[triangles], points - self.vertices[corners[:, 0]])
        weights[:, 0] += 1
        weights[distances == 0] = (corners == nearest[:, None])[distances == 0]
        return self._rows(corners, weights)

    def slopes(self, slopes: Slopes) -> sparse.csr_array:
        """Return the rows that give each slope."""
        if not len(slopes):
            return self.values(slopes.points)
        reach = SLOPE_REACH * self.size * slopes.directions
        before, behind = (self.locate(slopes.points + step)[0] for step in (reach, -reach))
        return (self._derivatives(before, slopes.directions) + self._derivatives(behind, slopes.directions)) / 2

    def differences(self, differences: Differences) -> sparse.csr_array:
        """Return the rows that give each f(start) - f(end)."""
        return self.values(differences.starts) - self.values(differences.ends)

    def _derivatives(self, triangles: Indices, directions: Floats) -> sparse.csr_array:
        """Return the rows that give the gradient in each of `triangles` times its own one of `directions`."""
        return self._rows(self.delaunay[triangles], np.einsum("pcx,px->pc", self.tents[triangles], directions))

    def _rows(self, columns: Indices, entries: Floats) -> sparse.csr_array:
        count, width = columns.shape
        starts = width * np.arange(count + 1)
        rows = sparse.csr_array((entries.ravel(), columns.ravel(), starts), shape=(count, len(self.vertices)))
        rows.eliminate_zeros()
        return rows

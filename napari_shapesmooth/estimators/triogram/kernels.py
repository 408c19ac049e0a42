"""The triogram's compiled loops: finding points in the mesh, and the inverse of a sparse factorisation."""

import numpy as np
from numpy.typing import NDArray

from ...common.compiled import exact_kernel, pasted
from ..data import Floats

Indices = NDArray[np.intp]

# A point this little beyond a side, as a share of its length, is on it: rounding cannot then send a walk in circles.
ON_SIDE = 1e-12


@pasted
def _walk(x: float, y: float, triangle: int, vertices: Floats, triangles: Indices, neighbors: Indices) -> int:
    """Step from `triangle` toward (x, y). Return the triangle that holds it, or -1 on leaving the hull."""
    for _ in range(len(triangles)):
        for corner in range(3):
            a, b = triangles[triangle, corner - 2], triangles[triangle, corner - 1]
            dx, dy = vertices[b, 0] - vertices[a, 0], vertices[b, 1] - vertices[a, 1]
            if dx * (y - vertices[a, 1]) - dy * (x - vertices[a, 0]) < -ON_SIDE * (dx * dx + dy * dy):
                triangle = neighbors[triangle, corner]
                break
        else:
            return triangle
        if triangle < 0:
            break
    return -1


@pasted
def _foot(x: float, y: float, vertices: Floats, a: int, b: int) -> tuple[float, float, float]:
    """Return the place nearest to (x, y) on the edge from vertex `a` to `b`, and the squared distance to it."""
    dx, dy = vertices[b, 0] - vertices[a, 0], vertices[b, 1] - vertices[a, 1]
    along = min(max(((x - vertices[a, 0]) * dx + (y - vertices[a, 1]) * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    foot_x, foot_y = vertices[a, 0] + along * dx, vertices[a, 1] + along * dy
    return foot_x, foot_y, (x - foot_x) ** 2 + (y - foot_y) ** 2


@exact_kernel
def locate(
    points: Floats,
    vertices: Floats,
    triangles: Indices,
    neighbors: Indices,
    kept: NDArray[np.bool_],
    border: Indices,
    starts: Indices,
    origin: Floats,
    step: float,
) -> tuple[Indices, Floats]:
    """Return each point's triangle, and `points` with those outside moved, in place, to the nearest on the border.

    A row of `border` is an edge's two vertices and its triangle. `starts[i, j]` is a triangle near the cell at
    ``origin + step * (i, j)``. A point that follows a close one, as on a grid, reuses its triangle and its near edges.
    """
    found = np.empty(len(points), dtype=np.intp)
    triangle, last_x, last_y, anchor_x, anchor_y = 0, np.inf, np.inf, np.inf, np.inf
    distances, near, reach = np.empty(len(border)), np.arange(len(border)), step / 2
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        if abs(x - last_x) + abs(y - last_y) > step:
            column = min(max((x - origin[0]) / step, 0.0), len(starts) - 1.0)
            triangle = starts[int(column), int(min(max((y - origin[1]) / step, 0.0), len(starts) - 1.0))]
        last_x, last_y = x, y
        holder = _walk(x, y, triangle, vertices, triangles, neighbors)
        if holder < 0 or not kept[holder]:
            if (x - anchor_x) ** 2 + (y - anchor_y) ** 2 > reach**2:
                anchor_x, anchor_y = x, y
                for edge in range(len(border)):
                    distances[edge] = np.sqrt(_foot(x, y, vertices, border[edge, 0], border[edge, 1])[2])
                near = np.flatnonzero(distances <= distances.min() + 2 * reach)
            least = np.inf
            for side in near:
                foot_x, foot_y, square = _foot(x, y, vertices, border[side, 0], border[side, 1])
                if square <= least:
                    least, holder, points[i, 0], points[i, 1] = square, border[side, 2], foot_x, foot_y
        found[i] = triangle = holder
    return found, points


@exact_kernel
def selected_inverse(starts: Indices, rows: Indices, lower: Floats, pivots: Floats) -> tuple[Floats, Floats]:
    """Return the inverse of (I + L) D (I + L)' where L has entries, and on the diagonal, by Takahashi's recurrence.

    `starts`, `rows` and `lower` hold L by compressed columns, and `pivots` is the diagonal of D.
    """
    inverse, diagonal = np.zeros(len(lower)), 1 / pivots
    slot = np.full(len(pivots), -1)
    for column in range(len(pivots) - 1, -1, -1):
        entries = range(starts[column], starts[column + 1])
        for entry in entries:
            slot[rows[entry]] = entry
        for entry in entries:
            row = rows[entry]
            total = lower[entry] * diagonal[row]
            for known in range(starts[row], starts[row + 1]):
                other = slot[rows[known]]
                if other >= 0:
                    total += lower[other] * inverse[known]
                    inverse[other] -= lower[entry] * inverse[known]
            inverse[entry] -= total
        for entry in entries:
            diagonal[column] -= lower[entry] * inverse[entry]
            slot[rows[entry]] = -1
    return inverse, diagonal

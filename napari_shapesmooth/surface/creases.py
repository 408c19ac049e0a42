"""A triogram's vertices, put where a rough relief bends the most by greedy insertion."""

import numpy as np
from scipy.spatial import Delaunay

from .constraints import Surface, lattice

# The vertices are usually chosen on a grid of at most this many cells a side.
CANDIDATES = 200
# This share of them lies on an even grid, so that no part of the picture depends on the rough relief alone.
EVEN_SHARE = 0.12
# Each round adds this share to the vertices.
GROWTH = 0.25
# A triangle that misses the relief by less than this, in pixels, is not split.
NEGLIGIBLE = 1e-3


def vertices_on_creases(
    rough_relief: Surface, shape: tuple[int, int], most: int, cells: int = CANDIDATES
) -> np.ndarray:
    """At most `most` (row, column). Each round splits the triangles that miss the most volume, at their worst place."""
    places = lattice(shape, min(cells, round(np.sqrt(np.prod(shape))))).reshape(-1, 2)
    relief = rough_relief(places)
    vertices = lattice(shape, round(np.sqrt(most * EVEN_SHARE))).reshape(-1, 2)
    while len(vertices) < most:
        triangles, interpolated = _interpolate(vertices, rough_relief(vertices), places)
        errors = np.where(triangles < 0, 0, np.nan_to_num(np.abs(relief - interpolated)))
        order = np.argsort(-errors, kind="stable")
        worst = order[np.unique(triangles[order], return_index=True)[1]]
        worst = worst[errors[worst] > NEGLIGIBLE]
        if not len(worst):
            break
        volumes = np.bincount(triangles.clip(0), errors)[triangles[worst]]
        count = min(int(GROWTH * len(vertices)) + 1, most - len(vertices))
        vertices = np.concatenate([vertices, places[worst[np.argsort(-volumes, kind="stable")[:count]]]])
    return vertices


def _interpolate(vertices: np.ndarray, heights: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Delaunay triangle that holds each place, or -1, and the height of its plane there."""
    mesh = Delaunay(vertices)
    triangles = mesh.find_simplex(places, tol=1e-9)
    affine = mesh.transform[triangles]
    shares = np.einsum("pij,pj->pi", affine[:, :2], places - affine[:, 2])
    shares = np.column_stack([shares, 1 - shares.sum(axis=1)])
    return triangles, (shares * heights[mesh.simplices[triangles]]).sum(axis=1)

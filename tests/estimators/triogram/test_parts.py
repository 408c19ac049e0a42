"""The compiled kernels and the two factorisations, against brute force."""

import numpy as np
import pytest
from scipy import sparse

from benchmarks.papers.triogram import plain_penalty
from napari_shapesmooth.estimators.triogram.equations import NormalEquations
from napari_shapesmooth.estimators.triogram.mesh import Triangulation


@pytest.mark.parametrize(("size", "density", "tolerance"), [(60, 0.05, 1e-9), (600, 0.01, 0.02)], ids=["qdldl", "band"])
@pytest.mark.parametrize("installed", [True, False])
def test_normal_equations_match_dense_algebra(size, density, tolerance, installed, monkeypatch):
    if not installed:
        monkeypatch.setattr("napari_shapesmooth.estimators.triogram.equations.qdldl", None)
    rng = np.random.default_rng(0)
    scattered = sparse.csr_array(rng.standard_normal((2 * size, size)) * (rng.random((2 * size, size)) < density))
    rows = sparse.vstack([scattered, sparse.eye_array(size)], "csr")
    equations, dense, forces = NormalEquations(rows), rows.toarray(), rng.standard_normal(3 * size)
    for weights in rng.uniform(0.1, 5, (2, 3 * size)):
        equations.factor(weights)
        gain = np.linalg.solve(dense.T * weights @ dense, dense.T)
        np.testing.assert_allclose(equations.solve(forces), gain @ forces, atol=1e-9)
        leverages = weights * np.einsum("ij,ji->i", dense, gain)
        assert equations.leverage(weights[:size]) == pytest.approx(leverages[:size].sum(), rel=tolerance)


def test_supernodes_match_dense_algebra(monkeypatch):
    monkeypatch.setattr("napari_shapesmooth.estimators.triogram.equations.SUPERNODES_FROM", 0)
    rng = np.random.default_rng(0)
    islands = sparse.block_diag([plain_penalty(rng.random((size, 2))) for size in (200, 5, 40)] + [np.ones((1, 1))])
    rows = sparse.csr_array(sparse.vstack([sparse.eye_array(246), islands]))
    equations = NormalEquations(rows)
    dense = rows.toarray()
    forces = rng.standard_normal(len(dense))
    for weights in rng.uniform(0.1, 5, (2, len(dense))):
        equations.factor(weights)
        gain = np.linalg.solve(dense.T * weights @ dense, dense.T)
        assert equations.leverage(weights[:246]) == pytest.approx(weights[:246] @ gain.diagonal(), rel=1e-7)
        np.testing.assert_allclose(equations.solve(forces), gain @ forces, atol=1e-7)


@pytest.mark.parametrize("trim", [False, True])
def test_locate_finds_the_nearest_place_in_the_mesh(trim):
    rng = np.random.default_rng(0)
    mesh = Triangulation.through(rng.random((150, 2)), trim=trim)
    assert mesh.kept.all() != trim
    points = np.concatenate([rng.uniform(-0.2, 1.2, (300, 2)), np.linspace([-0.1, 0], [1.1, 0.03], 200), mesh.vertices])
    triangles, feet = mesh.locate(points)

    corners = mesh.vertices[mesh.delaunay]
    sides, offsets = np.roll(corners, -1, axis=1) - corners, points[:, None, None] - corners
    along = np.clip((offsets * sides).sum(axis=3) / (sides**2).sum(axis=2), 0, 1)
    inside = (sides[..., 0] * offsets[..., 1] >= sides[..., 1] * offsets[..., 0]).all(axis=2)
    distances = np.where(inside, 0, np.linalg.norm(offsets - along[..., None] * sides, axis=3).min(axis=2))
    least = distances[:, mesh.kept].min(axis=1)
    assert mesh.kept[triangles].all()
    np.testing.assert_allclose(distances[np.arange(len(points)), triangles], least, atol=1e-9)
    np.testing.assert_allclose(np.hypot(*(points - feet).T), least, atol=1e-9)


def test_the_penalty_in_a_metric_is_that_of_the_moved_vertices():
    rng = np.random.default_rng(0)
    vertices, heights, metric = rng.random((50, 2)), rng.random(50), np.array([[2, 1], [1, 1.0]])
    jumps = Triangulation.through(vertices, metric, trim=False).penalty() @ heights
    np.testing.assert_allclose(np.sort(abs(jumps)), np.sort(abs(plain_penalty(vertices @ metric) @ heights)))

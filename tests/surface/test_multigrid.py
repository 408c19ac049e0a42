"""One cycle of multigrid, against the matrix of the same springs."""

import numpy as np
import pytest
from scipy import sparse

from napari_shapesmooth.surface.dense.multigrid import Net, Springs


def springs_with_a_cliff(shape):
    """Stiff ground that is tied to its level, a softer object, and hardly anything between the two."""
    rows, columns = np.indices(shape)
    inside = np.hypot(rows - shape[0] / 2, columns - shape[1] / 2) < min(shape) / 3
    down, right = (np.where(inside == np.roll(inside, -1, axis), np.where(inside, 3, 20), 0.2) for axis in (0, 1))
    down[-1] = 0
    right[:, -1] = 0
    return Springs(np.float32(down), np.float32(right), np.float32(0.05 * ~inside))


def matrix_of(springs):
    columns = springs.level.shape[1]
    links = sparse.diags([springs.down.ravel()[:-columns], springs.right.ravel()[:-1]], [columns, 1]).toarray()
    links = np.float64(links + links.T)
    return np.diag(links.sum(axis=1) + springs.level.ravel()) - links


@pytest.mark.parametrize("shape", [(16, 16), (21, 27), (3, 40)])
def test_a_cycle_is_symmetric_and_near_the_inverse(shape):
    springs = springs_with_a_cliff(shape)
    net = Net(springs)
    cycle = np.array([net(force.reshape(shape)).ravel() for force in np.eye(np.prod(shape), dtype=np.float32)])
    np.testing.assert_allclose(cycle, cycle.T, atol=1e-4 * cycle.max())
    matrix = matrix_of(springs)
    gains = np.linalg.eigvals(cycle @ matrix).real
    assert np.linalg.cond(matrix) > 1000
    assert gains.min() > 0
    assert gains.max() / gains.min() < 10

import numpy as np
import pytest

from napari_shapesmooth.common.matrices import inverse_of_definite


@pytest.mark.parametrize("least", [1.0, -0.1])
def test_the_inverse_undoes_a_matrix_even_if_it_is_not_quite_definite(least):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
    matrix = axes * [least, 2, 3, 50, 400, 1e4] @ axes.T
    np.testing.assert_allclose(inverse_of_definite(matrix) @ matrix, np.eye(6), atol=1e-9)

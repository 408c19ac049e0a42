import numpy as np
import pytest

from napari_shapesmooth import Differences, Slopes
from napari_shapesmooth.estimators.data import gather

SQUARE = np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]])
FOUR = np.arange(4.0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((SQUARE, [0, 1, np.nan, 3]), "values must be finite: NaN.*index 2"),
        ((SQUARE + np.inf, FOUR), "points must be finite"),
        ((SQUARE, np.ma.masked_equal(FOUR, 1)), "masked"),
        ((SQUARE, list("abcd")), "real numbers"),
        ((SQUARE, FOUR * 1j), "complex"),
        ((SQUARE.T, FOUR), r"shape \(n, 2\), not \(2, 4\)"),
        ((SQUARE, FOUR[:3]), r"mismatched shapes.*\(3,\)"),
        ((SQUARE, FOUR, [1, 1]), "mismatched shapes.*weights"),
        ((SQUARE, FOUR, [1, 1, -1, 1]), "negative"),
        ((SQUARE, FOUR, [1, 1, 0, 0]), "too few"),
        ((SQUARE[:2], FOUR[:2]), "too few"),
        ((), "too few"),
        ((SQUARE,), "together"),
        ((np.full((4, 2), 0.1), FOUR), "one place"),
        ((np.outer(FOUR, [0.1, 0.3]) + 5e8, FOUR), "collinear"),
        ((None, None, None, Slopes(SQUARE, (1, 2), FOUR)), "collinear"),
        ((None, None, None, (SQUARE, SQUARE, FOUR)), "must be a Slopes"),
    ],
)
def test_bad_data_are_refused_with_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        gather(*arguments)


def test_slopes_and_differences_check_their_own_arrays():
    with pytest.raises(ValueError, match="index 0 is"):
        Slopes(SQUARE, SQUARE, FOUR)
    with pytest.raises(ValueError, match=r"mismatched shapes.*ends"):
        Differences(SQUARE, SQUARE[:3], FOUR)


def test_functionals_measure_a_plane_and_empty_ones_are_dropped():
    slopes = Slopes(SQUARE[:2], (3, 4), [0, 0], [2, 0])
    differences = Differences(SQUARE[[1, 2]], SQUARE[[2, 2]], [0, 0])
    data = gather(SQUARE[3:], [0], None, slopes, differences)
    np.testing.assert_allclose(data.of_planes() @ [7, 5, 10], [22, 11, -5])
    np.testing.assert_array_equal(data.weights, [1, 2, 1])

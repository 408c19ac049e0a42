import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.papers.adaptive import efficiency
from napari_shapesmooth import adaptive_sample


def test_beats_equidistant_points_on_the_papers_process():
    assert 1.5 <= efficiency(2000, 2, paths=12) <= 1.8  # the limit for large n is 1.72


@pytest.mark.parametrize(("norm", "power"), [(1, 2 / 3), (2, 1), (np.inf, 2), ("integral", 2 / 3)])
def test_density_is_the_norms_power_of_the_roughness(norm, power):
    grid = np.linspace(0, 1, 200_001)
    path = np.cumsum(np.where(grid < 0.5, 1, 2) * np.random.default_rng(0).standard_normal(len(grid)))
    points = adaptive_sample(lambda t: np.interp(t, grid, path), 20_000, norm).points
    calm, _, rough = np.histogram(points, [0, 0.45, 0.55, 1])[0]
    assert rough / calm == pytest.approx(2**power, rel=0.2)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.integers(2, 300), st.none() | st.integers(2, 400), st.floats(0, 1), st.sampled_from([0, 1e-200, 1e200]))
def test_spends_its_budget_once_on_whole_rows(n, rows, edge, height):
    calls = []

    def observe(t):
        calls.append(t)
        return height * (t > edge)

    design = adaptive_sample(observe, n, delta=rows and 1 / (rows - 1))
    assert len(calls) <= 2
    np.testing.assert_array_equal(np.sort(np.concatenate(calls)), design.points)
    np.testing.assert_array_equal(design.values, height * (design.points > edge))
    assert len(design.points) == min(n, rows or n)
    assert (design.points[0], design.points[-1]) == (0, 1)
    assert (np.diff(design.points) > 0).all()
    if rows:
        np.testing.assert_allclose(design.points * (rows - 1), np.rint(design.points * (rows - 1)), atol=1e-9)


@pytest.mark.parametrize("n", [8, 9, 12, 16, 20, 50, 1000])
def test_a_flat_function_is_sampled_about_evenly(n):
    assert np.diff(adaptive_sample(np.zeros_like, n).points).max() < 2 / (n - 1)


def test_a_line_is_reproduced_and_integrated_exactly():
    design = adaptive_sample(lambda t: 3 * t + 1, 40)
    assert design.integral == pytest.approx(2.5)
    np.testing.assert_allclose(design([0.123, 2]), [1.369, 4])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"n": 1}, "too few"),
        ({"n": 9.5}, "whole number"),
        ({"norm": 0.5}, "norm"),
        ({"norm": "sum"}, "norm"),
        ({"delta": 0}, "delta"),
        ({"observe": lambda t: t * np.nan}, "NaN"),
        ({"observe": lambda t: t[1:]}, "mismatched shapes"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        adaptive_sample(**{"observe": np.sin, "n": 50, **arguments})

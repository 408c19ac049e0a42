"""The triogram at a given smoothing, against HiGHS, dense algebra and closed forms."""

import doctest

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse
from scipy.interpolate import LinearNDInterpolator

from benchmarks.papers.triogram import excess_over_highs, objective_excess, plain_penalty, ridge
from napari_shapesmooth import Differences, Slopes, fit_triogram
from napari_shapesmooth.estimators.triogram import fit as module

GRID = np.indices((12, 12)).reshape(2, -1).T / 11
CORNERS = np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]])


def sample(n=120, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((n, 2))
    return points, ridge(points) + rng.standard_normal(n)


@pytest.mark.parametrize("quantile", [0.25, 0.5, 0.9])
@pytest.mark.parametrize("smoothing", [0.01, 0.3, 5, 1000])
def test_objective_matches_highs(quantile, smoothing):
    assert abs(excess_over_highs(*sample(), quantile, smoothing)) < 1e-6


def test_objective_matches_highs_on_a_pixel_grid_with_ties():
    assert abs(excess_over_highs(11 * GRID, np.round(ridge(GRID)), 0.5, 0.3)) < 1e-6


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(8, 60), st.floats(0.02, 0.98), st.floats(-2, 2))
def test_objective_matches_highs_on_any_sample(seed, n, quantile, power):
    assert abs(excess_over_highs(*sample(n, seed), quantile, 10**power)) < 1e-6


def test_dof_counts_the_interpolated_points():
    points, values = sample()
    fit = fit_triogram(points, values, smoothing=0.3)
    assert 3 < fit.dof == np.sum(np.abs(fit(points) - values) < 1e-5)


@pytest.mark.parametrize("smoothing", [0.05, 100])
def test_least_squares_matches_dense_algebra(smoothing):
    points, values = sample()
    weights, penalty = np.linspace(0.5, 2, 120), plain_penalty(points).toarray()
    smoother = np.linalg.solve(np.diag(weights) + smoothing * penalty.T @ penalty, np.diag(weights))
    fit = fit_triogram(points, values, weights=weights, quantile=None, smoothing=smoothing)
    np.testing.assert_allclose(fit(points), smoother @ values, atol=1e-5)
    assert fit.dof == pytest.approx(np.trace(smoother), rel=1e-5)


@pytest.mark.parametrize("quantile", [0.5, None])
def test_no_smoothing_interpolates_linearly(quantile):
    points, values = sample()
    queries = np.random.default_rng(1).uniform(0.2, 0.8, (500, 2))
    fit = fit_triogram(points, values, quantile=quantile, smoothing=0)
    np.testing.assert_allclose(fit(queries), LinearNDInterpolator(points, values)(queries), atol=1e-4)


@pytest.mark.parametrize("smoothing", [1e12, np.inf])
def test_boundless_smoothing_gives_the_regression_plane(smoothing):
    points, values = sample(2000)
    design = np.column_stack([np.ones(2000), points])
    squared = fit_triogram(points, values, quantile=None, smoothing=smoothing)
    np.testing.assert_allclose(squared(points), design @ np.linalg.lstsq(design, values)[0], atol=1e-5)
    median = fit_triogram(points, values, smoothing=smoothing)
    plane = np.linalg.lstsq(design, median(points))[0]
    assert abs(objective_excess(sparse.csr_array(design), values, np.ones((2, 2000)), plane)) < 1e-6
    assert (squared.dof, median.dof) == pytest.approx((3, 3), abs=1e-4)


@pytest.mark.parametrize("wild", [1e9, -3.4e38])
def test_the_size_of_an_outlier_does_not_matter(wild):
    points, values = sample()
    middle = np.arange(120) == np.hypot(*(points - 0.5).T).argmin()
    mild, far = (fit_triogram(points, np.where(middle, z, values), smoothing=0.3) for z in (np.sign(wild) * 50, wild))
    np.testing.assert_allclose(far.heights, mild.heights, atol=1e-4)


@pytest.fixture(scope="module")
def mixed():
    """Slopes, differences and ceilings on a given mesh, and their rows as SciPy's interpolation gives them."""
    rng = np.random.default_rng(0)
    vertices = np.concatenate([CORNERS, rng.random((40, 2))])
    tents = LinearNDInterpolator(vertices, np.eye(44))
    a, b, c, d, at = rng.uniform(0.01, 0.99, (5, 60, 2))
    weights, noise = rng.uniform(0.2, 3, (3, 60)), rng.standard_normal((3, 60))
    slopes = Slopes(at, rng.standard_normal((60, 2)), 5 * noise[0], weights[0] / 25)
    data = {
        "vertices": vertices,
        "slopes": slopes,
        "differences": Differences(a, b, ridge(a) - ridge(b) + noise[1], weights[1]),
        "ceilings": Differences(c, d, ridge(c) - ridge(d) + noise[2], weights[2]),
    }
    rises = (tents(at + 1e-6 * slopes.directions) - tents(at)) / 1e-6
    rows = np.vstack([rises, tents(a) - tents(b), tents(c) - tents(d), plain_penalty(vertices).toarray()])
    kinds, edges = list(data.values())[1:], len(rows) - 180
    targets = np.concatenate([*(kind.values for kind in kinds), np.zeros(edges)])
    weights = np.tile(np.concatenate([*(kind.weights for kind in kinds), np.ones(edges)]), (2, 1))
    weights[1, 120:180] = 0
    return data, rows, targets, weights


def test_slopes_differences_and_ceilings_match_highs(mixed):
    data, rows, targets, weights = mixed
    heights = fit_triogram(**data, smoothing=1)(data["vertices"])
    assert abs(objective_excess(sparse.csr_array(rows), targets, np.sqrt(weights), heights)) < 1e-6
    assert heights.mean() == pytest.approx(0, abs=1e-9)


def test_least_squares_with_ceilings_matches_a_general_solver(mixed):
    data, rows, targets, weights = mixed

    def residuals(heights):
        misses = targets - rows @ heights
        return np.sqrt(np.where(misses > 0, *weights)) * misses

    heights = fit_triogram(**data, quantile=None, smoothing=1)(data["vertices"])
    assert residuals(heights) @ residuals(heights) / 2 == pytest.approx(
        optimize.least_squares(residuals, [0] * 44).cost
    )


def test_repeated_points_share_a_vertex_at_their_median():
    points, values = np.tile(GRID, (5, 1)), np.random.default_rng(0).standard_normal((5, 144))
    points[:144] += 1e-12
    fit = fit_triogram(points, values.ravel(), smoothing=1e-3)
    assert len(fit.vertices) == 144
    np.testing.assert_allclose(fit(GRID), np.median(values, axis=0), atol=1e-6)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (100, 5e6)])
def test_units_and_origin_do_not_matter(scale, shift):
    points, values = sample()
    fit, moved = fit_triogram(points, values), fit_triogram(points * scale + shift, values * scale + shift)
    assert moved.smoothing == pytest.approx(fit.smoothing, rel=1e-3)
    np.testing.assert_allclose((moved.heights - shift) / scale, fit.heights, atol=1e-3)


@pytest.mark.parametrize("quantile", [0.5, None])
@pytest.mark.parametrize("n", [3, 5, 100])
@pytest.mark.parametrize("tilt", [(0, 0), (2, -3)])
def test_a_plane_is_kept_inside_and_outside_the_hull(quantile, n, tilt):
    points, queries = sample(n)[0], np.random.default_rng(1).uniform(-2, 3, (300, 2))
    fit = fit_triogram(points, points @ tilt + 7, quantile=quantile)
    np.testing.assert_allclose(fit(queries), queries @ tilt + 7, atol=1e-6)


def test_outside_a_level_roof_the_nearest_height_of_the_border_holds():
    fit = fit_triogram(GRID, np.abs(GRID[:, 0] - 0.5), smoothing=0)
    np.testing.assert_allclose(fit([[0.2, 5], [-3, 0.5], [4, -4]]), [0.3, 0.5, 0.5], atol=1e-6)
    assert fit(np.empty((0, 2))).shape == (0,)


def test_too_many_places_are_thinned_to_a_mesh(monkeypatch):
    monkeypatch.setattr(module, "MOST_VERTICES", 200)
    points, values = sample(3000)
    fit = fit_triogram(points, values, quantile=None)
    assert 150 < len(fit.vertices) <= 200
    assert np.mean((fit(points) - ridge(points)) ** 2) < 0.05


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": [0, 1, np.nan, 3]}, "NaN"),
        ({"values": [0, 1, 2]}, "mismatched shapes"),
        ({"points": CORNERS[:2], "values": [0, 1]}, "too few"),
        ({"points": [[0, 0], [1, 1], [2, 2], [3, 3]]}, "collinear"),
        ({"vertices": [[0, 0], [1, 1], [2, 2]]}, "vertices are collinear"),
        ({"ceilings": [1, 2]}, "ceilings must be a Differences"),
        *(({"quantile": bad}, "quantile must") for bad in (0, 1, 50, np.nan, "median")),
        *(({"smoothing": bad}, "smoothing must") for bad in (-1, np.nan, "ml", [1])),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        fit_triogram(**{"points": CORNERS, "values": [0, 1, 2, 3], **changes})


def test_the_example_runs():
    assert doctest.testmod(module) == (0, 3)


@pytest.mark.parametrize("quantile", [0.5, None])
def test_no_smoothing_fills_in_smoothly_what_differences_leave_open(quantile):
    starts, ends = np.random.default_rng(0).random((2, 150, 2))
    drops = Differences(starts, ends, ridge(starts) - ridge(ends))
    fit = fit_triogram(differences=drops, quantile=quantile, smoothing=0)
    np.testing.assert_allclose(fit(starts) - fit(ends), drops.values, atol=1e-4)
    assert np.std(fit(starts) - ridge(starts)) < 0.1 * np.std(ridge(starts))

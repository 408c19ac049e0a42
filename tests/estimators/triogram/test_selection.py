"""The automatic triogram: the paper's experiments in small, and surfaces that its guards must not spoil."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from benchmarks.papers.triogram import RIM, noisy_bowl, plain_penalty, ridge, ring, table_errors
from napari_shapesmooth import Differences, fit_triogram

GRID = np.indices((20, 20)).reshape(2, -1).T / 19


def error(fit, points, truth):
    return np.sqrt(np.mean((fit(points) - truth) ** 2))


@pytest.mark.parametrize(
    ("noise", "quantile", "replications", "limit"),
    # The slash limit is 1 over 1,000 replications. Over 50 the mean has a standard error of 0.06.
    [("normal", 0.5, 15, 0.45), ("mixture", 0.5, 15, 0.53), ("slash", 0.5, 50, 1.1), ("normal", None, 15, 0.33)],
)
def test_table_5_1(noise, quantile, replications, limit):
    assert table_errors(noise, quantile, replications).mean() <= limit


def test_the_bowl_keeps_its_rim():
    """The bowl is 0.25 high and the noise 0.02. Triangles 0.1 wide that straddle the rim lift it a little."""
    fit, too_smooth = fit_triogram(*noisy_bowl()), fit_triogram(*noisy_bowl(), smoothing=2)
    assert [fit(ring(RIM + step)).mean() for step in (-0.1, 0.1)] == pytest.approx([0.066, 0], abs=0.01)
    assert fit(ring(RIM)).mean() < 0.03 < too_smooth(ring(RIM)).mean()


def test_no_outlier_on_the_hull_is_chased():
    rng = np.random.default_rng(0)
    points = rng.random((100, 2))
    values = ridge(points) + rng.standard_normal(100)
    plain = []
    for vertex in ConvexHull(points).vertices:
        spoilt = values + 1e4 * (np.arange(100) == vertex)
        assert error(fit_triogram(points, spoilt), points, ridge(points)) < 1
        plain.append(error(fit_triogram(points, spoilt, smoothing=0.1), points, ridge(points)))
    assert max(plain) > 100


def test_gcv_finds_the_least_score():
    values = ridge(GRID) + np.random.default_rng(0).standard_normal(400)
    fit = fit_triogram(GRID, values, quantile=None)
    penalty = plain_penalty(fit.vertices, fit.triangles).toarray()
    stiffness, modes = np.linalg.eigh(penalty.T @ penalty)
    smoothings = np.geomspace(1e-3, 1e3, 1000)
    left = 1 - 1 / (1 + np.outer(smoothings, stiffness))
    scores = ((left * (values @ modes)) ** 2).sum(axis=1) / left.sum(axis=1) ** 2
    assert fit.smoothing == pytest.approx(smoothings[scores.argmin()], rel=0.06)


@pytest.mark.parametrize("quantile", [0.1, 0.5, 0.9])
def test_the_quantile_holds_under_skewed_and_uneven_noise(quantile):
    rng = np.random.default_rng(0)
    points = rng.random((1000, 2))
    values = rng.lognormal(size=1000) * (0.2 + points[:, 0])
    fit = fit_triogram(points, values, quantile=quantile)
    below, left = values < fit(points), points[:, 0] < 0.5
    assert below.mean() == pytest.approx(quantile, abs=0.005)
    assert (below[left].mean(), below[~left].mean()) == pytest.approx((quantile, quantile), abs=0.04)
    assert fit.dof < 80


@pytest.mark.parametrize(
    "values", [1.0 * (abs(GRID - 0.5).max(axis=1) < 0.2), np.exp(-100 * ((GRID - 0.5) ** 2).sum(1))]
)
def test_corners_and_peaks_are_not_strays(values):
    np.testing.assert_allclose(fit_triogram(GRID, values)(GRID), values, atol=0.01)


def test_a_remote_value_is_not_a_stray():
    points = np.concatenate([np.random.default_rng(0).random((200, 2)), [[1e3, 1e3]]])
    assert fit_triogram(points, np.append(ridge(points[:-1]), 0))(points[-1:]) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("quantile", [0.5, None])
@pytest.mark.parametrize("jitter", [0, 1e-7, 1e-3])
def test_slivers_round_a_turned_grid_do_not_straighten_its_border(quantile, jitter):
    rng = np.random.default_rng(0)
    points = GRID @ [[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]] + jitter * rng.standard_normal((400, 2))
    fit = fit_triogram(points, ridge(GRID) + rng.normal(0, 0.2, 400), quantile=quantile)
    assert np.abs(fit(points) - ridge(GRID)).max() < 0.6


def test_the_grain_makes_up_for_axes_in_unlike_units():
    rng = np.random.default_rng(0)
    points = rng.random((300, 2))
    fit = fit_triogram(points * [1000, 1], ridge(points) + rng.normal(0, 0.2, 300))
    assert error(fit, points * [1000, 1], ridge(points)) < 0.2


@pytest.mark.parametrize("quantile", [0.5, None])
def test_long_differences_alone_give_the_surface(quantile):
    rng = np.random.default_rng(0)
    starts, ends = rng.random((2, 3000, 2))
    drops = Differences(starts, ends, ridge(starts) - ridge(ends) + rng.normal(0, 0.3, 3000), 100)
    fit = fit_triogram(differences=drops, vertices=np.indices((23, 23)).reshape(2, -1).T / 22, quantile=quantile)
    assert np.std(fit(GRID) - ridge(GRID)) < 0.12

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy.stats import multivariate_normal

from benchmarks.papers.isopleths import SHAPES, likelihood_gap
from napari_shapesmooth import fit_isopleths
from napari_shapesmooth.estimators.isopleths.staircase import best_staircase

TRIANGLE = [(0, 0), (3, 1), (1, 2)]
PIXELS = st.lists(st.tuples(st.integers(-3, 3), st.integers(-3, 3)), max_size=25)


def area(line):
    x, y = line.T
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


@pytest.mark.parametrize("pixels", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_likelihood_matches_a_convex_solver(shape, pixels):
    assert max(abs(likelihood_gap(shape, pixels, seed)) for seed in range(3)) < 1e-5


@settings(derandomize=True, deadline=None, max_examples=100)
@given(PIXELS, st.sampled_from(["orthant", "monotone"]), st.booleans(), st.floats(0.01, 1))
def test_staircases_integrate_to_one_fall_outward_and_are_outlined(pixels, shape, known, share):
    points = np.array(TRIANGLE + pixels)
    density = fit_isopleths(points, shape, ((3, 3) if shape == "monotone" else (0, 1)) if known else None)
    assert (density(points) > 0).all()
    # The density is constant between whole pixels, the centre, and their mirror images in it.
    whole = np.arange(-10, 11)
    x, y = (np.unique(np.r_[whole, 2 * c - whole, c].round(9)) for c in density.center)
    middles = np.stack(np.meshgrid(x[:-1] + np.diff(x) / 2, y[:-1] + np.diff(y) / 2), axis=-1).reshape(-1, 2)
    areas, levels = np.outer(np.diff(y), np.diff(x)).ravel(), density(middles)
    assert levels @ areas == pytest.approx(1)
    for shrink in ((0.6, 1), (1, 0.6)):
        assert (density(density.center + (middles - density.center) * shrink) >= levels).all()
    if shape == "monotone":
        assert not levels[(middles > density.center).any(axis=1)].any()

    [lines] = density.contours([share])
    inside = np.any([Path(line).contains_points(middles) for line in lines], axis=0)
    assert all((line[0] == line[-1]).all() and len(np.unique(line, axis=0)) == len(line) - 1 for line in lines)
    assert sum(map(area, lines)) == pytest.approx(areas[inside].sum())
    assert levels[inside].min() > levels[~inside].max()
    assert (levels * areas)[levels > levels[inside].min()].sum() < share <= (levels * areas)[inside].sum() + 1e-7


@settings(derandomize=True, deadline=None, max_examples=40)
@given(PIXELS, st.sampled_from([None, (0, 0)]), st.floats(0.05, 1))
def test_ellipses_are_level_and_enclose_their_mass(pixels, center, share):
    points = np.array(TRIANGLE + pixels)
    density = fit_isopleths(points, center=center)
    assert (density(points) > 0).all()
    [[line], [support]] = density.contours([share, 1])
    assert np.ptp(density(density.center + 0.9871 * (line - density.center))) == 0
    assert not density(density.center + 1.001 * (support - density.center)).any()
    edges = np.linspace(0, 1, 20_001) ** 2  # of rings, as radii
    for outline, mass in ((line, share), (support, 1)):
        levels = density(density.center + np.outer((edges[1:] + edges[:-1]) / 2, outline[0] - density.center))
        assert (np.diff(levels) <= 0).all()
        assert levels @ np.diff(edges**2) * area(outline) == pytest.approx(mass, rel=2e-3)


@pytest.mark.parametrize("dimensions", [1, 2, 3, 8])
def test_ellipsoids_approach_a_normal_density(dimensions):
    rng = np.random.default_rng(0)
    root = np.eye(dimensions) + rng.random((dimensions, dimensions))
    points = 5 + rng.standard_normal((50_000, dimensions)) @ root
    truth = multivariate_normal(np.full(dimensions, 5), root.T @ root).pdf(points)
    assert np.median(np.abs(fit_isopleths(points)(points) / truth - 1)) < 0.05


def test_a_binned_sample_finds_its_mode_and_its_density():
    points = np.random.default_rng(0).gamma(3, size=(40_000, 2))
    density = fit_isopleths(points, "orthant")
    np.testing.assert_allclose(density.center, 2, atol=0.3)  # the mean is 3
    assert np.median(np.abs(density(points) / (points**2 * np.exp(-points) / 2).prod(axis=1) - 1)) < 0.1
    [[line]] = density.contours(0.8)
    assert Path(line).contains_points(points).mean() == pytest.approx(0.8, abs=0.02)


def test_a_line_gives_grenanders_estimate_on_each_side():
    density = fit_isopleths([-4, 2, 3, 9], "orthant", center=0)
    np.testing.assert_allclose(density([-5, -1, 1, 3, 4, 10]), [0, 1 / 16, 1 / 6, 1 / 6, 1 / 24, 0])
    np.testing.assert_allclose(density.contours([0.5, 0.7]), [[[[0], [3]]], [[[-4], [3]]]])
    np.testing.assert_allclose(fit_isopleths([0, 6, 7], "monotone", center=8)([3, 7, 9]), [1 / 18, 1 / 3, 0])
    np.testing.assert_allclose(fit_isopleths([-1, 3], center=0).contours(0.75), [[[[-2], [2]]]])


@pytest.mark.parametrize("shape", SHAPES)
def test_a_centre_that_misses_a_pixel_by_rounding_makes_no_spike(shape):
    points = np.array(list(itertools.product(range(1, 4), repeat=2))) * 0.1
    center = (0.3 + 1e-16,) * 2 if shape == "monotone" else (0.2 + 1e-16,) * 2
    assert 1 < fit_isopleths(points, shape, center)(points).max() < 200  # the mean over the square is 25


def test_best_staircase_matches_trying_them_all():
    rng = np.random.default_rng(0)
    for _ in range(50):
        counts, costs, heights = rng.poisson(0.5, (4, 5)).astype(float), rng.random(4), rng.random(5)
        low, high = np.sort(-np.sort(-rng.integers(0, 6, (2, 4))), axis=0)
        gains, rows = counts - np.outer(costs, heights), np.arange(5)
        excesses = {
            stairs: gains[(rows >= low[:, None]) & (rows < np.array(stairs)[:, None])].sum()
            for stairs in itertools.product(*map(range, low, high + 1))
            if (np.diff(stairs) <= 0).all()
        }
        stairs, excess = best_staircase(counts, costs, heights, low, high)
        assert excess == pytest.approx(max(excesses.values())) == excesses[tuple(stairs)]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fit_isopleths([*TRIANGLE, (np.nan, 0)]), "NaN"),
        (lambda: fit_isopleths(TRIANGLE[:2]), "too few"),
        (lambda: fit_isopleths([]), "too few"),
        (lambda: fit_isopleths([2, 2, 2], "orthant"), "one place"),
        (lambda: fit_isopleths([(0, 0), (1, 1), (2, 2)]), "collinear"),
        (lambda: fit_isopleths(TRIANGLE, center=(1, 2, 3)), "mismatched shapes"),
        (lambda: fit_isopleths(TRIANGLE, "star"), "shape must"),
        (lambda: fit_isopleths(TRIANGLE, "monotone", (1, 1)), "upper corner"),
        (lambda: fit_isopleths(np.eye(4, 3), "orthant"), "two dimensions"),
        (lambda: fit_isopleths(np.eye(4, 3)).contours(), "two dimensions"),
        (lambda: fit_isopleths(TRIANGLE).contours([50]), "at most 1"),
        (lambda: fit_isopleths(TRIANGLE)([1, 2, 3]), "shape"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()

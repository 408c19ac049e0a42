from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator

from benchmarks.papers.spline import NOISE, Surface, errors, reconstruct
from benchmarks.speed.spline import ridge, sample
from napari_shapesmooth import Differences, InputWarning, Slopes, fit_spline
from napari_shapesmooth.estimators.spline.basis import Basis, normal_by_cells
from napari_shapesmooth.estimators.spline.rows import Rows, Term

TOPO = Path(__file__).parents[3] / "shared" / "reference" / "topo.csv"
KERNELS = ["thin-plate", "tensor"]
CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1.0]])


def hill(points):
    return np.sin(3 * points[:, 0]) * np.cos(2 * points[:, 1] - 0.5) + points[:, 1]


def slope_of(surface, points, directions, step=1e-6):
    return (surface(points + step * directions) - surface(points - step * directions)) / (2 * step)


def noisy_hill(n, noise=0.1, seed=0):
    rng = np.random.default_rng(seed)
    points = np.concatenate([CORNERS, rng.random((n - 4, 2))])
    return points, hill(points) + noise * rng.standard_normal(n)


def shadow_data(n, noise=0.0, size=(1, 1)):
    """Slopes at any azimuth, and differences, of the hill stretched to `size`."""
    rng = np.random.default_rng(1)
    starts, ends = rng.random((2, n, 2)) * size
    angles = rng.uniform(0, 2 * np.pi, n)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    slopes = slope_of(lambda p: hill(p / size), starts, directions)
    drops = hill(starts / size) - hill(ends / size)
    return {
        "slopes": Slopes(starts, directions, slopes + noise * rng.standard_normal(n)),
        "differences": Differences(starts, ends, drops + noise * rng.standard_normal(n)),
    }


@pytest.mark.skipif(not TOPO.exists(), reason="needs ../shared/reference/topo.csv")
@pytest.mark.parametrize(("rule", "dof"), [("gcv", 48.07), ("ml", 45.76)])
def test_matches_fields_on_the_survey(rule, dof):
    table = np.genfromtxt(TOPO, delimiter=",", names=True)
    points = np.column_stack([table["x"], table["y"]])
    fit = fit_spline(points, table["z"], smoothing=rule)
    np.testing.assert_allclose(fit(points), table[f"fit_{rule}"], atol=0.01, rtol=0)
    assert fit.dof == pytest.approx(dof, abs=0.02)


@pytest.mark.parametrize("smoothing", [0, 1e-3])
def test_weighted_thin_plate_matches_scipy(smoothing):
    points, values = noisy_hill(60)
    weights = np.linspace(0.2, 5, 60)
    oracle = RBFInterpolator(points, values, smoothing=8 * np.pi * smoothing / weights)
    elsewhere = np.random.default_rng(5).uniform(-0.5, 1.5, (50, 2))
    fit = fit_spline(points, values, weights=weights, smoothing=smoothing)
    np.testing.assert_allclose(fit(elsewhere), oracle(elsewhere), atol=1e-8)


@pytest.mark.parametrize("knots", [None, 10])
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("rule", ["gcv", "ml", "risk"])
def test_rules_minimise_their_definitions(rule, kernel, knots):
    points, values = noisy_hill(24)
    options = {"kernel": kernel, "knots": knots, "sigma": 0.1}

    def judge(smoothing):
        hat = np.array([fit_spline(points, unit, smoothing=smoothing, **options)(points) for unit in np.eye(24)])
        rest = np.eye(24) - hat
        misfit, eigenvalues = np.sum((rest @ values) ** 2), np.linalg.eigvalsh(rest)[3 + (kernel == "tensor") :]
        scores = {
            "gcv": misfit / rest.trace() ** 2,
            "ml": np.log(values @ rest @ values) - np.log(eigenvalues).mean(),
            "risk": misfit + 2 * 0.1**2 * hat.trace(),
        }
        return scores[rule], hat

    fit = fit_spline(points, values, smoothing=rule, **options)
    score, hat = judge(fit.smoothing)
    assert score < min(judge(fit.smoothing * factor)[0] for factor in ((0.9, 1.1) if knots is None else (0.7, 1.4)))
    assert fit.dof == pytest.approx(hat.trace())
    np.testing.assert_allclose(fit.standard_error(points), 0.1 * np.sqrt(hat.diagonal()), rtol=1e-5)


def test_tensor_kernel_and_its_penalty_matrix_give_one_surface():
    data = shadow_data(40, noise=0.05, size=(3, 2))
    elsewhere = np.random.default_rng(2).uniform(-0.2, 1.2, (100, 2)) * (3, 2)
    exact, coarse, fine = (
        fit_spline(**data, kernel="tensor", smoothing=0.1, sigma=0.05, knots=k) for k in (None, 10, 40)
    )
    # A slope puts a jump in the exact fit's curvature, so the gap shrinks only in step with the cells.
    assert np.std(fine(elsewhere) - exact(elsewhere)) < min(0.004, np.std(coarse(elsewhere) - exact(elsewhere)) / 3)
    np.testing.assert_allclose(fine.standard_error(elsewhere), exact.standard_error(elsewhere), rtol=0.05)


def test_thin_plate_basis_agrees_with_the_kernel_away_from_the_edge():
    points, values = noisy_hill(400)
    points = points * (1, 2)
    exact, finite = (fit_spline(points, values, smoothing=1e-3, sigma=0.1, knots=k) for k in (None, 40))
    inner = np.random.default_rng(2).uniform(0.3, 0.7, (50, 2)) * (1, 2)
    np.testing.assert_allclose(finite(inner), exact(inner), atol=2e-3)
    np.testing.assert_allclose(finite.standard_error(inner), exact.standard_error(inner), rtol=0.02)


@pytest.mark.parametrize("kernel", KERNELS)
def test_no_smoothing_interpolates_slopes_and_differences(kernel):
    data = shadow_data(25, noise=0.02, size=(20, 50))
    slopes, differences = data.values()
    fit = fit_spline(**data, kernel=kernel, smoothing=0)
    np.testing.assert_allclose(slope_of(fit, slopes.points, slopes.directions, 1e-4), slopes.values, atol=1e-4)
    np.testing.assert_allclose(fit(differences.starts) - fit(differences.ends), differences.values, atol=1e-4)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("kinds", [["slopes"], ["differences"], ["slopes", "differences"]])
def test_recovers_a_surface_without_heights(kernel, kinds):
    data = shadow_data(150, noise=0.02)
    fit = fit_spline(**{kind: data[kind] for kind in kinds}, kernel=kernel)
    points = data["slopes"].points
    assert np.std(fit(points) - hill(points)) < 0.02  # the hill's own is 0.3
    assert fit.sigma == pytest.approx(0.02, rel=0.4)


def test_ceilings_give_the_closed_form():
    # On stiff planes f = a x, the heights cost a^2 and the broken ceiling 3 (1 - a)^2, so a = 3/4.
    ceilings = Differences([[1, 0.5], [0, 0]], [[0, 0.5], [1, 1]], [1, -5], weights=3)
    fit = fit_spline(CORNERS, np.zeros(4), ceilings=ceilings, smoothing=1e4)
    np.testing.assert_allclose(fit(CORNERS), [-0.375, 0.375, -0.375, 0.375], atol=1e-3)


def test_ceilings_in_both_directions_act_as_equalities():
    slopes, drops = shadow_data(100, noise=0.05).values()
    both = Differences([*drops.starts, *drops.ends], [*drops.ends, *drops.starts], [*drops.values, *-drops.values])
    bounded, equal = (
        fit_spline(slopes=slopes, **data, smoothing=0.01, knots=12)
        for data in ({"ceilings": both}, {"differences": drops})
    )
    assert np.std(bounded(drops.starts) - equal(drops.starts)) < 1e-4


@pytest.mark.parametrize("knots", [None, 8])
@pytest.mark.parametrize(("length", "height", "weight"), [(1e-9, 1e-9, 1e18), (1e6, 1e9, 1e-100)])
def test_the_fit_does_not_depend_on_units(length, height, weight, knots):
    points, values = noisy_hill(80)
    scaled = fit_spline(points * length, values * height, weights=weight, knots=knots)
    np.testing.assert_allclose(
        scaled(points * length) / height, fit_spline(points, values, knots=knots)(points), atol=1e-5
    )


def test_the_normal_matrix_by_cells_is_the_plain_product():
    rng = np.random.default_rng(0)
    points = rng.uniform(-0.1, 1.1, (200, 2))
    terms = [
        Term(slice(0, 150), rng.random(150), points[:150]),
        Term(slice(150, 200), rng.random(50), points[150:], points[:50]),
    ]
    design = Basis.covering(np.array([1, 0.4]), 9).design(Rows(terms, np.zeros(200)))
    np.testing.assert_allclose(normal_by_cells(design).toarray(), (design.T @ design).toarray(), atol=1e-10)


def test_many_points_are_fitted_as_well_as_by_mgcv():
    points, values = sample(10_000)
    fit = fit_spline(points, values)
    errors = fit(points) - ridge(points)
    assert np.mean(errors**2) <= 0.012
    assert 0.9 < np.mean(np.abs(errors) < 1.96 * fit.standard_error(points)) <= 1
    np.testing.assert_allclose(
        fit_spline(points, values, smoothing=fit.smoothing, knots=fit.knots)(points), fit(points)
    )


def test_detail_that_coarse_bases_cannot_see_is_found():
    rng = np.random.default_rng(0)
    points = rng.random((8000, 2))
    truth = np.sin(100 * points[:, 0]) * np.sin(100 * points[:, 1])
    assert np.std(fit_spline(points, truth + 0.1 * rng.standard_normal(8000))(points) - truth) < 0.1


@pytest.mark.parametrize("knots", [None, 12])
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("size", [(1, 3), (3, 1)])
def test_a_grid_equals_its_points(kernel, knots, size):
    points, values = noisy_hill(50)
    fit = fit_spline(points * size, values, kernel=kernel, knots=knots)
    x, y = np.linspace(-0.1, 1.1, 300) * size[0], np.linspace(1, 0, 270) * size[1]
    some = np.stack(np.meshgrid(x[::7], y[::11]), axis=-1)
    np.testing.assert_allclose(fit.on_grid(x, y)[::11, ::7].ravel(), fit(some.reshape(-1, 2)), atol=1e-4)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), max_size=20),
    st.sampled_from(KERNELS),
    st.sampled_from(["gcv", "ml", 1e-30, 1.0, 1e30]),
    st.sampled_from([None, 1, 6]),
    st.sampled_from([1e-9, 1, 1e6]),
)
def test_planes_are_kept_on_repeated_pixels_in_any_unit(pixels, kernel, smoothing, knots, unit):
    pixels = np.array([*CORNERS, *pixels])
    fit = fit_spline((pixels + 1000) * unit, pixels @ (2, -3) + 1e6, kernel=kernel, smoothing=smoothing, knots=knots)
    assert fit([[1000.5 * unit, 1000.25 * unit]]) == pytest.approx(1e6 + 0.25, abs=1e-5)


@pytest.mark.parametrize("kernel", KERNELS)
def test_interpolation_averages_repeated_points(kernel):
    points, values = noisy_hill(20)
    fit = fit_spline(np.tile(points, (2, 1)), np.concatenate([values - 1, values + 1]), smoothing=0, kernel=kernel)
    np.testing.assert_allclose(fit(points), values, atol=1e-7)


@pytest.mark.parametrize("copies", [1, 100])
@pytest.mark.parametrize("rule", ["gcv", "ml"])
def test_copied_rows_do_not_pass_for_a_lack_of_noise(rule, copies):
    points, values = noisy_hill(100)
    rows = np.arange(100 + copies) % 100
    once, again = (fit_spline(points[r], values[r], smoothing=rule) for r in (rows[:100], rows))
    assert again.dof == pytest.approx(once.dof, rel=0.05)


def test_three_points_give_their_plane():
    assert fit_spline(CORNERS[:3], [1, 2, 4])([[1, 1]]) == pytest.approx(5)


def test_a_basis_too_coarse_to_interpolate_says_so():
    points, values = noisy_hill(1000)
    hole = np.hypot(*(points - 0.5).T) < 0.2
    with pytest.warns(InputWarning, match="cannot interpolate"):
        fit = fit_spline(points[~hole], values[~hole], smoothing=0, knots=16)
    assert fit.smoothing > 0
    assert np.abs(fit(points[hole]) - hill(points[hole])).max() < 1


def test_a_1989_surface_is_reconstructed_and_smoothing_beats_none_on_noisy_boundaries():
    surface = Surface.random((10, 10), seed=0)
    exact, bare, smoothed = (
        errors(surface, reconstruct(surface, 2, *case)) for case in ((0, 0), (0, NOISE), ("gcv", NOISE))
    )
    assert exact[0] < 0.3
    assert smoothed[1] < 0.9 * bare[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"values": [0, 1, np.nan, 2]}, "NaN"),
        ({"values": [0, 1]}, "mismatched shapes"),
        ({"points": CORNERS[:2], "values": [0, 1]}, "too few"),
        ({"points": np.arange(8).reshape(4, 2)}, "collinear"),
        ({"points": [[0, 0], [0, 1], [1, 0], [2, 0]], "kernel": "tensor"}, "twist"),
        ({"smoothing": "risk"}, "needs sigma"),
        ({"smoothing": "sic"}, "smoothing must"),
        ({"smoothing": -1}, "smoothing must"),
        ({"smoothing": np.nan}, "smoothing must"),
        ({"sigma": 0}, "sigma must"),
        ({"kernel": "cubic"}, "kernel must"),
        ({"knots": 10_000}, "knots must"),
        ({"ceilings": [1]}, "ceilings must"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fit_spline(**{"points": CORNERS, "values": [0, 1, 2, 4], **arguments})

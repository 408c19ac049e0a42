"""Form, filters and parameters against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, special, stats

import napari_shapesmooth as ss
from napari_shapesmooth.geometry.height_map import HeightMap
from napari_shapesmooth.metrology.gaussian import low_pass

pytestmark = pytest.mark.filterwarnings("ignore:.*upper bound")
ROWS, COLUMNS = np.indices((200, 240))
X, Y = COLUMNS - 119.5, 99.5 - ROWS


def values(height, pixel="1um", **options):
    texture = ss.measure(ss.read_height(height, pixel), **options)
    return {symbol: quantity.value for symbol, quantity in texture.parameters.items()}


def rough(widths, shape=X.shape, seed=0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), widths, mode="wrap")
    return (field - field.mean()) / field.std()


def test_a_sine_wave_gives_the_closed_forms():
    amplitude = 3
    wavelength = 80
    direction = math.radians(30)
    y, x = np.mgrid[:-400:-1, :480] * 2
    along = x * math.cos(direction) + y * math.sin(direction)
    found = values(amplitude * np.sin(2 * np.pi * along / wavelength), "2um")
    slope = 2 * np.pi * amplitude / wavelength

    def material(ratio):  # above the height A cos(pi ratio)
        return amplitude * (math.sin(np.pi * ratio) / np.pi - ratio * math.cos(np.pi * ratio))

    expected = {
        "Sa": 2 * amplitude / np.pi,
        "Sq": amplitude / math.sqrt(2),
        "Sp": amplitude,
        "Sv": amplitude,
        "Sz": 2 * amplitude,
        "Sku": 1.5,
        "Sdq": slope / math.sqrt(2),
        "Sdr": 100 * (2 / np.pi * special.ellipe(-(slope**2)) - 1),
        "Sal": wavelength * math.acos(0.2) / (2 * np.pi),
        "Std": 30,
        "Vmp": material(0.1),
        "Vmc": material(0.8) - material(0.1),
        "Vvc": material(0.9) - material(0.2),
        "Vvv": material(0.2),
    }
    assert {symbol: found[symbol] for symbol in expected} == pytest.approx(expected, rel=0.01)
    assert abs(found["Ssk"]) < 0.01
    assert found["Str"] < 0.05


def test_a_bearing_curve_of_three_straight_pieces_gives_its_core_peaks_and_dales():
    ratios = (np.random.default_rng(0).permutation(X.size).reshape(X.shape) + 0.5) / X.size
    found = values(np.interp(ratios, [0, 0.1, 0.8, 1], [3, 1, -0.4, -5]), form="none")
    # The core's line runs from 1.2 to -0.8, and beyond it the curve's ends are straight, so they are the triangles.
    assert [found["Sk"], found["Spk"], found["Svk"]] == pytest.approx([2, 1.8, 4.2], rel=0.002)


def test_a_random_surface_gives_its_moments_and_its_correlation_lengths():
    field = rough((2, 6), (600, 600))
    found = values(field, form="none")
    assert found["Sal"] == pytest.approx(2 * 2 * math.sqrt(math.log(5)), rel=0.04)  # exp(-t^2 / 4 w^2) = 0.2
    assert found["Str"] == pytest.approx(1 / 3, rel=0.08)
    assert found["Std"] == pytest.approx(90, abs=3)
    skewed = np.exp(field / 2).ravel()
    found = values(skewed.reshape(field.shape), form="none")
    assert [found["Ssk"], found["Sku"]] == pytest.approx([stats.skew(skewed), stats.kurtosis(skewed) + 3], rel=1e-4)


def test_white_noise_has_a_level_spectrum_whose_integral_is_its_variance():
    frequencies, density = ss.measure(ss.read_height(3 * rough(0, (300, 400)), "2um")).spectrum
    assert density[frequencies > 0.06] == pytest.approx(3**2 * 2**2, rel=0.12)


@pytest.mark.parametrize("cut_off", [3, 4.5, 8, 24])
@pytest.mark.parametrize("degrees", [0, 90])
def test_a_wave_as_long_as_the_cut_off_passes_both_filters_by_half(cut_off, degrees):
    wave = np.sin(2 * np.pi * (Y if degrees else X) / cut_off + 0.3)
    inner = np.s_[30:-30, 30:-30]
    for name in ("s_filter", "l_filter"):
        texture = ss.measure(ss.read_height(wave, "2um"), form="none", **{name: f"{0.002 * cut_off}mm"})
        assert np.ptp((texture.roughness - wave / 2)[inner]) < 2e-3


def test_the_filter_is_the_same_in_every_direction():
    wave = np.sin(2 * np.pi * (0.6 * X + 0.8 * Y) / 20)
    passed = math.exp(-math.log(2) * (30 / 20) ** 2)
    assert low_pass(wave, 30)[30:-30, 30:-30] == pytest.approx(passed * wave[30:-30, 30:-30], abs=1e-5)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(-2, 2), st.floats(-2, 2), st.floats(3, 200), st.floats(0, 0.9))
def test_neither_edges_nor_holes_bend_a_plane(across, up, cut_off, missing):
    plane = (across * X + up * Y + 50)[:40, :50]
    plane[rough(2)[:40, :50] < stats.norm.ppf(missing)] = np.nan
    np.testing.assert_allclose(low_pass(plane, cut_off), plane, atol=2e-3)


@pytest.mark.parametrize("form", ["none", "plane", "quadratic", "sphere"])
def test_what_lies_under_unmeasured_pixels_changes_nothing(form):
    height = rough(2) - (X**2 + Y**2) / 800
    measured = np.hypot(X - 20, Y) > 30
    first, second = (
        ss.measure(HeightMap(np.where(measured, height, junk), measured=measured), form=form, s_filter=4, l_filter=40)
        for junk in (0, 900)
    )
    assert first.parameters["Sq"].value == pytest.approx(0.85, abs=0.1)
    np.testing.assert_array_equal(*([q.value for q in each.parameters.values()] for each in (first, second)))
    assert np.array_equal(np.isfinite(first.roughness), measured)


def test_holes_do_not_shorten_the_correlation_length():
    field = rough(4, (400, 400))
    holed = np.where(rough(1, field.shape, 1) > 0.5, np.nan, field)
    assert values(holed)["Sal"] == pytest.approx(values(field)["Sal"], rel=0.02)


def test_form_waviness_and_roughness_add_up_to_the_height():
    height = rough(1) + 3 * rough(15) + 0.01 * X * Y
    texture = ss.measure(height, form="quadratic", l_filter=20)
    assert texture.form + texture.waviness + texture.roughness == pytest.approx(height, abs=1e-4)


def off_axis(degrees):
    return X * math.sin(math.radians(degrees)) - Y * math.cos(math.radians(degrees)) - 10


@pytest.mark.parametrize(
    ("form", "nominal", "radius"),
    [
        ("plane", 0.3 * X - 0.1 * Y + 1e4, None),
        ("quadratic", 0.002 * X * Y - 0.001 * X**2 + 0.2 * Y, None),
        ("sphere", np.sqrt(190**2 - (X - 20) ** 2 - Y**2), 190),
        ("sphere", -np.sqrt(3000**2 - (X + 400) ** 2 - Y**2), -3000),
        ("cylinder", np.sqrt(200**2 - off_axis(35) ** 2), 200),
        ("cylinder", -np.sqrt(900**2 - off_axis(90) ** 2) / math.cos(0.2) + Y * math.tan(0.2), -900),
    ],
)
def test_a_form_is_found_under_dust_and_a_large_dent(form, nominal, radius):
    damage = 8.0 * (rough(1, seed=1) > 2) - 5 * (np.hypot(X - 60, Y - 40) < 40)
    texture = ss.measure(nominal + 0.05 * rough(1) + damage, form=form)
    assert np.abs(texture.form - nominal).max() < 0.02
    assert radius is None or texture.parameters["Radius"].value == pytest.approx(radius, rel=0.002)


def test_a_ball_on_its_ground_gets_a_warning_and_a_region_on_it_gets_its_radius():
    ball = np.sqrt(np.maximum(50**2 - X**2 - Y**2, 0)) + 0.02 * rough(1)
    with pytest.warns(ss.InputWarning, match="radius means little"):
        ss.measure(ball, form="sphere")
    texture = ss.measure(ball, form="sphere", region=np.hypot(X, Y) < 48)
    assert texture.parameters["Radius"].value == pytest.approx(50, rel=0.001)
    assert texture.corner == (52, 72)


def test_a_radius_is_true_to_perspective():
    camera = ss.Camera(0.1, "mm", 100)
    steepness = (X**2 + Y**2) * (0.1 / 100) ** 2
    depth = (100 - np.sqrt(100**2 - (1 + steepness) * (100**2 - 20**2))) / (1 + steepness)  # a ray meets the ball
    texture = ss.measure(HeightMap(100 - depth + 1e-3 * rough(1), camera), form="sphere")
    assert texture.parameters["Radius"].value == pytest.approx(20, rel=0.001)


def test_each_uncertainty_is_what_a_change_of_scale_does():
    height = 2 * rough(2) + np.sqrt(400**2 - X**2 - Y**2)
    options = {"form": "sphere", "l_filter": 50}
    found = ss.measure(ss.read_height(height, scale_uncertainty=0.01), **options).parameters
    stretched = ss.measure(1.01 * height, **options).parameters
    for symbol, (value, uncertainty, *_) in found.items():
        assert uncertainty == pytest.approx(abs(stretched[symbol].value - value), rel=0.05, abs=2e-4 * (abs(value) + 1))
        assert math.isnan(stretched[symbol].uncertainty)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"s_filter": "2.5um"}, "under 3 pixels of 2 µm, so it does nothing"),
        ({"s_filter": "5um"}, "finer texture is missed"),
        ({"l_filter": "0.8mm"}, "over half of the field of 400 µm"),
    ],
)
def test_a_cut_off_that_cannot_be_supported_gets_a_warning(options, words):
    with pytest.warns(ss.InputWarning, match=words):
        values(rough(2), "2um", **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"s_filter": 20, "l_filter": 10}, "must be shorter"),
        ({"l_filter": "1mm"}, "without a pixel size"),
        ({"l_filter": 1}, "leaves no roughness"),
        ({"form": "cone"}, "no form 'cone'"),
        ({"region": X > 500}, "too little"),
    ],
)
def test_settings_that_cannot_work_are_refused(options, words):
    with pytest.raises(ss.InputError, match=words):
        ss.measure(rough(2), **options)


@pytest.mark.parametrize("plane", [0 * X, np.float32(0.1 * X + 7)])
def test_a_perfect_plane_has_no_shape(plane):
    with pytest.warns(ss.InputWarning, match="undefined"):
        found = values(plane)
    assert found["Sq"] < 1e-6
    assert math.isnan(found["Sku"])


def test_a_profile_of_a_sine_wave_gives_the_closed_forms():
    wave = ss.read_height(2 * np.cos(2 * np.pi * X / 24) + 0.1 * X, "5um", scale_uncertainty=0.03)
    found = ss.measure(wave).profile([(50, 0), (50, 239)])
    expected = {"Ra": 4 / np.pi, "Rq": math.sqrt(2), "Rz": 4, "Rt": 4, "RSm": 120, "Step height": math.nan}
    assert {symbol: each.value for symbol, each in found.items()} == pytest.approx(expected, rel=0.01, nan_ok=True)
    assert found["Ra"].uncertainty == pytest.approx(0.03 * 4 / np.pi, rel=0.01)
    halved = ss.measure(wave, l_filter="120um").profile([(50, 0), (50, 239)])
    assert halved["Rq"].value == pytest.approx(math.sqrt(2) / 2, rel=0.04)  # the ends follow the wave more closely


def test_rz_is_a_mean_over_sections_and_rsm_ignores_ripples():
    spike = ss.measure(np.cos(2 * np.pi * X / 24) + 5 * (COLUMNS == 119), form="none").profile([(9, 0), (9, 239)])
    assert [spike["Rt"].value, spike["Rz"].value] == pytest.approx([7, 3], rel=0.02)
    rippled = np.cos(2 * np.pi * X / 60) ** 3 + 0.03 * (-1) ** COLUMNS
    assert ss.measure(rippled).profile([(9, 0), (9, 239)])["RSm"].value == pytest.approx(60, rel=0.01)


@pytest.mark.parametrize(
    ("feature", "height"), [(np.abs(X) < 30, -2), (np.abs(X - 40) < 15, 3), (X > 0, 1.5), (X > 70, -4)]
)
def test_a_step_height_ignores_tilt_and_rounded_edges(feature, height):
    surface = ndimage.gaussian_filter(height * feature.astype(float), 2) + 0.05 * X + 0.01 * rough(0)
    found = ss.measure(surface, form="none").profile([(20, 0), (60, 239)])["Step height"]
    assert found.value == pytest.approx(height, abs=0.02)
    assert 0.003 < found.uncertainty < 0.02

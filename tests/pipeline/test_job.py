"""From photographs to a surface, against the surfaces that were rendered."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import napari_shapesmooth as ss
from napari_shapesmooth.capture.photographs import Photographs
from napari_shapesmooth.common.settings import Settings
from napari_shapesmooth.pipeline.coarse.rivals import RESPONSE
from napari_shapesmooth.pipeline.coarse.state import Verdict
from napari_shapesmooth.pipeline.job import Job
from napari_shapesmooth.pipeline.scale import scale_errors
from napari_shapesmooth.shadows.masks import IGNORE, LIT, Planes
from napari_shapesmooth.simulation.renderer import Scene

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def hills(shape, *bumps):
    """Each bump is a row, a column, a height and two widths."""
    rows, columns = np.indices(shape)
    return sum(h * np.exp(-(((rows - r) / a) ** 2) - ((columns - c) / b) ** 2) for r, c, h, a, b in bumps)


HILLS = hills((64, 80), (18, 56, 10, 8, 11), (44, 24, 6, 9, 6), (47, 58, -3, 6, 8))
BLOCK = np.pad(np.full((20, 26), 6.0), ((18, 26), (32, 22)))
DOME = ss.Lights.from_angles(np.arange(12) * 30 + 5, np.tile([15, 35, 25], 4))
SCENE = Scene(HILLS, DOME, noise=0.01)


def error(result, true):
    difference = result.height - true
    return np.abs(difference - np.median(difference)).mean() / true.std()


def quietly(*arguments, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.InputWarning)
        return ss.reconstruct(*arguments, **settings)


@pytest.fixture(scope="module")
def result():
    return ss.reconstruct(SCENE.capture())


def test_four_photographs_give_lopsided_hills_from_shadows_alone():
    true = hills((96, 128), (25, 90, 14, 13, 17), (66, 36, 9, 15, 11), (70, 95, 6, 10, 14), (24, 32, 5, 9, 9))
    capture = Scene(true, ss.Lights.from_angles([0, 180, 90, 270], 15)).capture()
    result = ss.reconstruct(capture, shading=False)
    assert error(result, true) < 0.25
    assert np.unravel_index(result.height.argmax(), true.shape) == pytest.approx((25, 90), abs=4)
    # The lamp at +x throws the top hill's shadow to the left, and that at +y, above the picture, throws it down.
    assert [result.masks[k][25, 65] for k in range(4)] == [True, False, False, False]
    assert [result.masks[k][45, 90] for k in (0, 1, 2)] == [False, False, True]


def test_the_result_is_true_to_scale_and_says_how_well_it_fits(result):
    assert error(result, HILLS) < 0.08
    assert result.height.dtype == result.uncertainty.dtype == np.float32
    assert np.median(result.height) == pytest.approx(0, abs=1e-5)
    assert result.report["quality"]["shadow_agreement"] > 0.85
    assert result.report["resolved"]["segmentation"] == "stack"


def test_near_lamps_and_a_pinhole_give_heights_in_real_units():
    scene = Scene(HILLS / 10, ss.Lights(DOME.vectors * 16, near=True), ss.Camera(0.1, "mm", 14), albedo=0.4)
    result = ss.reconstruct(scene.capture())
    assert error(result, scene.height) < 0.1
    assert result.height.max() == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("material", [{}, {"albedo": np.where(BLOCK > 0, 0.04, 0.6), "gloss": 0.8 * (BLOCK > 0)}])
def test_a_step_is_measured_and_stays_sharp_on_matte_and_on_metal(material):
    capture = Scene(BLOCK, DOME, noise=0.01, **material).capture()
    height = ss.reconstruct(capture).height
    assert np.median(height[BLOCK > 0]) == pytest.approx(6, rel=0.06)
    assert (abs(height[28] - 3) < 2).sum() <= 4  # two cliffs, each at most two pixels wide


def test_a_large_capture_is_surveyed_coarsely_and_keeps_its_detail(monkeypatch):
    monkeypatch.setattr("napari_shapesmooth.pipeline.surfacing.MOST_SAMPLES", 1e5)
    monkeypatch.setattr("napari_shapesmooth.pipeline.coarse.state.PIXELS", 2e3)
    ridges = 0.15 * np.sin(np.arange(163) * np.pi / 4) * np.ones((131, 1))
    true = hills(ridges.shape, (40, 110, 20, 16, 22), (90, 50, 12, 18, 12)) + ridges
    result = ss.reconstruct(Scene(true, DOME).capture())
    assert result.report["resolved"]["shadow_grid"] == 2
    assert error(result, true) < 0.1
    assert (np.diff(result.height) * np.diff(ridges)).sum() / (np.diff(ridges) ** 2).sum() > 0.7


def test_the_answer_does_not_depend_on_the_number_of_threads(result, monkeypatch):
    monkeypatch.setenv("SHAPESMOOTH_THREADS", "3")
    monkeypatch.setattr("napari_shapesmooth.surface.dense.solver.THREADED", 0)
    assert ss.reconstruct(SCENE.capture()).height == pytest.approx(result.height, abs=1e-4)


def test_more_smoothing_bends_less(result):
    rough, smooth = (ss.reconstruct(SCENE.capture(), smoothing=smoothing).height for smoothing in (0.1, 10))
    bending = [abs(np.diff(height, 2)).mean() for height in (rough, result.height, smooth)]
    assert bending[0] > bending[1] > bending[2]


def test_given_masks_are_used_and_never_changed():
    true = np.array([SCENE.lit(k) < 0.5 for k in range(len(DOME))])
    black = ss.Capture(np.zeros(true.shape, np.float32), DOME)
    result = ss.reconstruct(black, true, shading=False)
    assert np.array_equal(result.masks, true)
    assert error(result, HILLS) < 0.2


def test_edits_hold_and_ignored_pixels_say_nothing():
    images = np.asarray(SCENE.capture().images)
    images[:, 2:14, 4:20] = np.random.default_rng(0).random((12, 1, 1)) ** 3
    paint = np.zeros(images.shape, np.uint8)
    paint[:, 1:15, 3:21], paint[0, 18, 40] = IGNORE, LIT
    result = Job(ss.Capture(images, DOME)).reconstruct(Settings(), edits=Planes.of(paint))
    assert SCENE.lit(0)[18, 40] == 0 and result.masks.lit[0][18, 40] == 255
    assert np.ptp(result.height[:16, :22]) < 0.6


def test_a_swapped_pair_of_lights_is_named_and_left_out():
    swapped = DOME.take([0, 1, 7, 3, 4, 5, 6, 2, 8, 9, 10, 11])
    with pytest.warns(ss.InputWarning, match=r"light0[38].png does not fit"):
        result = ss.reconstruct(replace(SCENE.capture(), lights=swapped))
    assert [k for k, entry in enumerate(result.report["quality"]["photographs"]) if not entry["used"]] == [2, 7]
    assert error(result, HILLS) < 0.1


def test_the_glare_of_varnish_under_a_high_lamp_is_no_misfit():
    lights = ss.Lights.from_angles([*np.arange(21) * 51.4, 0], [*np.repeat([20, 45, 72], 7), 86])
    paint, weave = np.random.default_rng(0).random((2, *HILLS.shape))
    images = np.asarray(Scene(HILLS / 2, lights, albedo=0.05 + 0.2 * paint, noise=0.01).capture().images)
    images[-1] += 0.6 * weave**5 * np.exp(-((np.hypot(*np.gradient(HILLS / 2)) / 0.15) ** 2))
    assert not quietly(ss.Capture(images, lights)).report["warnings"]


def test_a_bumped_camera_is_named():
    paint = np.kron(np.random.default_rng(0).uniform(0.3, 0.8, (16, 20)), np.ones((4, 4)))
    images = np.asarray(replace(SCENE, albedo=paint).capture().images)
    images[4] = np.roll(images[4], (2, 3), (0, 1))
    assert [message[:24] for message in quietly(ss.Capture(images, DOME)).report["warnings"]] == [
        "light05.png does not fit"
    ]


@pytest.mark.parametrize(
    ("azimuth", "cure"),
    [
        (180 - DOME.azimuth, "negate x in"),
        (-DOME.azimuth, "negate y in"),
        (DOME.azimuth + 180, "negate x and y"),
        (DOME.azimuth - 90, "add 90 degrees"),
        (90 - DOME.azimuth, "swap x and y in"),
    ],
)
def test_mirrored_or_turned_lights_are_noticed(azimuth, cure):
    wrong = replace(SCENE.capture(), lights=ss.Lights.from_angles(azimuth, DOME.elevation))
    assert any(cure in message for message in quietly(wrong).report["warnings"])


def test_the_uncertainty_follows_the_error():
    true = HILLS + BLOCK[::-1, ::-1]
    result = ss.reconstruct(Scene(true, DOME, noise=0.02).capture())
    errors = abs(result.height - true - np.median(result.height - true))
    doubtful = result.uncertainty > np.quantile(result.uncertainty, 0.9)
    assert errors[doubtful].mean() > 3 * errors[~doubtful].mean()
    assert 1 / 4 < result.uncertainty.mean() / errors.mean() < 4


def test_the_next_lamp_is_advised_from_the_unlit_side():
    advice = quietly(Scene(HILLS, ss.Lights.from_angles([-30, -10, 10, 30], 20)).capture()).report["next_lamp"]
    assert 80 < advice["azimuth"] < 280


def test_one_photograph_gives_heights_and_says_what_it_cannot_see():
    result = quietly(Scene(BLOCK, ss.Lights.from_angles(0, 20)).capture())
    assert result.height[28, 30:36].max() - result.height[28, 14] == pytest.approx(6, rel=0.15)
    assert abs(result.height[28, 75] - result.height[28, 2]) < 0.5  # the table stays level
    assert ["threshold" in result.report["warnings"][0], "one line" in result.report["warnings"][1]] == [True, True]


@pytest.mark.parametrize("shape", [(2, 2), (3, 200), (150, 5), (20, 20)])
@pytest.mark.parametrize("count", [1, 3, 8])
@pytest.mark.parametrize("value", [0, 0.5])
def test_featureless_photographs_of_any_shape_give_a_finite_surface_and_a_warning(shape, count, value):
    lights = ss.Lights.from_angles(np.arange(count) * 360 / count, 30)
    result = quietly(ss.Capture(np.full((count, *shape), value, np.float32), lights))
    assert np.isfinite(result.height).all() and np.isfinite(result.uncertainty).all()
    assert result.report["warnings"]
    assert value == 0 or np.ptp(result.height) < 0.1


def test_a_path_is_not_a_capture():
    with pytest.raises(ss.InputError, match="read_capture"):
        ss.reconstruct("coin/")


def test_progress_only_grows_and_can_cancel():
    shares = []
    ss.reconstruct(SCENE.capture(), progress=lambda stage, share: shares.append(share))
    assert np.diff(shares).min() > -1e-9 and shares[-1] == pytest.approx(1)

    def stop(stage, share):
        if share > 0.7:
            raise ss.Cancelled

    with pytest.raises(ss.Cancelled):
        ss.reconstruct(SCENE.capture(), progress=stop)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "cubic"}, "method must be one of"),
        ({"smoothing": float("nan")}, "smoothing must be a number"),
        ({"shadows": False, "shading": False}, "without shadows"),
        ({"masks": np.zeros((12, 64, 81), bool)}, r"masks have the shape \(12, 64, 81\)"),
    ],
)
def test_bad_options_are_refused_by_name(options, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.reconstruct(SCENE.capture(), **options)


def test_a_preview_and_the_solve_decode_each_photograph_once_but_for_the_colour():
    photographs = SCENE.capture().images[:]
    loaded = []
    images = Photographs(lambda k: loaded.append(k) or photographs[k], photographs.shape)
    job = Job(ss.Capture(images, DOME), editable=True)
    means = photographs[:, :63, :78].reshape(12, 21, 3, 26, 3).mean(axis=(2, 4))
    np.testing.assert_allclose(job.in_blocks(3), means, atol=1e-3)
    job.find_shadows(Settings())
    assert sorted(loaded) == list(range(12))
    np.testing.assert_array_equal(
        job.reconstruct(Settings()).height, ss.reconstruct(ss.Capture(photographs, DOME)).height
    )


def test_a_toss_up_between_decodings_counts_in_the_scales_error():
    job = Job(SCENE.capture())
    job.find_shadows(Settings())
    coarse = job._found.examination.coarse

    def error_if(margin, stake):
        verdicts = {RESPONSE: Verdict("as read", "linear", margin, stake)}
        return scale_errors(replace(coarse, verdicts=verdicts), job.capture)["decoding"]

    # With even odds that the scale is twice what it seems, its logarithm has this root mean square error.
    assert np.sqrt(error_if(0, np.log(2)) ** 2 - error_if(0, 0) ** 2) == pytest.approx(np.log(2) / np.sqrt(2))
    assert error_if(15, np.log(2)) < 0.002

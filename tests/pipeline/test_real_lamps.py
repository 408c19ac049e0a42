"""Real rigs, backdrops, gilding and captures without lights, against the surfaces and lamps that were rendered."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import napari_shapesmooth as ss
from napari_shapesmooth.simulation.renderer import Scene

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::napari_shapesmooth.InputWarning")

ROWS, COLUMNS = np.indices((72, 96))
AWAY = np.hypot(ROWS - 34, COLUMNS - 50)
GRAIN = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(ROWS.shape), 2.5)
GRAIN /= GRAIN.std()
TOKEN = ndimage.gaussian_filter((AWAY < 20) * (4 + 0.5 * GRAIN), 0.6)
SHERD = 0.7 * GRAIN - AWAY**2 / 450
TORCH = ss.Lights.from_angles(np.arange(16) * 22.5 + 4, np.tile([15, 35], 8))
RING = ss.Lights.from_angles(np.arange(8) * 45 + 4, 25)


def scene(height, lights=TORCH, kind="torch", **more):
    return Scene(height, lights, **({"albedo": 0.55, "noise": 0.01, "roughness": 0.15} | more)).under(kind)


def error(result, true, where=...):
    difference = (result.height - true)[where]
    return np.abs(difference - np.median(difference)).mean()


def degrees_off(lights, true):
    return np.degrees(np.arccos(np.minimum((lights.directions * true.directions).sum(axis=1), 1))).mean()


def said(result, words):
    return any(words in message for message in result.report["warnings"])


@pytest.fixture(scope="module")
def token():
    return scene(TOKEN, seed=3)


@pytest.fixture(scope="module")
def fitted(token):
    return ss.reconstruct(token.capture())


def test_a_table_under_near_uneven_lamps_comes_out_flat(token, fitted):
    assert fitted.report["lighting"]["table"] and not fitted.report["warnings"]
    assert np.ptp(np.quantile(fitted.height[AWAY > 26], [0.02, 0.98])) < 0.2
    assert error(fitted, TOKEN) < 0.1
    assert 0.3 < error(fitted, TOKEN) / fitted.uncertainty.mean() < 2


def test_the_fitted_lamps_are_near_and_serve_for_the_next_capture(token, fitted):
    distances = np.linalg.norm(fitted.lights.vectors, axis=1) / np.linalg.norm(token.lights.vectors, axis=1)
    assert fitted.lights.near and 0.7 < np.median(distances) < 1.4
    following = replace(replace(token, height=SHERD).capture(), lights=fitted.lights)
    assert error(ss.reconstruct(following), SHERD) < 0.1 * np.ptp(SHERD)


def test_given_lamps_are_kept(token):
    capture = token.capture()
    assert np.array_equal(ss.reconstruct(capture, lamps="given").lights.vectors, capture.lights.vectors)


def test_a_curved_thing_that_fills_the_picture_keeps_its_curve():
    result = ss.reconstruct(scene(SHERD, seed=1).capture())
    assert not result.report["lighting"]["table"]
    bows = [np.polyfit(AWAY.ravel() ** 2, height.ravel(), 1)[0] for height in (result.height, SHERD)]
    assert bows[0] == pytest.approx(bows[1], rel=0.15)


def test_one_elevation_without_table_or_shadows_is_warned_of():
    assert said(ss.reconstruct(scene(0.15 * GRAIN - AWAY**2 / 2500, RING, "ring").capture()), "second elevation")


def test_many_lamps_are_all_fitted():
    dome = Scene(TOKEN, ss.Lights.from_angles(np.arange(50) * 137.5, np.linspace(12, 60, 50)), noise=0.005)
    strengths = np.exp(0.25 * np.cos(np.arange(50) * 1.3) - 0.3)
    result = ss.reconstruct(replace(dome, strengths=strengths).capture())
    found = np.array([entry["lamp_strength"] for entry in result.report["quality"]["photographs"]])
    assert np.std(np.log(found / strengths)) < 0.05
    assert degrees_off(result.lights, dome.lights) < 1


def srgb(values):
    return np.where(values < 0.0031308, 12.92 * values, 1.055 * values ** (1 / 2.4) - 0.055)


@pytest.mark.parametrize(
    "spoilt",
    [lambda v: 0.35 + 0.6 * v, srgb, lambda v: np.where(v < 0.04045, v / 12.92, ((v + 0.055) / 1.055) ** 2.4)],
    ids=["room light", "sRGB taken as linear", "linear taken as sRGB"],
)
def test_brightness_that_is_not_as_assumed_gives_the_true_surface(spoilt):
    true = ndimage.gaussian_filter(TOKEN, 2) * 2
    values = np.asarray(Scene(true, TORCH, albedo=0.85).capture().images)
    assert error(ss.reconstruct(ss.Capture(spoilt(values), TORCH)), true) < 0.07 * true.std()


def test_negatives_are_named(token):
    capture = token.capture()
    assert said(ss.reconstruct(replace(capture, images=0.9 - np.asarray(capture.images))), "--invert")


def test_a_spheres_normals_in_the_light_file_are_named(token, fitted):
    normals = ss.Lights(TORCH.directions + np.array([0, 0, 1]))
    assert said(ss.reconstruct(replace(token.capture(), lights=normals)), "sphere's normals")
    assert not said(fitted, "sphere's normals")


def test_metal_under_lamps_that_are_truly_high_is_not_blamed_on_normals():
    high = ss.Lights.from_angles(np.arange(12) * 137.5, np.linspace(48, 80, 12))
    assert not said(ss.reconstruct(scene(TOKEN, high, albedo=0.04, gloss=0.9).capture()), "sphere's normals")


def test_gilding_on_flat_ground_digs_no_pits():
    gilt, lights = GRAIN > 0.5, ss.Lights.from_angles(np.arange(24) * 137.5, np.linspace(15, 75, 24))
    gilded = scene(0.03 * GRAIN[::-1], lights, "dome", albedo=np.where(gilt, 0.04, 0.55), gloss=0.9 * gilt)
    assert np.ptp(ss.reconstruct(gilded.capture()).height) < 0.6


BALL = np.sqrt(np.maximum(22**2 - AWAY**2, 0))
HIGH = ss.Lights.from_angles(np.arange(20) * 137.5, np.linspace(40, 75, 20))


def before_a_backdrop(paleness):
    """A ball well before a crumpled cloth."""
    height, albedo = np.where(BALL > 0, BALL + 25, 2.5 * GRAIN), np.where(BALL > 0, 0.7, paleness)
    return Scene(height, HIGH, albedo=albedo, noise=0.005).capture()


def test_a_dark_backdrop_is_not_measured_and_does_not_drag_the_object():
    result = ss.reconstruct(before_a_backdrop(0.02))
    assert result.measured[AWAY < 20].all() and not result.measured[AWAY > 25].any()
    assert error(result, BALL, AWAY < 20) < 0.4
    assert result.uncertainty[AWAY > 25].min() > 10 * result.uncertainty[AWAY < 20].mean()
    # A quarter of a ball's disc is steeper than 60 degrees, and half of that share is stated.
    assert result.report["quality"]["scale_uncertainty_parts"]["steep slopes"] == pytest.approx(0.125, abs=0.04)


def test_an_outline_marks_the_object_before_a_pale_backdrop():
    result = ss.reconstruct(before_a_backdrop(0.5), outline=BALL > 0)
    assert np.array_equal(result.measured, BALL > 0)
    assert error(result, BALL, AWAY < 20) < 0.4


def test_a_dark_table_is_still_a_table():
    result = ss.reconstruct(Scene(TOKEN, TORCH, albedo=np.where(AWAY < 21, 0.8, 0.06), noise=0.003).capture())
    assert result.measured is None and error(result, TOKEN) < 0.15


def test_the_command_takes_an_outline_picture(shapesmooth, tiny_capture, tmp_path):
    marks = np.zeros((48, 64), np.uint8)
    Image.fromarray(marks).save(tmp_path / "blank.png")
    marks[2:46, 4:60] = 1  # as a napari Labels layer is saved
    Image.fromarray(marks).save(tmp_path / "outline.png")
    command = ["reconstruct", tiny_capture, "--out", tmp_path / "out", "--outline"]
    refused = shapesmooth(*command, tmp_path / "blank.png")
    assert refused.status == 2 and "blank.png: marks nothing" in refused.err
    assert shapesmooth(*command, tmp_path / "outline.png").status == 0
    assert ss.read_result(tmp_path / "out").report["inputs"]["outline"] == str(tmp_path / "outline.png")


@pytest.mark.parametrize("sign", [1, -1], ids=["bump", "pit"])
def test_lamps_are_found_from_the_photographs_alone(token, sign):
    true = sign * TOKEN
    result = ss.reconstruct(replace(replace(token, height=true).capture(), lights=None))
    assert result.report["lighting"]["source"] == "photographs"
    assert degrees_off(result.lights, token.lights) < 6
    gain = np.polyfit(true.ravel(), result.height.ravel(), 1)[0]
    assert abs(np.log(gain)) < 2.5 * result.report["quality"]["scale_uncertainty"]


@pytest.mark.parametrize("known", [{"known_height": f"{np.quantile(TOKEN, 0.995)}"}, {"known_elevation": 15}])
def test_one_known_figure_settles_the_scale(token, known):
    result = ss.reconstruct(replace(token.capture(), lights=None), **known)
    assert np.polyfit(TOKEN.ravel(), result.height.ravel(), 1)[0] == pytest.approx(1, abs=0.08)
    assert "known" in result.report["lighting"]["scale_from"] and not said(result, "scale of heights")


def test_a_known_height_that_may_be_a_peak_is_stated_with_that_doubt():
    pointed = TOKEN + np.maximum(2 - AWAY / 2, 0)
    result = ss.reconstruct(scene(pointed).capture(), known_height=f"{pointed.max()}")
    too_high = np.log(np.median(result.height[AWAY < 15]) / np.median(pointed[AWAY < 15]))
    assert 0.1 < too_high < 2 * result.report["quality"]["scale_uncertainty"]


def test_too_few_photographs_or_a_lamp_that_did_not_move_are_refused(token):
    with pytest.raises(ss.InputError, match="3 photographs are too few"):
        ss.reconstruct(replace(token.capture().take([0, 5, 10]), lights=None))
    still = Scene(TOKEN, ss.Lights.from_angles([40] * 10, 25), noise=0.01).capture()
    with pytest.raises(ss.InputError, match="does not seem to move"):
        ss.reconstruct(replace(still, lights=None))

"""Before against after, on objects whose change and movement are known."""

import math

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

import napari_shapesmooth as ss
from napari_shapesmooth.geometry.height_map import HeightMap
from napari_shapesmooth.simulation.renderer import Scene

DEPTH, WIDTH = 3.0, 5.0
VOLUME = 2 * np.pi * DEPTH * WIDTH**2


def relief(x, y, seed=0):
    """A sum of waves, so that it is known exactly between pixels."""
    random = np.random.default_rng(seed)
    waves = zip(random.normal(0, 0.15, (30, 2)), random.uniform(0, 7, 30), strict=True)
    return sum(0.4 * np.cos(across * x + up * y + phase) for (across, up), phase in waves)


def pitted(x, y):
    return relief(x, y) - DEPTH * np.exp(-((x - 20) ** 2 + (y - 10) ** 2) / (2 * WIDTH**2))


def seen(surface, turn=0, shift=(0, 0), lean=0, pixel=1, shape=(130, 150), distance=np.inf):
    """The height of an object that was turned, leant about y and shifted, by following each pixel's ray to it."""
    rows, columns = np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2
    back = Rotation.from_euler("zy", [turn, lean], degrees=True).as_matrix().T
    height = np.zeros(shape)
    for _ in range(8 if lean or distance < np.inf else 1):
        size = pixel * (1 - height / distance)
        x, y, z = np.tensordot(back, [columns * size - shift[0], -rows * size - shift[1], height], 1)
        height += surface(x, y) - z
    return height


def noisy(height, seed):
    return height + np.random.default_rng(seed).normal(0, 0.02, height.shape)


BEFORE = noisy(seen(relief), 1)


def check_pit(comparison):
    found = comparison.parameters
    assert found["Deepest loss"].value == pytest.approx(DEPTH, rel=0.03)
    assert found["Volume lost"].value == pytest.approx(VOLUME, rel=0.03)
    assert found["Volume gained"].value < 0.01 * VOLUME
    assert (comparison.patches[0].row, comparison.patches[0].column) == pytest.approx((54.5, 94.5), abs=2)
    assert not comparison.warnings


def test_a_new_pit_is_measured_after_a_shift_a_turn_and_an_added_plane():
    after = noisy(seen(pitted, 5, (8, -6)), 2) + 0.05 * np.arange(150) + 40
    after[20:35, 30:50] = np.nan
    comparison = ss.compare(BEFORE, after)
    check_pit(comparison)
    movement = [comparison.parameters[name].value for name in ("Shift x", "Shift y", "Turn", "Tilt")]
    assert movement == pytest.approx([8, -6, 5, math.degrees(math.atan(0.05))], abs=0.05)
    assert np.isnan(comparison.difference[22, 33])
    assert np.isnan(comparison.difference[:, -3:]).all()
    lost = comparison.parameters["Volume lost"]
    assert abs(lost.value - VOLUME) < lost.uncertainty < 0.1 * VOLUME  # A slip's errors on the ripples cancel.


def test_a_scan_in_another_unit_with_finer_pixels_that_truly_leans():
    scan = noisy(seen(pitted, -140, (-10, 4), lean=8, pixel=0.7, shape=(170, 170)), 2)
    comparison = ss.compare(ss.read_height(BEFORE, "1um"), ss.read_height(scan / 1000, "0.0007mm"))
    check_pit(comparison)
    assert comparison.parameters["Tilt"].value == pytest.approx(8, abs=0.1)
    assert comparison.parameters["Volume lost"].unit == "um3"


def test_perspective_is_undone():
    camera = ss.Camera(1, "mm", 250)
    after = noisy(seen(pitted, 20, (25, 0), distance=250), 2)
    comparison = ss.compare(HeightMap(noisy(seen(relief, distance=250), 1), camera), HeightMap(after, camera))
    check_pit(comparison)
    assert np.nanmedian(np.abs(comparison.difference)) < 0.022  # what the noise alone gives is 0.018


def test_a_pit_with_sheer_walls_keeps_its_depth():
    def drilled(x, y):
        return relief(x, y) - DEPTH * (np.hypot(x - 20, y - 10) < WIDTH * math.sqrt(2))

    found = ss.compare(BEFORE, noisy(seen(drilled, 5, (8, -6)), 2)).parameters
    assert [found["Deepest loss"].value, found["Volume lost"].value] == pytest.approx([DEPTH, VOLUME], rel=0.03)


def test_change_is_what_exceeds_the_two_uncertainties():
    before = np.zeros((60, 90), np.float32)
    after = before + 5
    after[10:20, 10:20] += 1.2  # The limit is 2.5 times the root of 0.3^2 + 0.4^2.
    after[30:40, 10:20] += 1.3
    after[30:40, 50:70] -= 2
    comparison = ss.compare(
        HeightMap(before, uncertainty=before + 0.3), HeightMap(after, uncertainty=before + 0.4), align=False
    )
    assert comparison.change[[15, 35, 35], [15, 15, 60]].tolist() == [0, 1, -1]
    assert [patch.volume.value for patch in comparison.patches] == pytest.approx([-400, 130], rel=1e-4)
    assert comparison.parameters["Changed"].value == pytest.approx(100 * 300 / 5400)
    assert comparison.patches[0].depth[:2] == pytest.approx((-2, 0.5), rel=1e-4)


@pytest.mark.filterwarnings("ignore::napari_shapesmooth.InputWarning")
def test_two_reconstructions_under_different_lamps_have_not_changed():
    height = np.float32(seen(relief, shape=(80, 96)) * ndimage.gaussian_filter(np.pad(np.ones((56, 72)), 12), 4))
    rigs = [ss.Lights.from_angles(np.arange(8) * 45, 25), ss.Lights.from_angles(np.arange(6) * 60 + 20, 35)]
    scenes = [Scene(height, lights, noise=0.01, seed=seed) for seed, lights in enumerate(rigs)]
    comparison = ss.compare(*(ss.reconstruct(scene.capture()) for scene in scenes))
    assert comparison.parameters["Changed"].value < 5
    assert abs(comparison.parameters["Turn"].value) < 0.3


@pytest.mark.parametrize(
    ("after", "words"),
    [
        (seen(lambda x, y: relief(x, y, seed=5)), "do not match: their relief correlates by"),
        (np.zeros((60, 60)), "do not match"),
        (BEFORE * 0.4, "check the units"),
        (ss.read_height(BEFORE, "2um"), "one is in pixels"),
    ],
)
def test_heights_that_do_not_match_are_refused(after, words):
    with pytest.raises(ss.InputError, match=f"before and after: .*{words}"):
        ss.compare(BEFORE, after)


def test_a_symmetric_object_takes_the_smallest_movement_and_says_so():
    def symmetric(x, y):
        return relief(x, y) + relief(-x, -y)

    with pytest.warns(ss.InputWarning, match="several positions"):
        comparison = ss.compare(seen(symmetric, shape=(70, 70)), seen(symmetric, 170, shape=(70, 70)))
    assert comparison.parameters["Turn"].value == pytest.approx(-10, abs=0.05)

"""Ground that is dark or wrinkled is measured, and what only looks like ground keeps its form."""

import numpy as np
import pytest
from scipy import ndimage

import napari_shapesmooth as ss
from benchmarks.accuracy import scenes
from napari_shapesmooth.simulation.renderer import Scene

pytestmark = pytest.mark.filterwarnings("ignore::napari_shapesmooth.InputWarning")

AWAY = np.hypot(*(np.indices((128, 128)) - 64))
DISC = AWAY < 20
THICKNESS = 6
TORCH = ss.Lights.from_angles(np.arange(12) * 30 + 4, np.tile([20, 35], 6))


def thickness_on(ground, albedo):
    """That of a pale disc, which is measured from the ground beside it."""
    height = ndimage.gaussian_filter(np.where(DISC, THICKNESS, ground), 0.5)
    scene = Scene(height, TORCH, albedo=np.where(DISC, 0.6, albedo), ambient=0.02, noise=0.002)
    result = ss.reconstruct(scene.under("torch").capture())
    assert result.measured is None
    return np.median(result.height[AWAY < 16]) - np.median(result.height[(AWAY > 24) & (AWAY < 40)])


def test_shadows_on_black_velvet_give_the_thickness():
    assert thickness_on(0.0, 0.02) == pytest.approx(THICKNESS, rel=0.1)


def test_dark_cloth_that_is_wrinkled_is_ground_and_no_backdrop():
    wrinkles = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(AWAY.shape), 3)
    assert thickness_on(0.5 * wrinkles / wrinkles.std(), 0.06) == pytest.approx(THICKNESS, rel=0.15)


def test_a_tablet_that_fills_the_picture_is_not_flattened_as_ground():
    case = scenes.case(20, troubles=())
    result = ss.reconstruct(case.capture)
    assert not result.report["lighting"]["table"]
    assert case.error(result.height) < 0.5 * case.plane_error

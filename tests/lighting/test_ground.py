import numpy as np
import pytest
from scipy import ndimage

from napari_shapesmooth.lighting.ground import find_ground, main_terrace

ROWS, COLUMNS = np.indices((120, 160))
EVERYWHERE = np.ones(ROWS.shape, bool)


def groove(middle, depth):
    return -depth * np.clip((12 - abs(COLUMNS - middle)) / 4, 0, 1)


def test_a_rough_thing_that_fills_the_picture_has_no_ground_but_its_smooth_part():
    relief = 30 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=ROWS.shape), 2) * (ROWS < 60)
    ground = find_ground(np.array(np.gradient(relief)), EVERYWHERE)
    assert ground[65:].all()
    assert ground[:55].mean() < 0.02


def test_ground_is_found_between_many_small_things():
    relief = np.sqrt(np.maximum(36 - ((ROWS + 8) % 20 - 10) ** 2 - ((COLUMNS + 8) % 20 - 10) ** 2, 0))
    ground = find_ground(np.array(np.gradient(relief)), EVERYWHERE)
    assert ground[relief == 0].mean() > 0.4
    assert not ground[relief > 0].any()


@pytest.mark.parametrize("drift", [0, 0.003])
def test_the_floors_of_deep_and_shallow_grooves_are_not_held_to_the_level_of_their_plate(drift):
    relief = groove(40, 10) + groove(110, 1)
    ground = find_ground(np.array(np.gradient(relief)), EVERYWHERE)
    terrace = main_terrace(ground, relief + drift * COLUMNS)
    assert ground[60, [40, 110]].all()
    assert terrace[60, [10, 75]].all()
    assert not terrace[relief < 0].any()


def test_the_corners_round_a_coin_are_one_terrace_though_its_fit_has_drifted():
    coin = np.hypot(ROWS - 60, COLUMNS - 80) < 85
    assert (main_terrace(~coin, 8.0 * coin + 0.01 * COLUMNS) == ~coin).all()

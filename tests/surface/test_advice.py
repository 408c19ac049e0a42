"""The next lamp is the one that tells most of the slopes."""

import numpy as np

from napari_shapesmooth import Camera, Lights
from napari_shapesmooth.geometry.frame import Frame
from napari_shapesmooth.geometry.rays import cast_light
from napari_shapesmooth.shadows.masks import FULL
from napari_shapesmooth.surface.advice import best_lamp

ROWS, COLUMNS = np.indices((48, 48))
PIT = np.hypot(ROWS - 24, COLUMNS - 24) < 10


def advice(relief, error):
    frame = Frame.build(relief.shape, Lights.from_angles(np.arange(6) * 60, 15), Camera())
    lit = [FULL * cast_light(relief, frame, k) for k in range(6)]
    return best_lamp(relief, error, lit, frame.directions)


def test_open_ground_gets_a_low_lamp_though_a_high_one_would_be_newer():
    assert advice(np.zeros(PIT.shape, np.float32), np.ones(PIT.shape, np.float32))["elevation"] == 15


def test_a_pit_that_low_lamps_miss_gets_a_high_one():
    assert advice(np.float32(-12 * PIT), np.float32(PIT))["elevation"] == 50

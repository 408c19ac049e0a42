"""What the window shows is true, and is what it writes."""

from dataclasses import replace

import numpy as np
import pytest

from napari_shapesmooth import read_result

ROWS, COLUMNS = np.indices((24, 32))
LINE = [[11, 2], [11, 30]]


def open_as(user, saved, height):
    result = read_result(saved)
    replace(result, height=np.float32(height), uncertainty=np.full((24, 32), 0.01, "f4")).save(saved, overwrite=True)
    user.open(saved)


def test_level_puts_the_ground_at_zero_under_a_coin_that_fills_the_picture(user, saved):
    coin = (np.hypot((ROWS - 11.5) / 12, (COLUMNS - 15.5) / 16) < 1) * (1.5 + 0.01 * COLUMNS)
    open_as(user, saved, coin - 1.6)
    user.go_to("Measure")
    user.press(user.panel.measure.level)
    assert user.viewer.layers["height"].data == pytest.approx(coin, abs=1e-4)
    user.save()
    user.open(saved)
    assert user.viewer.layers["height"].data == pytest.approx(coin, abs=1e-4)

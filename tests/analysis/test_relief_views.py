"""Each view against a closed form."""

import numpy as np
import pytest

from napari_shapesmooth import Camera
from napari_shapesmooth.analysis.relief_views import curvature, local_relief, sky_view, view
from napari_shapesmooth.geometry.height_map import HeightMap

ROWS, COLUMNS = np.indices((101, 141), np.float32)
RADIUS, CAMERA = np.hypot(ROWS - 50, COLUMNS - 70) / 10, Camera(0.1, "mm")


@pytest.mark.parametrize("size", [3, 9])
def test_local_relief_keeps_a_ripple_and_drops_the_tilt(size):
    ripple = 0.01 * np.cos(2 * np.pi * (COLUMNS - 70) / 7)
    values = local_relief(HeightMap(ripple + 0.02 * ROWS - 0.03 * COLUMNS, CAMERA), size)
    assert values[:, 20:-20] == pytest.approx(ripple[:, 20:-20], abs=2e-3)
    assert abs(values).max() < 0.02


@pytest.mark.parametrize("sign", [1, -1])
def test_the_curvature_of_a_ball_and_of_a_bowl(sign):
    values = curvature(HeightMap(sign * np.sqrt(12**2 - RADIUS**2), CAMERA))
    assert values[5:-5, 5:-5] == pytest.approx(sign / 12, rel=0.01)


def test_the_bottom_of_a_cone_sees_the_sky_above_its_slope():
    assert sky_view(HeightMap(RADIUS * np.tan(np.radians(30)), CAMERA))[50, 70] == pytest.approx(0.5, abs=1e-3)
    assert sky_view(HeightMap(-RADIUS, CAMERA))[50, 70] == 1


@pytest.mark.parametrize("name", ["height", "local-relief", "curvature", "sky-view"])
def test_no_view_depends_on_what_was_not_measured(name):
    measured = RADIUS < 4
    low, high = (
        view(HeightMap(np.where(measured, np.sin(RADIUS), filler), measured=measured), name) for filler in (-9, 9)
    )
    assert (np.isnan(low.values) == ~measured).all()
    np.testing.assert_allclose(low.values, high.values, atol=1e-5)
    assert low.limits == pytest.approx(high.limits, abs=1e-5)

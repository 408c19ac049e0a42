import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_shapesmooth.shading.response import Decoding, Response


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(-0.2, 0.3), st.floats(-0.3, 0.3), st.floats(-0.4, 1.2))
def test_light_undoes_the_curve_and_the_slopes_are_its_derivatives(gamma, lift, s):
    response = Response(np.array([gamma, lift, s, 0.1]))
    light = np.geomspace(0.002, 0.95, 40)
    values = response.values(light)
    by_log_light, _ = response.derivatives(light)
    assert response.light(values) == pytest.approx(light, rel=2e-3)
    assert np.log(response.values(light * np.exp(1e-6)) / values) / 1e-6 == pytest.approx(by_log_light, abs=1e-4)


def test_decodings_are_the_srgb_curve_either_way():
    assert Decoding.APPLY_SRGB.decode(np.array([0.5])) == pytest.approx(0.2140, abs=1e-4)  # IEC 61966-2-1
    assert Decoding.UNDO_SRGB.decode(np.array([0.2140])) == pytest.approx(0.5, abs=1e-4)

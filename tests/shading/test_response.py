import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_shapesmooth.shading.response import Response


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(-0.2, 0.3), st.floats(-0.3, 0.3), st.floats(-0.4, 1.2))
def test_light_undoes_the_curve_and_the_slopes_are_its_derivatives(gamma, lift, s):
    curve, light = np.array([gamma, lift, s, 0.1]), np.geomspace(0.002, 0.95, 40)
    (terms, slopes), nudged = Response.terms(light), Response.terms(light * np.exp(1e-6))[0]
    assert Response(curve).light(light * np.exp(curve @ np.array(terms))) == pytest.approx(light, rel=2e-3)
    assert (np.array(nudged) - terms) / 1e-6 == pytest.approx(np.array(slopes), abs=1e-4)


def test_decodings_are_the_srgb_curve_either_way():
    assert Response(np.zeros(4), 1).light(np.array([0.5])) == pytest.approx(0.2140, abs=1e-4)  # IEC 61966-2-1
    assert Response(np.zeros(4), -1).light(np.array([0.2140])) == pytest.approx(0.5, abs=1e-4)

"""The adjustment's model against finite differences, and against the kernels that it is the twin of."""

from dataclasses import replace

import numpy as np
import pytest

from napari_shapesmooth import Camera, Lights
from napari_shapesmooth.geometry.frame import Frame
from napari_shapesmooth.lighting.prediction import predict
from napari_shapesmooth.lighting.unknowns import CAMERA, DIFFUSE, OWN, PROFILE, SHARED, Unknowns
from napari_shapesmooth.shading.illumination import Illumination
from napari_shapesmooth.shading.stack import LEVELS, Stack
from napari_shapesmooth.shadows.photometry import Photometry, ShadowPrior

RNG = np.random.default_rng(0)
FRAME = Frame.build((8, 8), Lights.from_angles(np.arange(30) * 137.5, np.linspace(25, 70, 30)), Camera())
ROWS, COLUMNS = np.indices(FRAME.shape).reshape(2, -1)
PIXELS = RNG.uniform([-0.2, -0.2, -1.2, -3, 2.5], [0.2, 0.2, -0.8, -1, 2.8], (64, 5))


def uneven(beam=0.2):
    lighting = Illumination.ideal(FRAME)
    lighting.lamps[:, 3:] = 0.2 * np.eye(7)[0] + np.random.default_rng(1).normal(0, 0.03, (30, 7))
    shared = {"profile": beam * np.array([1, 0.2, 0.1]), "diffuse": np.array([0.2, 0.1]), "convergence": 0.1}
    return replace(lighting, room=0.02, **shared)


def predicted(lighting, pixels=PIXELS, across=None):
    places = lighting.places(FRAME, ROWS, COLUMNS, np.zeros(64))
    across = lighting.across if across is None else across
    return predict(lighting, across, places, np.zeros((64, 30), np.float32), pixels, np.full(64, lighting.diffuse[0]))


def assert_close(analytic, ahead, behind):
    numeric = (ahead.direct - behind.direct) / 0.02
    assert np.abs(analytic - numeric).mean() < 0.05 * np.abs(numeric).mean()


@pytest.mark.parametrize("unknown", range(5))
def test_derivatives_by_a_pixels_own_unknowns(unknown):
    nudge = 0.01 * np.eye(5)[unknown]
    ahead, behind = predicted(uneven(), PIXELS + nudge), predicted(uneven(), PIXELS - nudge)
    assert_close(predicted(uneven()).by_pixel[unknown], ahead, behind)


@pytest.mark.parametrize("unknown", range(OWN + 8))
def test_derivatives_by_the_lightings_unknowns(unknown):
    """Those by a lamp's place leave out how its beam moves with it, so they are checked under an even beam."""
    start = uneven(0.2 * (unknown > 2))
    start.lamps[:, 7:9] *= unknown > 2
    unknowns, model = Unknowns.of(start, "rough"), predicted(start)
    nudge = np.zeros_like(unknowns.values)
    if unknown < OWN:
        nudge[unknown:-SHARED:OWN] = 0.01
    else:
        nudge[np.r_[PROFILE, DIFFUSE.start : DIFFUSE.start + 2, CAMERA][unknown - OWN] - SHARED] = 0.01
    ahead, behind = (predicted(replace(unknowns, values=sign * nudge).illumination) for sign in (1, -1))
    assert_close([*model.by_lamp, *model.by_shared][unknown], ahead, behind)


def test_the_kernels_find_the_slopes_that_were_predicted_from():
    model = predicted(lighting := uneven())
    stack = Stack(np.uint16((LEVELS - 1) * np.sqrt((model.direct + model.ambient).T)).reshape(30, 8, 8), np.ones(30))
    nothing = np.zeros((30, 8, 8), np.float32)
    prior = ShadowPrior(np.full(nothing.shape, 250, np.uint8), nothing[0], nothing[0], nothing)
    down, right = Photometry(stack, FRAME, lighting, prior, 0.4).segment().materials[:2].reshape(2, -1)
    slopes = -np.array([down, right]) / np.sqrt(1 - down**2 - right**2)
    assert np.abs(slopes.T - PIXELS[:, :2]).mean() < 0.01

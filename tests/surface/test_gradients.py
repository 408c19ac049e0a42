"""Slopes from shading in the spline and the triogram, against rendered truth."""

import numpy as np
import pytest
from scipy import ndimage

import napari_shapesmooth as ss
from napari_shapesmooth.simulation.renderer import Scene
from napari_shapesmooth.surface.creases import vertices_on_creases

pytestmark = pytest.mark.filterwarnings("ignore::napari_shapesmooth.InputWarning")
both = pytest.mark.parametrize("method", ["spline", "triogram"])
ROWS, COLUMNS = np.indices((56, 72))
LIGHTS = ss.Lights.from_angles(np.arange(8) * 45 + 10, [22, 40] * 4)


def plinth():
    """A block with a swell on top that is too gentle to cast a shadow."""
    block = ndimage.gaussian_filter(4.0 * ((abs(ROWS - 27) < 16) & (abs(COLUMNS - 33) < 22)), 0.6)
    return Scene(np.float32(block + 2.5 * np.exp(-((ROWS - 25) ** 2 + (COLUMNS - 36) ** 2) / 90)), LIGHTS, noise=0.004)


@both
def test_shading_gives_the_swell_that_shadows_cannot_see(method):
    scene = plinth()
    result = ss.reconstruct(scene.capture(), method=method, lamps="given")
    assert result.report["resolved"]["shading"]
    assert result.height[25, 36] - result.height[25, 17] == pytest.approx(2.45, abs=0.4)
    assert result.height[25, 17] - result.height[25, 3] == pytest.approx(4.05, abs=0.5)
    # There is no moat round the block. A triogram's lowest pixel alone varies from -0.2 to -0.9 with the noise.
    lowest, low = np.quantile(result.height, [0, 0.01]) - np.median(result.height[:4])
    if method == "spline":
        assert lowest > -0.6
    else:
        assert lowest > -1
        assert low > -0.15


def test_normals_are_in_the_users_frame_and_count_little_at_cliffs():
    scene = plinth()
    normals, gradients = ss.surface_gradients(scene.capture().images, LIGHTS)
    down, right = np.gradient(scene.height)
    true = np.stack([-right, down, np.ones_like(down)], axis=-1)
    cosines = (normals * true).sum(axis=-1) / np.linalg.norm(true, axis=-1)
    assert np.degrees(np.arccos(cosines[16:38, 20:50].clip(max=1))).mean() < 2
    on_cliff = np.hypot(down, right)[*gradients.places.astype(int).T] > 1
    assert np.median(gradients.weights[on_cliff]) < 0.3 < 0.8 < np.median(gradients.weights)


@both
def test_gradients_alone_give_a_surface_without_any_shadow(method):
    height = np.sin(ROWS / 9) + 0.1 * COLUMNS
    places = np.argwhere(np.ones(height.shape))[::3]
    slopes = np.column_stack([np.cos(places[:, 0] / 9) / 9, np.full(len(places), 0.1)])
    slopes[5] = np.nan
    none = ss.shadow_boundaries(np.zeros((8, *height.shape), bool), LIGHTS)
    given = places, slopes, np.ones(len(places))
    found = ss.surface_from_boundaries(none, LIGHTS, height.shape, gradients=given, method=method)
    assert np.std(found - height) < 0.05
    with pytest.raises(ss.InputError, match="outside the 30 x 20 pixels"):
        ss.surface_from_boundaries(none, LIGHTS, (20, 30), gradients=given)


def test_too_few_lamps_or_lamps_in_a_plane_are_refused():
    with pytest.raises(ss.InputError, match="needs 3 photographs"):
        ss.surface_gradients(np.ones((2, 9, 9)), LIGHTS.take([0, 1]))
    with pytest.raises(ss.InputError, match="in one plane"):
        ss.surface_gradients(np.ones((3, 9, 9)), ss.Lights.from_angles([0, 0, 180], [20, 50, 30]))


def test_vertices_gather_on_a_crease():
    def from_crease(places):
        return np.abs(places @ [0.6, 0.8] - 63)

    added = vertices_on_creases(from_crease, (100, 100), 150)[25:]  # after the even grid
    assert len(added) > 20
    assert np.mean(from_crease(added) < 1.5) > 0.8  # that strip is 4% of the picture

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.tri import LinearTriInterpolator, Triangulation
from scipy.ndimage import map_coordinates

from benchmarks.papers.sampling_lines import errors, rough_scene
from benchmarks.papers.shadow_fits import dunes, height_error, hills, spoiled, true_masks
from napari_shapesmooth import Camera, Lights, Masks
from napari_shapesmooth.common.settings import Settings
from napari_shapesmooth.geometry.frame import Frame
from napari_shapesmooth.shadows.boundaries import find_boundaries
from napari_shapesmooth.simulation.renderer import Scene
from napari_shapesmooth.surface import boundary_fit as fitted
from napari_shapesmooth.surface import constraints, pairs

both = pytest.mark.parametrize("method", ["spline", "triogram"])


@pytest.fixture(autouse=True)
def few_points(monkeypatch):
    """These scenes are small, and a sixth of the inequalities covers them."""
    monkeypatch.setattr(pairs, "POINTS", 2000)


def fit(masks, frame, method, **options):
    settings = Settings(method=method, **options)
    return fitted.fit_boundaries(find_boundaries(masks, frame, settings), frame, settings)


@both
def test_lopsided_hills_come_back_at_true_scale_from_four_photographs(method):
    scene = hills(96)
    found = fit(true_masks(scene), scene.frame, method)
    assert height_error(found.relief, scene) <= 0.25  # mirrored, turned or negated, they score over 0.5
    assert found.relief.dtype == np.float32 and abs(np.median(found.relief)) < 1e-6
    assert found.smoothing > 0 and found.dof > 3 and not found.warnings


@both
def test_near_lamps_and_a_pinhole_give_real_units(method):
    height = 0.5 * dunes(64).height[:48]
    around = np.radians(np.arange(10, 360, 60))
    lamps = Lights(np.column_stack([45 * np.cos(around), 45 * np.sin(around), np.full(6, 14)]), near=True)
    scene = Scene(height - np.median(height), lamps, Camera(0.5, "mm", 40.0))
    found = fit(true_masks(scene), scene.frame, method)
    height = scene.frame.height(found.relief)
    assert height_error(height, scene) < {"spline": 0.1, "triogram": 0.2}[method]
    assert (found.mesh is None) == (method == "spline")
    if found.mesh:
        rows, columns, heights = found.mesh.vertices.T
        mesh = LinearTriInterpolator(Triangulation(rows, columns, found.mesh.triangles), scene.frame.relief(heights))
        assert np.abs(mesh(*np.indices(height.shape)) - found.relief).max() < 1e-3


@both
def test_false_shadows_under_low_and_steep_lamps_do_little_harm(method):
    scene = replace(dunes(64), lights=Lights.from_angles(np.arange(10, 360, 30), [15, 25, 83] * 4))
    assert height_error(fit(spoiled(true_masks(scene)), scene.frame, method).relief, scene) < 0.25


@both
def test_one_photograph_gives_the_drop_along_the_light_and_a_warning(method):
    shadow = np.zeros((1, 30, 60), bool)
    shadow[..., 20:40] = True
    found = fit(Masks.of(shadow), Frame.build((30, 60), Lights.from_angles(180, 20), Camera()), method)
    tops = found.relief[:, 19:21].mean(axis=1)
    if found.mesh:  # its crest is sharp, and lies between two pixels
        tops = np.median(found.mesh.vertices[np.isclose(found.mesh.vertices[:, 1], 19.5), 2])
    drops = tops - found.relief[:, 39:41].mean(axis=1)
    assert drops == pytest.approx(20 * np.tan(np.radians(20)), rel=0.1)
    assert "one way" in found.warnings[0]


@both
def test_lamps_on_one_side_give_hills_and_not_a_tilted_plane(method):
    scene = replace(hills(64), lights=Lights.from_angles([0, 40], 15))
    assert height_error(fit(true_masks(scene), scene.frame, method).relief, scene) < 0.6  # the plane scores over 2


@both
@pytest.mark.parametrize("columns", [slice(0), slice(5), slice(None)])
def test_no_whole_shadow_gives_a_flat_surface_and_a_warning(method, columns):
    shadow = np.zeros((1, 10, 12), bool)
    shadow[..., columns] = True
    found = fit(Masks.of(shadow), Frame.build((10, 12), Lights.from_angles(0, 20), Camera()), method)
    assert found.relief.shape == (10, 12) and not found.relief.any()
    assert "flat" in found.warnings[0]


@both
@pytest.mark.parametrize("shape", [(2, 3), (3, 400)])
def test_one_dark_pixel_in_a_sliver_of_a_picture_gives_a_low_surface(method, shape):
    shadow = np.zeros((1, *shape), bool)
    shadow[0, 1, 1] = True
    found = fit(Masks.of(shadow), Frame.build(shape, Lights.from_angles(0, 45), Camera()), method)
    assert np.ptp(found.relief) < 3 and "one way" in found.warnings[0]  # its drop is 1


def test_the_smoothing_that_is_given_is_used():
    scene = hills(48)
    chosen = fit(true_masks(scene), scene.frame, "spline")
    again, stiff = (fit(true_masks(scene), scene.frame, "spline", smoothing=k * chosen.smoothing) for k in (1, 1e6))
    assert again.relief == pytest.approx(chosen.relief, abs=1e-3)
    assert stiff.dof < chosen.dof / 5


def test_every_inequality_and_drop_holds_on_the_true_surface(monkeypatch):
    monkeypatch.setattr(pairs, "MOST_SHADOWS", 300)
    scene = dunes(128)
    found = constraints.ShadowConstraints.of(
        find_boundaries(true_masks(scene), scene.frame, Settings()).stretches, scene.frame
    )
    assert 200 < len(found.shadows.lamps) <= 300

    def truth(places):
        return map_coordinates(scene.height, places.T, order=1, mode="nearest")

    drops, slopes, ceilings = found.data(None, 1)
    assert (ceilings.values - truth(ceilings.starts) + truth(ceilings.ends)).max() < 0.5  # pixels, of a relief of 25
    assert np.abs(drops.values - truth(drops.starts) + truth(drops.ends))[: len(slopes)].max() < 0.5
    along = truth(slopes.points + slopes.directions / 2) - truth(slopes.points - slopes.directions / 2)
    assert np.median(np.abs(along - slopes.values)) < 0.06  # slopes are 0.27 and 0.47, and starts are whole pixels


def test_adaptive_lines_beat_as_many_even_ones_on_a_scene_with_one_rough_region():
    even, adaptive = np.mean([errors(rough_scene(seed), 64) for seed in range(6)], axis=0)
    assert adaptive < 0.8 * even


@pytest.mark.filterwarnings("error")
def test_the_triogram_of_a_lone_speck_converges_to_its_height():
    frame, dark = Frame.build((64, 64), Lights.from_angles(30, 45), Camera()), np.zeros((1, 64, 64), bool)
    dark[0, 6:8, 54:56] = True
    settings = Settings(method="triogram")
    relief = fitted.fit_boundaries(find_boundaries(Masks.of(dark), frame, settings), frame, settings).relief
    assert np.ptp(relief) == pytest.approx(2, abs=0.5)  # At 45 degrees a shadow is as long as its cause is high.

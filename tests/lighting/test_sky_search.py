import numpy as np

from napari_shapesmooth.geometry.camera import Camera
from napari_shapesmooth.geometry.frame import Frame
from napari_shapesmooth.geometry.lights import Lights
from napari_shapesmooth.lighting.sampling import PixelSample, Sites
from napari_shapesmooth.lighting.sky_search import likeliest_runs
from napari_shapesmooth.shading.model import ImageModel


def test_lamps_of_any_strength_are_found_from_a_half_ball_and_its_shadow():
    rng = np.random.default_rng(0)
    true = Lights.from_angles(rng.uniform(0, 360, 8), np.linspace(15, 80, 8))
    toward = ImageModel.ideal(Frame.build((100, 100), true, Camera())).directions
    places = np.indices((100, 100)) - 49.5
    relief = np.sqrt(np.maximum(25**2 - (places**2).sum(axis=0), 0))
    sites = Sites(*rng.integers(15, 85, (2, 600)))
    points = np.column_stack([*places[:, *sites], relief[sites]])
    on_ball = points[:, 2:] > 0
    normals = np.where(on_ball, points / 25, [0, 0, 1])
    along = points @ toward.T
    shadowed = ~on_ball & (along < 0) & ((points**2).sum(axis=1, keepdims=True) - along**2 < 25**2)
    values = np.maximum(normals @ toward.T, 0) * ~shadowed * rng.uniform(0.2, 1, 8) + 0.003
    start = np.column_stack([-normals[:, :2] / normals[:, 2:], np.log(normals[:, 2]), np.tile([-3, 2.5], (600, 1))])
    sample = PixelSample(
        values, 0 * values + 1, 0 * values, np.ones(600), np.zeros(600, int), points.T / 70, None, start
    )

    wrong = ImageModel.ideal(Frame.build((100, 100), Lights.from_angles(np.zeros(8), np.full(8, 45)), Camera()))
    found = wrong.turned_to(likeliest_runs(wrong, sample, sites, relief)).directions
    assert np.degrees(np.arccos((found * toward).sum(axis=1))).max() < 7

"""Shifted frames are put back, and moving shadows move nothing."""

import numpy as np
import pytest
from scipy import ndimage

from napari_shapesmooth import Lights
from napari_shapesmooth.capture.registration import find_shifts
from napari_shapesmooth.formats.light_files import write_lights
from napari_shapesmooth.simulation.renderer import Scene
from tests.capture.clean import read, save

LIGHTS = Lights.from_angles(np.arange(8) * 45 + 10, 20)
NAMES = [f"{k}.png" for k in range(8)]


def photographs(paint=0.0, roughness=0.0):
    """Blocks that throw long shadows."""
    speckle = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(112, 128)), 1)
    height = roughness * speckle
    height[30:50, 40:70] += 8
    height[70:90, 20:40] += 5
    return Scene(height, LIGHTS, albedo=0.6 + paint * speckle, noise=0.005).capture().images[:]


@pytest.mark.parametrize("surface", [{"paint": 0.2}, {"roughness": 0.4}])
@pytest.mark.parametrize("moved", [0, 3, 8])
def test_shifts_are_found_to_half_a_pixel(surface, moved):
    shifts = np.random.default_rng(1).uniform(-5, 5, (8, 2)) * (np.arange(8) < moved)[:, None]
    frames = [ndimage.shift(p, shift, mode="nearest") for p, shift in zip(photographs(**surface), shifts, strict=True)]
    errors = find_shifts(np.clip(frames, 0, 1)[:, 6:-6, 6:-6]) + shifts
    assert np.abs(errors - (errors.mean(axis=0) if moved == 8 else 0)).max() < 0.5


def test_aligned_capture_equals_the_clean_one(tmp_path):
    clean = np.uint16(65535 * photographs(paint=0.2))
    frames = clean.copy()
    frames[2], frames[5] = np.roll(clean[2], (3, -2), (0, 1)), np.roll(clean[5], (0, 4), (0, 1))
    write_lights(save(tmp_path, frames, NAMES, lights=False) / "lights.csv", LIGHTS, NAMES)
    capture = read(tmp_path, "2.png (-3.0, +2.0), 5.png (+0.0, -4.0)", align=True, crop=(6, 6, 100, 116), downscale=2)
    expected = clean[:, 6:106, 6:122].reshape(8, 50, 2, 58, 2).mean(axis=(2, 4)) / 65535
    np.testing.assert_allclose(capture.images, expected, atol=1e-6)


def test_a_large_picture_may_have_moved_farther(tmp_path, monkeypatch):
    monkeypatch.setattr("napari_shapesmooth.capture.align.SIDE", 96)
    clean = np.uint16(65535 * ndimage.zoom(photographs(paint=0.2), (1, 2.5, 2.5), order=1).clip(0, 1))
    frames = clean.copy()
    frames[3] = np.roll(clean[3], (24, -19), (0, 1))
    capture = read(save(tmp_path, frames, NAMES, lights=False), "3.png (-2", align=True)
    assert np.abs(capture.images[3] - clean[3] / 65535)[30:-30, 30:-30].mean() < 0.005


def test_with_nothing_but_shadows_to_go_by_frames_stay_in_place(tmp_path):
    frames = np.uint16(65535 * photographs())
    write_lights(save(tmp_path, frames, NAMES, lights=False) / "lights.csv", LIGHTS, NAMES)
    np.testing.assert_allclose(read(tmp_path, "too little fixed detail", align=True).images, frames / 65535, atol=1e-6)

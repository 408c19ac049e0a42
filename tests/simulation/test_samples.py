from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from napari_shapesmooth import InputError, read_capture
from napari_shapesmooth.simulation.samples import PARTICLES, SAMPLES, sample_scene, write_sample

KEPT = Path(__file__).parents[2] / "sample_images"


@pytest.mark.parametrize("name", SAMPLES)
def test_a_written_sample_is_its_scene_and_matches_the_kept_files(name, tmp_path):
    folder, scene = write_sample(name, tmp_path / name), sample_scene(name)
    assert sorted(file.name for file in folder.iterdir()) == sorted(file.name for file in (KEPT / name).iterdir())
    fresh, kept = read_capture(folder), read_capture(KEPT / name)
    assert np.abs(fresh.images[0] - scene.photograph(0)).max() < 0.005  # half a step of 8-bit sRGB at white
    # Another processor may round a pixel on a shadow's edge the other way.
    assert np.mean(np.abs(np.asarray(fresh.images) - np.asarray(kept.images)) > 0.01) < 1e-3
    for capture in (fresh, kept):
        assert capture.camera == scene.camera and not capture.warnings
        assert capture.lights.vectors == pytest.approx(scene.capture().lights.vectors)


def test_the_kept_files_are_small():
    assert sum(file.stat().st_size for file in KEPT.rglob("*") if file.is_file()) < 3e6


def test_each_particle_has_its_stated_height_and_a_whole_shadow_of_its_own():
    scene = sample_scene("particles")
    tops = ndimage.map_coordinates(scene.height, scene.frame.pixels(PARTICLES[:, :2]).T)
    assert tops == pytest.approx(PARTICLES[:, 3], rel=0.01)
    shadow = scene.lit(0) < 0.5
    assert ndimage.label(shadow | (scene.height > 1))[1] == len(PARTICLES)
    assert shadow.sum() == shadow[2:-2, 2:-2].sum()


def test_an_unknown_sample_is_refused_by_name():
    with pytest.raises(InputError, match="'coin': choose from medal, particles"):
        sample_scene("coin")

"""The simulated instruments, against closed forms."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from napari_shapesmooth import Camera, InputError, read_capture
from napari_shapesmooth.lighting.references import find_balls, find_indent
from napari_shapesmooth.simulation.instrument_samples import instrument_sample, write_instrument_sample
from napari_shapesmooth.simulation.instruments import WHITE, Instrument
from napari_shapesmooth.simulation.specimens import Specimen, depth_standard

KEPT = Path(__file__).parents[2] / "sample_images"
PLANE = Specimen(lambda x, y: 0 * x, albedo=0.5, gloss=0, mottle=0)


def one_lamp(position, **more):
    return Instrument((41, 61), Camera(), np.array([[position]], float), np.ones(1), np.zeros(1), **more)


def test_a_plane_follows_the_inverse_square_law_then_stray_light_vignetting_gain_black_and_gamma():
    instrument = one_lamp([60, 20, 50], stray=0.2, vignetting=0.3, gamma=0.8)
    instrument = replace(instrument, gains=np.array([0.9]), blacks=np.array([0.05]))
    y, x = np.mgrid[20:-21:-1, -30:31]
    falling = (np.linalg.norm([60, 20, 50]) / np.sqrt((60 - x) ** 2 + (20 - y) ** 2 + 50**2)) ** 3
    light = WHITE * 0.5 * (falling + 0.2) * (1 - 0.3 * (x**2 + y**2) / (30.25**2 + 20.25**2))
    assert instrument.capture(PLANE).images[0] == pytest.approx((0.9 * light + 0.05) ** 0.8, rel=1e-3)


def test_a_wall_casts_its_shadow_in_which_stray_light_is_left():
    wall = replace(PLANE, height=lambda x, y: 8.0 * (x > 10))
    dark, filled = (one_lamp([1e5, 0, 5e4], stray=stray).capture(wall).images[0][20] for stray in (0, 0.3))
    assert np.sum(dark < WHITE * 0.25) == pytest.approx(16, abs=1)
    assert 0.5 < (filled - dark)[32] / (WHITE * 0.5 * 0.3) < 1


def test_an_electron_beam_s_yield_grows_with_the_tilt():
    slope = replace(PLANE, height=lambda x, y: 0.75 * y)
    plain, raised = (one_lamp([0, 0, 1e5], tilt_yield=power).capture(slope).images[0] for power in (0, 0.5))
    assert raised / plain == pytest.approx(np.sqrt(1.25), rel=1e-4)


def test_the_depth_standard_has_its_stated_depths():
    profile = depth_standard(100, 3).height(np.array([-45.0, -32, -20, -5, 15, 40]), 0)
    assert profile == pytest.approx([0, -3, 0, -3, 0, 3])


@pytest.mark.parametrize("name", ["ring-light", "sem"])
def test_a_written_instrument_is_its_rendering_and_so_are_the_kept_files(name, tmp_path, monkeypatch):
    def check(folder):
        instrument, specimens = instrument_sample(name)
        assert {place.name for place in folder.iterdir()} == set(specimens)
        read = read_capture(folder / "step")
        assert np.mean(np.abs(read.images[1] - instrument.capture(specimens["step"], 2).images[1]) > 0.01) < 1e-3
        assert read.camera == instrument.camera and read.lights is None

    check(KEPT / name)
    monkeypatch.setattr("napari_shapesmooth.simulation.instrument_samples.SHAPE", (24, 32))
    check(write_instrument_sample(name, tmp_path))


def test_the_samples_references_are_found_at_their_true_size():
    balls = find_balls(read_capture(KEPT / "ring-light/balls").images)
    assert len(balls.centres) == 9
    assert balls.radius == pytest.approx(25, rel=0.02)
    instrument, specimens = instrument_sample("sem")
    known = find_indent(read_capture(KEPT / "sem/indent").images).surface(instrument.shape)
    assert known.height * 0.2 == pytest.approx(instrument.height(specimens["indent"]), abs=0.05)


def test_an_unknown_instrument_is_refused_by_name():
    with pytest.raises(InputError, match="'dome': choose from ring-light, sem"):
        instrument_sample("dome")

"""From an instrument's references to a measured step. The renderer shares nothing with the model that is fitted."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import napari_shapesmooth as ss
from benchmarks.accuracy.instruments import steps as steps_of
from napari_shapesmooth.capture.linear import to_srgb
from napari_shapesmooth.formats.pictures.curves import SRGB
from napari_shapesmooth.simulation.instrument_samples import (
    RING_LIGHT_STEP,
    SEM_STEP,
    instrument_sample,
    write_instrument_sample,
)
from napari_shapesmooth.simulation.instruments import Instrument

pytestmark = pytest.mark.xdist_group("calibrating")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The sample ring light's folder, with a calibration in it, and the check of that."""
    folder = write_instrument_sample("ring-light", tmp_path_factory.mktemp("lab"))
    check = ss.calibrate_instrument(folder / "balls", diameter="1mm", flat=folder / "flat")
    check.save(folder / "lab.calibration")
    return folder, check


def steps(result):
    return steps_of(result.height)


def test_the_lamps_are_found_and_a_third_of_the_balls_check_them(lab):
    folder, check = lab
    true = instrument_sample("ring-light")[0].lights
    found = ss.read_calibration(folder / "lab.calibration").lights
    assert np.degrees(np.arccos((found.directions * true.directions).sum(axis=1))).max() < 3
    assert check.held_out.sum() == len(check.held_out) // 3 > 0
    assert check.calibration.scale_error >= np.abs(check.scales[check.held_out] - 1).mean()
    assert Image.open(folder / "lab.calibration.png").width > 500


def test_a_groove_and_a_step_of_another_colour_are_measured(lab):
    folder, check = lab
    result = ss.reconstruct(ss.read_capture(folder / "step", calibration=folder / "lab.calibration"))
    np.testing.assert_allclose(steps(result), RING_LIGHT_STEP, rtol=0.05)
    assert result.report["calibration"]["name"] == "lab.calibration"
    assert result.report["quality"]["scale_uncertainty"] > check.calibration.scale_error


def test_a_lamp_that_has_dimmed_is_fitted(lab, tmp_path):
    folder, _ = lab
    dimmed = shutil.copytree(folder / "step", tmp_path / "step") / "segment2.png"
    light = 0.85 * SRGB.decode(np.array(Image.open(dimmed)) / 255)
    Image.fromarray(np.uint8(np.rint(255 * to_srgb(light)))).save(dimmed)
    result = ss.reconstruct(ss.read_capture(dimmed.parent, calibration=folder / "lab.calibration"))
    np.testing.assert_allclose(steps(result), RING_LIGHT_STEP, rtol=0.08)  # Four lamps can hardly tell it from a tilt.


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["flat", "--diameter", "1mm"], "no balls were found"),
        (["balls", "--diameter", "2mm"], "the diameter and the pixel size give 100"),
        (["balls", "--diameter", "wide"], "the diameter"),
        (["balls", "--flat", "flat"], "--diameter, or --vickers"),
        (["balls", "--diameter", "1mm", "--flat", "balls"], "is the reference itself"),
        (["flat", "--vickers"], "indent"),
    ],
)
def test_a_bad_reference_gets_one_message_and_no_file(lab, shapesmooth, monkeypatch, tmp_path, words, cause):
    monkeypatch.chdir(lab[0])
    run = shapesmooth("calibrate", *words, "--out", tmp_path / "new.calibration")
    assert run.status == 2 and cause in run.err and len(run.err.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def measured_steps(calibration, specimen):
    instrument = instrument_sample("ring-light")[0]
    return steps(ss.reconstruct(replace(instrument.capture(specimen), calibration=calibration)))


def test_a_darker_and_glossier_specimen_keeps_its_flat_ground(lab):
    shiny = replace(instrument_sample("ring-light")[1]["step"], albedo=0.3, gloss=0.08)
    np.testing.assert_allclose(measured_steps(lab[1].calibration, shiny), RING_LIGHT_STEP, rtol=0.08)


def test_a_noisy_sem_measures_its_own_indent_and_a_step():
    sample, specimens = instrument_sample("sem")
    instrument = Instrument.sem(sample.shape, sample.camera, seed=6)
    indent, flat, step = (instrument.capture(specimen, seed) for seed, specimen in enumerate(specimens.values()))
    check = ss.calibrate_instrument(indent, vickers=True, flat=flat)
    np.testing.assert_allclose(check.tilts, 22, atol=1.5)
    np.testing.assert_allclose(steps(ss.reconstruct(replace(step, calibration=check.calibration))), SEM_STEP, rtol=0.1)

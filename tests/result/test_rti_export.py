"""RTI files, read by a reader that shares nothing with the writer."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import tifffile

import napari_shapesmooth as ss
from benchmarks.rti.reader import READERS
from napari_shapesmooth.capture.linear import to_srgb
from napari_shapesmooth.common.errors import InputError, InputWarning
from napari_shapesmooth.result import rti_export
from napari_shapesmooth.simulation.renderer import Scene

ROWS, COLUMNS = np.indices((60, 80))
HILL = 7 * np.exp(-((ROWS - 20) ** 2 + (COLUMNS - 50) ** 2) / 130)
SCENE = Scene(HILL, ss.Lights.from_angles(137.5 * np.arange(20), np.linspace(18, 70, 20)), albedo=0.5)
TINT = np.float32([1, 0.7, 0.4])


@pytest.fixture(scope="module")
def result():
    """Of near lamps with beams and strengths of their own."""
    capture = SCENE.under("torch")
    capture = replace(capture, rig=replace(capture.rig, curve="gamma", contrast=0)).capture()
    return ss.reconstruct(ss.Capture(capture.images[:][..., None] * TINT, capture.lights))


@pytest.mark.parametrize("kind", READERS)
def test_a_new_lamp_lights_it_as_an_even_one_would(result, tmp_path, kind):
    read, terms = READERS[kind]
    coefficients = read(result.save(tmp_path, export=kind) / f"height.{kind}")
    new = replace(SCENE, lights=ss.Lights.from_angles([20, 110, 250], [35, 45, 55]))
    relit = np.array([coefficients @ terms(light) for light in new.lights.directions])
    true = to_srgb(new.capture().images[:][..., None] * TINT)
    gain = np.median(relit / true)
    assert gain == pytest.approx(1, abs=0.15)
    on_hill = HILL > 1
    taken = np.stack([to_srgb(result.even_light.images.colour(k)) for k in range(20)], axis=-1)
    plain = taken @ np.linalg.pinv([terms(light) for light in result.lights.directions]).T
    uneven = np.array([plain @ terms(light) for light in new.lights.directions])
    assert np.abs(relit / gain - true).mean() < 0.5 * np.abs(uneven / np.median(uneven / true) - true).mean()
    assert np.abs(relit / gain - true)[:, on_hill].mean() < 0.3 * true[:, on_hill, 0].std()


def test_photographs_may_be_summed_a_few_at_a_time(result, tmp_path, monkeypatch):
    whole = READERS["rti"][0](result.save(tmp_path / "whole", export="rti") / "height.rti")
    monkeypatch.setattr(rti_export, "HELD", 3 * HILL.size * 7)
    parts = READERS["rti"][0](result.save(tmp_path / "parts", export="rti") / "height.rti")
    np.testing.assert_allclose(parts, whole, atol=0.01)


def test_a_grey_ring_is_right_at_its_own_lamps_and_warns(tmp_path):
    ring = replace(SCENE, lights=ss.Lights.from_angles(45 * np.arange(8), 40)).capture()
    with pytest.warns(InputWarning, match="too few or too alike"):
        ss.reconstruct(ring, lamps="given").save(tmp_path, export="ptm,rti")
    for kind, (read, terms) in READERS.items():
        relit = read(tmp_path / f"height.{kind}") @ terms(ring.lights.directions[1])
        assert np.abs(relit - to_srgb(ring.images[1])[..., None]).mean() < 0.005


def test_a_result_without_its_photographs_refuses(result, tmp_path):
    for bare in (ss.read_result(result.save(tmp_path / "saved")), pickle.loads(pickle.dumps(result))):
        with pytest.raises(InputError, match="does not hold its photographs"):
            bare.save(tmp_path / "again", export="ptm")
    with pytest.raises(InputError, match="cannot export 'ptm'"):
        ss.export_height(tmp_path / "height.ptm", HILL, ss.Camera())


def test_normals_in_16_bits(result, tmp_path):
    replace(result, height=np.float32(0.003 * COLUMNS + 0.5 * ROWS), measured=None).save(tmp_path, export="normals16")
    normal = np.array([-0.003, 0.5, 1]) / np.sqrt(1.250009)
    np.testing.assert_allclose(tifffile.imread(tmp_path / "normals16.tif")[9, 9] / 65535, (normal + 1) / 2, atol=2e-5)

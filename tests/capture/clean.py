"""A small clean capture, to be saved in many forms and compared with."""

import warnings
from dataclasses import asdict

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from napari_shapesmooth import InputError, InputWarning, read_capture

NAMES = ("img1.png", "img2.png", "img3.png", "img10.png", "img11.png")
AZIMUTH, ELEVATION = np.array([10.0, 80, 150, 220, 300]), np.array([20.0, 35, 15, 50, 25])
_flat = np.cos(np.radians(ELEVATION))
DIRECTIONS = np.column_stack(
    [_flat * np.cos(np.radians(AZIMUTH)), _flat * np.sin(np.radians(AZIMUTH)), np.sin(np.radians(ELEVATION))]
)
_waves = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(5, 24, 40)), (0, 3, 3))
BYTES = np.uint8(np.round(20 + 220 * (_waves - _waves.min()) / np.ptp(_waves)))


def decode_srgb(value):
    """IEC 61966-2-1."""
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


LINEAR = decode_srgb(BYTES / 255)
WORDS = np.uint16(np.round(LINEAR * 65535))


def lp(names=NAMES, vectors=DIRECTIONS, count=True, gap=" "):
    rows = [gap.join([name, *(f"{v:.8f}" for v in row)]).strip() for name, row in zip(names, vectors, strict=True)]
    return "\n".join([str(len(rows))] * count + rows) + "\n"


def save(folder, frames=BYTES, names=NAMES, write=None, lights=True):
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in zip(names, frames, strict=True):
        (write or (lambda path, pixels: Image.fromarray(pixels).save(path)))(folder / name, frame)
    if lights:
        (folder / "dome.lp").write_text(lp(names), encoding="utf-8")
    return folder


def renamed(suffix):
    return [name.replace(".png", suffix) for name in NAMES]


def read(path, *expected, **options):
    """Read a capture. It must warn of just the `expected` things, and its resolved options must give it again."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        capture = read_capture(path, **options)
        assert tuple(str(each.message) for each in raised if each.category is InputWarning) == capture.warnings
        again = read_capture(capture.source, **asdict(capture.reading))
    assert len(capture.warnings) == len(expected), capture.warnings
    assert all(words in warning for words, warning in zip(expected, capture.warnings, strict=True)), capture.warnings
    assert (again.names, again.camera, again.reading) == (capture.names, capture.camera, capture.reading)
    np.testing.assert_array_equal(*(getattr(each.lights, "vectors", None) for each in (again, capture)))
    np.testing.assert_array_equal(again.images, capture.images)
    return capture


def assert_clean(capture, kept=range(5), tolerance=1e-5, images=LINEAR):
    assert capture.images[0].dtype == np.float32
    np.testing.assert_allclose(capture.images, images[list(kept)], atol=tolerance)
    np.testing.assert_allclose(capture.lights.directions, DIRECTIONS[list(kept)], atol=1e-6)


def assert_refused(path, *words, **options):
    with pytest.raises(InputError) as refusal:
        read_capture(path, **options).images[:]
    assert all(word in str(refusal.value) for word in words), refusal.value

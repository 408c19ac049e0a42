"""A lamp or a camera that misbehaves is named for what it did."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from napari_shapesmooth import Capture, Lights
from napari_shapesmooth.capture.mishaps import noting_mishaps
from napari_shapesmooth.geometry.rays import cast_light
from napari_shapesmooth.shading.stack import Stack

ROWS, COLUMNS = np.indices((96, 128))
LIGHTS = Lights.from_angles(30 * np.arange(12), np.resize([20, 30, 45], 12))
PHASES = np.random.default_rng(1).uniform(0, 6.3, (12, 1, 1))


def photographs(grooves=0):
    hills, specks = (ndimage.gaussian_filter(np.random.default_rng(s).normal(size=ROWS.shape), s) for s in (6, 1))
    down, right = np.gradient(40 * hills + specks + grooves * np.sin(ROWS / 4))
    normals = np.dstack([-right, down, np.ones(ROWS.shape)]) / np.sqrt(1 + down**2 + right**2)[..., None]
    return 0.02 + (0.7 + 0.3 * specks) * np.maximum(np.moveaxis(normals @ LIGHTS.directions.T, -1, 0), 0)


def said(images):
    capture = Capture(np.float32(np.clip(images, 0, 1)), LIGHTS)
    stack = Stack.read(capture.images)
    return noting_mishaps(replace(capture, warnings=("earlier",)), stack.codes, stack.peaks).warnings[1:]


@pytest.mark.parametrize("grooves", [0, 1.5])
def test_a_good_capture_is_not_blamed_even_if_grooves_band_it(grooves):
    assert not said(photographs(grooves))


@pytest.mark.parametrize("room", [0.02, 0.35])
def test_high_lamps_on_a_smooth_plain_hill_are_not_called_blurred(room):
    hill = 24 * np.exp(-((ROWS - 48) ** 2 + (COLUMNS - 64) ** 2) / 450)
    down, right = np.gradient(hill)
    normals = np.dstack([-right, down, np.ones(ROWS.shape)]) / np.sqrt(1 + down**2 + right**2)[..., None]
    facing = np.maximum(np.moveaxis(normals @ LIGHTS.directions.T, -1, 0), 0)
    frame = Capture(facing, LIGHTS).frame
    assert not said(room + 0.6 * facing * [cast_light(np.float32(hill), frame, k) for k in range(12)])


@pytest.mark.parametrize(("place", "direction"), [(ROWS, "rows"), (COLUMNS, "columns")])
@pytest.mark.parametrize(("period", "depth"), [(30, 0.3), (9, 0.1)])
def test_flicker(place, direction, period, depth):
    (warning,) = said(photographs() * (1 - depth / 2 + depth / 2 * np.sin(2 * np.pi * place / period + PHASES)))
    assert "flickers" in warning and direction in warning
    assert int(warning.partition("%")[0].split()[-1]) == pytest.approx(100 * depth, rel=0.25)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda images: images[4] / 100, "almost no light"),
        (lambda images: images[4] * 4, "overexposed"),
        (lambda images: ndimage.gaussian_filter(images[4], 2), "blur"),
        (lambda images: ndimage.uniform_filter1d(images[4], 9), "blur"),
        (lambda images: images[3], "same lighting"),
    ],
)
def test_one_spoilt_photograph_is_named(spoil, cause):
    images = photographs()
    images[4] = spoil(images)
    (warning,) = said(images)
    assert cause in warning and "light05.png" in warning

"""Materials, calibration and masks from a whole stack, against the scenes that were rendered."""

from dataclasses import replace

import numpy as np
import pytest

from napari_shapesmooth import Camera, Capture, Lights
from napari_shapesmooth.lighting.photometric import calibrate_photometry
from napari_shapesmooth.shading.photometry import Photometry, ShadowPrior
from napari_shapesmooth.shading.stack import Stack
from napari_shapesmooth.shadows.segmentation import segment
from napari_shapesmooth.simulation.renderer import Scene
from napari_shapesmooth.surface.observations import Shading

ROWS, COLUMNS = np.indices((70, 60))
HILL = 13 * np.exp(-((ROWS - 30) ** 2 / 110 + (COLUMNS - 34) ** 2 / 70))
DOME = Lights.from_angles(np.arange(20) * 137.5, np.linspace(15, 70, 20))
MATTE = Scene(HILL, DOME, albedo=0.6, ambient=0.03, noise=0.005)


def explain(scene, images=None):
    stack = Stack.read((scene.capture() if images is None else Capture(images, scene.lights)).images)
    relief = np.float32(scene.frame.relief(scene.height))
    prior = ShadowPrior(np.full(stack.codes.shape, 128, np.uint8), relief, np.zeros_like(relief))
    return Photometry(stack, scene.frame, calibrate_photometry(stack, scene.frame, prior), prior)


def overlap(masks, scene):
    true = np.array([scene.lit(k) < 0.5 for k in range(len(masks))])
    return (true & masks).sum() / (true | masks).sum()


def test_the_stack_keeps_values_to_a_part_in_a_thousand_and_survives_a_hole():
    images = np.float32(np.random.default_rng(0).uniform(0.05, 1, (2, 9, 9)) * [[[1]], [[300]]])
    images[0, 0, 0] = np.nan
    stack = Stack.read(Capture(images, DOME.take([0, 1])).images)
    values = np.array([table[codes] for table, codes in zip(stack.tables(), stack.codes, strict=True)])
    assert values == pytest.approx(np.nan_to_num(images), rel=1e-3, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "most"),
    [
        ({}, 0.03),
        ({"gloss": 0.4, "shininess": 60}, 0.04),
        ({"albedo": 0.03, "gloss": 0.9, "shininess": 20, "ambient": 0.0}, 0.08),
        ({"lights": Lights(DOME.vectors * 110, near=True), "albedo": 0.4, "camera": Camera(distance=120)}, 0.03),
    ],
    ids=["matte", "glossy", "metal", "near lamps and a pinhole"],
)
def test_slopes_are_the_surfaces(changes, most):
    scene = replace(MATTE, **changes)
    photometry = explain(scene)
    slopes = Shading.of(photometry.fit(), scene.frame, photometry.relief).slopes
    errors = np.hypot(*(slopes - np.gradient(scene.frame.relief(HILL))))
    assert np.median(errors[HILL > 1]) < 2.5 * most  # on the hill, slopes are about 0.7
    assert errors.mean() < most


def test_dark_paint_is_not_shadow():
    painted = replace(MATTE, albedo=np.where((ROWS // 9 + COLUMNS // 9) % 2, 0.7, 0.1))
    photometry = explain(painted)
    masks = segment(photometry, photometry.fit())
    assert overlap(masks, painted) > 0.75
    assert not np.asarray(masks)[:, :6].any(axis=0)[:, :12].any()  # a painted corner that no shadow reaches
    assert min(plane.min() for plane in masks.confidence) > 0


def test_unequal_lamps_and_ambient_light_are_measured():
    strengths = np.exp(0.2 * np.cos(np.arange(20) * 1.3))
    found = explain(replace(MATTE, strengths=strengths, ambient=0.08)).calibration
    assert found.gains / found.gains.mean() == pytest.approx(strengths / strengths.mean(), rel=0.08)
    assert 0.07 < found.ambient < 0.16  # it is meant to lie a little above the truth
    assert found.undo == 0


@pytest.mark.parametrize("backdrop", [None, 0, 1], ids=["table", "black velvet", "burnt out"])
def test_linear_values_that_were_decoded_as_srgb_are_put_right(backdrop):
    values = np.asarray(MATTE.capture().images)
    if backdrop is not None:
        values[:, HILL < 0.3] = backdrop
    decoded = np.where(values < 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
    assert explain(MATTE, decoded).calibration.undo == 1

"""Materials and masks from a whole stack under known lamps, against the scenes that were rendered."""

from dataclasses import replace

import numpy as np
import pytest

from napari_shapesmooth import Camera, Lights
from napari_shapesmooth.geometry.resampling import shrink
from napari_shapesmooth.shading.interreflection import Surroundings
from napari_shapesmooth.shading.model import ImageModel
from napari_shapesmooth.shading.stack import Stack
from napari_shapesmooth.shadows.photometry import Photometry, ShadowPrior
from napari_shapesmooth.simulation.renderer import Scene

ROWS, COLUMNS = np.indices((70, 60))
HILL = 13 * np.exp(-((ROWS - 30) ** 2 / 110 + (COLUMNS - 34) ** 2 / 70))
DOME = Lights.from_angles(np.arange(20) * 137.5, np.linspace(15, 70, 20))
MATTE = Scene(HILL, DOME, albedo=0.6, ambient=0.03, noise=0.005)


def segment(scene):
    stack = Stack.read(scene.capture().images)
    relief = np.float32(scene.frame.relief(scene.height))
    chances = np.full(stack.codes.shape, 128, np.uint8)
    prior = ShadowPrior(chances, relief, 0 * relief, np.zeros(relief.shape, int), Surroundings.open(chances.shape))
    model = replace(ImageModel.ideal(scene.frame), room=np.full(len(stack), scene.ambient))
    return Photometry(stack, scene.frame, model, prior, 0.5).segment()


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
    errors = np.hypot(*(segment(scene).shading.slopes - np.gradient(scene.frame.relief(HILL))))
    assert np.median(errors[HILL > 1]) < 2.5 * most  # on the hill, slopes are about 0.7
    assert errors.mean() < most


def test_dark_paint_is_not_shadow():
    painted = replace(MATTE, albedo=np.where((ROWS // 9 + COLUMNS // 9) % 2, 0.7, 0.1))
    masks, true = segment(painted).masks, np.array([painted.lit(k) < 0.5 for k in range(len(DOME))])
    assert (true & masks).sum() / (true | masks).sum() > 0.75
    assert not np.asarray(masks)[:, :6].any(axis=0)[:, :12].any()  # a painted corner that no shadow reaches
    assert min(plane.min() for plane in masks.confidence) > 0


def test_bands_leave_no_seams(monkeypatch):
    whole = segment(MATTE)
    monkeypatch.setattr("napari_shapesmooth.shadows.photometry.BAND", 1)
    monkeypatch.setattr("napari_shapesmooth.shadows.photometry.FEWEST_ROWS", 5)
    banded = segment(MATTE)
    assert (np.asarray(banded.masks) != np.asarray(whole.masks)).mean() < 5e-4
    assert np.abs(banded.shading.slopes - whole.shading.slopes).mean() < 0.002


def test_a_capture_far_finer_than_its_prior_has_the_same_shadows_and_a_pooled_confidence():
    scene = replace(MATTE, lights=Lights.from_angles(np.arange(48) * 137.5, np.linspace(15, 70, 48)), gloss=0.2)
    stack = Stack.read(scene.capture().images)
    relief = shrink(np.float32(scene.frame.relief(scene.height)), 16) / 16
    chances = np.full((len(stack), *relief.shape), 128, np.uint8)
    kinds = np.zeros(relief.shape, int)
    prior = ShadowPrior(chances, relief, 0 * relief, kinds, Surroundings.open(chances.shape), factor=16)
    model = replace(ImageModel.ideal(scene.frame), room=np.full(len(stack), scene.ambient))
    large = Photometry(stack, scene.frame, model, prior, 0.5).segment()
    usual = segment(scene)
    assert (np.asarray(large.masks) != np.asarray(usual.masks)).mean() < 1e-3
    assert np.abs(large.shading.slopes - np.gradient(HILL)).mean() < 0.02
    for pooled, own in zip(large.masks.confidence, usual.masks.confidence, strict=True):
        np.testing.assert_array_equal(pooled, pooled[::4, ::4].repeat(4, 0).repeat(4, 1)[:70])
        assert np.abs(np.float32(pooled[::4, ::4]) - shrink(own, 4)).mean() < 8

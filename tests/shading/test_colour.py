"""The colour of a painted, glossy relief, against the paint that it was rendered with."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import napari_shapesmooth as ss
from napari_shapesmooth.capture.photographs import Photographs
from napari_shapesmooth.shading.colour import surface_colour
from napari_shapesmooth.shading.model import ImageModel
from napari_shapesmooth.simulation.renderer import Scene

ROWS, COLUMNS = np.indices((80, 100))
PAINTS = np.array([[0.6, 0.12, 0.08], [0.1, 0.35, 0.12], [0.08, 0.12, 0.5], [0.65, 0.6, 0.5], [0.3, 0.2, 0.06]])
ALBEDO = PAINTS[(ROWS // 17 + (COLUMNS + ROWS // 3) // 13) % 5]
HILLS = [(25, 30, 11, 9), (55, 65, 14, 12), (20, 75, 6, 5)]
HEIGHT = np.float32(sum(top * np.exp(-((ROWS - r) ** 2 + (COLUMNS - c) ** 2) / size**2) for r, c, top, size in HILLS))
LIGHTS = ss.Lights.from_angles(np.arange(18) * 20 + 5, np.resize([15, 35, 60], 18))
STRENGTHS = np.random.default_rng(0).uniform(0.8, 1.2, 18)
SCENE = Scene(HEIGHT, LIGHTS, gloss=0.4, shininess=40, noise=0.005, strengths=STRENGTHS)


def photographed(scene):
    channels = [replace(scene, albedo=ALBEDO[..., k], seed=k) for k in range(3)]
    colours = np.array([np.dstack([one.photograph(k) for one in channels]) for k in range(len(scene.lights))])
    return Photographs(lambda k: colours[k] @ [0.2126, 0.7152, 0.0722], colours.shape[:3], colours.__getitem__)


def true_masks(scene):
    return ss.Masks.of([scene.lit(k) < 0.5 for k in range(len(scene.lights))])


def errors(colour, truth=ALBEDO):
    """The relative error of each channel of each pixel, after one factor."""
    stored = np.asarray(colour) / 255
    ratios = np.where(stored <= 0.04045, stored / 12.92, ((stored + 0.055) / 1.055) ** 2.4) / truth
    return np.abs(ratios / np.median(ratios) - 1)


def test_a_results_colour_is_the_paint_in_shadows_and_highlights_too(tmp_path):
    images = photographed(SCENE)
    folder = ss.reconstruct(ss.Capture(images, LIGHTS)).save(tmp_path / "result")
    error = errors(Image.open(folder / "colour.png"))
    shadowed = np.array(true_masks(SCENE)).sum(axis=0) >= 3
    shiny = (images[:] - photographed(replace(SCENE, gloss=0))[:]).max(axis=0) > 0.3
    assert min(shadowed.mean(), shiny.mean()) > 0.05
    for name, where in {"all": ..., "shadowed": shadowed, "shiny": shiny}.items():
        print(f"{name}: mean {error[where].mean():.1%}, 95th percentile {np.percentile(error[where], 95):.1%}")
        assert error[where].mean() < 0.05


def true_model(scene):
    ideal = ImageModel.ideal(scene.frame)
    return replace(ideal, levels=ideal.levels + np.log(STRENGTHS), room=np.full(18, scene.ambient))


@pytest.mark.parametrize("band", [8000, 100], ids=["whole", "row by row"])
def test_near_lamps_a_pinhole_and_a_tone_curve(monkeypatch, band):
    monkeypatch.setattr("napari_shapesmooth.shading.colour.BAND", band)
    scene = replace(SCENE, lights=ss.Lights(LIGHTS.vectors * 200, near=True), camera=ss.Camera(1, "mm", 250, (30, 60)))
    images = photographed(scene).map(lambda picture, _: picture**0.6, HEIGHT.shape)
    model = replace(true_model(scene), curve=np.array([-0.4, 0, 0, 0]))
    colour = surface_colour(images, true_masks(scene), model, scene.frame.relief(HEIGHT), range(18))
    assert np.percentile(errors(colour), 90) < 0.05


def test_grey_photographs_give_grey_and_one_that_is_left_out_does_not_count():
    scene = replace(SCENE, albedo=ALBEDO[..., 1])
    stack = scene.capture().images[:]
    stack[1::2] = stack[1::2, ::-1]
    colour = surface_colour(Photographs.of(stack), true_masks(scene), true_model(scene), HEIGHT, range(0, 18, 2))
    assert errors(colour, ALBEDO[..., 1:2]).mean() < 0.03


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("value", "shadow"), [(0, False), (0, True), (1, False), (0.3, True)])
def test_one_blank_photograph_of_four_pixels(value, shadow):
    frame = Scene(np.zeros((2, 2)), LIGHTS.take([1])).frame
    frame = replace(frame, convergence=-1e-20)  # as a fitted camera that is orthographic but for rounding
    masks = ss.Masks.of(np.full((1, 2, 2), shadow))
    colour = surface_colour(
        Photographs.of(np.full((1, 2, 2), value)), masks, ImageModel.ideal(frame), np.zeros((2, 2)), [0]
    )
    assert np.ptp(colour) == 0 and (colour.max() > 0) == (value > 0)

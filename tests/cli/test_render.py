import json

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_shapesmooth as ss


@pytest.fixture
def render(shapesmooth, tmp_path, monkeypatch):
    """Renders a block 100 um high on pixels of 20 um, lit at 45 degrees from +x and from +y."""
    monkeypatch.chdir(tmp_path)
    height = np.zeros((40, 50), np.float32)
    height[10:20, 25:35] = 100
    tifffile.imwrite("block.tif", height, imagej=True, resolution=(0.05, 0.05), metadata={"unit": "micron"})
    (tmp_path / "lamps.csv").write_text("file,azimuth,elevation\nright.jpg,0,45\nup.jpg,90,45\n")
    return lambda *words, out="out": shapesmooth("render", "block.tif", "--lights", "lamps.csv", "--out", out, *words)


@pytest.mark.parametrize(("words", "size"), [((), 20), (("--pixel-size", "0.01mm"), 10), (("--bits", 8), 20)])
def test_shadows_have_the_true_length_and_side(render, words, size):
    assert render("--albedo", 0.5, "--ambient", 0, *words).status == 0
    capture = ss.read_capture("out")
    assert (capture.names, capture.camera) == (("right.png", "up.png"), ss.Camera(size, "um"))
    right, up = np.array(ss.read_masks("out/shadows", capture))
    assert right[15, :25].sum() == pytest.approx(100 / size, abs=1) and not right[15, 27:].any()
    assert up[20:, 30].sum() == pytest.approx(100 / size, abs=1) and not up[:18, 30].any()
    assert capture.images[0, 35, 5] == pytest.approx(0.5 * np.sin(np.pi / 4), abs=0.004)
    assert capture.images[0, 15, 22] == 0


def test_paint_noise_softness_and_a_pinhole(render):
    Image.fromarray(np.repeat(np.uint8([255, 0]), 25)[None].repeat(40, 0)).save("paint.png")
    assert render("--albedo", "paint.png", "--noise", 0.02, "--softness", 15, "--camera-distance", "9mm").status == 0
    capture = ss.read_capture("out")
    white, black = capture.images[0, 25:, :20], capture.images[0, 25:, 30:]
    assert white.std() == pytest.approx(0.02 * np.sqrt(white.mean()), rel=0.2) and black.mean() < 0.01
    assert len(np.unique(ss.read_masks("out/shadows", capture).lit[0][15])) > 4
    assert capture.camera.distance == 9000


def test_only_an_earlier_rendering_is_replaced(render, tmp_path):
    assert render().status == 0
    (tmp_path / "out/notes.txt").write_text("mine")
    assert "--overwrite" in render().err
    (tmp_path / "lamps.csv").write_text("azimuth,elevation\n0,30\n")
    assert render("--overwrite").status == 0
    assert sorted(path.name for path in (tmp_path / "out").glob("*.[pt][nx][gt]")) == ["light01.png", "notes.txt"]
    (tmp_path / "out/rendered.json").unlink()
    assert "never replaced" in render("--overwrite").err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--noise", -1), "--noise"),
        (("--albedo", 70), "--albedo"),
        (("--albedo", "none.png"), "none.png"),
        (("--camera-distance", 50), "block.tif"),
    ],
)
def test_a_bad_scene_is_refused(render, tmp_path, words, cause):
    run = render(*words)
    assert run.status == 2 and cause in run.err
    assert not (tmp_path / "out").exists()


def test_gaps_in_the_height_are_counted(render):
    tifffile.imwrite("block.tif", np.where(np.eye(8), np.nan, 0))
    run = render()
    assert run.status == 2 and "8 of its heights are NaN" in run.err


def test_a_rig_renders_near_lamps_and_notes_only_rough_directions(shapesmooth, tiny_scene, tiny_capture, tmp_path):
    tifffile.imwrite(tmp_path / "true.tif", tiny_scene.height * 20)
    words = ["render", tmp_path / "true.tif", "--lights", tiny_capture / "lights.csv", "--out", tmp_path / "rig"]
    assert shapesmooth(*words, "--rig", "dome").status == 0
    true = ss.Lights(json.loads((tmp_path / "rig/rendered.json").read_text())["lights"], near=True)
    noted = ss.read_capture(tmp_path / "rig").lights
    assert not noted.near and np.linalg.norm(true.vectors, axis=1).max() < 4.2 * 64
    assert 0.2 < np.degrees(np.arccos((true.directions * noted.directions).sum(axis=1))).mean() < 3

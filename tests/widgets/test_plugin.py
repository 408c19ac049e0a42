"""What the manifest contributes beside the panel."""

import subprocess
import sys
from pathlib import Path

import npe2
import numpy as np
import pytest
import trimesh

import napari_shapesmooth
from napari_shapesmooth import InputError
from napari_shapesmooth.widgets.reader import get_reader
from napari_shapesmooth.widgets.writers import write_image

MANIFEST = Path(napari_shapesmooth.__file__).with_name("napari.yaml")


def test_the_reader_declines_what_is_not_ours(rendered, capture_folder, tmp_path):
    (tmp_path / "report.json").write_text("{}")
    (tmp_path / "problem.lp").write_text("Maximize\n obj: x + y\nEnd\n")
    assert get_reader(str(capture_folder))
    for path in (tmp_path, *tmp_path.glob("*.*")):
        assert get_reader(str(path)) is None
    assert get_reader(str(rendered.write(tmp_path / "bare", lights=False)))


def test_each_step_opens_from_the_layers_menus(user, capture_folder):
    from napari._app_model import get_app_model

    manifest = npe2.PluginManifest.from_file(MANIFEST)
    manifest.validate_imports()
    user.open(capture_folder)
    listed = {item.command for items in manifest.contributions.menus.values() for item in items}
    for step in reversed(user.panel.steps):
        command = f"napari-shapesmooth.{step.title.lower()}"
        assert command in listed
        get_app_model().commands.execute_command(command).result()
        assert step.isVisible()


def test_writers_keep_a_lopsided_height_upright_and_to_scale(tmp_path):
    from napari.layers import Image, Surface

    height = np.zeros((20, 30), np.float32)
    height[2, 25] = 4
    Image(height, scale=(0.5, 0.5), units=("um", "um")).save(str(tmp_path / "image.ply"))
    vertices = trimesh.load(tmp_path / "image.ply").vertices
    assert vertices[vertices[:, 2].argmax()] == pytest.approx((5.25, 3.75, 4))
    with pytest.raises(InputError, match="not one picture"):
        write_image(str(tmp_path / "stack.stl"), *Image(np.zeros((5, 6, 7))).as_layer_data_tuple()[:2])

    corners = np.array([[0.0, 0, 0], [0, 1, 0], [3, 0, 1]])
    Surface((corners, np.array([[0, 1, 2]])), scale=(1, 2, 2)).save(str(tmp_path / "any.obj"))
    assert trimesh.load(tmp_path / "any.obj").bounds == pytest.approx(np.array([[0, -2, 0], [2, 0, 3]]))


def test_an_older_napari_is_told_which_version_is_needed():
    program = "import napari; napari.__version__ = '0.6.6'; import napari_shapesmooth.widgets.window"
    last = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr.splitlines()[-1]
    assert "needs napari 0.9.2 or later, and this is napari 0.6.6" in last

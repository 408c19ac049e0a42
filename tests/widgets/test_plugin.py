"""What the manifest contributes beside the panel."""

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
    assert get_reader(str(rendered.write(tmp_path / "bare", lights=False)))
    for path in (tmp_path, *tmp_path.glob("*.*")):
        assert get_reader(str(path)) is None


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


@pytest.fixture
def tool(user):
    docks = []

    def dock(name):
        docks.append(user.viewer.window.add_plugin_dock_widget("napari-shapesmooth", name, tabify=True))
        return docks[-1][1]

    yield dock
    for each, _ in docks:
        user.viewer.window.remove_dock_widget(each)


def run(user, widget):
    widget.run.click()
    user.wait(lambda: not widget.runner.busy)


@pytest.mark.parametrize("method", ["spline", "triogram"])
def test_a_feature_column_becomes_a_surface(user, tool, method):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, [40, 80], (300, 2))
    values = np.sin(points[:, 0] / 15) + points[:, 1] / 40 + rng.normal(0, 0.05, 300)
    values[7] = np.nan
    widget = tool("Surface from points")
    user.viewer.add_points(points, features={"name": ["cell"] * 300, "size": values}, scale=(2, 2), name="cells")
    widget.method.value = method
    for _ in range(2):
        run(user, widget)
    assert [layer.name for layer in user.viewer.layers] == ["cells", "cells surface"]
    (heights, rows, columns), shown = user.viewer.layers[1].vertices.T, user.viewer.layers[1].vertex_values
    assert np.abs(heights - np.sin(rows / 30) - columns / 80).mean() < 0.03 and (shown == heights).all()
    user.viewer.layers["cells"].data = points[:2]
    run(user, widget)
    assert not hasattr(user.notes.pop(), "exception")


def test_density_contours_enclose_their_share_of_the_points(user, tool):
    from matplotlib.path import Path as Outline

    points = np.random.default_rng(0).normal([50, 200], [10, 30], (1000, 2))
    user.viewer.add_points(points)
    run(user, tool("Density contours of points"))
    shapes = user.viewer.layers[1]
    shares = [Outline(line).contains_points(points).mean() for line in shapes.data]
    assert shares == pytest.approx([0.5, 0.75, 0.9], abs=0.03) and shapes.features["mass"].tolist() == [0.5, 0.75, 0.9]

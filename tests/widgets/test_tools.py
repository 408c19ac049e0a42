"""The plain widgets in a real window."""

import shutil

import numpy as np
import pytest
from PIL import Image
from qtpy.QtCore import Qt


def run(user, widget):
    widget.call_button.native.click()
    user.wait(lambda: not widget.runner.busy)


@pytest.mark.parametrize("method", ["spline", "triogram"])
def test_a_feature_column_becomes_a_surface(user, tool, method):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, [40, 80], (300, 2))
    values = np.sin(points[:, 0] / 15) + points[:, 1] / 40 + rng.normal(0, 0.05, 300)
    values[7] = np.nan
    widget = tool("Surface from points")
    user.viewer.add_points(points, features={"no": range(300), "size": values}, scale=(2, 2), name="cells")
    widget.method.value = method
    for _ in range(2):
        run(user, widget)
    assert [layer.name for layer in user.viewer.layers] == ["cells", "cells surface"]
    (heights, rows, columns), shown = user.viewer.layers[1].vertices.T, user.viewer.layers[1].vertex_values
    assert np.abs(heights - np.sin(rows / 30) - columns / 80).mean() < 0.03 and (shown == heights).all()
    assert f"from {heights.min():.4g} to {heights.max():.4g}" in widget.status.text()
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


def test_each_cluster_gets_its_own_labelled_contours(user, tool):
    points = np.random.default_rng(0).normal([50, 50], 5, (600, 2)) + np.repeat([[0, 0], [0, 60]], 300, axis=0)
    user.viewer.add_points(points, name="cells")
    widget = tool("Density contours of points")
    widget.enclosing.value = "50 90"
    run(user, widget)
    lines, labels = user.viewer.layers["cells density"].data, user.viewer.layers["cells density labels"]
    assert len(lines) == 4 and max(np.ptp(line[:, 1]) for line in lines) < 30 and "2 clusters" in widget.status.text()
    assert labels.text.values.tolist() == ["50%", "50%", "90%", "90%"]
    radii = np.linalg.norm(labels.data[:, None] - [[50, 50], [50, 110]], axis=2).min(axis=1)
    assert radii == pytest.approx(5 * np.sqrt(-2 * np.log([0.5, 0.5, 0.1, 0.1])), abs=1.5)
    widget.each_cluster.value = False
    run(user, widget)
    assert user.viewer.layers["cells density"].nshapes == 2 and "span the gaps" in widget.status.text()


def test_the_four_widgets_chain_and_deleting_false_points_lowers_the_error(user, tool, rendered, tmp_path):
    folder, layers, dims = rendered.write(tmp_path / "lab" / "day" / "plain"), user.viewer.layers, user.viewer.dims
    for name in ("lights.csv", "capture.toml"):  # napari's own reader takes pictures alone
        shutil.move(folder / name, tmp_path)
    for k in (0, 2, 8, 10):  # something came between the lamp and the table
        photograph = rendered.scene.photograph(k)
        photograph[74:90, 12:42] *= 0.02
        Image.fromarray(np.uint16(65535 * photograph)).save(folder / f"shot{k + 1}.png")
    [stack] = user.viewer.open(folder, plugin="napari")
    stack.scale, stack.translate, stack.units = (1, 500, 500), (0, 1000, 0), ("um",) * 3

    names = "Threshold shadows", "Filter shadows", "Shadow boundaries", "Surface from boundaries"
    threshold, filters, boundaries, surface = map(tool, names)
    run(user, threshold)
    run(user, filters)
    assert boundaries.shadows.value is layers[-1]
    boundaries.lines.value = 40
    run(user, boundaries)
    assert "0 have a light" in user.notes.pop().message
    boundaries.light_file.value = tmp_path / "lights.csv"
    run(user, boundaries)
    run(user, surface)
    made = list(layers)
    *_, height, gradients, points, solid = made
    assert [type(layer).__name__ for layer in made] == [
        "Image",
        "Labels",
        "Labels",
        "Image",
        "Vectors",
        "Points",
        "Surface",
    ]
    for layer in made:
        assert (*layer.scale[-2:], *layer.translate[-2:], f"{layer.units[-1]:~P}") == (500, 500, 1000, 0, "µm")
    assert tuple(dims.range[0]) == (0, 15, 1) and not user.document.is_open
    low = points.features[points.data[:, 0] < 8].dropna()
    assert low["drop_um"].to_numpy() == pytest.approx(low["length_um"].to_numpy() * np.tan(np.radians(12)))

    wrong, arrows = rendered.error(height.data / 1000), len(gradients.data)
    _, rows, columns = points.data.T
    false = np.isin(points.data[:, 0], (0, 2, 8, 10)) & (rows > 73) & (columns < 43) & (points.features["tip"] == "end")
    layers.selection.active, points.mode, points.selected_data = points, "select", np.flatnonzero(false)
    user.keys(Qt.Key.Key_Delete, Qt.KeyboardModifier.NoModifier)
    assert len(gradients.data) == arrows - false.sum()
    run(user, surface)
    assert rendered.error(height.data / 1000) < min(0.8 * wrong, 0.35)
    assert solid.vertices[:, 0].max() == pytest.approx(height.data.max())

    run(user, threshold)
    run(user, boundaries)
    assert list(layers) == made and len(user.questions) == 1 and len(gradients.data) < arrows
    surface.solid.click()
    picture = user.viewer.screenshot(flash=False)[..., :3]
    assert [layer for layer in layers if layer.visible] == [solid] and (picture != picture[0, 0]).any(
        axis=2
    ).mean() > 0.1
    surface.solid.click()
    assert height.visible and tuple(dims.range[0]) == (0, 15, 1)
    run(user, tool("Density contours of points"))
    assert set(layers[-2].features["mass"]) == {0.5, 0.75, 0.9}


def test_another_plugins_labels_of_one_picture_with_typed_angles_and_a_moved_point(user, tool):
    labels = np.ones((48, 48), np.int32)  # as a pixel classifier gives them: 1 is the ground
    labels[20:28, 15:23] = 2
    user.viewer.add_labels(labels, scale=(2, 2), units=("nm", "nm"))
    boundaries, surface = tool("Shadow boundaries"), tool("Surface from boundaries")
    boundaries.shadow_label.value, boundaries.azimuths.value, boundaries.elevations.value = 2, "0", "45"
    run(user, boundaries)
    points = user.viewer.layers[-1]
    assert points.features["drop_nm"].to_numpy() == pytest.approx(16)
    for drop in (16, 32):
        with pytest.warns(UserWarning, match="one way"):
            run(user, surface)
        height = user.viewer.layers[1].data
        assert height[24, 22] - height[24, 23 - drop // 2] == pytest.approx(drop, rel=0.2)
        points.data = points.data - np.outer(points.features["tip"] == "end", (0, 8))

"""The chain of plain widgets, on anyone's layers."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import napari_shapesmooth as ss
from benchmarks.papers.micrographs import specimen
from napari_shapesmooth.simulation.samples import sample_scene
from napari_shapesmooth.widgets.draft import DRAFT
from napari_shapesmooth.widgets.writers import write_image

pytestmark = pytest.mark.usefixtures("undrawn")

CHAIN = "Threshold shadows", "Filter shadows", "Shadow boundaries", "Surface from boundaries"


def run(user, widget, button=None):
    (button or widget.call_button.native).click()
    user.wait(lambda: not widget.runner.busy)


def block():
    """A block 6 pixels high, off the middle, under lamps at 45 degrees to the right, top, left and bottom."""
    shadow = np.zeros((40, 40), bool)
    shadow[14:26, 8:14] = True
    return np.array([np.where(np.rot90(shadow, k), 0.02, 0.5) for k in range(4)], np.float32)[:, 4:, :34]


def test_a_flipped_and_moved_stack_with_spare_axes_gives_a_height_that_lies_on_it(user, tool, tmp_path):
    affine = np.eye(6)
    affine[-3:-1, -3:] = [[0, -2, 30], [2, 0, -7]]  # a quarter turn anticlockwise, at twice the size
    placed = {"scale": (1, 1, 1, -0.5, 0.5005), "translate": (0, 0, 0, 5, 9), "affine": affine, "units": ["um"] * 5}
    stack = user.viewer.add_image(block()[None, :, None], name="block", **placed)
    widgets = list(map(tool, CHAIN))
    widgets[2].azimuths.value = "90 0 270 180"  # as they are seen
    widgets[2].elevations.value = "45"
    widgets[3].method.value = "triogram"
    for widget in widgets:
        run(user, widget)
    height = user.viewer.layers["block height"]
    assert height.data[16, 20] - height.data[2, 2] == pytest.approx(6, rel=0.15)
    for layer in user.viewer.layers:
        corner = layer.data_to_world([0] * (layer.ndim - 2) + [3, 8])
        assert corner[-2:] == pytest.approx(stack.data_to_world((0, 0, 0, 3, 8))[-2:]), layer.name
    assert set(user.viewer.layers["block boundaries"].data[:, 1]) == {0, 1, 2, 3}
    write_image(str(tmp_path / "height.tif"), *height.as_layer_data_tuple()[:2])
    assert ss.read_height(tmp_path / "height.tif").camera.pixel_size == pytest.approx(1.0005, rel=1e-4)

    window = user.panel.window()
    assert len(window.tabifiedDockWidgets(widgets[0].native.parent())) == 3

    user.panel.use_layer(stack)
    user.wait()
    assert user.document.draft.shape == (4, 36, 34)
    assert "flipped or turned" in user.panel.lights.summary.text()
    corner = user.viewer.layers["photographs"].data_to_world((0, 3, 8))
    assert corner[-2:] == pytest.approx(stack.data_to_world((0, 0, 0, 3, 8))[-2:])


def test_gradients_from_shading_join_the_boundaries_and_can_be_left_out(user, tool, saved):
    user.open(saved.with_name("hill"))
    widgets = list(map(tool, ("Threshold shadows", "Shadow boundaries", "Surface gradients", CHAIN[-1])))
    for widget in widgets:
        run(user, widget)
    layers = user.viewer.layers
    surface = widgets[-1]
    assert surface.gradients.choices == (None, layers["hill slopes"])
    assert "gradients." in surface.status.text()
    assert layers["hill height"].data[11, 17] == pytest.approx(0.3, rel=0.15)
    red, green, _ = np.moveaxis(layers["hill normals"].data, -1, 0)
    assert red[11, 20] > 180 and green[8, 17] > 180  # x is right, and y is up

    layers["hill slopes"].translate = (1, 0)
    run(user, surface)
    assert "do not have the same scale and place" in user.notes.pop().message
    surface.gradients.value = None
    run(user, surface)
    assert "gradients" not in surface.status.text()


def test_one_micrograph_needs_only_its_elevation_if_it_shows_its_azimuth(user, tool):
    user.viewer.add_image(specimen(200, 18, 8, 0.08, side=250).scene.photograph(0), scale=(-1, 1))
    threshold, boundaries = map(tool, ("Threshold shadows", "Shadow boundaries"))
    boundaries.elevations.value = "18"
    run(user, threshold)
    run(user, boundaries)
    assert user.viewer.layers[-1].metadata[DRAFT].lights.azimuth % 360 == pytest.approx([200], abs=3)
    assert "an azimuth of" in boundaries.status.text()
    boundaries.shadows.value = user.viewer.add_labels(block()[0] < 0.1)
    run(user, boundaries)
    assert "Type its azimuth" in user.notes.pop().message


def test_oblong_pixels_and_several_stacks_are_refused_by_name(user, tool):
    user.viewer.add_labels(block() < 0.1, name="oblong", scale=(1, 1, 1.1))
    run(user, tool("Shadow boundaries"))
    assert "'oblong' are not square" in user.notes.pop().message
    user.viewer.add_image(block().reshape(2, 2, 36, 34), name="series")
    run(user, tool("Threshold shadows"))
    assert "'series' has the shape (2, 2, 36, 34)" in user.notes.pop().message


def test_files_that_napari_stacked_in_any_order_get_their_own_lights(user, tool, tmp_path):
    for k, picture in enumerate(block()):
        Image.fromarray(np.uint16(65535 * picture)).save(tmp_path / f"{k}.png")
    (tmp_path / "lights.csv").write_text("file,azimuth,elevation\n3.png,270,45\n2.png,180,45\n1.png,90,45\n0.png,0,45")
    user.viewer.open([tmp_path / f"{k}.png" for k in (0, 1, 3)], stack=True, plugin="napari")
    for name in ("Threshold shadows", "Shadow boundaries"):
        run(user, tool(name))
    assert user.viewer.layers[-1].metadata[DRAFT].lights.azimuth % 360 == pytest.approx([0, 90, 270], abs=1e-6)


def test_saved_boundaries_are_fitted_again_and_a_deleted_layer_stops_the_fit(user, tool, choose, tmp_path):
    user.viewer.add_labels(block() < 0.1, name="block", scale=(1, 2, 2), units=["mm"] * 3)
    boundaries, surface = map(tool, CHAIN[2:])
    boundaries.azimuths.value = "0 90 180 270"
    boundaries.elevations.value = "45"
    surface.method.value = "triogram"
    run(user, boundaries)
    choose(tmp_path / "boundaries.csv")
    run(user, surface, surface.save)
    surface.call_button.native.click()
    user.viewer.layers.clear()
    user.wait(lambda: not surface.runner.busy)
    assert "was deleted" in surface.status.text()
    assert not user.viewer.layers

    table = tmp_path / "boundaries.csv"  # as a spreadsheet in Europe saves it
    table.write_text(table.read_text("utf-8-sig").replace(",", ";").replace(".", ",").replace(",tif", ".tif"))
    user.viewer.open(table, plugin="napari-shapesmooth")
    run(user, surface)
    height = user.viewer.layers["boundaries height"].data
    assert height[16, 20] - height[2, 2] == pytest.approx(12, rel=0.15)

    table.with_suffix(".geometry.json").unlink()
    run(user, surface, surface.open)
    assert "boundaries.csv: its lights are not known" in user.notes.pop().message


def test_a_results_boundaries_open_where_they_were(user, saved):
    [points] = user.viewer.open(saved / "boundaries.csv", plugin="napari-shapesmooth")
    expected = ss.read_result(saved).boundaries.points
    assert np.sort(points.data[:, 1:], axis=0) == pytest.approx(np.sort(expected, axis=0))
    assert tuple(points.scale) == (1, 0.05, 0.05)


def test_the_default_threshold_does_not_take_dark_paint_for_shadow(user, tool):
    scene = sample_scene("medal")
    lamps = range(0, 24, 4)
    user.viewer.add_image(np.array([scene.photograph(k) for k in lamps]))
    run(user, tool("Threshold shadows"))
    albedo = np.asarray(scene.albedo)
    paint = ndimage.binary_erosion(albedo < 0.4 * np.median(albedo))
    assert paint.sum() > 100
    assert user.viewer.layers[-1].data[:, paint].mean() < 0.25

"""The six steps in a real window, against the rendered truth."""

import csv
import shlex
import shutil

import numpy as np
import pytest
import trimesh
from qtpy.QtCore import Qt

from napari_shapesmooth import cli, filter_shadows, read_capture, read_result, threshold_shadows
from napari_shapesmooth.shadows.masks import IGNORE, LIT, SHADOW
from napari_shapesmooth.widgets.lazy_stack import FOUND

CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


def visible(user):
    return {layer.name for layer in user.viewer.layers if layer.visible}


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_capture_to_a_surface_and_from_2d_to_3d_and_back(user, rendered, capture_folder, tmp_path):
    panel, layers, dims, scene = user.panel, user.viewer.layers, user.viewer.dims, rendered.scene
    user.open(capture_folder)
    assert layers["photographs"].data[5] == pytest.approx(scene.photograph(5), abs=1e-4)

    user.press(panel.lights.main)
    found, truth = layers["shadows"].data[2] == FOUND, scene.lit(2) < 0.5
    assert (found & truth).sum() / (found | truth).sum() > 0.6

    dims.set_point(0, 11)
    user.press(panel.shadows.main)
    height, (vertices, _, values) = layers["height"].data, layers["surface"].data
    assert rendered.error(height) < 0.2
    assert vertices[:, 0] == pytest.approx(height[tuple(vertices[:, 1:].round().astype(int).T)], abs=1e-5)
    assert values == pytest.approx(vertices[:, 0])
    assert all(tuple(layer.scale[-2:]) == (0.5, 0.5) for layer in layers)
    assert [str(unit) for unit in layers.units] == ["millimeter"] * 3
    assert (tuple(dims.range[0]), dims.point[0]) == ((0, 15, 1), 11)

    user.press(panel.surface.solid)
    assert visible(user) == {"surface"}
    picture = user.viewer.screenshot(flash=False)[..., :3]
    assert np.mean((picture != picture[0, 0]).any(axis=2)) > 0.15
    panel.surface.stretch.setValue(5)
    layers["surface"].save(str(tmp_path / "print.stl"))
    solid = trimesh.load(tmp_path / "print.stl")
    assert solid.is_watertight and solid.bounds[1] == pytest.approx((31.75, 23.75, height.max()), abs=1e-4)
    dims.ndisplay = 2
    user.wait()
    assert visible(user) == {"height", "hillshade"}
    assert (tuple(dims.range[0]), dims.point[0], user.document.display_mode.frame) == ((0, 15, 1), 11, 11)
    assert layers["height"].data is height

    user.go_to("Lights")
    user.type(panel.lights.size_form.controls["pixel_size"].native, "250 um")
    assert layers["height"].data == pytest.approx(height / 2) and tuple(layers["height"].scale) == (0.25, 0.25)

    user.go_to("Surface")
    before = list(layers)
    panel.surface.form.controls["method"].value = "spline"
    panel.surface.rare.controls["lines"].value = 24
    user.press(panel.surface.fit)
    assert list(layers) == before
    assert user.document.result_layers.result.report["settings"]["method"] == "spline"
    user.press(panel.surface.density)
    assert layers["density contours"].nshapes >= 2


def test_from_loose_photographs_to_a_saved_measurement(user, rendered, tmp_path, choose):
    panel, layers = user.panel, user.viewer.layers
    choose(rendered.write(tmp_path / "lab" / "loose", lights=False))
    user.press(panel.start)
    assert "will be found from the photographs" in panel.lights.summary.text()

    user.press(panel.lights.ring_button)
    panel.lights.first.setValue(10)
    user.type(panel.lights.elevations, "12, 25")
    user.press(panel.lights.fill)
    user.press(panel.lights.ring_button)
    assert user.document.draft.lamps == pytest.approx(rendered.scene.lights.vectors)
    user.press(panel.lights.ruler)
    user.drag((80, 14), (80, 60), (80, 114))
    user.type(panel.lights.length, "50 mm")
    assert layers["photographs"].scale[1:] == pytest.approx(0.5, rel=0.005)

    user.press(panel.lights.main)
    user.go_to("Edit")
    user.press(panel.edit.brushes[IGNORE])
    user.drag((88, 10), (88, 30))
    user.press(panel.edit.main)
    user.press(panel.surface.main)
    user.press(panel.measure.tools["add_line"])
    user.drag((54, 58), (54, 90), (54, 120))
    user.press(panel.measure.tools["add_rectangle"])
    user.drag((22, 18), (40, 40), (58, 54))
    user.press(panel.measure.tools["add_ellipse"])
    user.drag((32, 66), (60, 90), (76, 110))
    choose(tmp_path / "sizes.csv")
    user.press(panel.measure.export)
    block, cap = rows(tmp_path / "sizes-regions.csv")
    assert float(block["step_height_mm"]) == pytest.approx(2, rel=0.05)
    assert float(block["volume_mm3"]) == pytest.approx(12 * 12 * 2, rel=0.05)
    assert float(cap["peak_height_mm"]) == pytest.approx(2.5, rel=0.05)
    assert float(cap["volume_mm3"]) == pytest.approx(np.pi * 2.5**2 * (15 - 2.5 / 3), rel=0.05)
    top = max(rows(tmp_path / "sizes-profiles.csv"), key=lambda row: float(row["height_mm"]))
    assert (float(top["distance_mm"]), float(top["height_mm"])) == pytest.approx((15, 2.5), rel=0.1)
    user.press(panel.measure.level_by)
    assert panel.measure.tables["regions"]["mean_height_mm"][1] == pytest.approx(0, abs=1e-4)
    user.press(panel.measure.level)
    assert np.median(layers["height"].data[:12]) == pytest.approx(0, abs=0.05)

    user.press(panel.measure.main)
    user.press(panel.save.exports["gsf"])
    user.press(panel.save.main)
    labels, height, regions = np.array(layers["shadows"].data), layers["height"].data, panel.measure.tables["regions"]
    saved = read_result(tmp_path / "lab" / "loose-result")
    assert (tmp_path / "lab" / "loose-result" / "height.gsf").exists()
    assert cli.main(shlex.split(panel.save.command.toPlainText())[1:]) == 0
    assert read_result(tmp_path / "lab" / "loose-result-again").height == pytest.approx(saved.height, abs=0.02)

    shutil.move(tmp_path / "lab", tmp_path / "archive")
    user.open(tmp_path / "archive" / "loose-result")
    assert not user.questions
    assert user.document.draft.path == tmp_path / "archive" / "loose"
    assert user.document.draft.lamps == pytest.approx(rendered.scene.lights.vectors)
    assert (np.array(layers["shadows"].data) == labels).all()
    assert layers["height"].data == pytest.approx(height, abs=1e-5)
    user.go_to("Measure")
    assert panel.measure.tables["regions"]["volume_mm3"] == pytest.approx(regions["volume_mm3"], rel=1e-3)


def test_painting_out_a_false_shadow_lowers_the_error_and_undo_brings_it_back(user, rendered, tmp_path):
    from PIL import Image

    panel, layers, folder = user.panel, user.viewer.layers, rendered.write(tmp_path / "hand")
    for k in (0, 8):  # something came between the lamp and the table
        photograph = rendered.scene.photograph(k)
        photograph[70:84, 20:60] *= 0.05
        Image.fromarray(np.uint16(65535 * photograph)).save(folder / f"shot{k + 1}.png")
    user.open(folder)
    user.document.set(segmentation="threshold", shading=False, screening=False)
    wrong = rendered.error(user.reconstruct())
    user.go_to("Edit")
    shadows, masks = layers["shadows"], np.array(layers["shadows"].data)
    assert (masks[[0, 8], 72:82, 22:58] == FOUND).all()

    user.press(panel.edit.boundaries)
    points, first = len(layers["boundaries"].data), layers["height"].data
    user.press(panel.edit.brushes[LIT])
    shadows.brush_size = 22
    user.drag((77, 18), (77, 40), (77, 62))
    assert len(layers["boundaries"].data) < points
    assert len(layers["gradients"].data) == np.isfinite(panel.edit.table.columns["start_x_mm"]).sum()
    assert layers["height"].data is not first
    user.viewer.dims.set_point(0, 8)
    user.press(panel.edit.tools["fill"])
    user.drag((77, 40))
    painted = np.array(shadows.data)
    assert (painted[[0, 8], 70:84, 20:60] == LIT).mean() > 0.98
    assert rendered.error(layers["height"].data) < wrong

    mended = layers["height"].data
    user.keys(Qt.Key.Key_Z, CONTROL)
    assert layers["height"].data is not mended
    user.press(panel.edit.live)
    user.press(panel.edit.boundaries)
    user.keys(Qt.Key.Key_Z, CONTROL)
    assert (np.array(shadows.data) == masks).all()
    assert not np.any(list(user.document.labels.edits))
    user.keys(Qt.Key.Key_Z, CONTROL | SHIFT)
    user.press(panel.edit.redo)
    assert (np.array(shadows.data) == painted).all()

    user.go_to("Shadows")
    user.press(panel.shadows.apply_all)
    assert ((np.array(shadows.data) == LIT) == (painted == LIT)).all()
    assert rendered.error(user.reconstruct()) < 0.8 * wrong


def test_the_worst_photograph_is_the_one_with_a_false_shadow(user, capture_folder):
    panel, layers = user.panel, user.viewer.layers
    user.open(capture_folder)
    user.press(panel.lights.main)
    user.go_to("Edit")
    user.viewer.dims.set_point(0, 13)
    user.press(panel.edit.brushes[SHADOW])
    user.press(panel.edit.tools["polygon"])
    user.click_round((66, 6), (66, 60), (92, 60), (92, 6))
    assert (layers["shadows"].data[13, 68:90, 8:58] == SHADOW).all()
    user.reconstruct()
    user.viewer.dims.set_point(0, 0)
    user.go_to("Edit")
    user.press(panel.edit.worst)
    assert user.viewer.dims.point[0] == 13
    differences = layers["disagreement"].data
    assert (differences[68:90, 8:58] == 1).mean() > 0.5 > 10 * (differences[:60] > 0).mean()


def test_a_threshold_is_previewed_and_applied_to_one_photograph(user, rendered, capture_folder):
    step, layers = user.panel.shadows, user.viewer.layers
    user.open(capture_folder)
    user.press(user.panel.lights.main)
    before = np.array(layers["shadows"].data)
    user.viewer.dims.set_point(0, 9)
    user.type(step.form.controls["threshold"].native, "0.5")
    expected = rendered.scene.photograph(9) < 0.5**2.2
    assert (layers["threshold preview"].data != expected).mean() < 0.005
    assert (np.array(layers["shadows"].data) == before).all()

    user.press(step.apply_one)
    after = np.array(layers["shadows"].data)
    assert ((after[9] == FOUND) != expected).mean() < 0.005
    assert np.flatnonzero((after != before).any(axis=(1, 2))).tolist() == [9]
    user.press(step.search)
    assert len(user.questions) == 1
    assert (np.array(layers["shadows"].data) == after).all()

    user.type(step.form.controls["threshold"].native, "7")
    assert "from 0 to 1" in user.notes.pop().message

    user.answer, step.filters.controls["method"].value, step.filters.controls["opening"].value = True, "stack", 1
    user.press(step.apply_all)
    expected = filter_shadows(threshold_shadows(read_capture(capture_folder).images, "stack"), opening=1)
    assert np.array_equal(np.array(layers["shadows"].data) == FOUND, expected)


def test_particle_heights_in_the_sample_micrograph(user):
    from napari_shapesmooth.simulation.samples import PARTICLES

    user.viewer.open_sample("napari-shapesmooth", "particles")
    user.wait()
    assert user.panel.tabs.currentWidget() is user.panel.measure
    table, numbers = user.panel.measure.tables["particles"], user.viewer.layers["particle numbers"]
    assert numbers.features["particle"].tolist() == list(user.panel.measure.particles.table.columns["particle"])
    assert user.panel.measure.particles.histogram.isVisible()
    places = np.column_stack([table["x_nm"], table["y_nm"]])
    nearest = np.linalg.norm(places[:, None] - PARTICLES[:, :2], axis=2).argmin(axis=0)
    assert len(places) == len(PARTICLES)
    assert table["height_nm"][nearest] == pytest.approx(PARTICLES[:, 3], rel=0.1)
    assert table["width_nm"][nearest] == pytest.approx(2 * PARTICLES[:, 2], rel=0.15)
    assert (207.5 + table["x_nm"] / 2 < numbers.data[:, 1]).all()  # each is past its own shadow
    assert numbers.data[:, 0] == pytest.approx(167.5 - (table["y_nm"] - 0.34 * table["shadow_nm"]) / 2, abs=5)

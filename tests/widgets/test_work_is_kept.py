"""The user's work survives any order of steps, napari's layer menu, saving and reopening."""

import csv
import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qtpy.QtCore import Qt

from napari_shapesmooth import read_result
from napari_shapesmooth.shadows.masks import IGNORE, SHADOW

pytestmark = pytest.mark.usefixtures("undrawn")

LINE, BOX = [[11, 2], [11, 30]], [[3, 9], [3, 25], [19, 25], [19, 9]]


def shapes(folder):
    return json.loads((folder / "report.json").read_text())["workbench"]["measurements"]


def test_shapes_and_exports_outlive_reopening_whichever_steps_are_visited(user, saved):
    user.open(saved)
    user.draw("line", LINE)
    user.draw("rectangle", BOX)
    user.type(user.panel.measure.name, "=the $hill$")
    user.go_to("Save")
    user.press(user.panel.save.exports["stl"])
    user.save()
    assert shapes(saved) == (drawn := [["line", LINE, "1"], ["rectangle", BOX, "=the $hill$"]])
    assert (saved / "measurements" / "regions.csv").read_text().splitlines()[1].startswith("'=the $hill$,")

    user.open(saved)
    user.save()
    assert shapes(saved) == drawn and (saved / "height.stl").exists()

    user.open(saved)
    user.viewer.dims.ndisplay = 3
    user.go_to("Measure")
    assert list(user.panel.measure.tables["regions"]["region"]) == ["=the $hill$"]
    user.save()
    assert shapes(saved) == drawn and not user.questions

    user.press(user.panel.save.exports["stl"])
    user.save()
    assert "height.stl" in user.questions.pop() and (saved / "height.stl").exists()


def test_shapes_count_as_unsaved_work_and_follow_a_crop(user, saved):
    user.open(saved)
    user.draw("line", LINE)
    place = user.viewer.layers["measurements"].data_to_world(LINE[0])
    user.open(saved.with_name("hill"))
    assert "measurements" in user.questions.pop() and user.document.folder == saved

    user.go_to("Lights")
    user.type(user.panel.lights.form.controls["crop"].native, "2,4,20,26")
    user.reconstruct()
    user.go_to("Measure")
    layer = user.viewer.layers["measurements"]
    assert layer.data[0].tolist() == [[9, -2], [9, 26]] and layer.data_to_world(layer.data[0][0]) == pytest.approx(
        place
    )


def test_the_particle_table_is_saved_and_comes_back(user, saved):
    user.open(saved)
    user.viewer.dims.set_point(0, 3)
    user.go_to("Measure")
    user.panel.measure.particles.open()
    user.press(user.panel.measure.particles.count)
    user.press(user.panel.measure.particles.spheres)
    heights = user.panel.measure.tables["particles"]["height_mm"]
    assert user.document.unsaved == ["measurements"]
    user.save()
    with (saved / "measurements" / "particles.csv").open() as file:
        assert [float(row["height_mm"]) for row in csv.DictReader(file)] == pytest.approx(heights)
    user.open(saved)
    user.go_to("Measure")
    assert user.panel.measure.tables["particles"]["height_mm"] == pytest.approx(heights)


def test_deleted_contours_come_back_after_levelling(user, saved):
    user.open(saved)
    user.press(user.panel.surface.contours)
    user.viewer.layers.remove("contours")
    user.draw("rectangle", [[6, 10], [6, 16], [12, 16], [12, 10]])
    user.press(user.panel.measure.level_by)
    user.go_to("Surface")
    assert user.viewer.layers["contours"].visible
    user.answer = True
    user.open(saved.with_name("hill"))
    assert [layer.name for layer in user.viewer.layers] == ["photographs"]


def test_the_shadows_can_be_duplicated_and_converted_and_painting_goes_on(user, saved):
    user.open(saved)
    user.panel.edit.live.setChecked(False)
    user.go_to("Edit")
    shadows = user.viewer.layers["shadows"]
    shadows.paint((0, 20, 4), IGNORE)
    before = np.array(shadows.data)
    assert user.menu("duplicate", shadows) and user.menu("convert_to_int16", shadows)
    copy = user.viewer.layers["shadows copy"]
    copy.paint((0, 3, 28), SHADOW)
    assert shadows.data[0].dtype == np.int16 and np.array_equal(shadows.data, before)
    shadows.paint((1, 3, 3), SHADOW)
    changed = np.array(shadows.data)
    changed[2, 22, 30] = SHADOW
    shadows.data = changed
    user.save()
    edits = read_result(saved).edits
    assert [edits[0][20, 4], edits[1][3, 3], edits[2][22, 30], edits[0][3, 28]] == [IGNORE, SHADOW, SHADOW, 0]
    assert copy.data[1, 3, 3] != SHADOW


def test_a_result_of_the_first_release_opens_with_its_edits_and_shapes(user, tmp_path):
    folder = Path(shutil.copytree(Path(__file__).parents[1] / "result" / "version-1", tmp_path / "old"))
    report = json.loads((folder / "report.json").read_text())
    report["workbench"] = {"measurements": [["line", LINE], ["rectangle", BOX]], "ground": []}
    (folder / "report.json").write_text(json.dumps(report))
    user.open(folder)
    for view in ("lamp", "colour", "height"):
        user.show(view)
    user.go_to("Measure")
    assert set(user.panel.measure.tables) == {"profiles", "lines", "regions"} and user.panel.measure.level.isChecked()
    user.save()
    assert [shape[:2] for shape in shapes(folder)] == report["workbench"]["measurements"]
    assert np.count_nonzero(list(read_result(folder).edits)) == 3


def test_an_unsaved_surface_is_not_discarded_unasked(user, saved):
    user.open(saved)
    height = user.reconstruct()
    user.open(saved.with_name("hill"))
    assert "surface" in user.questions.pop()
    user.go_to("Lights")
    user.type(user.panel.lights.form.controls["crop"].native, "2,4,20,26")
    assert "surface" in user.questions.pop() and user.viewer.layers["height"].data is height


def test_typing_one_azimuth_keeps_the_surface_and_the_lamps_that_were_found(user, saved):
    report = json.loads((saved / "report.json").read_text())
    report["lighting"]["source"], report["inputs"]["reading"]["lights"] = "photographs", None
    (saved / "report.json").write_text(json.dumps(report))
    (saved.with_name("hill") / "lights.csv").unlink()
    user.open(saved)
    user.go_to("Lights")
    table, height = user.panel.lights.chart.table, user.viewer.layers["height"].data
    table.model().setData(table.model().index(1, 1), "75")
    user.wait()
    assert list(table.columns["azimuth"]) == pytest.approx([10, 75, 130, 190, 250, 310])
    assert list(table.columns["elevation"]) == pytest.approx([25] * 6)
    assert user.viewer.layers["height"].data is height and user.panel.notice.isVisible()

    user.press(user.panel.lights.ring_button)
    user.type(user.panel.lights.elevations, "40")
    user.press(user.panel.lights.fill)
    user.press(user.panel.lights.ring_button)
    assert "lights" in user.questions.pop() and table.columns["azimuth"][1] == 75


def test_undo_brings_back_a_deleted_measurement(user, saved):
    step = user.panel.measure
    user.open(saved)
    user.draw("rectangle", BOX)
    user.draw("line", LINE)
    user.type(step.name, "across")
    user.document.annotate(cursors={"across": (0.2, 0.7)})
    drawn = user.document.annotations.to_report()
    layer = user.viewer.layers["measurements"]
    layer.selected_data = {1}
    layer.remove_selected()
    user.wait()
    assert "lines" not in step.tables
    user.keys(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert user.document.annotations.to_report() == drawn and list(step.tables["lines"]["line"]) == ["across"]
    user.press(step.redo)
    assert user.viewer.layers["measurements"].nshapes == 1


def test_a_save_that_fails_at_its_tables_changes_nothing(user, saved, snapshot, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    user.open(saved)
    user.draw("line", LINE)
    before = snapshot(saved)
    with monkeypatch.context() as patch:
        patch.setattr("napari_shapesmooth.widgets.saving.write_csv", full_disk)
        user.save()
    assert "No space" in user.notes.pop().message
    assert snapshot(saved) == before and user.document.unsaved == ["measurements"]


def test_a_result_is_fitted_and_saved_again_whatever_has_come_to_lie_among_its_photographs(user, saved, choose):
    folder = saved.with_name("hill")
    (folder / "lights.csv").unlink()
    report = json.loads((saved / "report.json").read_text())
    report["inputs"]["reading"]["lights"] = None
    (saved / "report.json").write_text(json.dumps(report))
    user.open(saved)
    choose(folder / "a figure.png")
    user.press(user.panel.surface.views.figure)
    (folder / "notes.png").write_bytes(b"not a picture")
    user.open(saved)
    user.reconstruct()
    user.save()
    assert read_result(saved).names == tuple(f"lamp{k}.png" for k in range(6)) and not user.notes

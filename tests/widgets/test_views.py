"""Colour, the virtual lamp, the views, the figure, the cursors and the exports."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest

from napari_shapesmooth import read_result

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def block(user, saved):
    """Opens the result as a block of 8 x 8 pixels and 0.2 mm, beside a corner that was not measured."""
    result, height, measured = read_result(saved), np.zeros((24, 32), np.float32), np.ones((24, 32), bool)
    height[8:16, 12:20], measured[:3, :3] = 0.2, False
    colour = np.tile(np.uint8([200, 120, 40]), (24, 32, 1))
    doubt = np.full_like(height, 0.01)
    replace(result, height=height, uncertainty=doubt, measured=measured, colour=colour).save(saved, overwrite=True)
    user.open(saved)


def test_the_photographs_and_the_surface_are_in_colour(user, saved):
    user.open(saved)
    photographs, texture = user.viewer.layers["photographs"], user.viewer.layers["surface"].texture
    for picture in (photographs.data[2], texture):
        assert picture[2, 2].argmax() == 0 and picture[2, 29].argmax() == 2
    assert photographs.rgb and photographs.ndim == 3


def test_a_dragged_lamp_casts_the_blocks_shadow_away_from_itself(user, block):
    view = user.document.view
    user.show("lamp")
    relit, camera = user.viewer.layers["relit"], user.viewer.scene.camera.center
    user.drag((4, 15.5), (11.5, 19), (11.5, 15.5 + 11.5 * 2 / 3))
    assert view.lamp[1] == pytest.approx(30, abs=1) and abs((view.lamp[0] + 180) % 360 - 180) < 1
    dark = relit.data[12, :11, 0] < relit.data[22, 16, 0] / 2
    assert np.flatnonzero(dark)[0] == pytest.approx(12 - 4 / np.tan(np.radians(30)), abs=1.5) and dark[-1]
    assert relit.data[12, 23, 0] > 2 * relit.data[12, 23, 2] and relit.data[1, 1, 3] == 0
    assert user.viewer.scene.camera.center == camera

    controls = user.panel.surface.views
    user.press(controls.plaster)
    user.press(user.panel.surface.solid)
    QTest.mouseClick(controls.dial, LEFT, pos=QPoint(22, controls.dial.height() // 2))
    user.wait()
    texture = user.viewer.layers["surface"].texture.astype(int)
    assert texture[12, 23, 0] < texture[12, 8, 0] / 2 and np.ptp(texture[12, 8]) < 20


def test_each_view_has_its_colour_bar_and_hides_what_was_not_measured(user, block):
    layers, bar = user.viewer.layers, user.panel.surface.views.colour_bar
    labels = {"height": "Height (mm)", "uncertainty": "Uncertainty (mm)", "local-relief": "Local relief (mm)"}
    for view, label in (labels | {"curvature": "Mean curvature (1/mm)", "sky-view": "Share of the sky"}).items():
        user.show(view)
        shown = layers.selection.active
        bar.draw()
        assert shown.visible and np.isnan(shown.data[:3, :3]).all() and np.isfinite(shown.data[3:]).all()
        assert bar.figure.axes[0].get_xlabel().startswith(label) and not shown.colorbar.visible
        assert bar.figure.axes[0].get_xlim() == pytest.approx(tuple(shown.contrast_limits))
    assert layers["surface"].vertices[:, 1:].max(axis=1).min() >= 3


def test_cursors_a_step_with_its_error_a_warning_and_a_figure(user, block, tmp_path, choose):
    step = user.panel.measure
    user.draw("rectangle", [[5, 9], [5, 23], [19, 23], [19, 9]])
    assert step.regions.columns["1"][0].startswith("0.200") and " ± " in step.regions.columns["1"][0]
    assert step.tables["regions"]["footprint_diameter_mm"] == pytest.approx(0.4 * 2 / np.sqrt(np.pi))
    assert not step.warnings.isVisible()
    user.draw("rectangle", [[5, 4], [5, 15.5], [19, 15.5], [19, 4]])
    assert step.warnings.text().startswith("2: The outline straddles")

    user.draw("line", [[12, 0], [12, 30]])
    user.type(step.name, "across")
    assert (
        step.tables["lines"]["difference_mm"] == pytest.approx(0.2)
        and "Length 1.5 mm" in step.profiles.difference.text()
    )
    step.profiles.plot.draw()
    right, up = (
        step.profiles.plot.figure.axes[0].transData.transform((1.3, 0.1)) / step.profiles.plot.devicePixelRatioF()
    )
    QTest.mouseClick(step.profiles.plot, LEFT, pos=QPoint(round(right), round(step.profiles.plot.height() - up)))
    lines = step.tables["lines"]
    assert (*lines["second_cursor_mm"], *lines["difference_mm"]) == pytest.approx((1.3, 0), abs=0.01)

    choose(tmp_path / "figure.svg")
    user.press(step.views.figure)
    assert all(words in (tmp_path / "figure.svg").read_text() for words in ("across: 1.5 mm long", "Height (mm)"))


def test_the_writers_and_the_save_step_carry_the_colour(user, block, saved, tmp_path):
    user.viewer.layers["height"].save(str(tmp_path / "height.ply"))
    mesh = trimesh.load(tmp_path / "height.ply")
    assert (mesh.visual.vertex_colors[:, :3] == [200, 120, 40]).all() and len(mesh.vertices) == 24 * 32 - 9
    user.viewer.layers["surface"].save(str(tmp_path / "surface.glb"))
    assert trimesh.load(tmp_path / "surface.glb").extents == pytest.approx((1.55e-3, 1.15e-3, 0.2e-3))
    user.go_to("Save")
    user.press(user.panel.save.exports["html"])
    user.save()
    assert (saved / "height.html").exists()

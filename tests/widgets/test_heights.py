"""Measuring and comparing any heights in a real window."""

import csv

import numpy as np
import pytest
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtGui import QWheelEvent
from qtpy.QtWidgets import QApplication
from scipy import ndimage

import napari_shapesmooth as ss
from napari_shapesmooth.widgets.parts import dialogs

pytestmark = pytest.mark.usefixtures("undrawn")


def click(user, widget, button):
    getattr(button, "native", button).click()
    user.wait(lambda: not widget.runner.busy)


def scroll(plot, notches):
    plot.draw()
    middle = QPointF(plot.rect().center())
    still = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(plot, QWheelEvent(middle, middle, QPoint(), QPoint(0, 120 * notches), *still))
    plot.draw()
    return np.ptp(plot.figure.axes[0].get_xlim())


def test_another_instruments_file_is_measured_drawn_on_and_reported(user, tool, tmp_path, monkeypatch):
    rows, columns = np.indices((60, 100))
    height = np.sqrt(500**2 - (2 * rows - 60) ** 2) + 0.5 * np.cos(2 * np.pi * (columns + 0.5) / 10) - 500
    ss.export_height(tmp_path / "shaft.x3p", height, ss.Camera(2, "um"))
    widget = tool("Measure a height")
    user.open(tmp_path / "shaft.x3p")
    widget.settings.form.setCurrentText("cylinder")
    widget.settings.l_filter.setText("0.06mm")
    click(user, widget, widget.call_button)
    assert [layer.name for layer in user.viewer.layers][1:] == ["shaft form", "shaft waviness", "shaft roughness"]
    assert sum(layer.data for layer in user.viewer.layers[1:]) == pytest.approx(height, abs=1e-4)
    assert tuple(user.viewer.layers[-1].scale) == (2, 2)
    shown = dict(zip(*widget.results.table.columns.values(), strict=True))
    assert float(shown["Radius (µm)"]) == pytest.approx(500, rel=0.01)

    click(user, widget, widget.tools["select"])
    user.viewer.layers["shaft shapes"].add_lines([[[30, 0], [30, 99]]])
    user.wait(lambda: widget.measurements.profiles and not widget.runner.busy)
    assert "Length 198 µm" in widget.profiles.difference.text()
    assert "RSm 20" in widget.profiles.roughness.text()
    assert user.viewer.layers["shaft cursors"].data == pytest.approx(np.array([[30, 9.9], [30, 49.5]]))
    monkeypatch.setattr(dialogs, "choose_folder", lambda *_: tmp_path)
    click(user, widget, widget.report)
    with (tmp_path / "parameters.csv").open(encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["Sq (um)"]) == pytest.approx(0.5 / np.sqrt(2), rel=0.03)
    click(user, widget, widget.report)
    assert user.questions[-1].startswith("Replace parameters.csv, report.pdf, profiles.csv")


def test_two_layers_are_compared_and_strangers_refused(user, tool):
    whole = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 10, (70, 70)), 3)
    worn = whole.copy()
    worn[30:36, 40:46] -= 2
    widget = tool("Compare two heights")
    user.viewer.add_image(whole[:60, :60], name="new")
    widget.after.value = user.viewer.add_image(worn[6:, 4:], name="worn")
    widget.pixel_size.value = "2um"
    click(user, widget, widget.call_button)
    assert user.viewer.layers["new difference"].data[33, 43] == pytest.approx(-2, abs=0.02)
    assert np.array_equal(user.viewer.layers["new change"].data, (worn < whole)[:60, :60])
    assert widget.comparison.parameters["Volume lost"].value == pytest.approx(36 * 2 * 4, rel=0.01)
    widget.after.value = user.viewer.add_image(np.zeros((40, 40)), name="flat")
    click(user, widget, widget.call_button)
    assert "do not match" in user.notes.pop().message
    assert "untick “align”" in widget.status.text()
    assert not widget.save.isEnabled()


def test_the_panel_and_the_plain_widget_agree_and_the_plot_zooms(user, tool, saved):
    user.open(saved)
    user.draw("line", [(10, 2), (10, 22)])
    step = user.panel.measure
    assert user.viewer.layers["cursors"].data == pytest.approx(np.array([[10, 4], [10, 12]]))
    assert user.viewer.layers["cursors"].visible
    whole = scroll(step.profiles.plot, 0)
    step.profiles.enlarge.click()
    user.wait()
    assert step.profiles.large.height() > 2 * step.profiles.plot.height()
    assert scroll(step.profiles.large, 2) == pytest.approx(whole / 1.3**2)
    assert scroll(step.profiles.plot, -5) == pytest.approx(whole)
    step.profiles.large.window().close()

    step.areal.open()
    step.areal.measure.click()
    user.wait()
    assert user.viewer.layers["roughness"].visible
    assert not step.areal.results.table.visibleRegion().isEmpty()
    widget = tool("Measure a height")
    widget.image.value = user.viewer.layers["height"]
    click(user, widget, widget.call_button)
    assert widget.results.table.columns == step.areal.results.table.columns
    assert widget.results.texture.surface.uncertainty is not None
    step.level.click()
    user.wait()
    assert step.areal.texture is None
    assert "roughness" not in user.viewer.layers

"""What the window shows is true, and is what it writes."""

import base64
import csv
import io
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_shapesmooth import InputWarning, read_result
from napari_shapesmooth.shadows.masks import IGNORE, SHADOW
from napari_shapesmooth.widgets.lazy_stack import FOUND

pytestmark = pytest.mark.usefixtures("undrawn")

ROWS, COLUMNS = np.indices((24, 32))
LINE = [[11, 2], [11, 30]]


def open_as(user, saved, height):
    result = read_result(saved)
    replace(result, height=np.float32(height), uncertainty=np.full((24, 32), 0.01, "f4")).save(saved, overwrite=True)
    user.open(saved)


def test_level_puts_the_ground_at_zero_under_a_coin_that_fills_the_picture(user, saved):
    coin = (np.hypot((ROWS - 11.5) / 12, (COLUMNS - 15.5) / 16) < 1) * (1.5 + 0.01 * COLUMNS)
    open_as(user, saved, coin - 1.6)
    user.go_to("Measure")
    user.press(user.panel.measure.level)
    assert user.viewer.layers["height"].data == pytest.approx(coin, abs=1e-4)
    user.save()
    user.open(saved)
    assert user.viewer.layers["height"].data == pytest.approx(coin, abs=1e-4)


def test_a_cancelled_levelling_is_neither_shown_nor_saved(user, saved):
    user.open(saved)
    user.go_to("Measure")
    user.press(user.panel.measure.level, wait=False)
    user.panel.cancel.click()
    user.wait()
    assert not user.panel.measure.level.isChecked() and not user.document.unsaved


def paint_a_stroke(user):
    user.go_to("Edit")
    user.viewer.layers["shadows"].paint((0, 11, 5), SHADOW)
    user.wait()
    user.go_to("Measure")


def difference_in(path):
    with path.open(encoding="utf-8-sig") as file:
        return float(next(csv.DictReader(file))["difference_mm"])


def test_numbers_are_marked_provisional_until_they_are_those_that_are_saved(user, saved, tmp_path, choose):
    step, overlay = user.panel.measure, user.viewer.canvas.overlays.text
    user.open(saved)
    user.draw("rectangle", [[3, 9], [3, 25], [19, 25], [19, 9]])
    user.draw("line", LINE)

    def marked():
        places = step.profiles.difference.text(), list(step.regions.columns)[1], overlay.text * overlay.visible
        return ["provisional" in text.lower() for text in places]

    assert not any(marked())
    user.panel.edit.live.setChecked(False)
    paint_a_stroke(user)
    assert all(marked())
    with pytest.warns(InputWarning, match="provisional"):
        user.viewer.layers["height"].save(str(tmp_path / "height.gsf"))
    choose(tmp_path / "sizes.csv")
    user.press(step.export)
    assert not any(marked())
    shown = step.tables["lines"]["difference_mm"][0]
    user.save()
    assert [difference_in(tmp_path / "sizes-lines.csv"), difference_in(saved / "measurements" / "lines.csv")] == (
        pytest.approx([shown, shown])
    )

    user.document.set(smoothing=3)
    user.go_to("Measure")
    assert all(marked()) and user.panel.notice.isVisible()
    user.go_to("Save")
    choose(tmp_path / "height.tif")
    user.panel.save.export.click()
    user.wait()
    user.save()
    assert np.array_equal(tifffile.imread(tmp_path / "height.tif"), read_result(saved).height)
    assert not user.panel.notice.isVisible()


def test_strokes_are_shown_as_they_are_saved_and_saving_them_takes_no_solve(user, saved, monkeypatch):
    user.open(saved)
    first = user.reconstruct().copy()
    monkeypatch.setattr(user.document.job, "reconstruct", lambda *_, **__: pytest.fail("a full solve"))
    user.go_to("Edit")
    shadows = user.viewer.layers["shadows"]
    shadows.brush_size = 4
    for place in ((0, 11, 5), (3, 11, 25)):
        shadows.paint(place, SHADOW)
        user.wait()
    user.press(user.panel.edit.undo)
    shown = user.viewer.layers["height"].data.copy()
    assert not user.document.provisional and not np.allclose(shown, first)
    mesh = user.document.result_layers.mesh
    user.viewer.dims.ndisplay = 3
    user.wait()
    assert user.document.result_layers.mesh is not mesh
    user.viewer.dims.ndisplay = 2
    user.save()
    result = read_result(saved)
    assert np.array_equal(result.height, shown) and result.masks[0][11, 5] and not result.edits[3].any()
    assert np.array_equal(result.masks, np.isin(shadows.data, (SHADOW, FOUND)))

    user.go_to("Edit")
    user.press(user.panel.edit.undo)
    assert np.array_equal(user.viewer.layers["height"].data, first)
    shadows.data[1] = np.full((24, 32), IGNORE)
    shadows.refresh()
    user.wait()
    assert user.document.provisional


def figure(user, choose, path):
    """The texts of a figure, its picture, and the places of its cursors as shares of that from the upper left."""
    choose(path)
    user.press(user.panel.tabs.currentWidget().views.figure)
    root = ElementTree.parse(path).getroot()
    image = root.find(".//{*}image")
    encoded = image.get("{http://www.w3.org/1999/xlink}href").partition(",")[2]
    picture = np.array(Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB"), int)[::-1]
    corner = np.array([float(image.get("x")), -float(image.get("y"))])
    size = np.array([float(image.get("width")), float(image.get("height"))])
    marks = [[float(mark.get(axis)) for axis in "xy"] for mark in root.findall(".//*[@id='cursors']//{*}use")]
    texts = ["".join(text.itertext()) for text in root.findall(".//{*}text")]
    return texts, picture, (np.reshape(marks, (-1, 2)) - corner) / size


def test_a_figure_has_the_colours_the_zoom_the_cursors_and_the_view_of_the_screen(user, saved, tmp_path, choose):
    open_as(user, saved, 0.2 * ((COLUMNS >= 20) & (ROWS < 12)))
    height, camera = user.viewer.layers["height"], user.viewer.scene.camera
    user.draw("line", [[10, 13], [10, 23]])
    user.document.annotate(cursors={"1": (0.2, 0.9)})
    height.colormap, height.contrast_limits = "red", (0, 0.4)
    camera.center = (0, *height.data_to_world((11.5, 17.5)))
    camera.zoom = user.canvas.width() / (12 * 0.05)  # columns 12 to 23
    texts, picture, cursors = figure(user, choose, tmp_path / "flat.svg")
    assert {"A", "B", "0.40"} <= set(texts) and any("A = 0.200" in text for text in texts)
    assert cursors[:, 0] == pytest.approx([3.5 / 12, 10.5 / 12], abs=0.01)
    rows, columns, _ = picture.shape
    red = picture[rows // 4, :, 0] > 40
    assert np.argmax(red) / columns == pytest.approx(8 / 12, abs=0.01) and picture[..., 1:].max() < 10
    assert picture[rows // 4, -9, 0] == pytest.approx(128, abs=4) and picture[3 * rows // 4, -9, 0] < 5
    assert camera.zoom == pytest.approx(user.canvas.width() / 0.6) and user.viewer.layers["measurements"].visible

    user.document.set(smoothing=3)
    user.show("photographs")
    texts, picture, _ = figure(user, choose, tmp_path / "photograph.svg")
    assert "The photograph lamp0.png." in texts and any(text.startswith("Provisional") for text in texts)
    assert picture[9, 9].argmax() == 0 and picture[9, -9].argmax() == 2  # its left is orange, and its right blue

    user.go_to("Surface")
    user.press(user.panel.surface.solid)
    user.panel.surface.stretch.setValue(3)
    texts, picture, _ = figure(user, choose, tmp_path / "solid.svg")
    assert "Heights are stretched 3 times." in texts and picture[2, -2].min() > 250  # the far corner is turned away
    camera.set_view_direction((-1, -1, 0), (1, -1, 0))  # from the front, so the picture is the mesh's 31 columns wide
    texts, _, _ = figure(user, choose, tmp_path / "front.svg")
    root = ElementTree.parse(tmp_path / "front.svg").getroot()
    _, left, _, _, right, _ = root.find(".//*[@id='scale-bar']/{*}path").get("d").split()
    [length] = [float(text.removesuffix(" mm")) for text in texts if text.endswith(" mm") and text[0].isdigit()]
    share = (float(right) - float(left)) / float(root.find(".//{*}image").get("width"))
    assert length / share == pytest.approx(31 * 0.05, rel=0.01)


def test_the_labels_of_the_colour_bar_have_room(user, saved):
    open_as(user, saved, 0.004 * np.sin(ROWS) * np.sin(COLUMNS))
    user.show("local-relief")
    bar = user.panel.surface.views.colour_bar
    user.viewer.layers["relief view"].contrast_limits = (-0.00085, 0.00085)
    bar.draw()
    boxes = [label.get_window_extent() for label in bar.figure.axes[0].get_xticklabels()]
    assert len(boxes) >= 3 and all(left.x1 + 3 < right.x0 for left, right in pairwise(boxes))

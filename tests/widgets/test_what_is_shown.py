"""What the window shows is true, and is what it writes."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import tifffile

from napari_shapesmooth import InputWarning, read_result
from napari_shapesmooth.shadows.masks import SHADOW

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
        places = step.difference.text(), list(step.regions.columns)[1], overlay.text * overlay.visible
        return ["provisional" in text.lower() for text in places]

    assert not any(marked())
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

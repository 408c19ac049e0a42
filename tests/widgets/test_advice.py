"""Warnings in the window name its controls, and offer buttons."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from qtpy.QtWidgets import QApplication, QLabel, QPushButton

from napari_shapesmooth import read_result


def shown_text(user):
    return " ".join(label.text() for label in user.panel.findChildren(QLabel) if label.isVisible())


def press_remedy(user, words):
    user.press(next(each for each in user.panel.findChildren(QPushButton) if each.isVisible() and words in each.text()))


@pytest.mark.usefixtures("undrawn")
def test_one_button_crops_a_data_bar(user, tmp_path):
    rng = np.random.default_rng(0)
    bar = np.zeros((16, 160), np.uint8)
    bar[4:12] = 255 * (rng.random((8, 160)) < 0.2)
    for k in range(4):
        Image.fromarray(np.vstack([rng.integers(60, 200, (112, 160), np.uint8), bar])).save(tmp_path / f"{k}.png")
    user.open(tmp_path)
    assert "data bar" in shown_text(user) and "--" not in shown_text(user)
    press_remedy(user, "Set Crop")
    assert user.document.draft.shape == (4, 112, 160) and "data bar" not in shown_text(user)


@pytest.mark.usefixtures("undrawn")
def test_a_results_warnings_lead_to_their_controls(user, saved):
    result = read_result(saved)
    warnings = ["the scale is loose: give --known-height or --lights FILE", "it is a negative: give --invert"]
    replace(result, report=result.report | {"warnings": warnings}).save(saved, overwrite=True)
    user.open(saved)
    assert "--" not in shown_text(user) and "tick “Invert” (Lights > Reading options)" in shown_text(user)
    press_remedy(user, "Tick Invert")
    assert user.document.draft.reading.invert
    press_remedy(user, "Go to Known height")
    assert user.panel.lights.fit_form.controls["known_height"].native.isVisible()


@pytest.mark.usefixtures("undrawn")
def test_every_option_has_a_control_where_the_warnings_say(user, saved):
    from napari_shapesmooth.widgets.parts.options import FILM, GROUPS, OPTIONS

    user.open(saved)
    for name in sorted({*OPTIONS, *GROUPS} - set(FILM.names), key=lambda name: GROUPS[name].step):
        user.panel.show_control(name)
        QApplication.processEvents()
        control = user.panel.focusWidget()
        assert control.property("option") == name and control.isVisible()


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("--downscale 4 would fit, or use --crop", "setting “Downscale” (…) to 4 would fit, or use “Crop” (…)"),
        ("give --pixel-size 21.1667um.", "set “Pixel size” (Lights) to 21.1667um."),
        ("give it as --lights FILE, in CSV", "give it as “Load…” (Lights), in CSV"),
        ("--align finds the shifts; see --encoding", "“Align” (…) finds the shifts; see “Encoding” (…)"),
        (
            "give --encoding linear, or --no-shading",
            "set “Encoding” (…) to linear, or unticking “Shading” (Surface > More options)",
        ),
        ("--edits applies them", "the command line's --edits applies them"),
        ("downscale must be from 1 to 9", "“Downscale” must be from 1 to 9"),
        ("/a/--crop/b --crop.png a--crop: damaged", None),
    ],
)
def test_flags_become_controls_and_file_names_stay(message, reworded):
    from napari_shapesmooth.widgets.parts.options import in_window_words

    assert in_window_words(message) == (reworded or message).replace("(…)", "(Lights > Reading options)")

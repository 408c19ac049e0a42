"""Taking a capture with the panel watching its folder."""

import shutil

from napari_shapesmooth.widgets.watching import LAYER


def test_from_an_empty_folder_to_a_surface(user, undrawn, choose, saved, tmp_path):
    source = saved.with_name("hill")
    (folder := tmp_path / "tethered").mkdir()
    view = user.panel.watching
    choose(folder)
    user.press(user.panel.watch)
    assert view.isVisible() and not user.panel.welcome.isVisible() and not view.main.isEnabled()

    (folder / "lamp9.png").write_bytes(b"\x89PNG")
    shutil.copytree(source, folder, dirs_exist_ok=True)
    user.wait(lambda: "6 so far" in view.title.text() and LAYER in user.viewer.layers and view.notices.isVisible())
    assert "lamp9.png" in view.notices.text() and "azimuth" in view.advice.text()
    user.type(view.tolerance, "1nm")
    assert "not met" in view.verdict.text()
    user.type(view.tolerance, "1mm")
    assert "is met" in view.verdict.text()

    user.press(view.main)
    assert not view.isVisible() and LAYER not in user.viewer.layers
    assert user.viewer.layers["height"].data.shape == (24, 32) and len(user.document.draft.names) == 6

    user.press(user.panel.watch_another)
    assert user.questions and not view.active

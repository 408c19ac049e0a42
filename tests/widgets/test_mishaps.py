"""Cancel, errors, deleted layers and closed windows: the window lives on, and no edit is lost unasked."""

import threading
import time

import numpy as np
import pytest

from napari_shapesmooth.pipeline.job import Job
from napari_shapesmooth.shadows.masks import SHADOW


@pytest.fixture
def held(monkeypatch):
    """Holds each fit at its start, reporting progress, until ``held.release`` is set."""
    reconstruct = Job.reconstruct

    def hold(job, settings, masks, edits, progress, **options):
        hold.thread = threading.current_thread()
        while not hold.release.is_set():
            progress("Held", 0.5)
            time.sleep(0.005)
        return reconstruct(job, settings, masks, edits, progress, **options)

    hold.release, hold.thread = threading.Event(), None
    monkeypatch.setattr(Job, "reconstruct", hold)
    yield hold
    hold.release.set()


def start_a_fit(user, folder):
    """Open the capture, paint one dab, and leave a fit running."""
    user.open(folder)
    user.document.set(segmentation="threshold")  # which is quicker
    user.press(user.panel.lights.main)
    user.viewer.layers["shadows"].paint((0, 80, 20), SHADOW)
    user.press(user.panel.shadows.main, wait=False)
    user.wait(lambda: user.panel.progress.text() == "Held: 50%" and user.panel.progress.isVisible())


def test_cancel_then_an_error_then_deleted_layers(user, rendered, capture_folder, held, monkeypatch):
    panel, layers = user.panel, user.viewer.layers
    start_a_fit(user, capture_folder)
    assert held.thread is not threading.main_thread()
    user.press(panel.cancel)
    assert "height" not in layers and not panel.progress.isVisible()

    with monkeypatch.context() as patch:
        patch.setattr(Job, "reconstruct", lambda *_, **__: (_ for _ in ()).throw(RuntimeError("the solver broke")))
        user.press(panel.surface.fit)
    assert user.notes.pop().message == panel.status.text() == "the solver broke"

    user.press(panel.surface.fit, wait=False)
    layers.remove("shadows")
    layers.remove("photographs")
    user.wait(lambda: not layers)
    held.release.set()
    user.wait()
    user.go_to("Edit")
    assert layers["shadows"].data[0, 80, 20] == SHADOW
    user.press(panel.edit.undo)
    assert layers["shadows"].data[0, 80, 20] != SHADOW

    held.release.clear()
    user.go_to("Surface")
    user.press(panel.surface.fit, wait=False)
    layers.remove("shadows")
    held.release.set()
    user.wait()
    assert rendered.error(layers["height"].data) < 0.2

    for layer in [layer for layer in layers if layer.ndim == 3]:
        layers.remove(layer)
    user.viewer.dims.ndisplay = 3
    user.wait()
    assert layers["surface"].visible


def test_a_damaged_photograph_is_named(user, rendered, tmp_path):
    folder = rendered.write(tmp_path / "damaged")
    (folder / "shot7.png").write_bytes((folder / "shot7.png").read_bytes()[:2000])
    user.open(folder)
    user.press(user.panel.lights.main)
    note = user.notes.pop()
    assert "shot7.png" in note.message and not hasattr(note, "exception")
    user.viewer.dims.set_point(0, 6)
    user.wait()
    assert user.notes and all("shot7.png" in note.message for note in user.notes)
    user.notes.clear()
    user.viewer.dims.set_point(0, 7)
    assert user.document.display_mode.frame == 7


def test_edits_outlive_the_dock_and_other_captures_and_the_window_asks(open_window, make_user, capture_folder, held):
    user = make_user(open_window())
    panel, window = user.panel, user.panel.window()
    start_a_fit(user, capture_folder)
    user.viewer.window.remove_dock_widget(panel)
    assert user.viewer.window.add_plugin_dock_widget("napari-shapesmooth", "Relief from shadows")[1] is panel

    user.viewer.open(capture_folder, plugin="napari-shapesmooth")
    user.wait(lambda: user.questions)
    window.close()
    assert len(user.questions) == 2 and window.isVisible()
    assert panel.tabs.currentWidget() is panel.save
    assert [layer.name for layer in user.viewer.layers] == ["photographs", "shadows"]
    assert np.any(user.viewer.layers["shadows"].data[0] == SHADOW)

    user.answer = True
    window.close()
    user.wait()
    assert not held.thread.is_alive() and not held.release.is_set()
    assert "height" not in user.viewer.layers

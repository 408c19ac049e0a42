"""A real napari window, a rendered capture with its truth, and a user with a mouse.

Opening a window is slow, so most tests share one. ``scripts/test.py`` provides a display where there is none.
"""

import gc
import shutil
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from scipy import ndimage

from napari_shapesmooth import Camera, InputWarning, Lights, read_capture, reconstruct
from napari_shapesmooth.capture.linear import to_srgb
from napari_shapesmooth.cli.view import why_no_window
from napari_shapesmooth.formats.capture_toml import write_camera
from napari_shapesmooth.formats.light_files import write_lights
from napari_shapesmooth.simulation.renderer import Scene

QUICK = {"segmentation": "threshold", "shading": False, "screening": False, "lamps": "given", "lines": 8}
LEFT = Qt.MouseButton.LeftButton


@dataclass
class Rendered:
    """A block of 12 x 12 x 2 mm and a cap 2.5 mm high, at 0.5 mm a pixel, under two rings of lamps."""

    scene: Scene

    def write(self, folder: Path, lights: bool = True) -> Path:
        folder.mkdir(parents=True)
        names = [f"shot{k + 1}.png" for k in range(len(self.scene.lights))]
        for k, name in enumerate(names):
            Image.fromarray(np.uint16(65535 * self.scene.photograph(k))).save(folder / name)
        if lights:
            write_lights(folder / "lights.csv", self.scene.lights, names)
            write_camera(folder / "capture.toml", self.scene.camera)
        return folder

    def error(self, height: np.ndarray) -> float:
        """The mean error as a share of the relief's standard deviation."""
        misfit = height - self.scene.height
        return float(np.abs(misfit - np.median(misfit)).mean() / self.scene.height.std())


@pytest.fixture(scope="session")
def rendered():
    rows, columns = np.indices((96, 128))
    block = 2.0 * ((abs(rows - 39.5) < 12) & (abs(columns - 35.5) < 12))
    cap = np.sqrt(np.maximum(15**2 - ((rows - 54) ** 2 + (columns - 88) ** 2) / 4, 0)) - 12.5
    height = ndimage.gaussian_filter(block + np.maximum(cap, 0), 0.5)
    lights = Lights.from_angles(10 + np.arange(16) * 45, np.repeat([12, 25], 8))
    return Rendered(Scene(np.float32(height), lights, Camera(0.5, "mm"), noise=0.005))


@pytest.fixture(scope="session")
def capture_folder(rendered, tmp_path_factory):
    return rendered.write(tmp_path_factory.mktemp("captures") / "blocks")


@pytest.fixture(scope="session")
def _tiny_saved(tmp_path_factory):
    """A painted hill of 24 x 32 pixels under six lamps, in colour, with a result of its thresholded shadows."""
    rows, columns = np.indices((24, 32))
    height = 0.3 * np.exp(-((rows - 11) ** 2 + (columns - 17) ** 2) / 14)
    scene = Scene(np.float32(height), Lights.from_angles(np.arange(6) * 60 + 10, 25), Camera(0.05, "mm"))
    folder, names = tmp_path_factory.mktemp("tiny") / "hill", [f"lamp{k}.png" for k in range(6)]
    folder.mkdir()
    for k, name in enumerate(names):
        linear = scene.photograph(k)[..., None] * np.where(columns[..., None] < 16, (1, 0.5, 0.2), (0.3, 0.6, 1))
        Image.fromarray(np.uint8(255 * to_srgb(linear.clip(0, 1)) + 0.5)).save(folder / name)
    write_lights(folder / "lights.csv", scene.lights, names)
    write_camera(folder / "capture.toml", scene.camera)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        reconstruct(read_capture(folder), **QUICK).save(folder.with_name("result"))
    return folder.parent


@pytest.fixture
def saved(_tiny_saved, tmp_path):
    """That result, in a place of its own, with its capture beside it as ``hill``."""
    return Path(shutil.copytree(_tiny_saved, tmp_path / "lab")) / "result"


class User:
    """Works a panel as a person does. ``notes`` are the notifications, and ``questions`` get the ``answer``."""

    def __init__(self, panel):
        self.panel, self.document, self.viewer = panel, panel.document, panel.viewer
        self.notes, self.questions, self.answer = [], [], False

    def wait(self, until=None):
        """Let the window run until the work is done."""
        deadline, calm = time.monotonic() + 180, 0
        while calm < 3:
            assert time.monotonic() < deadline, "the work did not end"
            QTest.qWait(1)
            time.sleep(0.003)
            calm = calm + 1 if (until() if until else not self.document.busy) else 0

    def open(self, path):
        self.viewer.open(path, plugin="napari-shapesmooth")
        self.wait()

    def press(self, button, wait=True):
        assert button.isVisible() and button.isEnabled()
        QTest.mouseClick(button, LEFT, pos=QPoint(8, button.height() // 2))
        if wait:
            self.wait()

    def type(self, line, text):
        line.selectAll()
        QTest.keyClick(line, Qt.Key.Key_Delete)
        QTest.keyClicks(line, text)
        QTest.keyClick(line, Qt.Key.Key_Return)
        self.wait()

    def go_to(self, title):
        self.panel.go_to(title)
        self.wait()

    def show(self, view):
        """Choose a view in the step that is open."""
        choice = self.panel.tabs.currentWidget().views.choice
        choice.setCurrentIndex(choice.findData(view))
        choice.activated.emit(choice.currentIndex())
        self.wait()

    def menu(self, action, *layers):
        """Use an entry of napari's layer menu, if it is offered for these layers, and say whether it was."""
        from napari._app_model.actions._layerlist_context_actions import LAYERLIST_CONTEXT_ACTIONS
        from napari._app_model.context import get_context

        self.viewer.layers.selection = layers
        entry = next(entry for entry in LAYERLIST_CONTEXT_ACTIONS if entry.id == f"napari.layer.{action}")
        context = get_context(self.viewer.layers)
        context = {name: value() if callable(value) else value for name, value in context.items()}
        if offered := entry.enablement is None or entry.enablement.eval(context):
            entry.callback(self.viewer.layers)
            self.wait()
        return offered

    def draw(self, kind, corners):
        """Add a shape in the Measure step."""
        self.go_to("Measure")
        self.panel.measure.tools["select"].click()
        self.document.layer_set.layers["measurements"].add(np.array(corners, float), shape_type=kind)
        self.wait()

    def save(self):
        self.go_to("Save")
        self.press(self.panel.save.main)

    def reconstruct(self):
        self.go_to("Surface")
        self.press(self.panel.surface.fit)
        return self.viewer.layers["height"].data

    @property
    def canvas(self):
        return self.viewer.window._qt_viewer.canvas.native

    def _point(self, pixel):
        camera, world = (
            self.viewer.scene.camera,
            self.document.layer_set.layers["photographs"].data_to_world((0, *pixel)),
        )
        down, right = (np.array(world[1:]) - camera.center[1:]) * camera.zoom
        return QPoint(round(self.canvas.width() / 2 + right), round(self.canvas.height() / 2 + down))

    def drag(self, *pixels):
        """Press on the first (row, column) of the photographs, and let go on the last."""
        QTest.mousePress(self.canvas, LEFT, pos=self._point(pixels[0]))
        for pixel in pixels[1:]:
            QTest.qWait(15)  # napari drops moves that come faster
            QTest.mouseMove(self.canvas, self._point(pixel))
            QTest.qWait(15)
        QTest.mouseRelease(self.canvas, LEFT, pos=self._point(pixels[-1]))
        self.wait()

    def click_round(self, *pixels):
        for pixel in pixels:
            for short in (QPoint(1, 0), QPoint()):  # a corner is where the last move ended, and napari may drop one
                QTest.qWait(15)
                QTest.mouseMove(self.canvas, self._point(pixel) - short)
                QTest.qWait(15)
            self.drag(pixel)
        QTest.mouseDClick(self.canvas, LEFT, pos=self._point(pixels[-1]))
        self.wait()

    def keys(self, key, modifiers):
        QTest.keyClick(self.canvas, key, modifiers)
        self.wait()


@pytest.fixture(scope="session")
def open_window(request, tmp_path_factory):
    if reason := why_no_window():
        pytest.skip(f"no window, as {reason}")
    request.getfixturevalue("qapp")
    import napari
    from napari.settings import get_settings

    from napari_shapesmooth.widgets import draft, opening

    get_settings(path=tmp_path_factory.mktemp("napari") / "settings.yaml")

    def opener():
        viewer = napari.Viewer()
        viewer.window.resize(1100, 640)
        panel = viewer.window.add_plugin_dock_widget("napari-shapesmooth", "Relief from shadows")[1]
        User(panel).wait()
        return panel

    with pytest.MonkeyPatch.context() as patch:
        for module in (opening, draft):
            patch.setattr(module, "SAMPLE_FOLDER", tmp_path_factory.getbasetemp() / "samples")
        yield opener


@pytest.fixture(scope="session")
def shared_panel(open_window):
    panel = open_window()
    gc.freeze()  # napari collects garbage whenever a layer goes
    yield panel
    gc.unfreeze()
    panel.viewer.close()


@pytest.fixture(autouse=True)
def _own_memory(monkeypatch, tmp_path):
    """The last calibration of whoever runs the tests is neither used nor replaced."""
    monkeypatch.setattr("napari_shapesmooth.widgets.last_calibration.MEMORY", tmp_path / "settings/last.txt")


@pytest.fixture
def make_user(qtbot, monkeypatch):
    """Any notification that a test does not take out of ``notes`` fails it."""
    import napari
    from napari.utils.notifications import notification_manager

    from napari_shapesmooth.widgets.parts import dialogs

    users = []

    def make(panel):
        users.append(user := User(panel))
        monkeypatch.setattr(dialogs, "confirm", lambda question, yes: user.questions.append(question) or user.answer)
        monkeypatch.setattr(notification_manager, "dispatch", user.notes.append)
        monkeypatch.setattr(napari, "current_viewer", lambda: panel.viewer)
        return user

    yield make
    for user in users:
        for note in user.notes:
            raise AssertionError(note.message) from getattr(note, "exception", None)


@pytest.fixture
def user(shared_panel, make_user):
    user = make_user(shared_panel)
    yield user
    user.document.close()
    user.viewer.layers.clear()
    user.viewer.dims.ndisplay = 2
    for box in (user.panel.edit.boundaries, user.panel.edit.disagreement, user.panel.surface.density):
        box.setChecked(False)
    user.panel.edit.live.setChecked(True)
    user.panel.surface.stretch.setValue(1)
    user.wait()


@pytest.fixture
def undrawn(user, monkeypatch):
    """Drawing without a graphics card is slow, as is collecting garbage. Most tests need neither."""
    monkeypatch.setattr("napari._vispy.canvas.gc", SimpleNamespace(collect=lambda: None))
    user.panel.window().setUpdatesEnabled(False)
    yield
    user.panel.window().setUpdatesEnabled(True)


@pytest.fixture
def choose(monkeypatch):
    """``choose(path)`` answers the next file dialogs."""
    from napari_shapesmooth.widgets.parts import dialogs

    def answer(path):
        for name in ("choose_folder", "choose_file", "choose_new_file"):
            monkeypatch.setattr(dialogs, name, lambda *_: path)

    return answer


@pytest.fixture
def tool(user):
    """``tool(name)`` docks one of the plain widgets."""
    docks = []
    # Mesa's software renderer can crash when the canvas is resized with nothing but Points on it.
    user.viewer.canvas.overlays.scale_bar.visible = True

    def dock(name):
        docks.append(user.viewer.window.add_plugin_dock_widget("napari-shapesmooth", name))
        return docks[-1][1]

    yield dock
    for each, _ in docks:
        user.viewer.window.remove_dock_widget(each)

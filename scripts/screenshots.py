"""Take the pictures of the README and the tutorial again, into docs/images or a folder that is named.

Without a display: ``xvfb-run -a -s "-screen 0 1600x900x24" python scripts/screenshots.py``.
"""

import io
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from napari.settings import get_settings
from PIL import Image
from qtpy.QtTest import QTest
from scipy import ndimage

from napari_shapesmooth.analysis.virtual_lamp import VirtualLamp
from napari_shapesmooth.geometry.height_map import HeightMap
from napari_shapesmooth.shadows.masks import IGNORE
from napari_shapesmooth.widgets.opening import Opened, sample
from napari_shapesmooth.widgets.panel import Panel
from napari_shapesmooth.widgets.window import new_window

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
SIZE = (1366, 768)
MOST_BYTES = 145_000
# The animation: its frames for one turn of the lamp, the milliseconds of each, and its colours.
FRAMES, FRAME_TIME, COLOURS = 18, 140, 16


def settle(*workers: Any) -> None:
    QTest.qWait(200)
    while any(worker.busy for worker in workers):
        QTest.qWait(1)
        time.sleep(0.05)
    QTest.qWait(300)


def capture_window(panel: Panel, path: Path, zoom: float = 1) -> None:
    """Save the window with the most colours, or the best JPEG quality, that keeps the file small."""
    settle(panel.document)
    panel.document.display_mode.look()
    panel.viewer.scene.camera.zoom *= zoom
    settle(panel.document)
    picture = Image.fromarray(panel.viewer.window.screenshot(flash=False)[..., :3])
    for level in range(8):
        file = io.BytesIO()
        if path.suffix == ".png":
            colours = picture.quantize(256 - 28 * level, Image.Quantize.MEDIANCUT, kmeans=5, dither=Image.Dither.NONE)
            colours.save(file, "PNG", optimize=True)
        else:
            picture.save(file, "JPEG", quality=80 - 5 * level, optimize=True)
        if file.tell() <= MOST_BYTES:
            break
    path.write_bytes(file.getvalue())
    print(f"{path.name}: {file.tell() // 1000} KB")


def animate_lamp(surface: HeightMap, path: Path) -> None:
    """One turn of the virtual lamp, low over the surface, as a GIF whose frames share their few colours."""
    lamp = VirtualLamp(surface)
    pictures = [lamp.render(135 - 360 * k / FRAMES, 20, gloss=1.3)[..., :3] for k in range(FRAMES)]
    palette = Image.fromarray(np.vstack(pictures[::4])).quantize(COLOURS, kmeans=5)
    first, *rest = (Image.fromarray(each).quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    first.save(path, save_all=True, append_images=rest, duration=FRAME_TIME, loop=0, optimize=True)
    print(f"{path.name}: {path.stat().st_size // 1000} KB")


def walk_through_the_panel(panel: Panel, out: Path) -> None:
    document, layers = panel.document, panel.viewer.layers
    panel.take_up(Opened.of(sample("medal")))
    panel.lights.main.click()
    capture_window(panel, out / "tutorial-shadows.jpg")

    panel.shadows.main.click()
    settle(document)
    animate_lamp(document.result_layers.surface, out / "lamp.gif")
    document.view.choose(name="lamp", lamp=(150, 22), gloss=1.5)
    panel.surface.solid.click()
    panel.surface.stretch.setValue(1.5)
    capture_window(panel, out / "workbench.png", zoom=1.4)

    panel.go_to("Lights")
    capture_window(panel, out / "tutorial-lights.jpg")

    panel.go_to("Measure")
    document.view.choose(name="height")
    panel.measure.tools["select"].click()
    layers["measurements"].add_ellipses([[[172, 180], [80, 86]]])
    layers["measurements"].add_lines([[[168, 12], [168, 340]]])
    settle(document)
    document.rename("1", "ammonite")
    document.rename("2", "across")
    document.annotate(cursors={"across": (0.03, 0.17)})
    capture_window(panel, out / "tutorial-measure.jpg")

    panel.go_to("Edit")
    panel.edit.brushes[IGNORE].click()
    panel.edit.boundaries.click()
    for column in range(255, 300, 2):
        layers["shadows"].paint((0, 300 - (column - 255) / 2, column), IGNORE)
    capture_window(panel, out / "tutorial-edit.jpg")

    document.close()
    panel.viewer.theme = "light"
    panel.take_up(Opened.of(sample("particles")))
    capture_window(panel, out / "tutorial-particles.jpg")


def chain_the_widgets(panel: Panel, out: Path) -> None:
    viewer = panel.viewer
    viewer.theme = "dark"
    panel.take_up(Opened.of(sample("medal")))
    viewer.window.remove_dock_widget(panel)
    for name in ("Threshold shadows", "Filter shadows", "Shadow boundaries", "Surface from boundaries"):
        tool = viewer.window.add_plugin_dock_widget("napari-shapesmooth", name)[1]
        if name == "Shadow boundaries":
            tool.lines.value = 48
        tool.call_button.native.click()
        settle(tool.runner)
    viewer.layers["medal height"].colorbar.visible = True
    capture_window(panel, out / "widgets.jpg")


def measure_a_shaft(viewer: Any, out: Path) -> None:
    viewer.window.remove_dock_widget("all")
    viewer.layers.clear()
    rows, columns = np.indices((500, 700))
    grooves = 4 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=rows.shape), (1.5, 8))
    height = np.sqrt(3000**2 - (2 * rows - 500) ** 2) - 3000 + grooves + 0.5 * np.sin(columns / 25)
    viewer.add_image(height, name="shaft", scale=(2, 2), units=("um", "um"), colormap="viridis")
    tool = viewer.window.add_plugin_dock_widget("napari-shapesmooth", "Measure a height")[1]
    tool.settings.form.setCurrentText("cylinder")
    tool.settings.l_filter.setText("80um")
    tool.call_button.native.click()
    settle(tool.runner)
    tool.tools["select"].click()
    viewer.layers["shaft shapes"].add_lines([[[50, 100], [450, 120]]])
    viewer.layers["shaft roughness"].colorbar.visible = True
    viewer.reset_view()
    settle(tool.runner)
    Image.fromarray(viewer.window.screenshot(flash=False)[..., :3]).save(out / "metrology.jpg", quality=55)


def main(out: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        get_settings(path=Path(scratch, "settings.yaml"))
        panel = new_window()
        panel.viewer.window.resize(*SIZE)
        walk_through_the_panel(panel, out)
        chain_the_widgets(panel, out)
        measure_a_shaft(panel.viewer, out)
        panel.viewer.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else IMAGES)

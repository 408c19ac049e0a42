"""Take the pictures of the README and the tutorial again, into docs/images or a folder that is named.

Without a display: ``xvfb-run -a -s "-screen 0 1600x900x24" python scripts/screenshots.py``.
"""

import io
import sys
import tempfile
from pathlib import Path

from napari.settings import get_settings
from PIL import Image
from qtpy.QtTest import QTest

from napari_shapesmooth.shadows.masks import IGNORE
from napari_shapesmooth.simulation.samples import write_sample
from napari_shapesmooth.widgets.opening import Opened
from napari_shapesmooth.widgets.panel import Panel
from napari_shapesmooth.widgets.window import new_window

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
SIZE = (1366, 768)
MOST_BYTES = 145_000


def settle(panel: Panel) -> None:
    QTest.qWait(200)
    while panel.document.runner.busy or panel.document.overlay_runner.busy:
        QTest.qWait(50)
    QTest.qWait(300)


def shoot(panel: Panel, path: Path, zoom: float = 1) -> None:
    """Save the window with the most colours, or the best JPEG quality, that keeps the file small."""
    settle(panel)
    panel.document.display_mode.look()
    panel.viewer.scene.camera.zoom *= zoom
    settle(panel)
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


def main(out: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        get_settings(path=Path(scratch, "settings.yaml"))
        panel = new_window(write_sample("medal", Path(scratch, "medal")))
        viewer = panel.viewer
        viewer.window.resize(*SIZE)
        shoot(panel, out / "tutorial-lights.jpg")

        panel.lights.main.click()
        shoot(panel, out / "tutorial-shadows.jpg")

        panel.shadows.main.click()
        settle(panel)
        panel.surface.views["3D"].click()
        panel.surface.stretch.setValue(1.5)
        shoot(panel, out / "workbench.png", zoom=1.4)

        panel.go_to("Edit")
        panel.edit.brushes[IGNORE].click()
        panel.edit.boundaries.click()
        for column in range(255, 300, 2):
            viewer.layers["shadows"].paint((0, 300 - (column - 255) / 2, column), IGNORE)
        shoot(panel, out / "tutorial-edit.jpg")

        panel.go_to("Measure")
        panel.measure.tools["select"].click()
        viewer.layers["measurements"].add_lines([[[168, 12], [168, 340]]])
        viewer.layers["measurements"].add_ellipses([[[172, 180], [80, 86]]])
        shoot(panel, out / "tutorial-measure.jpg")

        panel.document.unsaved = False
        panel.take_up(Opened.of(write_sample("particles", Path(scratch, "particles"))))
        viewer.theme = "light"
        panel.go_to("Measure")
        panel.measure.count.click()
        shoot(panel, out / "tutorial-particles.jpg")
        viewer.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else IMAGES)

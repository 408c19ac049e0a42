"""In a real window: a stroke against a full solve at 512 x 512 x 24, then the 48 JPEGs of 24 megapixels."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import ndimage

from napari_shapesmooth import Camera, Lights
from napari_shapesmooth.cli.view import why_no_window
from napari_shapesmooth.shadows.masks import LIT
from napari_shapesmooth.simulation.rendered_capture import write_rendering
from napari_shapesmooth.simulation.renderer import GOLDEN_ANGLE, Scene

from .peers import print_ratio
from .reconstruct import peak_memory, time_decoding

SIDE, LAMPS, STROKES = 512, 24, 5


def hills() -> Scene:
    height = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((SIDE, SIDE)), 14)
    lights = Lights.from_angles(np.degrees(GOLDEN_ANGLE * np.arange(LAMPS)), np.linspace(12, 45, LAMPS))
    return Scene(np.float32(height / height.std()), lights, Camera(0.1, "mm"), noise=0.01)


def timed(document, action: Callable[[], object]) -> tuple[float, float]:
    """The seconds from an action until the layers show a new surface, and the longest that the window was deaf."""
    from qtpy.QtCore import QEventLoop, QTimer

    loop, heart, beats = QEventLoop(), QTimer(interval=5), [time.perf_counter()]
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    document.runner.busy_changed.connect(ended := lambda busy: busy or QTimer.singleShot(0, loop.quit))
    before = document.result_layers
    heart.start()
    action()
    loop.exec()
    beats.append(time.perf_counter())
    document.runner.busy_changed.disconnect(ended)
    if document.result_layers is before:
        raise RuntimeError("the surface did not change")
    return beats[-1] - beats[0], float(np.diff(beats).max())


def stroke(document, k: int) -> None:
    layer = document.layer_set.layers["shadows"]
    layer.brush_size = 15
    shadow = np.argwhere(layer.data[k])
    with layer.block_history():
        for step in range(0, 40, 4):
            layer.paint((k, *shadow[len(shadow) // 2] + (0, step)), LIT)


def measure(folder: Path) -> None:
    from qtpy.QtTest import QTest

    from napari_shapesmooth.widgets.opening import Opened
    from napari_shapesmooth.widgets.window import new_window

    panel = new_window(folder)
    document = panel.document

    for _ in range(2):  # the first round compiles and fills caches
        document.close()
        panel.take_up(Opened.of(folder))
        QTest.qWait(300)
        full, first_deaf = timed(document, panel.edit.reconstruct)
        panel.go_to("Edit")
        QTest.qWait(300)
        live, deaf = np.transpose([timed(document, lambda k=k: stroke(document, k)) for k in range(STROKES)])
    print_ratio(f"A stroke, median of {STROKES}", float(np.median(live)), "a full solve", full, "> 5 x as fast")
    print(f"Longest silence of the window: {deaf.max():.2f} s in a stroke, {first_deaf:.2f} s in the full solve")
    panel.viewer.close()


def measure_large(capture: Path) -> None:
    """The preview, the full surface, a stroke, and the second full solve that saving the edited result takes."""
    from qtpy.QtTest import QTest

    from napari_shapesmooth.widgets.window import new_window

    decoding, panel, said = time_decoding(capture), new_window(capture), []
    document = panel.document
    QTest.qWait(2000)
    began = time.perf_counter()
    document.said.connect(lambda _: said.append(time.perf_counter() - began))
    full, deaf = timed(document, panel.edit.reconstruct)
    print_ratio("24 megapixels, until the preview", said[0], "Pillow", decoding, "none")
    print(f"  the full surface in {full:.0f} s, with a longest silence of {deaf:.1f} s; peak {peak_memory():.1f} GiB")
    panel.go_to("Edit")
    QTest.qWait(2000)
    live, _ = timed(document, lambda: stroke(document, 0))
    timed(document, panel.edit.reconstruct)
    print(f"  a stroke in {live:.1f} s; peak {peak_memory():.1f} GiB after a second full solve")
    panel.viewer.close()


def main() -> None:
    if reason := why_no_window():
        if "display" in reason and shutil.which("xvfb-run"):
            subprocess.run(["xvfb-run", "-a", sys.executable, "-m", "benchmarks.speed.live"], check=True)
        else:
            print(f"Skipped, as {reason}")
        return
    with tempfile.TemporaryDirectory() as scratch:
        scene = hills()
        write_rendering(Path(scratch, "hills"), scene, scene.capture().names)
        measure(Path(scratch, "hills"))
        measure_large(Path(os.environ.get("SHAPESMOOTH_BENCHMARK_DATA") or scratch, "full"))


if __name__ == "__main__":
    main()

"""In a real window: strokes, saving and a second full solve, at 512 x 512 x 24 and on 48 JPEGs of 24 megapixels."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy import ndimage

from napari_shapesmooth import Camera, Lights
from napari_shapesmooth.cli.view import why_no_window
from napari_shapesmooth.shadows.masks import LIT
from napari_shapesmooth.simulation.rendered_capture import write_rendering
from napari_shapesmooth.simulation.renderer import GOLDEN_ANGLE, Scene

from .peers import print_ratio
from .reconstruct import peak_memory, time_decoding
from .strokes import apart

SIDE, LAMPS, STROKES = 512, 24, 5


def hills() -> Scene:
    height = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((SIDE, SIDE)), 14)
    lights = Lights.from_angles(np.degrees(GOLDEN_ANGLE * np.arange(LAMPS)), np.linspace(12, 45, LAMPS))
    return Scene(np.float32(height / height.std()), lights, Camera(0.1, "mm"), noise=0.01)


class Timing(NamedTuple):
    """In seconds: the wall time, the CPU time of all threads, and the longest that the window was deaf."""

    wall: float
    cpu: float
    deaf: float

    def __str__(self) -> str:
        return f"{self.wall:.2f} s (CPU {self.cpu:.2f} s, longest silence {self.deaf:.2f} s)"


def timed(document, action: Callable[[], object]) -> Timing:
    """From an action until the layers show a new surface."""
    from qtpy.QtCore import QEventLoop, QTimer

    loop, heart, beats = QEventLoop(), QTimer(interval=5), [time.perf_counter()]
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    document.runner.busy_changed.connect(ended := lambda busy: busy or QTimer.singleShot(0, loop.quit))
    before = id(document.result_layers)
    began = time.process_time()
    heart.start()
    action()
    loop.exec()
    beats.append(time.perf_counter())
    heart.stop()
    document.runner.busy_changed.disconnect(ended)
    if id(document.result_layers) == before:
        raise RuntimeError("the surface did not change")
    return Timing(beats[-1] - beats[0], time.process_time() - began, float(np.diff(beats).max()))


def stroke(document, k: int) -> Timing:
    """Go to a photograph, and paint Lit over a part of a shadow."""
    from qtpy.QtTest import QTest

    document.display_mode.go_to(k)
    layer = document.layer_set.layers["shadows"]
    layer.brush_size = 15
    shadow = np.flatnonzero(layer.data[k])
    row, column = np.unravel_index(shadow[len(shadow) // 2], layer.data.shape[1:])
    QTest.qWait(500)

    def paint() -> None:
        with layer.block_history():
            for step in range(0, 40, 4):
                layer.paint((k, row, column + step), LIT)

    return timed(document, paint)


def edit(panel, target: float, out: Path) -> None:
    """After a full solve: strokes, a second full solve to check them by, then one more stroke and saving."""
    from napari_shapesmooth.widgets import saving

    document = panel.document
    first_peak = peak_memory()
    panel.go_to("Edit")
    median = Timing(*np.median([stroke(document, k) for k in range(STROKES)], axis=0))
    print(f"  a stroke, median of {STROKES}: {median} (target: <= {target} s); peak {peak_memory():.1f} GiB")
    if document.provisional:
        raise RuntimeError("the strokes left the surface provisional")

    np.save(out / "stroked.npy", document.result_layers.result.height)
    print(f"  a second full solve: {timed(document, panel.surface.refit)}")
    print(f"  peak memory: {first_peak:.1f} GiB in the first full solve, {peak_memory():.1f} GiB by the second")
    full = document.result_layers.result
    differences = apart(replace(full, height=np.load(out / "stroked.npy")), full)
    print(
        f"  the strokes against it, in shares of the uncertainty: mean {differences.mean():.4f}, "
        f"most {differences.max():.2f}, {np.mean(differences < 0.25):.3%} within a quarter"
    )
    del full, differences

    stroke(document, STROKES)
    with patch.object(document.job, "reconstruct", wraps=document.job.reconstruct) as solve:
        saved = timed(document, lambda: document.runner.start(saving.save(document, out / "result")))
    print(f"  saving after a stroke: {saved}, with {solve.call_count} solves; peak {peak_memory():.1f} GiB", flush=True)


def measure(folder: Path, out: Path) -> None:
    from qtpy.QtTest import QTest

    from napari_shapesmooth.widgets.opening import Opened
    from napari_shapesmooth.widgets.window import new_window

    panel = new_window(folder)
    document = panel.document
    for _ in range(2):  # the first round compiles and fills caches
        document.close()
        panel.take_up(Opened.of(folder))
        QTest.qWait(300)
        full = timed(document, panel.edit.reconstruct)
    print(f"{LAMPS} x {SIDE} x {SIDE}, the full surface: {full}")
    edit(panel, 0.25, out)
    panel.viewer.close()


def measure_large(capture: Path, out: Path) -> None:
    from qtpy.QtTest import QTest

    from napari_shapesmooth.widgets.window import new_window

    decoding, panel, said = time_decoding(capture), new_window(capture), []
    document = panel.document
    QTest.qWait(2000)
    began = time.perf_counter()
    document.said.connect(lambda _: said.append(time.perf_counter() - began))
    full = timed(document, panel.edit.reconstruct)
    print_ratio("24 megapixels, until the preview", said[0], "Pillow", decoding, "none")
    print(f"  the full surface: {full}")
    edit(panel, 1, out)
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
        small, large = (Path(tempfile.mkdtemp(dir=scratch)) for _ in range(2))
        measure(Path(scratch, "hills"), small)
        measure_large(Path(os.environ.get("SHAPESMOOTH_BENCHMARK_DATA") or scratch, "full"), large)


if __name__ == "__main__":
    main()

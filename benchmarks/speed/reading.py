"""Opening and decoding 48 JPEGs of 24 megapixels, against Pillow; writing and reading a long table, against NumPy.

Run ``python -m benchmarks.speed.reading``. Times are CPU time on one thread, the best of three.
"""

import shutil
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
from PIL import Image

from napari_shapesmooth import Lights, read_capture, read_table
from napari_shapesmooth.formats.light_files import write_lights
from napari_shapesmooth.formats.text import write_csv


def seconds(work):
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=3))


def report(task, ours, peer, theirs):
    print(f"{task:36}{ours:7.3f} s, {ours / theirs:5.2f} x {peer} ({theirs:.3f} s)")


def photographs(folder, rng):
    colours = Image.fromarray(rng.integers(30, 220, (200, 300, 3), np.uint8)).resize((6000, 4000))
    names = [f"{k}.jpg" for k in range(48)]
    grainy = np.asarray(colours).clip(0, 240) + rng.integers(0, 12, (4000, 6000, 1), np.uint8)
    Image.fromarray(grainy).save(folder / names[0], quality=92)
    for name in names[1:]:
        shutil.copy(folder / names[0], folder / name)
    write_lights(folder / "lights.csv", Lights.from_angles(np.arange(48) * 7.5, 30), names)

    def decode():
        with Image.open(folder / names[0]) as image:
            image.load()

    pillow, whole, small = seconds(decode), read_capture(folder), read_capture(folder, downscale=4)
    for task, work in {
        "open all 48": lambda: read_capture(folder),
        "one frame as linear grey": lambda: whole.images[0],
        "one frame, downscaled by 4": lambda: small.images[0],
    }.items():
        report(task, seconds(work), "Pillow decoding one", pillow)


def tables(file, rng):
    rows = rng.normal(size=(500_000, 3))
    savetxt = seconds(lambda: np.savetxt(file, rows, "%.14g", ","))
    loadtxt = seconds(lambda: np.loadtxt(file, delimiter=","))
    columns = dict(zip("xyz", rows.T, strict=True))
    report("write 500,000 points", seconds(lambda: write_csv(file, columns)), "numpy.savetxt", savetxt)
    report("read 500,000 points", seconds(lambda: read_table(file)), "numpy.loadtxt", loadtxt)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        photographs(Path(scratch), np.random.default_rng(0))
        tables(Path(scratch) / "points.csv", np.random.default_rng(0))

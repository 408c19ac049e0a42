"""A whole reconstruction of 48 JPEGs of 24 megapixels, and of smaller captures, against decoding them with Pillow.

Rendering the photographs takes minutes. Set ``SHAPESMOOTH_BENCHMARK_DATA`` to a folder to keep them between runs.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from scipy import ndimage

from .peers import print_ratio

SHAPES = {"full": (48, 4000, 6000), "tenth": (48, 1265, 1897), "few": (12, 632, 948), "many": (120, 632, 948)}
# The fine detail: ridges 4 pixels wide and this many pixels high, in a patch in the middle of the picture.
PERIOD, RIDGE, PATCH = 8, 0.6, 256


def patch(shape):
    return tuple(slice((size - PATCH) // 2, (size + PATCH) // 2) for size in shape)


def ridges():
    return RIDGE / 2 * np.sin(2 * np.pi * np.arange(PATCH) / PERIOD) * np.ones((PATCH, 1))


def surface(shape):
    """Lopsided hills, the same at every size, with the ridges."""
    rng = np.random.default_rng(0)
    y, x = (np.float32(np.arange(size) / shape[0]) for size in shape)
    height = np.zeros(shape, np.float32)
    for down, right, tall, wide, high in rng.uniform([0, 0, 0.04, 0.04, 0.02], [1, 1.5, 0.12, 0.12, 0.07], (30, 5)):
        height += np.outer(high * shape[0] * np.exp(-(((y - down) / tall) ** 2)), np.exp(-(((x - right) / wide) ** 2)))
    height[patch(shape)] += ridges()
    return height


def write_jpegs(folder, scene):
    """Write a scene's capture as tinted colour JPEGs of quality 92."""
    from napari_shapesmooth.capture.linear import to_srgb
    from napari_shapesmooth.common.parallel import each
    from napari_shapesmooth.formats.light_files import write_lights

    folder.mkdir(parents=True, exist_ok=True)
    names = [f"lamp{k + 1:03}.jpg" for k in range(len(scene.lights))]
    tints = np.uint8(255 * to_srgb(np.linspace(0, 1, 4096)[:, None] * [1, 0.9, 0.7]) + 0.5)

    def write(k):
        Image.fromarray(tints[np.uint16(4095 * scene.photograph(k) + 0.5)]).save(folder / names[k], quality=92)

    write(0)  # the scene works out its geometry once, before threads share it
    each(write, range(1, len(names)))
    write_lights(folder / "lights.csv", scene.capture().lights, names)


def photograph(folder, shape, lamps):
    """Glossy hills with patches of dark paint, grain and noise at full size, under a dome of near and uneven lamps."""
    from napari_shapesmooth import Lights
    from napari_shapesmooth.simulation.renderer import Scene

    lights, rng = Lights.from_angles(np.arange(lamps) * 137.5, np.linspace(12, 65, lamps)), np.random.default_rng(1)
    grain, patches = (ndimage.uniform_filter(rng.random(shape, np.float32), size) for size in (5, 41))
    albedo = (0.3 + 0.5 * grain) * np.where(patches > 0.505, np.float32(0.3), 1)
    write_jpegs(folder, Scene(surface(shape), lights, albedo=albedo, gloss=0.2, ambient=0.03, noise=0.02).under("dome"))


def run(capture, out):
    """Reconstruct and save as the command does, and print the seconds by stage and the peak memory."""
    from napari_shapesmooth.pipeline.task import Task

    stages, last = Counter(), ["Starting", time.perf_counter()]

    def tell(stage, _):
        stages[last[0]] += time.perf_counter() - last[1]
        last[:] = stage, time.perf_counter()

    Task(Path(capture), Path(out), overwrite=True).run(tell)
    tell("", 1)
    print(json.dumps({"stages": stages, "peak": peak_memory()}))


def in_a_process(function, *arguments):
    """Call a function of this module in a new process, whose memory is its own, and return what it prints."""
    code = f"from pathlib import *; from {__name__} import *; {function.__name__}(*{arguments!r})"
    return subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, check=True).stdout


def time_decoding(capture):
    """The seconds that Pillow takes on one of the `SHAPES`, which is rendered if it is not there."""
    if not (capture / "lights.csv").exists():
        in_a_process(photograph, capture, SHAPES[capture.name][1:], SHAPES[capture.name][0])
    began = time.perf_counter()
    for file in capture.glob("*.jpg"):
        with Image.open(file) as image:
            image.load()
    return time.perf_counter() - began


def peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def measure(folder, name):
    capture, out, lamps, shape = folder / name, folder / f"{name}-result", SHAPES[name][0], SHAPES[name][1:]
    decoding, began = time_decoding(capture), time.perf_counter()
    facts = json.loads(in_a_process(run, capture, out))
    seconds = time.perf_counter() - began
    print_ratio(f"reconstruct, {lamps} x {shape[1]} x {shape[0]}", seconds, "Pillow", decoding, "<= 4 x at 24 MP")
    print("  " + ", ".join(f"{stage} {spent:.1f} s" for stage, spent in facts["stages"].items()))
    height, true = tifffile.imread(out / "height.tif"), surface(shape)
    error = np.abs(height - true - np.median(height - true)).mean() / true.std()
    fine = height[patch(shape)] - ndimage.uniform_filter1d(height[patch(shape)], PERIOD)
    kept = (fine * ridges()).sum() / (ridges() ** 2).sum()
    print(f"  peak memory {facts['peak']:.2f} GiB (target: <= 2); error {error:.3f} of the hills' deviation")
    print(f"  ridges {PERIOD // 2} pixels wide keep {kept:.0%} of their height", flush=True)
    return seconds, facts["peak"]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("SHAPESMOOTH_BENCHMARK_DATA") or scratch)
        warm_up = "from napari_shapesmooth.cli import main; import sys; sys.exit(main(sys.argv[1:]))"
        demo = ["demo", "--no-window", "--out", str(Path(scratch) / "demo")]
        subprocess.run([sys.executable, "-c", warm_up, *demo], capture_output=True, check=True)  # compiles the kernels
        for what, names in {"photographs": ("few", "many"), "pixels": ("tenth", "full")}.items():
            small, large = (measure(folder, name) for name in names)
            seconds, memory = np.divide(large, small)
            print(f"Ten times the {what}: {seconds:.1f} x the time, {memory:.1f} x the memory (target: <= 10 x)")

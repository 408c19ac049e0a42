"""A rig of 24 x 360 x 270 as a whole process, on the first run and compiled, against the last release from git."""

import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from napari_shapesmooth import Camera, Lights
from napari_shapesmooth.simulation.renderer import Scene

from ..accuracy.scenes import coin
from .peers import best_time, print_ratio
from .reconstruct import write_jpegs

RELEASE = "3c6259b"
ROOT = Path(__file__).resolve().parents[2]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, folder / "release"], check=True)
        subprocess.run(["git", "-C", folder / "release", "checkout", "-q", RELEASE], check=True)
        lights = Lights.from_angles(np.arange(24) * 15, np.tile([15, 35], 12))
        scene = Scene(coin(np.random.default_rng(0), 360)[45:315] / 6, lights, Camera(1 / 6, "mm"), noise=0.01)
        write_jpegs(folder / "rig", replace(scene, gloss=0.2 * (scene.height > 0), bounce=0.05).under("torch"))

        def run(package, first):
            cache = folder / f"{package.name}-cache"
            if first:
                shutil.rmtree(cache, ignore_errors=True)
            variables = os.environ | {"PYTHONPATH": str(package), "NUMBA_CACHE_DIR": str(cache)}
            words = [
                "reconstruct",
                folder / "rig",
                "--out",
                folder / f"{package.name}-result",
                "--overwrite",
                "--quiet",
            ]
            subprocess.run(
                [sys.executable, "-P", "-m", "napari_shapesmooth", *words],
                env=variables,
                check=True,
                capture_output=True,
            )

        for work, first, repeats in (("the first run", True, 3), ("24 x 360 x 270, compiled", False, 7)):
            runs = [partial(run, package, first) for package in (ROOT, folder / "release")]
            pairs = [[best_time(each, 1)[0] for each in runs] for _ in range(repeats)]
            ours, theirs = np.median(pairs, axis=0)  # They take turns, as a machine's speed drifts.
            print_ratio(work, ours, f"commit {RELEASE}", theirs, "<= 0.7 x")

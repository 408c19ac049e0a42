"""``shapesmooth measure`` on 24 megapixels, against surfalize if that is installed, and ``shapesmooth compare``."""

import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

from .peers import print_ratio

SHAPE = (4000, 6000)
FILTERS = ("--s-filter", "5um", "--l-filter", "0.8mm")
SURFALIZE = """
import sys, surfalize, tifffile
surface = surfalize.Surface(tifffile.imread(sys.argv[1]), 1, 1).level()
surface = surface.filter("bandpass", 5, 800) if len(sys.argv) > 2 else surface
for symbol in "Sa Sq Sp Sv Sz Ssk Sku Sdq Sdr Sal Str Std Sk Spk Svk Vmp Vmc Vvc Vvv".split():
    getattr(surface, symbol)()
"""


def run(name: str, *words: object) -> float:
    """Run Python in a process of its own, print its times and its peak memory, and return its wall time."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise RuntimeError(f"{name} failed")
    gibibytes = usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)
    print(f"{name}: {seconds:.1f} s, {usage.ru_utime + usage.ru_stime:.1f} s of CPU, {gibibytes:.2f} GiB", flush=True)
    return seconds


def write_heights(folder: Path) -> None:
    random = np.random.default_rng(0)
    height = ndimage.gaussian_filter(random.standard_normal(SHAPE, np.float32), (2, 5))
    height += ndimage.zoom(random.standard_normal((100, 150), np.float32), 40, order=1)
    tifffile.imwrite(folder / "whole.tif", height)
    tifffile.imwrite(folder / "moved.tif", height[::-1, ::-1])
    height[height > 1.5] = np.nan
    tifffile.imwrite(folder / "holed.tif", height)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_heights(folder)
        whole = folder / "whole.tif"
        ours = ("-m", "napari_shapesmooth")
        options = ("--out", folder / "out", "--overwrite", "--pixel-size", "1um")
        for work, filters in {"Plane": (), "Plane and both filters": FILTERS}.items():
            seconds = run(work, *ours, "measure", whole, *options, *filters)
            if find_spec("surfalize"):
                print_ratio(work, seconds, "surfalize", run("surfalize", "-c", SURFALIZE, whole, *filters), "faster")
        run("The same with holes", *ours, "measure", folder / "holed.tif", *options, *FILTERS)
        run("Compare", *ours, "compare", whole, folder / "moved.tif", *options)
    if not find_spec("surfalize"):
        print("Skipped the comparison with surfalize: pip install surfalize")


if __name__ == "__main__":
    main()

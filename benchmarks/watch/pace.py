"""python -m benchmarks.watch.pace FOLDER [--blind]

JPEGs of 12 megapixels are rendered into FOLDER, unless they are there, and are then copied into a watched folder every
3 s, each in two halves. At the end the result is compared with that of ``reconstruct``.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import tifffile

from ..speed.reconstruct import photograph

SHAPE, LAMPS, INTERVAL = (3000, 4000), 24, 3
COMMAND = [sys.executable, "-m", "napari_shapesmooth"]


def take(source, folder, arrived):
    start = time.monotonic()
    for k, path in enumerate(sorted(source.glob("*.jpg"), key=lambda path: (len(path.name), path.name))):
        content = path.read_bytes()
        time.sleep(max(start + k * INTERVAL - time.monotonic(), 0))
        with (folder / path.name).open("wb", buffering=0) as file:
            file.write(content[: len(content) // 2])
            time.sleep(0.5)
            file.write(content[len(content) // 2 :])
        arrived.append(time.monotonic())


def most_behind(arrived, told):
    """The most photographs that had come, and that what was last `told` did not yet count."""
    return max(k + 1 - max((count for at, count in told if at <= now), default=0) for k, now in enumerate(arrived))


def main(source, blind):
    if not any(source.glob("*.jpg")):
        source.mkdir(parents=True, exist_ok=True)
        photograph(source, SHAPE, LAMPS)
    with tempfile.TemporaryDirectory() as scratch:
        folder, watched, plain = (Path(scratch, name) for name in ("capture", "watched", "plain"))
        folder.mkdir()
        if not blind:
            shutil.copy(source / "lights.csv", folder)
        command = [*COMMAND, "watch", folder, "--out", watched, "--idle", "12"]
        arrived, advised, fitted = [], [], []
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            process.stdout.readline()
            threading.Thread(target=take, args=(source, folder, arrived)).start()
            for line in process.stdout:
                print(line, end="", flush=True)
                if found := re.match(r"Next lamp.*photograph (\d+)", line):
                    advised.append((time.monotonic(), int(found[1]) - 1))
                if found := re.match(r"Uncertainty.* with (\d+)", line):
                    fitted.append((time.monotonic(), int(found[1])))
        subprocess.run([*COMMAND, "reconstruct", folder, "--out", plain, "--quiet"], check=True)
        heights = [tifffile.imread(each / "height.tif") for each in (watched, plain)]
    delays = [min(at for at, count in advised if count > k) - now for k, now in enumerate(arrived)]
    print(f"The advice came {np.median(delays):.1f} s after a photograph, and at worst {max(delays):.1f} s")
    print(f"Counting one that has just come, it was at most {most_behind(arrived, advised)} photographs behind")
    print(f"The surface was fitted {len(fitted)} times, and was at most {most_behind(arrived, fitted)} behind")
    print(f"The result differs from that of reconstruct by at most {np.abs(heights[0] - heights[1]).max():g}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--blind" in sys.argv)

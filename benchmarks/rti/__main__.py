"""python -m benchmarks.rti CAPTURE...

The photographs are put into register, and every fifth is withheld. The rest give the exported files, and a plain
least-squares fit in floats under the light file's lamps. Each is compared with the withheld photographs as they are,
then with one gain on each, for its lamp's strength, and then with a smooth gain, for its beam too. The figures are PSNR
in dB.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import napari_shapesmooth as ss
from napari_shapesmooth.capture.align import register
from napari_shapesmooth.capture.linear import to_srgb

from .reader import READERS


def shown(capture, k):
    colour = capture.images.colour(k)
    return to_srgb(np.dstack([capture.images[k]] * 3) if colour is None else colour)


def psnr(coefficients, terms, capture, withheld):
    down, right = np.meshgrid(*(np.linspace(-1, 1, side) for side in capture.shape), indexing="ij")
    beams = np.dstack([down**0, down, right, down**2, down * right, right**2])[:, :, None]
    squares = []
    for k in withheld:
        true = shown(capture, k).ravel()
        relit = np.clip(coefficients @ terms(capture.lights.directions[k]), 0, 1)
        design = (relit[..., None] * beams).reshape(-1, 6)
        gained = [part @ np.linalg.lstsq(part, true)[0] for part in (design[:, :1], design)]
        squares.append([np.mean((each - true) ** 2) for each in (relit.ravel(), *gained)])
    return -10 * np.log10(np.mean(squares, axis=0))


def main(paths):
    warnings.simplefilter("ignore", ss.InputWarning)
    print("capture format | no gain: ours, plain | one gain: ours, plain | a smooth gain: ours, plain")
    for path in map(Path, paths):
        capture = register(ss.read_capture(path))
        withheld = range(2, len(capture.names), 5)
        kept = capture.take([k for k in range(len(capture.names)) if k not in withheld])
        photographs = np.stack([shown(kept, k) for k in range(len(kept.names))], axis=-1)
        with tempfile.TemporaryDirectory() as folder:
            ss.reconstruct(kept).save(folder, export=list(READERS))
            for kind, (read, terms) in READERS.items():
                plain = photographs @ np.linalg.pinv([terms(light) for light in kept.lights.directions]).T
                ours = read(Path(folder, f"height.{kind}"))
                scores = np.array([psnr(each, terms, capture, withheld) for each in (ours, plain)])
                print(path.name, kind, *(f"| {a:.2f} {b:.2f}" for a, b in scores.T), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

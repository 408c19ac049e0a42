"""Writing the result of 48 photographs of 24 megapixels, against Pillow writing its masks alone."""

import io
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from napari_shapesmooth import Camera, Lights, Masks, Result
from napari_shapesmooth.geometry.resampling import enlarge
from napari_shapesmooth.shadows.boundaries import Boundaries

from .peers import best_time, print_ratio

COUNT, SHAPE = 48, (4000, 6000)


def full_size_result() -> Result:
    """Hills whose valleys are shadow, with soft edges where the grainy confidence dips."""
    hills = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((500, 750)), 5)
    height = enlarge(np.float32(hills / hills.std()), 8, SHAPE)
    lit = np.uint8((4000 * (height + 0.7)).clip(0, 255))
    masks = Masks.blank((1, *SHAPE))
    grain = np.random.default_rng(1).integers(0, 8, SHAPE, np.uint8)
    masks.lit[0], masks.confidence[0] = lit, np.uint8((60 + 1500 * np.abs(height + 0.7)).clip(0, 255)) - grain
    boundaries = Boundaries(np.zeros(0, int), np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0))
    lights, names = Lights.from_angles(np.arange(COUNT) * 7.5, 30), tuple(f"{k}.jpg" for k in range(COUNT))
    colour = np.dstack([np.uint8((120 + gain * height).clip(0, 240)) + grain for gain in (40, 10, -30)])
    described = boundaries, Camera(0.01, "mm"), lights, names, {}
    return Result(height, height, masks.take([0] * COUNT), *described, colour=colour)


def main() -> None:
    result = full_size_result()
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        ours, place = best_time(lambda: result.save(Path(folder, "result")), repeats=1)
        megabytes = sum(path.stat().st_size for path in place.rglob("*")) / 1e6
        print(f"The result takes {megabytes:.0f} MB, and {time.process_time() - start:.1f} s of CPU to write")
    mask = Image.fromarray(np.dstack([result.masks.lit[0], result.masks.confidence[0]]))
    one, _ = best_time(lambda: mask.save(io.BytesIO(), "png", compress_level=1), repeats=2)
    print_ratio("Saving 48 x 24 MP, all files", ours, "Pillow at level 1, 48 x one mask", COUNT * one, "none")


if __name__ == "__main__":
    main()

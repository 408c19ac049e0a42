"""The three methods side by side, from the true shadows of rendered surfaces and without shading."""

import time
import warnings

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage

from napari_shapesmooth import InputWarning, Lights, Masks, reconstruct
from napari_shapesmooth.simulation.renderer import Scene
from napari_shapesmooth.simulation.samples import sample_scene

from . import IMAGES, save_picture

METHODS = ("dense", "spline", "triogram")
# Each hill's height, column, row, and widths along both, as shares of the picture's side.
HILLS = [(0.09, 0.32, 0.35, 0.09, 0.13), (0.06, 0.7, 0.6, 0.12, 0.07), (0.04, 0.35, 0.75, 0.06, 0.06)]


def hills(side: int = 128) -> Scene:
    """Smooth, lopsided hills, lit along +x, +y, -x and -y from 15 degrees."""
    y, x = np.indices((side, side)) / side
    height = sum(top * np.exp(-(((x - a) / s) ** 2 + ((y - b) / t) ** 2) / 2) for top, a, b, s, t in HILLS)
    return Scene(side * height, Lights.from_angles([0, 90, 180, 270], 15))


def dunes(side: int = 160) -> Scene:
    """A smooth random field that casts shadows everywhere, under 8 lamps."""
    field = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal((side, side)), side / 18)
    return Scene(side / 32 * field / field.std(), Lights.from_angles(np.arange(10, 360, 45), [15, 25] * 4))


def blocks() -> Scene:
    """Three flat blocks with upright walls, under 12 lamps."""
    height = np.zeros((160, 160))
    height[30:70, 25:90], height[95:135, 80:130], height[100:125, 25:50] = 8, 14, 5
    return Scene(height, Lights.from_angles(np.arange(10, 360, 30), [20, 35, 50] * 4))


def true_masks(scene: Scene) -> Masks:
    masks = Masks.blank((len(scene.lights), *scene.frame.shape))
    for k in range(len(masks)):
        masks.lit[k] = np.rint(255 * scene.lit(k))
    return masks


def spoiled(masks: Masks) -> Masks:
    """The masks with five false shadows, each up to a tenth of the picture wide, in every photograph."""
    rng, masks, side = np.random.default_rng(0), masks.take(range(len(masks))), min(masks.shape[1:])
    for k, lit in enumerate(masks.lit):
        for row, column, tall, wide in rng.integers([0, 0, 3, 3], [side, side, side // 10, side // 10], (5, 4)):
            lit[row : row + tall, column : column + wide] = 0
        masks.lit[k] = lit
    return masks


def height_error(height: np.ndarray, scene: Scene) -> float:
    """The mean error at true scale, over the standard deviation of the true height."""
    error = height - scene.height
    return float(np.abs(error - np.median(error)).mean() / scene.height.std())


def main() -> None:
    warnings.simplefilter("ignore", InputWarning)
    scenes = {"hills": hills(), "dunes": dunes(), "blocks": blocks(), "medal": sample_scene("medal")}
    cases = {name: (scene, true_masks(scene)) for name, scene in scenes.items()}
    cases["dunes, false shadows"] = (scenes["dunes"], spoiled(cases["dunes"][1]))
    figure = Figure(figsize=(9, 7.2), layout="constrained")
    print("Mean error over the height's standard deviation (and seconds of CPU)")
    for (name, (scene, masks)), column in zip(cases.items(), figure.subplots(4, len(cases)).T, strict=True):
        heights, line = {"truth": scene.height - np.median(scene.height)}, f"{name:21}"
        for method in METHODS:
            start = time.process_time()
            heights[method] = reconstruct(scene.capture(), masks, method=method, shading=False).height
            line += f" {method} {height_error(heights[method], scene):.3f} ({time.process_time() - start:.0f})"
        print(line, flush=True)
        for axes, (label, height) in zip(column, heights.items(), strict=True):
            axes.imshow(height, vmin=heights["truth"].min(), vmax=heights["truth"].max())
            axes.set(xticks=[], yticks=[], ylabel=label * (name == "hills"), title=name * (label == "truth"))
    save_picture(figure, "shadow-fits")
    Image.open(IMAGES / "shadow-fits.png").convert("RGB").quantize(128).save(IMAGES / "shadow-fits.png")


if __name__ == "__main__":
    main()

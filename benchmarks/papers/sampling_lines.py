"""Adaptive against evenly spaced sampling lines, on smooth hills with one rough region."""

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

from napari_shapesmooth import Lights
from napari_shapesmooth.common.settings import Settings
from napari_shapesmooth.shadows.boundaries import Boundaries, find_boundaries
from napari_shapesmooth.simulation.renderer import Scene
from napari_shapesmooth.surface.boundary_fit import fit_boundaries

from . import save_picture
from .shadow_fits import height_error, true_masks

SIDE = 512
SAMPLINGS = ("even", "adaptive")


def rough_scene(seed: int) -> Scene:
    """A gentle swell, with a patch of rubble at a random place, lit along both axes from both sides."""
    rng = np.random.default_rng(seed)
    rows, columns = np.indices((SIDE, SIDE)) / SIDE
    phases, (row, column) = rng.uniform(0, 2 * np.pi, 2), rng.uniform(0.2, 0.8, 2)
    swell = 16 * (np.sin(4 * np.pi * rows + phases[0]) + np.sin(4 * np.pi * columns + phases[1]))
    rubble = ndimage.gaussian_filter(rng.standard_normal(rows.shape), 6)
    patch = np.exp(-((np.hypot(rows - row, columns - column) / 0.16) ** 4))
    return Scene(swell + 8 * patch * rubble / rubble.std(), Lights.from_angles([0, 90, 180, 270], 15))


def shadow_lengths(boundaries: Boundaries, photograph: int) -> np.ndarray:
    """The length of shadow on every row or column along the light, interpolated between the sampling lines."""
    seen = boundaries.stretches.take(boundaries.stretches.photographs == photograph)
    places, line = np.unique(np.rint(seen.tips[:, 0, photograph % 2]), return_inverse=True)
    return np.interp(np.arange(SIDE), places, np.bincount(line, seen.lengths * seen.dark))


def errors(scene: Scene, lines: int, method: str | None = None) -> list[float]:
    """For each of `SAMPLINGS`, the RMS error of the shadows' lengths in pixels, or that of a `method`'s heights."""
    masks, found = true_masks(scene), []
    true = np.array([(1 - masks.lit[k] / 255).sum(axis=1 - k % 2) for k in range(4)])
    for sampling in SAMPLINGS:
        settings = Settings(lines=lines, sampling=sampling, method=method or "dense")
        boundaries = find_boundaries(masks, scene.frame, settings)
        if method:
            found.append(height_error(fit_boundaries(boundaries, scene.frame, settings).relief, scene))
        else:
            found.append(float(np.sqrt(np.mean(([shadow_lengths(boundaries, k) for k in range(4)] - true) ** 2))))
    return found


def draw() -> None:
    scene = rough_scene(0)
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    for axes, sampling in zip(figure.subplots(1, 2), SAMPLINGS, strict=True):
        found = find_boundaries(true_masks(scene), scene.frame, Settings(lines=64, sampling=sampling))
        seen = found.stretches.take(found.stretches.photographs == 0)
        axes.imshow(scene.lit(0), cmap="gray", vmin=-1)
        axes.hlines(np.unique(seen.tips[:, 0, 0]), 0, SIDE - 1, "C0", linewidth=0.5)
        for tips, colour in ((found.starts, "C3"), (found.ends, "black")):
            axes.plot(*tips[found.photographs == 0].T[::-1], ".", color=colour, markersize=3)
        axes.set(title=f"64 {sampling} lines", xticks=[], yticks=[])
    save_picture(figure, "sampling-lines")


def main() -> None:
    print("Even and adaptive sampling lines: mean error over scenes, and on how many the adaptive ones win")
    cases = [(None, lines, 20) for lines in (48, 64, 128)] + [("spline", 64, 4), ("triogram", 64, 4)]
    for method, lines, scenes in cases:
        even, adaptive = np.transpose([errors(rough_scene(seed), lines, method) for seed in range(scenes)])
        what = f"{method} height / deviation" if method else "length of shadow, px"
        print(f"{lines:3} lines, {what:27} {even.mean():.3f} {adaptive.mean():.3f}  {sum(adaptive < even)} of {scenes}")
    draw()


if __name__ == "__main__":
    main()

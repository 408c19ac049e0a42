"""The time that boundary data and the fits to them take, beside the time to unpack the masks they come from."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from napari_shapesmooth import Camera, Lights, Masks
from napari_shapesmooth.common.settings import Settings
from napari_shapesmooth.geometry.frame import Frame
from napari_shapesmooth.shadows.boundaries import find_boundaries
from napari_shapesmooth.simulation.renderer import Scene
from napari_shapesmooth.surface.boundary_fit import fit_boundaries


def dunes(shape: tuple[int, int], count: int, zoom: int) -> tuple[Masks, Frame]:
    """The masks of a smooth random field, each pixel repeated `zoom` times along both axes."""
    field = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal(shape), 8)
    lights = Lights.from_angles(137.5 * np.arange(count), np.linspace(12, 50, count))
    scene, masks = Scene(6 * field / field.std(), lights), Masks.blank((count, zoom * shape[0], zoom * shape[1]))
    for k in range(count):
        masks.lit[k] = np.uint8(255 * scene.lit(k)).repeat(zoom, 0).repeat(zoom, 1)
    return masks, Frame.build(masks.shape[1:], lights, Camera())


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def unpack(masks: Masks) -> None:
    for _ in zip(masks.lit, masks.confidence, strict=True):
        pass


def main() -> None:
    find_boundaries(*dunes((32, 32), 1, 1), Settings())  # compiles
    for shape, count, zoom in [((512, 512), 24, 1), ((500, 750), 48, 8)]:
        masks, frame = dunes(shape, count, zoom)
        _, unpacking = timed(partial(unpack, masks))
        found, seconds = timed(partial(find_boundaries, masks, frame, Settings()))
        print(f"{masks.shape}: {len(found)} shadows in {seconds:.2f} s of CPU, {seconds / unpacking:.1f} x unpacking")
        for method in ("spline", "triogram"):
            _, seconds = timed(partial(fit_boundaries, found, frame, Settings(method=method)))
            print(f"  {method}: {seconds:.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main()

"""Strokes against a full solve with the same paint, and how much paint it takes to move the lighting.

``python -m benchmarks.speed.strokes [CAPTURE...]`` takes these folders in place of its rendered scenes.
"""

import sys
import time
import warnings
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
from scipy import ndimage

from napari_shapesmooth import Capture, InputWarning, Result, read_capture
from napari_shapesmooth.common.settings import Settings
from napari_shapesmooth.pipeline.job import Job
from napari_shapesmooth.shadows.masks import IGNORE, LIT, SHADOW, Planes

from ..accuracy.scenes import case

SEEDS = (1, 2, 3, 5)
# The brush's radius and the stroke's length, as shares of the picture's longer side, up to these many pixels.
BRUSH = (0.015, 7)
STROKE = (0.08, 40)
# Pixels within this many of a stroke are near it.
NEAR = 10
# The shares of the object that one patch of Ignore covers.
PATCHES = (0.001, 0.03, 0.1, 0.3)


def strokes(result: Result) -> Iterator[Planes]:
    """The paint after each of three strokes under the lowest lamps: Ignore, Lit on a shadow, Shadow on light."""
    rows, columns = np.indices(result.height.shape, sparse=True)
    radius, length = (min(share * max(result.height.shape), most) for share, most in (BRUSH, STROKE))
    paint = Planes(result.masks.shape)
    rng = np.random.default_rng(0)
    for k, label in zip(np.argsort(result.lights.elevation), (IGNORE, LIT, SHADOW), strict=False):
        heeded = result.masks.confidence[k] > 0
        wanted = heeded & (result.masks[k] != (label == SHADOW))
        row, column = rng.choice(np.argwhere(wanted if wanted.any() else heeded))
        paint[k] = label * (np.hypot(rows - row, columns - columns.clip(column, column + length)) <= radius)
        yield paint.copy()


def apart(result: Result, full: Result, where: np.ndarray | bool = True) -> np.ndarray:
    """The differences of height where there is a surface, as shares of the full solve's uncertainty."""
    measured = np.ones(full.height.shape, bool) if full.measured is None else full.measured
    return (abs(result.height - full.height) / full.uncertainty)[measured & where]


def measure_strokes(name: str, capture: Capture) -> None:
    job = Job(capture, editable=True)
    first = job.reconstruct(Settings())
    seconds = []
    for paint in strokes(first):
        began = time.process_time()
        result, _, provisional = job.follow(paint)
        seconds.append(time.process_time() - began)
    full = Job(capture).reconstruct(Settings(), edits=paint)
    near = ndimage.maximum_filter(np.any([*paint], axis=0), 2 * NEAR + 1)
    everywhere = apart(result, full)
    print(
        f"{name}: mean {everywhere.mean():.3f}, {np.mean(everywhere < 0.25):.1%} of pixels within a quarter; near the "
        f"strokes {apart(result, full, near).mean():.3f}, and {apart(first, full, near).mean():.3f} if they are not "
        f"followed; CPU {', '.join(f'{each:.2f}' for each in seconds)} s{'; provisional' * provisional}",
        flush=True,
    )


def measure_patches(name: str, capture: Capture) -> None:
    """For patches of growing size, how far the surface moves if the lighting heeds them."""
    first = Job(capture).reconstruct(Settings())
    measured = np.argwhere(np.ones(capture.shape) if first.measured is None else first.measured)
    k = int(np.argmin(first.lights.elevation))
    centre = np.random.default_rng(0).choice(np.argwhere(first.masks[k]))
    nearest = measured[np.argsort(np.hypot(*(measured - centre).T))]
    moves = []
    for share in PATCHES:
        planes = np.zeros(first.masks.shape, np.uint8)
        planes[k, *nearest[: round(share * len(nearest))].T] = IGNORE
        results = []
        for broad in (0, np.inf):
            with patch("napari_shapesmooth.pipeline.broad_paint.BROAD_PATCH", broad):
                results.append(Job(capture).reconstruct(Settings(), edits=Planes.of(planes)))
        turned = np.degrees(np.linalg.norm(results[0].lights.directions - results[1].lights.directions, axis=1).mean())
        moves.append(f"{share:.1%} by {apart(*results).mean():.2f} (lamps {turned:.2f} degrees)")
    print(f"{name}: {', '.join(moves)}", flush=True)


def main() -> None:
    warnings.simplefilter("ignore", InputWarning)
    captures = {folder: read_capture(folder) for folder in sys.argv[1:]}
    captures = captures or {scene.name: scene.capture for scene in map(case, SEEDS)}
    print("After three strokes, against a full solve, in shares of its uncertainty (target: under 0.25)")
    for name, capture in captures.items():
        measure_strokes(name, capture)
    print("A patch of Ignore on one photograph moves the surface, if the lighting heeds it, in the same shares")
    for name, capture in captures.items():
        measure_patches(name, capture)


if __name__ == "__main__":
    main()

"""Where a height's pixels truly lie, and strips of rows, which keep a large height's working arrays small."""

import numpy as np

from ..geometry.height_map import HeightMap

# A strip of this many pixels stays in the processor's cache.
STRIP = 2**17


def strips(shape: tuple[int, ...]) -> list[slice]:
    rows = max(STRIP // shape[1], 1)
    return [slice(top, min(top + rows, shape[0])) for top in range(0, shape[0], rows)]


def bounding_box(where: np.ndarray) -> tuple[slice, slice]:
    rows = np.flatnonzero(where.any(axis=1))
    columns = np.flatnonzero(where.any(axis=0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def measured_pixels(surface: HeightMap) -> np.ndarray:
    return np.broadcast_to(True, surface.shape) if surface.measured is None else surface.measured


def optical_centre(surface: HeightMap) -> tuple[float, float]:
    return surface.camera.centre or ((surface.shape[0] - 1) / 2, (surface.shape[1] - 1) / 2)


def pixel_size_at(surface: HeightMap, heights: np.ndarray | float) -> np.ndarray | float:
    """A pinhole camera sees high ground enlarged."""
    camera = surface.camera
    return camera.pixel_size * (1 - heights / camera.distance) if camera.distance else camera.pixel_size


def places(surface: HeightMap, rows: np.ndarray, columns: np.ndarray, heights: np.ndarray) -> list[np.ndarray]:
    """The x, y and z of pixels at these heights. The arrays may broadcast."""
    row, column = optical_centre(surface)
    z = np.asarray(heights, float)
    size = pixel_size_at(surface, z)
    return [(columns - column) * size, (row - rows) * size, z]


def strip_places(surface: HeightMap, strip: slice) -> list[np.ndarray]:
    rows, columns = np.ogrid[strip, : surface.shape[1]]
    return places(surface, rows, columns, surface.height[strip])


def sampled_places(surface: HeightMap, where: np.ndarray, most: int) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """The (3, n) places of a `sample`, and its pixels."""
    rows, columns = pixels = sample(where, most)
    return np.array(places(surface, rows, columns, surface.height[pixels])), pixels


def pixels_at(surface: HeightMap, x: np.ndarray, y: np.ndarray, heights: np.ndarray | float) -> np.ndarray:
    """The rows and columns of places, on a first axis."""
    row, column = optical_centre(surface)
    size = pixel_size_at(surface, heights)
    return np.array([row - y / size, column + x / size])


def sample(where: np.ndarray, most: int) -> tuple[np.ndarray, ...]:
    """The rows and the columns of the pixels `where`, or of about `most` of them: always the same, in random order."""
    random = np.random.default_rng(0)
    share = most / (int(np.count_nonzero(where)) or 1)
    if share > 0.1:
        chosen = random.permutation(np.flatnonzero(where))[:most]
        return np.unravel_index(chosen, where.shape)
    rows, columns = (random.integers(side, size=round(share * where.size)) for side in where.shape)
    kept = where[rows, columns]
    return rows[kept], columns[kept]

"""From the shapes of a napari layer to tables of measurements. Each column's name ends in its unit."""

from typing import Any

import numpy as np

from ..analysis import measure
from ..analysis.drawings import inside
from ..analysis.particles import Particles
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.height_map import HeightMap

Columns = dict[str, Any]
POWERS = {"area": "2", "footprint": "2", "volume": "3", "volume_uncertainty": "3"}


def is_line(kind: str) -> bool:
    return kind in ("line", "path")


def outline_of(kind: str, corners: np.ndarray) -> np.ndarray:
    """A shape's outline. napari gives an ellipse by the corners of its box."""
    if kind != "ellipse":
        return corners
    turn = np.linspace(0, 2 * np.pi, 180, endpoint=False)[:, None]
    return corners.mean(0) + (np.cos(turn) * (corners[1] - corners[0]) + np.sin(turn) * (corners[3] - corners[0])) / 2


def measure_drawings(
    shapes: list[tuple[str, np.ndarray]], height: np.ndarray, camera: Camera
) -> tuple[Columns, Columns]:
    """The profiles of the lines, and the measures of the rest. Shapes count from 1; one off the picture has no row."""
    profiles, regions, unit = [], [], camera.unit
    for number, (kind, corners) in enumerate(shapes, 1):
        if is_line(kind):
            profile = measure.measure_profile(HeightMap(height, camera), corners)
            profiles += [(number, *point) for point in zip(profile.distances, profile.heights, strict=True)]
        elif (where := inside(height.shape, outline_of(kind, corners))).any():
            regions.append((number, *measure.measure_region(HeightMap(height, camera), where)[:-1]))
    measures = [f"{name}_{unit}{POWERS.get(name, '')}" for name in measure.Region._fields[:-1]]
    return _columns(["line", f"distance_{unit}", f"height_{unit}"], profiles), _columns(["region", *measures], regions)


def particle_table(particles: Particles, frame: Frame, unit: str) -> Columns:
    names = ["particle", *(f"{name}_{unit}" for name in ("height", "shadow", "x", "y"))]
    numbers = np.arange(len(particles.heights)) + 1
    return dict(zip(names, [numbers, particles.heights, particles.lengths, *frame.xy(particles.starts).T], strict=True))


def _columns(names: list[str], rows: list[Any]) -> Columns:
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True)) if rows else {}

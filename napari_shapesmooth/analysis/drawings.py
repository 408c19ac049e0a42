"""The lines and outlines that a user draws on a surface, and how a result's report keeps them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.height_map import HeightMap
from .levelling import level


class Drawing(NamedTuple):
    """``kind`` is napari's: line, path, rectangle, ellipse or polygon. ``corners`` are (n, 2) rows and columns."""

    kind: str
    corners: np.ndarray
    name: str = ""

    @property
    def is_line(self) -> bool:
        return self.kind in ("line", "path")

    @property
    def outline(self) -> np.ndarray:
        """The points along it. An ellipse is given by the corners of its box."""
        corners = np.asarray(self.corners, float)
        if self.kind != "ellipse":
            return corners
        turn = np.linspace(0, 2 * np.pi, 180, endpoint=False)[:, None]
        across, along = corners[1] - corners[0], corners[3] - corners[0]
        return corners.mean(0) + (np.cos(turn) * across + np.sin(turn) * along) / 2


def saved_drawings(report: dict[str, Any]) -> list[Drawing]:
    """What was drawn when a result was saved: ``[kind, corners]`` or ``[kind, corners, name]`` for each."""
    saved = report.get("workbench", {}).get("measurements", [])
    return [Drawing(kind, np.array(corners, float).reshape(-1, 2), *map(str, name)) for kind, corners, *name in saved]


def levelled(surface: HeightMap, ground: ArrayLike | None) -> HeightMap:
    """The surface above the plane through the outline `ground`. An empty one means the flat part, and None no plane."""
    if ground is None:
        return surface
    where = inside(surface.shape, ground) if np.size(ground) else None
    return replace(surface, height=level(surface.height, where, surface.measured))


def inside(shape: tuple[int, ...], outline: ArrayLike) -> np.ndarray:
    """Which pixels have their centre inside a closed outline."""
    corners = np.asarray(outline, float)
    crossings = np.zeros((shape[0], shape[1] + 1), np.uint8)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        rows = np.arange(*np.clip(np.ceil(sorted([start[0], end[0]])), 0, shape[0]).astype(int))
        if len(rows):
            columns = start[1] + (rows - start[0]) * (end[1] - start[1]) / (end[0] - start[0])
            crossings[rows, np.clip(np.ceil(columns), 0, shape[1]).astype(int)] ^= 1
    return np.bitwise_xor.accumulate(crossings, axis=1)[:, :-1].astype(bool)

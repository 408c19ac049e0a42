"""The lines and outlines that a user draws on a surface, and how a result's report keeps them."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.height_map import HeightMap
from .ground import find_ground, ground_plane
from .levelling import level

# Where a new profile's two cursors stand, as shares of its length.
CURSORS = (0.1, 0.5)
# In place of an outline to level by: the ground that `find_ground` finds.
FOUND_GROUND = "found"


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


def saved_cursors(report: dict[str, Any]) -> dict[str, tuple[float, float]]:
    """The cursors that were moved, by the name of their line."""
    saved = report.get("workbench", {}).get("cursors", {})
    return {name: (float(first), float(second)) for name, (first, second) in saved.items()}


class Levelling(NamedTuple):
    """A surface whose heights are from a plane, and a ``note`` for the user on which plane that is."""

    surface: HeightMap
    note: str

    @classmethod
    def of(cls, surface: HeightMap, ground: ArrayLike | None, report: dict[str, Any] | None = None) -> "Levelling":
        """Level by the `FOUND_GROUND`, by an outline, or with None not at all. `report` is that of the surface.

        An empty outline is how earlier releases saved a levelling by the largest flat part.
        """
        if ground is None:
            return cls(surface, "")
        if isinstance(ground, str):
            height, datum = _above_ground(surface, report or {})
        elif np.size(ground):
            height = level(surface.height, inside(surface.shape, ground), surface.measured)
            datum = "Heights are from the plane through a region."
        else:
            height = level(surface.height, None, surface.measured)
            datum = "Heights are from the largest flat part, as they were saved. That may not be the ground."
        corners = np.ix_([0, -1], [0, -1])
        (origin, right), (down, _) = surface.height[corners] - height[corners]
        sides = np.maximum(np.array(surface.shape) - 1, 1) * surface.camera.pixel_size
        tilt = math.degrees(math.atan(math.hypot((down - origin) / sides[0], (right - origin) / sides[1])))
        turned = f" That tilts the surface by {tilt:.2f}°." if tilt >= 0.005 else ""
        return cls(replace(surface, height=height), datum + turned)


def levelled(surface: HeightMap, ground: ArrayLike | None, report: dict[str, Any] | None = None) -> HeightMap:
    """The surface of `Levelling.of`."""
    return Levelling.of(surface, ground, report).surface


def _above_ground(surface: HeightMap, report: dict[str, Any]) -> tuple[np.ndarray, str]:
    ground = find_ground(surface.height, surface.measured)
    if ground is None:
        datum = "No flat ground is in view, so heights are from the plane that fits the surface best."
        return level(surface.height, None, surface.measured), datum
    least_tilt = 0.0
    if (report.get("lighting") or {}).get("table") and surface.uncertainty is not None:  # the fit held it level
        least_tilt = float(np.median(surface.uncertainty[ground]))
    datum = f"Heights are from the ground, which is {ground.mean():.0%} of the picture."
    return surface.height - ground_plane(surface.height, ground, least_tilt), datum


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

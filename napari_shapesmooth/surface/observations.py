"""What the photographs say about the surface, on one grid: masks, and slopes from shading."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.compiled import f32, kernel
from ..geometry.frame import Frame
from ..geometry.resampling import shrink
from ..geometry.window import Window
from ..shading.slopes import Shading
from ..shadows.masks import FULL, Masks
from . import tuning

# Roughness and shading take as long as this many lamps.
GRID_COST = 4
# Across the edge of a single shadow, its mask changes by this much from one pixel to the next. That is no cliff.
ONE_EDGE = 0.5


@dataclass(frozen=True, eq=False)
class Observations:
    """``lit`` and ``confidence`` have a plane for each lamp of the frame, or none if shadows are not to be used.

    ``ground`` is the share of each pixel that is the level ground on which the object lies, if there is any.
    """

    frame: Frame
    lit: Sequence[np.ndarray]
    confidence: Sequence[np.ndarray]
    shading: Shading | None
    ground: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        frame: Frame,
        masks: Masks | None,
        shading: Shading | None,
        factor: int = 1,
        table: np.ndarray | None = None,
    ) -> "Observations":
        """The observations on a grid `factor` times coarser, which is already that of the ground, `table`.

        What every mask ignores, shading ignores too. With masks, no array is shared with what was given.
        """
        lit = masks.lit.shrunk(factor) if masks else []
        confidence = masks.confidence.shrunk(factor) if masks else []
        shading = shading and shading.coarser(factor)
        if shading and confidence:
            shading = Shading(shading.slopes.copy(), np.where(np.any(confidence, axis=0), shading.precision, 0))
        return cls(frame.coarser(factor), lit, confidence, shading, None if table is None else f32(table))

    def coarser(self, factor: int) -> "Observations":
        return Observations(
            self.frame.coarser(factor),
            [shrink(plane, factor) for plane in self.lit],
            [shrink(plane, factor) for plane in self.confidence],
            self.shading and self.shading.coarser(factor),
            None if self.ground is None else shrink(self.ground, factor),
        )

    def cropped(self, window: Window) -> "Observations":
        """A copy of the observations in a window."""
        return Observations(
            self.frame.cropped(window),
            [plane[window].copy() for plane in self.lit],
            [plane[window].copy() for plane in self.confidence],
            self.shading and self.shading.cropped(window),
            None if self.ground is None else self.ground[window].copy(),
        )

    def take(self, lamps: Sequence[int]) -> "Observations":
        """The observations with the masks of these lamps only."""
        lit = [self.lit[k] for k in lamps] if self.lit else []
        confidence = [self.confidence[k] for k in lamps] if self.confidence else []
        return Observations(self.frame.take(lamps), lit, confidence, self.shading, self.ground)

    @cached_property
    def changes(self) -> np.ndarray:
        """How much a mask changes from one pixel to the next, from 0 to 1, as a mean weighed by confidence."""
        changes = np.zeros(self.frame.shape, np.float32)
        for lit, confidence in zip(self.lit, self.confidence, strict=True):
            _add_changes(lit, confidence, changes)
        return changes / (FULL**2 * max(len(self.lit), 1))

    @cached_property
    def continuity(self) -> np.ndarray:
        """From 1 to near 0 at a cliff, where the shadows of many lamps have their edge; a shadow's end has but one."""
        return continuity_of(self.changes, len(self.lit))


def continuity_of(changes: np.ndarray, lamps: int) -> np.ndarray:
    """The continuity where the masks of this many lamps have these mean `changes`."""
    return 1 / (1 + (changes / (tuning.TUNING.cliff + ONE_EDGE / max(lamps, 1))) ** 2)


@kernel
def _add_changes(lit: np.ndarray, confidence: np.ndarray, changes: np.ndarray) -> None:
    """``changes += |grad lit| * confidence``, by central differences. All three are (row, column)."""
    rows, columns = lit.shape
    for r in range(rows):
        above = lit[max(r - 1, 0)]
        here = lit[r]
        below = lit[min(r + 1, rows - 1)]
        for c in range(columns):
            down = f32(below[c]) - f32(above[c])
            right = f32(here[min(c + 1, columns - 1)]) - f32(here[max(c - 1, 0)])
            changes[r, c] += f32(0.5) * np.sqrt(down * down + right * right) * confidence[r, c]

"""What the photographs say about the surface, on one grid: masks, and slopes from shading."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.compiled import f32, kernel
from ..geometry.frame import Frame
from ..geometry.resampling import shrink
from ..shading.slopes import Shading
from ..shadows.masks import Masks
from . import tuning

# Roughness and shading take as long as this many lamps.
GRID_COST = 4


@dataclass(frozen=True, eq=False)
class Observations:
    """``lit`` and ``confidence`` have a plane for each lamp of the frame, or none if shadows are not to be used."""

    frame: Frame
    lit: Sequence[np.ndarray]
    confidence: Sequence[np.ndarray]
    shading: Shading | None
    table: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        frame: Frame,
        masks: Masks | None,
        shading: Shading | None,
        factor: int = 1,
        table: np.ndarray | None = None,
    ) -> "Observations":
        """The observations on a grid `factor` times coarser. What every mask ignores, shading ignores too."""
        lit, confidence = (planes.shrunk(factor) for planes in (masks.lit, masks.confidence)) if masks else ([], [])
        if shading := shading and shading.coarser(factor):
            heeded = np.any(confidence, axis=0) if confidence else True
            shading = shading._replace(precision=shading.precision * heeded)
        return cls(frame.coarser(factor), lit, confidence, shading, None if table is None else f32(table))

    def coarser(self, factor: int) -> "Observations":
        lit, confidence = ([shrink(plane, factor) for plane in planes] for planes in (self.lit, self.confidence))
        return Observations(
            self.frame.coarser(factor),
            lit,
            confidence,
            self.shading and self.shading.coarser(factor),
            None if self.table is None else shrink(self.table, factor),
        )

    def take(self, lamps: Sequence[int]) -> "Observations":
        """The observations with the masks of these lamps only."""
        lit, confidence = ([planes[k] for k in lamps if planes] for planes in (self.lit, self.confidence))
        return Observations(self.frame.take(lamps), lit, confidence, self.shading, self.table)

    @cached_property
    def changes(self) -> np.ndarray:
        """How much a mask changes from one pixel to the next, from 0 to 1, as a mean weighed by confidence."""
        changes = np.zeros(self.frame.shape, np.float32)
        for lit, confidence in zip(self.lit, self.confidence, strict=True):
            _add_changes(lit, confidence, changes)
        return changes / (255**2 * max(len(self.lit), 1))

    @cached_property
    def continuity(self) -> np.ndarray:
        """From 1 to near 0 at a cliff, where the shadows of many lamps have their edge; a shadow's end has but one."""
        return continuity_of(self.changes, len(self.lit))


def continuity_of(changes: np.ndarray, lamps: int) -> np.ndarray:
    return 1 / (1 + (changes / (tuning.TUNING.cliff + 0.5 / max(lamps, 1))) ** 2)


@kernel
def _add_changes(lit: np.ndarray, confidence: np.ndarray, changes: np.ndarray) -> None:
    rows, columns = lit.shape
    for r in range(rows):
        above, here, below = lit[max(r - 1, 0)], lit[r], lit[min(r + 1, rows - 1)]
        for c in range(columns):
            down, right = f32(below[c]) - f32(above[c]), f32(here[min(c + 1, columns - 1)]) - f32(here[max(c - 1, 0)])
            changes[r, c] += f32(0.5) * np.sqrt(down * down + right * right) * confidence[r, c]

"""What the user has drawn and chosen in order to measure. It is plain data, from which the tables and layers follow."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np

from ..analysis.drawings import Drawing, saved_cursors, saved_drawings
from .draft import DraftCapture

# Corners are kept to this many decimals of a pixel, which survive napari's float32.
DECIMALS = 3


@dataclass(frozen=True, eq=False)
class Annotations:
    """Each of the ``drawings`` has a name of its own, by which ``cursors`` holds those of a line.

    ``ground`` is what the height is levelled by: see `Levelling.of`.
    ``particles`` names the photograph whose shadows are measured as particles, which may be ``spheres``.
    ``rejected`` has the (row, column) of each particle that is not to be counted.
    """

    drawings: tuple[Drawing, ...] = ()
    cursors: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    ground: np.ndarray | str | None = None
    particles: str | None = None
    spheres: bool = False
    rejected: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))

    @classmethod
    def of_report(cls, report: dict[str, Any]) -> "Annotations":
        saved = report.get("workbench", {})
        ground = saved.get("ground")
        if isinstance(ground, list):
            ground = np.reshape(ground, (-1, 2)).astype(float)
        drawings = tidied(saved_drawings(report))
        rejected = np.reshape(saved.get("rejected", []), (-1, 2)).astype(float)
        particles = saved.get("particles"), bool(saved.get("spheres")), rejected
        return cls(drawings, saved_cursors(report), ground, *particles)

    def to_report(self) -> dict[str, Any]:
        """The report's ``workbench``."""
        names = [drawing.name for drawing in self.drawings]
        return {
            "measurements": [[kind, corners.tolist(), name] for kind, corners, name in self.drawings],
            "cursors": {name: list(self.cursors[name]) for name in names if name in self.cursors},
            "ground": self.ground.tolist() if isinstance(self.ground, np.ndarray) else self.ground,
            "particles": self.particles,
            "spheres": self.spheres,
            "rejected": self.rejected.round(DECIMALS).tolist(),
        }

    def renamed(self, old: str, new: str) -> "Annotations":
        drawings = tuple(each._replace(name=new) if each.name == old else each for each in self.drawings)
        cursors = {new if name == old else name: pair for name, pair in self.cursors.items() if name != new}
        return replace(self, drawings=drawings, cursors=cursors)

    def carried(self, old: DraftCapture, new: DraftCapture) -> "Annotations":
        """The same places on another crop or downscale of the photographs. What falls outside it is kept too."""

        def moved(corners: np.ndarray) -> np.ndarray:
            return ((corners + 0.5) * old.reading.downscale + old.origin - new.origin) / new.reading.downscale - 0.5

        return replace(
            self,
            drawings=tidied(each._replace(corners=moved(each.corners)) for each in self.drawings),
            ground=moved(self.ground).round(DECIMALS) if isinstance(self.ground, np.ndarray) else self.ground,
            particles=self.particles if self.particles in new.names else None,
            rejected=moved(self.rejected),
        )


class DrawingHistory:
    """The drawings as they were before each change, to undo and redo. napari keeps no history of shapes."""

    def __init__(self) -> None:
        self.past: list[Annotations] = []
        self.future: list[Annotations] = []

    def record(self, before: Annotations) -> None:
        self.past.append(before)
        self.future.clear()

    def step(self, now: Annotations, redo: bool) -> Annotations | None:
        """`now` with the drawings of the step before or after, if there is one. A line returns with its cursors."""
        source, target = (self.future, self.past) if redo else (self.past, self.future)
        if not source:
            return None
        then = source.pop()
        target.append(now)
        names = {drawing.name for drawing in then.drawings}
        cursors = {name: pair for name, pair in {**then.cursors, **now.cursors}.items() if name in names}
        return replace(now, drawings=then.drawings, cursors=cursors)

    def carry(self, old: DraftCapture, new: DraftCapture) -> None:
        self.past = [each.carried(old, new) for each in self.past]
        self.future = [each.carried(old, new) for each in self.future]


def tidied(drawings: Iterable[Drawing]) -> tuple[Drawing, ...]:
    """With rounded corners, and a number for each whose name is empty or taken."""
    drawings, named = list(drawings), dict[str, Drawing]()
    given = {drawing.name for drawing in drawings}
    for kind, corners, name in drawings:
        if not name or name in named:
            name = next(free for free in map(str, count(len(named) + 1)) if free not in given and free not in named)
        named[name] = Drawing(kind, np.round(np.asarray(corners, float), DECIMALS), name)
    return tuple(named.values())

"""From the annotations to measurements, and from those to tables. Each column's name ends in its unit."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..analysis.drawings import CURSORS, inside
from ..analysis.measure import Profile, Region, measure_profile, measure_region
from ..analysis.particles import Particles, particle_heights
from ..geometry.frame import Frame
from ..pipeline.job import Tell
from .annotations import Annotations
from .document import Document

Columns = dict[str, Any]
TABLES = ("profiles", "lines", "regions", "particles")
POWERS = {"area": "2", "footprint": "2", "volume": "3", "volume_uncertainty": "3"}


class Cursors(NamedTuple):
    """The distances of two cursors along a profile, and how much higher the second is."""

    first_cursor: float
    second_cursor: float
    difference: float
    difference_uncertainty: float

    @classmethod
    def on(cls, profile: Profile, shares: tuple[float, float]) -> "Cursors":
        first, second = (profile.distances[0] + np.multiply(shares, profile.length)).tolist()
        return cls(first, second, *profile.difference(first, second))


@dataclass(frozen=True, eq=False)
class Measurements:
    """By the name of their drawing. One that is off the surface has none. ``frame`` is that of the ``particles``.

    They are ``provisional`` if the document was, when they were taken.
    """

    unit: str = "px"
    profiles: dict[str, Profile] = field(default_factory=dict)
    regions: dict[str, Region] = field(default_factory=dict)
    particles: Particles | None = None
    frame: Frame | None = None
    provisional: bool = False

    def cursors(self, name: str, annotations: Annotations) -> Cursors:
        return Cursors.on(self.profiles[name], annotations.cursors.get(name, CURSORS))

    def tables(self, annotations: Annotations) -> dict[str, Columns]:
        """Those of the `TABLES` that have rows."""
        points = [
            (name, *point)
            for name, profile in self.profiles.items()
            for point in zip(profile.distances, profile.heights, profile.uncertainties, strict=True)
        ]
        lines = [(name, profile.length, *self.cursors(name, annotations)) for name, profile in self.profiles.items()]
        tables = (
            self._columns(["line", "distance", "height", "uncertainty"], points),
            self._columns(["line", "length", *Cursors._fields], lines),
            self._columns(["region", *Region._fields], [(name, *region) for name, region in self.regions.items()]),
            self.particle_table(),
        )
        return {name: table for name, table in zip(TABLES, tables, strict=True) if table}

    def particle_table(self) -> Columns:
        if (found := self.particles) is None or self.frame is None:
            return {}
        numbers = np.arange(len(found.heights)) + 1
        rows = zip(numbers, found.heights, found.widths, found.lengths, *self.frame.xy(found.starts).T, strict=True)
        return self._columns(["particle", "height", "width", "shadow", "x", "y"], list(rows))

    def _columns(self, names: list[str], rows: list[Any]) -> Columns:
        plain = names[0], "warning"
        heads = [name if name in plain else f"{name}_{self.unit}{POWERS.get(name, '')}" for name in names]
        return dict(zip(heads, map(np.array, zip(*rows, strict=True)), strict=True)) if rows else {}


def measuring(document: Document) -> Callable[[Tell], Measurements]:
    """The work of measuring the document as it is now."""
    annotations, draft, layers = document.annotations, document.fitted_draft, document.result_layers
    surface = layers.surface if layers and layers.block == 1 else None
    counted = [k for k in draft.lit if draft.names[k] == annotations.particles and document.has_masks]
    masks, paint = document.labels.masks.take(counted), document.labels.edits.take(counted)
    outside = document.outside
    provisional = bool(document.provisional)

    def work(tell: Tell) -> Measurements:
        profiles, regions, particles, frame = {}, {}, None, None
        for drawing in annotations.drawings if surface else ():
            assert surface is not None
            if drawing.is_line:
                if np.isfinite((profile := measure_profile(surface, drawing.corners)).heights).any():
                    profiles[drawing.name] = profile
            elif surface.only_measured(where := inside(surface.shape, drawing.outline)).any():
                regions[drawing.name] = measure_region(surface, where)
        if counted:
            frame, mask = draft.take(counted).capture().frame, masks.edited(paint)
            if outside is not None:
                mask.confidence[0] = mask.confidence[0] * ~outside
            particles = particle_heights(mask, frame, 0, annotations.spheres)
        return Measurements(draft.camera.unit, profiles, regions, particles, frame, provisional)

    return work

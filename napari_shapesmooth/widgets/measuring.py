"""From the annotations to measurements, and from those to tables. Each column's name ends in its unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..analysis.drawings import CURSORS, Drawing, inside
from ..analysis.measure import Profile, Region, measure_profile, measure_region, plus_or_minus
from ..analysis.particles import Particles, particle_heights
from ..capture.motion import as_reported
from ..formats.text import write_csv
from ..geometry.frame import Frame
from ..geometry.height_map import HeightMap
from ..pipeline.job import Tell
from .annotations import Annotations
from .document import Document
from .parts import dialogs

Columns = dict[str, Any]
TABLES = ("profiles", "lines", "regions", "particles")
POWERS = {"area": "2", "footprint": "2", "volume": "3", "volume_uncertainty": "3"}
# The rows of the table of regions, and the measure in each.
ROWS = {
    "Step height": "step_height",
    "Volume": "volume",
    "Peak height": "peak_height",
    "Feature's diameter": "footprint_diameter",
    "Feature's area": "footprint",
    "Outline's diameter": "diameter",
    "Outline's area": "area",
    "Mean height": "mean_height",
    "Sa": "sa",
    "Sq": "sq",
}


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
            self.particle_table(annotations),
        )
        return {name: table for name, table in zip(TABLES, tables, strict=True) if table}

    @property
    def warnings(self) -> list[str]:
        return [f"{name}: {region.warning}" for name, region in self.regions.items() if region.warning]

    def region_table(self, mark: str = "") -> Columns:
        """For the screen: a column of text for each region, whose name is followed by `mark`."""
        heads = [f"{title} ({_printed(self.unit + POWERS.get(name, ''))})" for title, name in ROWS.items()]
        return {"": heads} | {name + mark: _cells(region) for name, region in self.regions.items()}

    def used_particles(self, annotations: Annotations) -> np.ndarray:
        """Whether each particle counts, or was rejected."""
        if self.particles is None or self.frame is None:
            return np.empty(0, bool)
        rejected = [self.particles.nearest(place, self.frame.pixel_size) for place in annotations.rejected]
        return np.array([k not in rejected for k in range(len(self.particles.heights))], bool)

    def particle_table(self, annotations: Annotations) -> Columns:
        if (found := self.particles) is None or self.frame is None or not len(found.heights):
            return {}
        numbers = np.arange(len(found.heights)) + 1
        sizes = found.heights, found.uncertainties, found.widths, found.lengths
        rows = zip(numbers, *sizes, *self.frame.xy(found.starts).T, strict=True)
        table = self._columns(["particle", "height", "uncertainty", "width", "shadow", "x", "y"], list(rows))
        return table | {"used": self.used_particles(annotations).astype(int)}

    def _columns(self, names: list[str], rows: list[Any]) -> Columns:
        plain = names[0], "warning"
        heads = [name if name in plain else f"{name}_{self.unit}{POWERS.get(name, '')}" for name in names]
        return dict(zip(heads, map(np.array, zip(*rows, strict=True)), strict=True)) if rows else {}


def measure_drawings(surface: HeightMap, drawings: Sequence[Drawing]) -> tuple[dict[str, Profile], dict[str, Region]]:
    profiles = {}
    regions = {}
    for drawing in drawings:
        if drawing.is_line:
            if np.isfinite((profile := measure_profile(surface, drawing.corners)).heights).any():
                profiles[drawing.name] = profile
        elif surface.only_measured(where := inside(surface.shape, drawing.outline)).any():
            regions[drawing.name] = measure_region(surface, where)
    return profiles, regions


def write_tables(path: Path, tables: dict[str, Columns]) -> str:
    """Write a file for each table, unless the user would not have one replaced, and say what was done."""
    paths = [path] if len(tables) == 1 else [path.with_stem(f"{path.stem}-{name}") for name in tables]
    taken = [each.name for each in paths if each != path and each.exists()]
    if taken and not dialogs.confirm(f"Replace {', '.join(taken)}?", "Replace"):
        return ""
    for each, table in zip(paths, tables.values(), strict=True):
        write_csv(each, table)
    return f"Saved {', '.join(each.name for each in paths)} in {path.parent}."


def measuring(document: Document) -> Callable[[Tell], Measurements]:
    """The work of measuring the document as it is now."""
    annotations, draft, layers = document.annotations, document.fitted_draft, document.result_layers
    surface = layers.surface if layers and layers.block == 1 else None
    counted = [k for k in draft.lit if draft.names[k] == annotations.particles and document.has_masks]
    masks, paint = document.labels.masks.take(counted), document.labels.edits.take(counted)
    outside = document.outside
    registered = (
        as_reported(draft.images, draft.names, layers.result.report) if counted and surface and layers else None
    )
    provisional = bool(document.provisional)

    def work(tell: Tell) -> Measurements:
        profiles, regions = measure_drawings(surface, annotations.drawings) if surface else ({}, {})
        particles, frame = None, None
        if counted:
            frame, mask = draft.take(counted).capture().frame, masks.edited(paint)
            if outside is not None:
                mask.confidence[0] = mask.confidence[0] * ~outside
            photograph = (registered or draft.images)[counted[0]] if draft.has_photographs else None
            particles = particle_heights(mask, frame, 0, annotations.spheres, photograph)
        return Measurements(draft.camera.unit, profiles, regions, particles, frame, provisional)

    return work


def _cells(region: Region) -> list[Any]:
    cells: dict[str, Any] = region._asdict()
    cells["step_height"] = plus_or_minus(region.step_height, region.step_uncertainty)
    cells["volume"] = plus_or_minus(region.volume, region.volume_uncertainty)
    return [cell if isinstance(cell := cells[name], str) else _four_figures(cell) for name in ROWS.values()]


def _four_figures(number: float) -> str:
    return np.format_float_positional(number, 4, unique=False, fractional=False, trim="-")


def _printed(unit: str) -> str:
    return unit.replace("um", "µm").translate(str.maketrans("23", "²³"))

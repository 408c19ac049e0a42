"""Where the lamps that the fit starts from come from: the light file, a sphere, or the photographs alone."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..capture.model import Capture
from ..common.errors import InputError
from ..common.settings import Settings
from ..geometry.lights import Lights
from ..shading.stack import Stack

if TYPE_CHECKING:
    from ..lighting.sphere import SphereCalibration

# A sphere, with its stand and the blur of its edge, takes up this many of its radii.
SPHERE_REACH = 1.1
# A lamp is usually about eight half-diagonals away.
USUAL_NEARNESS = 0.12
# A sphere is believed if it shows this share of the lamps.
SHOWN = 0.75
# Its shadow is looked for this share of the way to where it should end, under lamps below this many degrees. There it
# has under this share of the usual light.
ALONG, LOW, DARK = 0.75, 45, 0.75


@dataclass(frozen=True, eq=False)
class StartingLamps:
    """``source`` is "file", "sphere" or "photographs". The lights of the photographs ``unknown`` are placeholders."""

    lights: Lights
    source: str
    spheres: tuple[tuple[float, float, float], ...] = ()
    unknown: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def find(cls, capture: Capture, stack: Stack, heeded: np.ndarray) -> "StartingLamps":
        """Those of a capture without lights, from the `heeded` pixels if it has no sphere."""
        from ..lighting.blind import guess_lights
        from ..lighting.sphere import sphere_lights

        found, count = sphere_lights(Capture(stack.photographs, None, capture.names, capture.camera)), len(stack)
        if found is None or len(found.found) < SHOWN * count or not _casts_its_shadow(found, stack):
            return cls(guess_lights(stack, heeded, capture.source or "the capture"), "photographs")
        vectors = np.tile([0, 0, np.linalg.norm(found.lights.vectors, axis=1).mean()], (count, 1))
        vectors[found.found] = found.lights.vectors
        if not found.lights.near:  # They were seen from the sphere's middle, which stands over the table and aside.
            (row, column, radius), (rows, columns) = found.spheres[0], capture.shape
            place = np.array([column - columns / 2, rows / 2 - row, radius]) / (np.hypot(rows, columns) / 2)
            vectors += USUAL_NEARNESS * place * (radius < min(rows, columns) / 10)
        notes = tuple(f"{note}; left out" if note.startswith("no light") else note for note in found.warnings)
        return cls(Lights(vectors, found.lights.near), "sphere", found.spheres, tuple(found.flagged), notes)

    def trust(self, settings: Settings) -> str:
        """How far they may be moved, as `Unknowns` has it."""
        if self.source == "photographs" and settings.lamps == "given":
            raise InputError(
                "--lamps given needs a light file, and there is none; leave it out to have the lamps found"
            )
        return (
            "exact"
            if settings.lamps == "given"
            else {"photographs": "guess", "sphere": "sphere", "file": "rough"}[self.source]
        )

    def covered(self, heeded: np.ndarray) -> np.ndarray:
        """The pixels that the spheres take up, unless there is little else among those `heeded`."""
        rows, columns = np.ogrid[: heeded.shape[0], : heeded.shape[1]]
        covered = np.zeros_like(heeded)
        for row, column, radius in self.spheres:
            covered |= (rows - row) ** 2 < (SPHERE_REACH * radius) ** 2 - (columns - column) ** 2
        return covered & ((covered & heeded).sum() < 0.5 * heeded.sum())


def _casts_its_shadow(found: "SphereCalibration", stack: Stack) -> bool:
    """A sphere on a table throws its shadow ``radius cot(elevation / 2)`` away. A shiny boss or pebble falls short."""
    (*centre, radius), lights, shape = found.spheres[0], found.lights, stack.codes.shape[1:]
    azimuth, reach = np.radians(lights.azimuth), ALONG * radius / np.tan(np.radians(lights.elevation) / 2)
    places = np.rint(centre + (reach * [np.sin(azimuth), -np.cos(azimuth)]).T).astype(int)
    telling = ((places >= 0) & (places < shape)).all(axis=1) & (lights.elevation < LOW)
    if telling.sum() < 3:
        return True
    levels = np.median(stack.at(*np.mgrid[: shape[0] : 16, : shape[1] : 16].reshape(2, -1)), axis=1, keepdims=True)
    seen = stack.at(*places[telling].T) / (levels + 1e-9)
    own = seen[np.array(found.found)[telling], np.arange(telling.sum())]
    return bool(np.mean(own < DARK * np.quantile(seen, 0.75, axis=0)) > 0.6)

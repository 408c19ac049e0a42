"""Where the lamps that the fit starts from come from: the light file, a sphere, or the photographs alone."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..capture.model import Capture
from ..common.errors import InputError
from ..common.settings import Settings
from ..formats.calibration import Calibration
from ..formats.names import is_lossy
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from ..geometry.polynomials import POWERS
from ..lighting.priors import USUAL_CLOSENESS, Beliefs
from ..lighting.trust import LampSource
from ..lighting.unknowns import LIMITS
from ..shading.model import ImageModel
from ..shading.response import Decoding
from ..shading.stack import Stack

if TYPE_CHECKING:
    from ..lighting.sphere import SphereCalibration

# A sphere, with its stand and the blur of its edge, takes up this many of its radii.
SPHERE_REACH = 1.1
# What the image model starts from: the room's light, the stray light, the interreflection and the lamps' width.
USUAL_ROOM = 0.02
USUAL_STRAY = 0.05
USUAL_INTERREFLECTION = 0.3
USUAL_WIDTH = 0.05
# A sphere is believed if it shows this share of the lamps.
SHOWN = 0.75
# Its shadow is looked for this share of the way to where it should end, under lamps below this many degrees. There it
# has under this share of the usual light.
ALONG = 0.75
LOW = 45
DARK = 0.75


@dataclass(frozen=True, eq=False)
class StartingLamps:
    """``source`` is "file", "calibration", "sphere" or "photographs".

    The lights of the photographs ``unknown`` are placeholders.
    """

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

        found = sphere_lights(Capture(stack.photographs, None, capture.names, capture.camera))
        count = len(stack)
        if found is None or len(found.found) < SHOWN * count or not _casts_its_shadow(found, stack):
            return cls(guess_lights(stack, heeded, capture.source or "the capture"), "photographs")
        vectors = np.tile([0, 0, np.linalg.norm(found.lights.vectors, axis=1).mean()], (count, 1))
        vectors[found.found] = found.lights.vectors
        if not found.lights.near:  # They were seen from the sphere's middle, which stands over the ground and aside.
            row, column, radius = found.spheres[0]
            rows, columns = capture.shape
            place = np.array([column - columns / 2, rows / 2 - row, radius]) / (np.hypot(rows, columns) / 2)
            vectors += USUAL_CLOSENESS * place * (radius < min(rows, columns) / 10)
        notes = tuple(f"{note}; left out" if note.startswith("no light") else note for note in found.warnings)
        return cls(Lights(vectors, found.lights.near), "sphere", found.spheres, tuple(found.flagged), notes)

    def beliefs(self, capture: Capture, settings: Settings, bright: float | None) -> Beliefs:
        """What is believed of the lighting before looking. `bright` is a bright pixel's value, if there is a stack."""
        if self.source == "photographs" and settings.lamps == "given":
            raise InputError(
                "--lamps given needs a light file, and there is none; leave it out to have the lamps found"
            )
        if capture.calibration is not None:
            return _calibrated_beliefs(capture, capture.calibration, settings.linearize, bright or 0)
        source = {"photographs": LampSource.PHOTOGRAPHS, "sphere": LampSource.SPHERE}.get(self.source)
        if settings.lamps == "given" or bright is None:
            source = LampSource.EXACT
        elif source is None:
            source = LampSource.POSITIONS if self.lights.near else LampSource.DIRECTIONS
        return usual_beliefs(source, capture, self.lights, settings.linearize)

    def covered(self, heeded: np.ndarray) -> np.ndarray:
        """The pixels that the spheres take up, unless there is little else among those `heeded`."""
        rows, columns = np.ogrid[: heeded.shape[0], : heeded.shape[1]]
        covered = np.zeros_like(heeded)
        for row, column, radius in self.spheres:
            covered |= (rows - row) ** 2 < (SPHERE_REACH * radius) ** 2 - (columns - column) ** 2
        return covered & ((covered & heeded).sum() < 0.5 * heeded.sum())


def usual_beliefs(source: LampSource, capture: Capture, lights: Lights, linearize: bool) -> Beliefs:
    """Those of these lamps in an ordinary room."""
    count = len(lights)
    exposures = np.zeros(count) if capture.exposures is None else np.log(capture.exposures)
    exposures -= exposures.mean()
    ideal = ImageModel.ideal(Frame.build(capture.shape, lights, capture.camera), field_terms(count))
    centre = replace(
        ideal,
        levels=ideal.levels + exposures,
        room=USUAL_ROOM * np.exp(exposures),
        stray=USUAL_STRAY,
        interreflection=USUAL_INTERREFLECTION,
        width=USUAL_WIDTH,
    )
    lossless = capture.source is not None and not any(map(is_lossy, (capture.source.name, *capture.names)))
    return Beliefs(source, centre, exposures, capture.reading.encoding, linearize, lossless)


def _calibrated_beliefs(capture: Capture, calibration: Calibration, linearize: bool, bright: float) -> Beliefs:
    """The model of a calibration. It is in shares of the picture's diagonal, so it holds at any binning.

    Its interreflection is that of a white specimen. A darker one sends less light to itself.
    """
    values: dict[str, Any] = {name: part if np.ndim(part) else float(part) for name, part in calibration.model.items()}
    centre = replace(ImageModel.ideal(capture.frame), decoding=Decoding(calibration.decoding), **values)
    bounce = centre.interreflection * float(centre.response.light(np.array(bright)))
    centre = replace(centre, interreflection=min(bounce, LIMITS["interreflection"][1]))
    return Beliefs(LampSource.CALIBRATION, centre, np.zeros(len(centre)), capture.reading.encoding, linearize)


def _casts_its_shadow(found: "SphereCalibration", stack: Stack) -> bool:
    """A sphere on a table throws its shadow ``radius cot(elevation / 2)`` away. A shiny boss or pebble falls short."""
    *centre, radius = found.spheres[0]
    lights = found.lights
    shape = stack.codes.shape[1:]
    azimuth = np.radians(lights.azimuth)
    reach = ALONG * radius / np.tan(np.radians(lights.elevation) / 2)
    places = np.rint(centre + (reach * [np.sin(azimuth), -np.cos(azimuth)]).T).astype(int)
    telling = ((places >= 0) & (places < shape)).all(axis=1) & (lights.elevation < LOW)
    if telling.sum() < 3:
        return True
    levels = np.median(stack.at(*np.mgrid[: shape[0] : 16, : shape[1] : 16].reshape(2, -1)), axis=1, keepdims=True)
    seen = stack.at(*places[telling].T) / (levels + 1e-9)
    own = seen[np.array(found.found)[telling], np.arange(telling.sum())]
    return bool(np.mean(own < DARK * np.quantile(seen, 0.75, axis=0)) > 0.6)


def field_terms(lamps: int) -> int:
    """How many polynomials each lamp's field has. Few lamps can afford more, and an instrument's few need them."""
    degree = 4 if lamps <= 8 else 2 if lamps <= 16 else 1
    return int(np.count_nonzero(POWERS.sum(axis=1) <= degree))

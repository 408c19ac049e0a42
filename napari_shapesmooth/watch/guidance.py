"""Where the lamp has been, and where to put it next."""

from dataclasses import dataclass, replace

import numpy as np

from ..capture.model import Capture
from ..formats.pictures.curves import SRGB
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from ..geometry.normals import surface_normals
from ..geometry.rays import cast_light
from ..result.model import Result
from ..shadows.masks import FULL
from ..surface.advice import best_lamp

# Until there is a surface, the lamp goes round by this many degrees, at these elevations in turn.
OPENING_STEP, OPENING_ELEVATIONS = 144, (20, 40)
# Lamps under this many degrees are low.
LOW = 30
# The sides of the picture, from an azimuth of 0.
SIDES = ("right", "top right", "top", "top left", "left", "bottom left", "bottom", "bottom right")
# A pixel under this share of a photograph's median may be in shadow, and says nothing of its lamp.
SHADOWED = 0.5


@dataclass(frozen=True, eq=False)
class Guidance:
    """After the photographs `names`: their `lights`, if they are known, and the next lamp's angles in degrees."""

    names: tuple[str, ...]
    lights: Lights | None
    azimuth: float
    elevation: float

    @classmethod
    def of(cls, small: Capture, fitted: Result | None) -> "Guidance":
        """The surface may have been `fitted` before the newest photographs came. They count all the same."""
        count = len(small.names)
        if fitted is None or fitted.height.shape != small.shape:
            last = OPENING_STEP * (count - 1) if small.lights is None else small.lights.azimuth[-1]
            return cls(small.names, small.lights, round(last + OPENING_STEP) % 360, OPENING_ELEVATIONS[count % 2])
        lights = Lights(np.array([_direction(small, k, fitted) for k in range(count)]))
        frame = Frame.build(small.shape, lights, replace(fitted.camera, distance=None))
        relief = np.float32(1 / fitted.camera.pixel_size) * fitted.height
        lit = [FULL * cast_light(relief, frame, k) for k in range(count)]
        error = fitted.uncertainty if fitted.measured is None else fitted.uncertainty * fitted.measured
        return cls(small.names, lights, **best_lamp(relief, error, lit, frame.directions))

    @property
    def next_lamp(self) -> str:
        return f"azimuth {self.azimuth:.0f} (from the {SIDES[_side(self.azimuth)]}), elevation {self.elevation:.0f}"

    @property
    def covered(self) -> str:
        if self.lights is None:
            return "not known yet"
        low = self.lights.elevation < LOW
        texts = []
        for title, chosen in (("low", low), ("high", ~low)):
            sides = set(map(_side, self.lights.azimuth[chosen]))
            lacking = len(sides) > len(SIDES) / 2
            listed = ", ".join(side for k, side in enumerate(SIDES) if (k in sides) != lacking)
            whole = f"all sides but {listed}" if listed else "all sides"
            texts.append(f"{title} from {whole if lacking else listed or 'no side'}")
        return "; ".join(texts)


def _side(azimuth: float) -> int:
    return round(azimuth / 360 * len(SIDES)) % len(SIDES)


def _direction(small: Capture, k: int, fitted: Result) -> np.ndarray:
    """A photograph's lamp: as it was fitted, as it is given, or else by Lambert's law on the surface so far."""
    if small.names[k] in fitted.names:
        return fitted.lights.directions[fitted.names.index(small.names[k])]
    if small.lights is not None:
        return small.lights.directions[k]
    photograph = small.images[k]
    albedo = 1 if fitted.colour is None else SRGB.decode(fitted.colour[..., 1] / np.float32(255))
    lit = photograph > SHADOWED * np.median(photograph)
    lit &= True if fitted.measured is None else fitted.measured
    shading = (surface_normals(fitted.height, fitted.camera) * albedo)[:, lit].T
    x, y, z = np.linalg.lstsq(shading, photograph[lit])[0]
    return np.array([x, y, max(z, 0.1 * np.hypot(x, y), 1e-9)])

"""What a capture is: photographs, the light of each, and the camera.

x points right in the picture, y up in the picture, and z toward the camera. Arrays are (row, column).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..common.errors import InputError
from ..common.settings import Reading
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from .photographs import Photographs


@dataclass(frozen=True, eq=False)
class Capture:
    """Photographs of one thing from a fixed camera, one for each light.

    ``images`` is (light, row, column): linear grey values from 0 to 1, read on demand. A plain array will do,
    and so will an (n, 3) array of directions for ``lights``.
    ``names`` are the photographs' file names, whose stems name their masks. The other fields say where the
    capture came from, and go into the report: ``reading`` holds the options as they were resolved.
    """

    images: Photographs
    lights: Lights
    names: tuple[str, ...] = ()
    camera: Camera = field(default_factory=Camera)
    source: Path | None = None
    reading: Reading = field(default_factory=Reading)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        images = Photographs.of(self.images)
        if len(images.shape) != 3:
            raise InputError(f"images must have the shape (light, row, column), not {images.shape}")
        names = tuple(self.names) or tuple(f"light{k + 1:02}.png" for k in range(len(images)))
        lights = self.lights if isinstance(self.lights, Lights) else Lights(self.lights)
        if not len(images) == len(lights) == len(names):
            raise InputError(f"{len(images)} photographs, {len(lights)} lights and {len(names)} names do not match")
        object.__setattr__(self, "images", images)
        object.__setattr__(self, "lights", lights)
        object.__setattr__(self, "names", names)

    @property
    def shape(self) -> tuple[int, int]:
        """The (rows, columns) of one photograph."""
        return self.images.shape[1], self.images.shape[2]

    @property
    def frame(self) -> Frame:
        """The pixel grid with its camera and lamps."""
        return Frame.build(self.shape, self.lights, self.camera)

    def take(self, indices: Sequence[int]) -> "Capture":
        """The capture of these photographs only."""
        names = tuple(self.names[k] for k in indices)
        return replace(self, images=self.images.take(indices), lights=self.lights.take(indices), names=names)

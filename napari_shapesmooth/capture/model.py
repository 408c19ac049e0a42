"""What a capture is: photographs, the light of each, and the camera.

x points right in the picture, y up in the picture, and z toward the camera. Arrays are (row, column).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..settings import Reading
from .photographs import Photographs


@dataclass(frozen=True)
class Camera:
    """A fixed camera that looks straight down at the table.

    ``pixel_size`` is measured on the table, in ``unit``. With a ``distance`` from lens to table the camera
    is a pinhole, and without one it is orthographic. ``centre`` is the (row, column) of the optical axis,
    from which lamp positions are measured too; it is the middle of the picture unless that was cropped.
    """

    pixel_size: float = 1.0
    unit: str = "px"
    distance: float | None = None
    centre: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Lights:
    """One lamp for each photograph.

    ``vectors`` is (n, 3): directions (x, y, z) from the surface toward distant lamps or, if ``near``,
    positions in the camera's unit from the table point at the centre of the picture.
    """

    vectors: np.ndarray
    near: bool = False

    def __post_init__(self) -> None:
        vectors = np.array(self.vectors, float, ndmin=2)
        if vectors.shape[1:] != (3,):
            raise InputError(f"lights must have the shape (n, 3), not {vectors.shape}")
        if not (np.isfinite(vectors).all() and (vectors[:, 2] > 0).all()):
            raise InputError("every light must be finite and above the table (z > 0)")
        lengths = 1 if self.near else np.linalg.norm(vectors, axis=1, keepdims=True)
        object.__setattr__(self, "vectors", vectors / lengths)

    @classmethod
    def from_angles(cls, azimuth: ArrayLike, elevation: ArrayLike) -> "Lights":
        """Distant lamps, from degrees counter-clockwise from +x and degrees above the table."""
        around, up = np.broadcast_arrays(np.radians(azimuth), np.radians(elevation))
        return cls(np.stack([np.cos(around) * np.cos(up), np.sin(around) * np.cos(up), np.sin(up)], -1))

    @property
    def directions(self) -> np.ndarray:
        """Unit vectors toward the lamps, from the centre of the picture."""
        return self.vectors / np.linalg.norm(self.vectors, axis=1, keepdims=True)

    @property
    def azimuth(self) -> np.ndarray:
        return np.degrees(np.arctan2(self.vectors[:, 1], self.vectors[:, 0])) % 360

    @property
    def elevation(self) -> np.ndarray:
        return np.degrees(np.arctan2(self.vectors[:, 2], np.hypot(self.vectors[:, 0], self.vectors[:, 1])))

    def take(self, indices: Sequence[int]) -> "Lights":
        return Lights(self.vectors[list(indices)], self.near)

    def __len__(self) -> int:
        return len(self.vectors)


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

    def take(self, indices: Sequence[int]) -> "Capture":
        """The capture of these photographs only."""
        names = tuple(self.names[k] for k in indices)
        return replace(self, images=self.images.take(indices), lights=self.lights.take(indices), names=names)

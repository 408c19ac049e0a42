"""Where the lamps stand. x points right in the picture, y up in the picture, and z toward the camera."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError


@dataclass(frozen=True, eq=False)
class Lights:
    """One lamp for each photograph.

    ``vectors`` is (n, 3): directions (x, y, z) from the surface toward distant lamps or, if ``near``,
    positions in the camera's unit from the ground point at the centre of the picture.
    """

    vectors: np.ndarray
    near: bool = False

    def __post_init__(self) -> None:
        vectors = np.array(self.vectors, float, ndmin=2)
        if vectors.shape[1:] != (3,):
            raise InputError(f"lights must have the shape (n, 3), not {vectors.shape}")
        if not (np.isfinite(vectors).all() and (vectors[:, 2] > 0).all()):
            raise InputError("every light must be finite and above the ground (z > 0)")
        lengths = 1 if self.near else np.linalg.norm(vectors, axis=1, keepdims=True)
        object.__setattr__(self, "vectors", vectors / lengths)

    @classmethod
    def from_angles(cls, azimuth: ArrayLike, elevation: ArrayLike) -> "Lights":
        """Distant lamps, from degrees counter-clockwise from +x and degrees above the ground."""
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

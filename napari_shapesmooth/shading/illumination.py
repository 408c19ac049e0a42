"""How the light reaches each place on the table.

Places are (down, right, up) from the middle of the picture, in units of half its diagonal. From a place x, lamp k lies
along ``t = direction - nearness x``, and gives ``strength exp(beam) / |t|^2``. A distant lamp has a nearness of 0.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry.frame import Frame
from ..geometry.lights import Lights
from .response import Response

# Lamps with less nearness than this, a hundred half-diagonals away, are as good as distant.
DISTANT = 0.01
# A nearer lamp's beam covers less of the table. Under about this nearness, nothing tells which lamp is nearer.
FAR = 0.03
# The columns of `Illumination.lamps`. A direction takes the first three, and an aim and a lean two each.
NEARNESS, STRENGTH, AIM, LEAN, SHINE, COLUMNS = 3, 4, 5, 7, 9, 10


@dataclass(frozen=True, eq=False)
class Illumination:
    """The lamps of a `given` frame, as they are believed to be.

    ``lamps`` has a row for each: its direction, nearness, log strength, aim and lean, and the log of a factor on its
    highlights, as a flat thing shows each lamp one part of its lobe. Across a lamp's axis a place
    lies at q, and its beam is ``lean . q - profile . (s, s^2, s^3)`` for ``s = |q - aim|^2``. Light in a shadow is
    ``room`` plus ``bounce`` times what the lamp gives the table there, plus ``interreflection`` times what the rest of
    the surface shows it. A matte surface is brighter than Lambert's by
    the factor ``1 + diffuse . ((1 - n.l)^3, l.v - n.l n.v)``. ``convergence`` is the camera's nearness, and
    ``obliquity`` the slope of its view at the optical axis, which a picture that was cropped off-centre has.
    """

    given: Frame
    lamps: np.ndarray
    profile: np.ndarray
    room: float
    bounce: float
    interreflection: float
    diffuse: np.ndarray
    convergence: float
    obliquity: np.ndarray
    response: Response

    @classmethod
    def ideal(cls, frame: Frame) -> "Illumination":
        """Equal, even lamps where the frame has them, in a dark room, before a linear camera."""
        radius, lamps = np.hypot(*frame.shape) / 2, np.zeros((len(frame.lamps), COLUMNS))
        lamps[:, :3] = frame.directions
        if frame.near:
            lamps[:, NEARNESS] = radius * frame.directions[:, 2] / frame.lamps[:, 2]
            lamps[:, STRENGTH] = 2 * np.log(lamps[:, NEARNESS] / lamps[:, NEARNESS].mean())
        return cls(
            frame,
            lamps,
            np.zeros(3),
            0.0,
            0.0,
            0.0,
            np.zeros(2),
            frame.convergence * radius,
            np.zeros(2),
            Response(np.zeros(4)),
        )

    @property
    def radius(self) -> float:
        """The unit of places, in the given frame's pixels."""
        return float(np.hypot(*self.given.shape)) / 2

    @property
    def axis(self) -> np.ndarray:
        """The place of the optical axis."""
        return np.append(self.given.centre - (np.array(self.given.shape) - 1) / 2, 0) / self.radius

    @property
    def directions(self) -> np.ndarray:
        return self.lamps[:, :3]

    @property
    def nearness(self) -> np.ndarray:
        return self.lamps[:, NEARNESS]

    @cached_property
    def across(self) -> np.ndarray:
        """Two unit vectors across each lamp's axis, as (2, lamp, 3): one along the table, and one upward."""
        down, right, _ = self.directions.T
        azimuth = np.arctan2(right, down)
        sideways = np.column_stack([-np.sin(azimuth), np.cos(azimuth), np.zeros(len(down))])
        return np.array([sideways, np.cross(self.directions, sideways)])

    @property
    def narrowness(self) -> np.ndarray:
        """How much narrower each lamp's beam is on the table than the usual one."""
        nearness = np.maximum(self.nearness, 0)
        return (nearness + FAR) / (nearness.mean() + FAR)

    @cached_property
    def frame(self) -> Frame:
        """The given frame with these lamps and this camera. An oblique view shears the lamps as it does the relief."""
        return self._frame(self.obliquity)

    @property
    def lights(self) -> Lights:
        """The lamps as a light file has them."""
        return self._frame(np.zeros(2)).lights

    def _frame(self, shear: np.ndarray) -> Frame:
        near = bool(self.given.near or self.nearness.mean() > DISTANT)
        toward = self.directions - np.outer(self.directions[:, 2], [*shear, 0])
        if near:
            toward = self.radius * (toward / np.maximum(self.nearness, DISTANT / 10)[:, None] - self.axis)
        return self.given.with_lamps(toward, near, self.convergence / self.radius)

    def places(self, grid: Frame, rows: np.ndarray, columns: np.ndarray, relief: np.ndarray) -> np.ndarray:
        """The places of some pixels of any grid of this picture, as (3, n)."""
        scale = np.float32(grid.pixel_size / self.given.pixel_size / self.radius)
        places = np.array([rows - np.float32(grid.centre[0]), columns - np.float32(grid.centre[1]), relief], np.float32)
        places *= scale / (1 + places[2] * np.float32(scale * self.convergence))
        return places + self.axis.astype(np.float32)[:, None]

    def take(self, indices: list[int]) -> "Illumination":
        return replace(self, given=self.given.take(indices), lamps=self.lamps[indices])

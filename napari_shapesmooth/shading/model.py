"""The image model: what each photograph shows of a surface. The lighting fit, the shadows and the colour all use it.

Photograph k shows, at the place x::

    value = response( albedo * [ E_k * visible_k * f(n, l_k, v)
                                 + openness * (room_k + stray * E_k * l_k.z)
                                 + interreflection * indirect_k ]
                      + black_k )

    E_k = exp(level_k + beam_k(x) + field_k(x)) * |t_k(0)|^3 / |t_k(x)|^2
    t_k(x) = (run_k, 1) - nearness_k * x,    l_k = t_k / |t_k|

Places are (down, right, up) from the middle of the picture, in units of half its diagonal. ``t_k`` points at the lamp,
and ``E_k`` is the lamp's irradiance. ``f`` is in `reflectance`, and ``response`` in `response`. ``visible_k`` is the
share of the lamp that is not hidden, ``openness`` is the share of the sky that is not, and ``indirect_k`` is the light
that comes from the rest of the surface.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry import polynomials
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from .reflectance import NARROWEST
from .response import Decoding, Response

# Lamps that are farther than one over this many half-diagonals are as good as distant.
DISTANT = 0.01
# A nearer lamp's beam covers less of the ground. Beyond one over this many half-diagonals, that no longer shows.
FAR = 0.03
# The logarithm of a beam and a field together is kept within these, far from where they were fitted too.
DARKEST = -8
BRIGHTEST = 3
# The two kinds of pixel, each of which has a finish of its own.
OBJECT = 0
GROUND = 1
# The logarithms of the gloss and the sharpness of an ordinary matte thing.
USUAL_GLOSS = np.log(0.1)
USUAL_SHARPNESS = np.log(12)
# The arrays of an `ImageModel` that have a row for each photograph.
OF_EACH_LAMP = ("runs", "nearness", "levels", "room", "black", "aims", "shine", "fields")


@dataclass(frozen=True, eq=False)
class ImageModel:
    """All that the photographs of a `given` frame depend on, but for the surface and its albedo.

    Attributes
    ----------
    runs : (lamp, 2)
        How far down and to the right each lamp stands, for each unit of its height: cot(elevation) along its heading.
    nearness : (lamp,)
        One over the lamp's height. It is 0 for a distant lamp.
    levels : (lamp,)
        The logarithm of the light on level ground in the middle of the picture. The exposure is a part of it.
    room, black : (lamp,)
        The room's light, which the surface reflects, and the light that is added whatever the surface.
    aims : (lamp, 2)
        Where the lamp's beam is brightest. At q across its axis, ``beam = -profile . (s, s^2, s^3)`` for
        ``s = |q - aim|^2``.
    shine : (lamp,)
        The logarithm of a factor on the lamp's highlights, as a flat thing shows each lamp only one part of its lobe.
    fields : (lamp, term)
        The coefficients of the first few `polynomials`, for whatever unevenness is left.
    stray : float
        The share of a lamp's light that reaches its shadows, by way of the instrument or the walls.
    width : float
        The lamps' angular radius.
    gloss, sharpness, slant : (kind,)
        The usual finish of the object and of the ground. The first two are logarithms.
    convergence, obliquity : float, (2,)
        One over the camera's height, and the slope of its view on the optical axis of a picture that was cropped.
    """

    given: Frame
    runs: np.ndarray
    nearness: np.ndarray
    levels: np.ndarray
    room: np.ndarray
    black: np.ndarray
    aims: np.ndarray
    shine: np.ndarray
    fields: np.ndarray
    profile: np.ndarray
    stray: float
    interreflection: float
    width: float
    gloss: np.ndarray
    sharpness: np.ndarray
    slant: np.ndarray
    retro: float
    convergence: float
    obliquity: np.ndarray
    curve: np.ndarray
    decoding: Decoding

    @classmethod
    def ideal(cls, frame: Frame, field_terms: int = 2) -> "ImageModel":
        """Equal, even lamps where the frame has them, in a dark room, before a linear camera."""
        count = len(frame.lamps)
        radius = np.hypot(*frame.shape) / 2
        sines = frame.directions[:, 2]
        nearness = np.zeros(count)
        levels = np.log(sines)
        if frame.near:
            nearness = radius / frame.lamps[:, 2]
            levels += 2 * np.log(nearness * sines / np.mean(nearness * sines))
        return cls(
            given=frame,
            runs=frame.directions[:, :2] / sines[:, None],
            nearness=nearness,
            levels=levels,
            room=np.zeros(count),
            black=np.zeros(count),
            aims=np.zeros((count, 2)),
            shine=np.zeros(count),
            fields=np.zeros((count, field_terms)),
            profile=np.zeros(3),
            stray=0.0,
            interreflection=0.0,
            width=NARROWEST,
            gloss=np.full(2, USUAL_GLOSS),
            sharpness=np.full(2, USUAL_SHARPNESS),
            slant=np.zeros(2),
            retro=0.0,
            convergence=frame.convergence * radius,
            obliquity=np.zeros(2),
            curve=np.zeros(4),
            decoding=Decoding.AS_READ,
        )

    def __len__(self) -> int:
        return len(self.levels)

    def take(self, lamps: list[int]) -> "ImageModel":
        """The model of these photographs only."""
        rows = {name: getattr(self, name)[lamps] for name in OF_EACH_LAMP}
        return replace(self, given=self.given.take(lamps), **rows)

    def raised(self, factor: float) -> "ImageModel":
        """The lamps under which a relief that is `factor` times as high casts the same shadows."""
        return replace(self, runs=self.runs / factor, nearness=self.nearness / factor)

    def turned_to(self, runs: np.ndarray) -> "ImageModel":
        """The same lamps in other directions, as far away and as strong as they were."""
        rise = replace(self, runs=runs).sines / self.sines
        return replace(self, runs=runs, nearness=self.nearness / rise, levels=self.levels + np.log(rise))

    def inverted(self) -> "ImageModel":
        """The lamps under which the relief, turned inside out, has the same shading."""
        return replace(self, runs=-self.runs, nearness=-self.nearness, aims=-self.aims, obliquity=-self.obliquity)

    @property
    def response(self) -> Response:
        return Response(self.curve, self.decoding)

    @property
    def radius(self) -> float:
        """The unit of places, in the given frame's pixels."""
        return float(np.hypot(*self.given.shape)) / 2

    @property
    def axis(self) -> np.ndarray:
        """The place of the optical axis."""
        return np.append(self.given.centre - (np.array(self.given.shape) - 1) / 2, 0) / self.radius

    @cached_property
    def sines(self) -> np.ndarray:
        """The sine of each lamp's elevation."""
        return 1 / np.sqrt(1 + (self.runs**2).sum(axis=1))

    @cached_property
    def directions(self) -> np.ndarray:
        """Unit vectors toward the lamps from the middle of the picture, as (lamp, 3)."""
        return np.column_stack([self.runs, np.ones(len(self))]) * self.sines[:, None]

    @property
    def closeness(self) -> np.ndarray:
        """One over each lamp's distance."""
        return self.nearness * self.sines

    @property
    def strengths(self) -> np.ndarray:
        """Each lamp's irradiance in the middle of the picture."""
        return np.exp(self.levels) / self.sines

    @cached_property
    def across(self) -> np.ndarray:
        """Two unit vectors across each lamp's axis, as (2, lamp, 3): one along the ground, and one upward."""
        azimuth = np.arctan2(self.runs[:, 1], self.runs[:, 0])
        sideways = np.column_stack([-np.sin(azimuth), np.cos(azimuth), np.zeros(len(self))])
        return np.array([sideways, np.cross(self.directions, sideways)])

    @property
    def narrowness(self) -> np.ndarray:
        """How much narrower each lamp's beam is on the ground than the usual one."""
        closeness = np.abs(self.closeness)
        return (closeness + FAR) / (closeness.mean() + FAR)

    def spots(self, places: np.ndarray) -> np.ndarray:
        """Where each of the (3, n) places lies across each lamp's beam: q, as (2, n, lamp)."""
        kind = places.dtype
        along = places.T @ (self.directions.T * self.closeness).astype(kind)
        spread = self.narrowness.astype(kind) / np.maximum(1 - along, 0.2)
        return places.T @ self.across.swapaxes(1, 2).astype(kind) * spread

    def field_terms(self, places: np.ndarray) -> np.ndarray:
        """The polynomials of the fields at (3, n) places, as (n, term)."""
        return polynomials.heights(places)[:, : self.fields.shape[1]]

    def places(self, grid: Frame, rows: np.ndarray, columns: np.ndarray, relief: np.ndarray) -> np.ndarray:
        """The places of some pixels of any grid of this picture, as (3, n)."""
        pixel = np.float32(grid.pixel_size / self.given.pixel_size / self.radius)
        places = np.array([rows - np.float32(grid.centre[0]), columns - np.float32(grid.centre[1]), relief], np.float32)
        places *= pixel / (1 + places[2] * np.float32(pixel * self.convergence))
        return places + self.axis.astype(np.float32)[:, None]

    @cached_property
    def frame(self) -> Frame:
        """The given frame with these lamps and this camera. An oblique view shears the lamps as it does the relief."""
        return self._frame(self.runs - self.obliquity)

    @property
    def lights(self) -> Lights:
        """The lamps as a light file has them."""
        return self._frame(self.runs).lights

    def _frame(self, runs: np.ndarray) -> Frame:
        near = bool(self.given.near or self.closeness.mean() > DISTANT)
        toward = np.column_stack([runs, np.ones(len(self))]) * self.sines[:, None]
        if near:
            toward = self.radius * (toward / np.maximum(self.closeness, DISTANT / 10)[:, None] - self.axis)
        return self.given.with_lamps(toward, near, self.convergence / self.radius)

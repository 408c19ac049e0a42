"""The image model for a batch of pixels, laid out so that the kernels work on a whole vector of pixels at once."""

from typing import NamedTuple

import numpy as np

from ..common.compiled import ONE, TINY, f32, inline, subroutine
from ..geometry.polynomials import POWERS
from .model import BRIGHTEST, DARKEST, ImageModel

# Pixels in a batch. With a record of fixed size the compiler knows that no two fields overlap, and can vectorise.
SIZE = 32
CACHE_LINE = 64  # bytes
# Even in a dark room this much light is taken to reach a shadow, so that nothing is divided by zero.
LEAST_AMBIENT = f32(1e-4)


def record(fields: str) -> np.dtype:
    """A record with a vector of pixels for each of these names."""
    return np.dtype([(name, np.float32, SIZE) for name in fields.split()])


def records(count: int, dtype: np.dtype) -> np.ndarray:
    """Zeroed records that begin on a cache line. NumPy's own do not, and then every vector straddles two lines."""
    room = np.zeros(count * dtype.itemsize + CACHE_LINE, np.uint8)
    first = -room.ctypes.data % CACHE_LINE
    return room[first : first + count * dtype.itemsize].view(dtype)


# Each pixel's place, its unit vector to the camera, its openness, the share of metal round it, the usual finish of its
# kind, and the polynomials of the lamps' fields.
_PLACES = record("x y z vx vy vz openness metal gloss sharpness slant field")
PLACES = np.dtype([*_PLACES.descr, ("terms", np.float32, (len(POWERS), SIZE))])
# One lamp at each pixel: the unit vectors l and h, l.v, the irradiance for matte and for gloss, the ambient light,
# what was seen, the chance that the lamp reaches, and whether the pixel is heeded at all.
SAMPLES = record("lx ly lz hx hy hz lv light glint ambient seen chance known")
# One lamp of an `ImageModel`.
LAMP = np.dtype(
    [
        *((name, np.float32) for name in ("closeness", "strength", "room", "shine", "narrowness")),
        *((name, np.float32, 3) for name in ("direction", "sideways", "upward")),
        ("aim", np.float32, 2),
        ("field", np.float32, len(POWERS)),
    ]
)


class Shared(NamedTuple):
    """What all lamps of an `ImageModel` share, in single precision. ``lean`` is the view's slope at the middle.

    ``size`` is `SIZE`, for the shortest loops. Over a constant they would be unrolled, and not vectorised.
    """

    lean: tuple[float, float]
    convergence: float
    profile: tuple[float, float, float]
    field_terms: int
    stray: float
    interreflection: float
    width: float
    retro: float
    size: int = SIZE


def lay_out(model: ImageModel) -> tuple[np.ndarray, Shared]:
    """A model as the kernels read it: a `LAMP` for each photograph, and the rest."""
    terms = model.fields.shape[1]
    lamps = np.zeros(len(model), LAMP)
    lamps["closeness"] = model.closeness
    lamps["strength"] = model.strengths
    lamps["room"] = model.room
    lamps["shine"] = np.exp(model.shine)
    lamps["narrowness"] = model.narrowness
    lamps["direction"] = model.directions
    lamps["sideways"], lamps["upward"] = model.across
    lamps["aim"] = model.aims
    lamps["field"][:, :terms] = model.fields
    shared = Shared(
        lean=tuple(f32(model.axis[:2] * model.convergence + model.obliquity)),
        convergence=f32(model.convergence),
        profile=tuple(f32(model.profile)),
        field_terms=terms,
        stray=f32(model.stray),
        interreflection=f32(model.interreflection),
        width=f32(model.width),
        retro=f32(model.retro),
    )
    return lamps, shared


@inline
def exp(x: float) -> float:
    """Within 0.3% from -2 to 2, and unlike the library's it is vectorised."""
    y = x / f32(32)
    y = ONE + y + f32(0.5) * y * y
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@subroutine
def look(at: np.record, shared: Shared) -> None:
    """From the x, y and z of some `PLACES`, fill in their view vectors and their polynomials."""
    for i in range(SIZE):
        x = shared.lean[0] - at.x[i] * shared.convergence
        y = shared.lean[1] - at.y[i] * shared.convergence
        z = ONE - at.z[i] * shared.convergence
        scale = ONE / np.sqrt(x * x + y * y + z * z)
        at.vx[i] = x * scale
        at.vy[i] = y * scale
        at.vz[i] = z * scale
    terms = at.terms
    for term in range(shared.field_terms):
        for i in range(SIZE):
            terms[term, i] = 1
        for _ in range(POWERS[term, 0]):
            for i in range(SIZE):
                terms[term, i] *= at.x[i]
        for _ in range(POWERS[term, 1]):
            for i in range(SIZE):
                terms[term, i] *= at.y[i]


@subroutine
def illuminate(at: np.record, lamp: np.record, shared: Shared, s: np.record) -> None:
    """Fill in the geometry of one `LAMP`'s `SAMPLES`, its irradiance E, and the ambient light from the sky."""
    terms = at.terms
    for i in range(SIZE):
        at.field[i] = 0
    for term in range(shared.field_terms):
        coefficient = lamp.field[term]
        for i in range(shared.size):
            at.field[i] += coefficient * terms[term, i]
    dx = lamp.direction[0]
    dy = lamp.direction[1]
    dz = lamp.direction[2]
    sx = lamp.sideways[0]
    sy = lamp.sideways[1]
    ux = lamp.upward[0]
    uy = lamp.upward[1]
    uz = lamp.upward[2]
    aim_sideways = lamp.aim[0]
    aim_upward = lamp.aim[1]
    first, second, third = shared.profile
    closeness = lamp.closeness
    narrowness = lamp.narrowness
    strength = lamp.strength
    shine = lamp.shine
    room = lamp.room
    for i in range(SIZE):
        x = dx - closeness * at.x[i]
        y = dy - closeness * at.y[i]
        z = dz - closeness * at.z[i]
        near = ONE / np.sqrt(x * x + y * y + z * z + TINY)
        spread = narrowness / max(x * dx + y * dy + z * dz, f32(0.2))
        sideways = (at.x[i] * sx + at.y[i] * sy) * spread - aim_sideways
        upward = (at.x[i] * ux + at.y[i] * uy + at.z[i] * uz) * spread - aim_upward
        off = sideways * sideways + upward * upward
        beam = at.field[i] - off * (first + off * (second + off * third))
        light = strength * near * near * exp(min(max(beam, f32(DARKEST)), f32(BRIGHTEST)))
        x *= near
        y *= near
        z *= near
        l_dot_v = x * at.vx[i] + y * at.vy[i] + z * at.vz[i]
        half = ONE / np.sqrt(f32(2) + f32(2) * l_dot_v + TINY)
        s.lx[i] = x
        s.ly[i] = y
        s.lz[i] = z
        s.lv[i] = l_dot_v
        s.hx[i] = (x + at.vx[i]) * half
        s.hy[i] = (y + at.vy[i]) * half
        s.hz[i] = (z + at.vz[i]) * half
        s.light[i] = light
        s.glint[i] = shine * light
        s.ambient[i] = at.openness[i] * (room + shared.stray * light * max(z, f32(0))) + LEAST_AMBIENT

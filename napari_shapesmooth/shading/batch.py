"""A batch of pixels with their lamps, laid out so that the kernels work on a whole vector of pixels at once."""

import numpy as np

from ..common.compiled import ONE, TINY, f32, inline, subroutine
from .illumination import AIM, COLUMNS, LEAN, NEARNESS, SHINE, STRENGTH

# Pixels in a batch. With a record of fixed size the compiler knows that no two fields overlap, and can vectorise.
SIZE = 32


def record(fields: str) -> np.dtype:
    return np.dtype([(name, np.float32, SIZE) for name in fields.split()])


# Each pixel's place, and its unit vector to the camera.
PLACES = record("x y z vx vy vz")
# One lamp at each pixel: the unit vectors l and h, l.v, the light for matte and for gloss, the ambient light,
# what was seen, the chance that the lamp reaches, and whether the pixel is heeded at all.
SAMPLES = record("lx ly lz hx hy hz lv light glint ambient seen chance known")
# A lamp's row in `Illumination.lamps` is followed by its two vectors across, and its narrowness.
ACROSS, NARROWNESS = COLUMNS, COLUMNS + 6


@inline
def exp(x: float) -> float:
    """Within 1% from -2 to 2, and unlike the library's it is vectorised."""
    y = max(x, f32(-8)) / f32(16)
    y = ONE + y + f32(0.5) * y * y
    y *= y
    y *= y
    y *= y
    return y * y


@subroutine
def place(at: np.record, places: np.ndarray, indices: np.ndarray, shared: np.ndarray) -> None:
    """Fill in the `PLACES` of these columns of `places`. `shared` is `Photometry.shared`."""
    lean_x, lean_y, convergence = shared[0], shared[1], shared[2]
    for i in range(SIZE):
        at.x[i], at.y[i], at.z[i] = places[0, indices[i]], places[1, indices[i]], places[2, indices[i]]
    for i in range(SIZE):
        x, y, z = lean_x - at.x[i] * convergence, lean_y - at.y[i] * convergence, ONE - at.z[i] * convergence
        scale = ONE / np.sqrt(x * x + y * y + z * z)
        at.vx[i], at.vy[i], at.vz[i] = x * scale, y * scale, z * scale


@subroutine
def illuminate(at: np.record, lamp: np.ndarray, shared: np.ndarray, s: np.record) -> None:
    """Fill in the geometry and the light of one lamp's `SAMPLES`."""
    dx, dy, dz, nearness, strength = lamp[0], lamp[1], lamp[2], lamp[NEARNESS], np.exp(lamp[STRENGTH])
    ax, ay, ux, uy, uz = lamp[ACROSS], lamp[ACROSS + 1], lamp[ACROSS + 3], lamp[ACROSS + 4], lamp[ACROSS + 5]
    aim_a, aim_u, lean_a, lean_u, narrowness = lamp[AIM], lamp[AIM + 1], lamp[LEAN], lamp[LEAN + 1], lamp[NARROWNESS]
    room, bounce, first, second, third = shared[3], shared[4], shared[5], shared[6], shared[7]
    shine = np.exp(lamp[SHINE])
    for i in range(SIZE):
        x, y, z = dx - nearness * at.x[i], dy - nearness * at.y[i], dz - nearness * at.z[i]
        near, spread = ONE / np.sqrt(x * x + y * y + z * z + TINY), narrowness / max(x * dx + y * dy + z * dz, f32(0.2))
        x, y, z = x * near, y * near, z * near
        a, u = (at.x[i] * ax + at.y[i] * ay) * spread, (at.x[i] * ux + at.y[i] * uy + at.z[i] * uz) * spread
        off = (a - aim_a) ** 2 + (u - aim_u) ** 2
        beam = min(lean_a * a + lean_u * u - off * (first + off * (second + off * third)), f32(3))
        light, lv = strength * near * near * exp(beam), x * at.vx[i] + y * at.vy[i] + z * at.vz[i]
        half = ONE / np.sqrt(f32(2) + f32(2) * lv + TINY)
        s.lx[i], s.ly[i], s.lz[i], s.lv[i], s.light[i], s.glint[i] = x, y, z, lv, light, shine * light
        s.hx[i], s.hy[i], s.hz[i] = (x + at.vx[i]) * half, (y + at.vy[i]) * half, (z + at.vz[i]) * half
        s.ambient[i] = room + bounce * light * max(z, f32(0)) + f32(1e-4)

"""A batch's materials, and the two starts of their fit: as matte, and as metal."""

import numpy as np

from ..common.compiled import ONE, TINY, f32, subroutine
from .batch import SIZE, record
from .reflectance import albedo
from .small_systems import ANSWER, UNKNOWNS, add_row, clear, solve
from .tuning import ShadingTuning

# What is kept of each pixel. ``down`` and ``right`` are the normal's. ``ambient`` is the share of the ambient light
# that comes back, ``spread`` the relative misfit, and ``doubt`` the normal's standard error.
FIELDS = ("down", "right", "diffuse", "specular", "sharpness", "ambient", "spread", "doubt")
# With what is summed over the lamps while it is fitted.
MATERIALS = record(" ".join(FIELDS) + " up floor count cost lit misfit dark dark_light likelihood")
# Each pixel's normal equations, and what one loop hands to the next.
_PASSED = record("ratios risen facing mirror fall graze matte lobe density error scale excess")
WORK = np.dtype([("sums", np.float32, (UNKNOWNS, ANSWER + 1, SIZE)), *_PASSED.descr])
ZERO = f32(0)
# The sine of the steepest normal.
STEEPEST = f32(0.98)
# A matte start is drawn toward the camera by this share of its data, and its slope is at most one over the second.
UPRIGHT = f32(0.003)
SHALLOWEST = f32(0.25)
# This share of the expected ambient light is taken off first. All of it would leave nothing of a dim lit pixel.
AMBIENT_SHARE = f32(0.9)
# A metal start has this share of its usual light as its diffuse part, and this relative misfit.
METAL_DIFFUSE = f32(0.3)
METAL_SPREAD = f32(0.5)


@subroutine
def start_matte(
    samples: np.ndarray, at: np.record, tuning: ShadingTuning, work: np.record, m: np.record, pixels: int
) -> None:
    """Plain photometric stereo, with each lamp weighed by the cube of its brightness so that shadows drop out.

    `samples` has `SAMPLES` for each lamp, `at` is `PLACES`, and `m` is the `MATERIALS` that are filled in.
    """
    sums = work.sums
    clear(sums)
    for i in range(SIZE):
        m.floor[i] = 0
        m.count[i] = TINY
        m.diffuse[i] = TINY
    for s in samples:
        for i in range(SIZE):
            m.floor[i] += s.known[i] * s.seen[i]
            m.count[i] += s.known[i]
            m.diffuse[i] = max(m.diffuse[i], s.known[i] * s.seen[i] / (s.light[i] + s.ambient[i]))
    for s in samples:
        for i in range(SIZE):
            direct = max(s.seen[i] - AMBIENT_SHARE * m.diffuse[i] * s.ambient[i], ZERO)
            bright = min(direct / (m.diffuse[i] * s.light[i] * (abs(s.lz[i]) + f32(0.1))), ONE)
            root = s.known[i] * np.sqrt(s.chance[i] * bright) * bright
            light = root * s.light[i]
            add_row(sums, i, (light * s.lx[i], light * s.ly[i], light * s.lz[i], ZERO, ZERO, root * direct), 3)
    for i in range(SIZE):
        upright = UPRIGHT * sums[2, 2, i] + f32(1e-6)
        sums[0, 0, i] += upright
        sums[1, 1, i] += upright
        sums[2, 2, i] += f32(1e-6)
    solve(work, np.int64(3), pixels)
    for i in range(SIZE):
        x = sums[0, ANSWER, i]
        y = sums[1, ANSWER, i]
        z = max(sums[2, ANSWER, i], SHALLOWEST * np.sqrt(x * x + y * y) + f32(1e-6))
        size = np.sqrt(x * x + y * y + z * z)
        m.down[i] = x / size
        m.right[i] = y / size
        m.up[i] = z / size
        m.sharpness[i] = at.sharpness[i]
        m.diffuse[i] = size / albedo(ONE, at.gloss[i], at.sharpness[i])
        m.specular[i] = at.gloss[i] * m.diffuse[i]
        m.ambient[i] = size
        m.spread[i] = tuning.usual_spread
        m.floor[i] = tuning.noise + tuning.dimness * m.floor[i] / m.count[i]


@subroutine
def start_metal(samples: np.ndarray, matte: np.record, tuning: ShadingTuning, m: np.record) -> None:
    """A mirror that is turned toward the brightest lamps. `matte` is the other start."""
    for i in range(SIZE):
        m.down[i] = 0
        m.right[i] = 0
        m.up[i] = TINY
        m.diffuse[i] = 0
        m.specular[i] = TINY
    for s in samples:
        for i in range(SIZE):
            bright = s.known[i] * s.seen[i] / s.light[i]
            m.specular[i] = max(m.specular[i], bright)
            m.diffuse[i] += np.sqrt(bright)
            m.down[i] += bright * bright * s.hx[i]
            m.right[i] += bright * bright * s.hy[i]
            m.up[i] += bright * bright * s.hz[i]
    for i in range(SIZE):
        scale = STEEPEST / np.sqrt(m.down[i] ** 2 + m.right[i] ** 2 + m.up[i] ** 2)
        m.down[i] *= scale
        m.right[i] *= scale
        m.up[i] = np.sqrt(ONE - m.down[i] ** 2 - m.right[i] ** 2)
        m.diffuse[i] = METAL_DIFFUSE * (m.diffuse[i] / matte.count[i]) ** 2
        m.sharpness[i] = tuning.sharpness
        m.ambient[i] = albedo(m.diffuse[i], m.specular[i], tuning.sharpness)
        m.spread[i] = METAL_SPREAD
        m.floor[i] = matte.floor[i]

"""The normal and the material of each pixel of a batch, from its brightness under every lamp.

In the terms of the image model, a lit pixel shows ``ambient + E facing (diffuse matte + specular lobe / (facing +
GRAZING))``, and a shadowed pixel shows the ambient light alone. The fit alternates between weighing each lamp by the
chance that it is lit and a Gauss-Newton step, in relative errors. It is started twice, as matte and as metal, and the
likelier end wins. A matte pixel is drawn toward the finish that its kind shares.

In these kernels `s` is one lamp's `SAMPLES`, `at` is the batch's `PLACES`, and `m` is its `MATERIALS`.
"""

from typing import NamedTuple

import numpy as np

from ..common.compiled import ONE, TINY, f32, inline, pasted, subroutine
from . import reflectance
from .batch import SIZE, Shared
from .material_start import STEEPEST, ZERO, start_matte, start_metal
from .reflectance import GRAZING, albedo
from .small_systems import ANSWER, UNKNOWNS, add_row, clear, solve
from .tuning import ShadingTuning

HALF = f32(0.5)
TWO = f32(2)
# The order of a pixel's unknowns.
DOWN, RIGHT, DIFFUSE, SPECULAR, SHARPNESS = range(UNKNOWNS)
SHARPEST = f32(500)
# One step turns a normal by at most this many radians.
LONGEST_TURN = f32(0.2)
# A weight that holds an unknown where it is.
HELD = f32(1e6)
# Robust weights cut the variance of what they keep by this factor.
ROBUST_LOSS = f32(1.25)
# A pixel with this share of metal round it is always tried as metal too.
NEAR_METAL = f32(0.1)
# The product of this many likelihoods cannot overflow.
PRODUCT = 4


class Schedule(NamedTuple):
    """A fit has a step for each of the ``strides``, which looks at one lamp in so many. The last is 1.

    It ends early when a step under all lamps turns a batch's normals by fewer radians than ``settled``.
    """

    strides: np.ndarray
    settled: float


@inline
def sheltered(shade: float, level: float, tuning: ShadingTuning) -> float:
    """The most light that a shadow may hold, given the ambient light and what the lamp gives a level patch."""
    return shade + min(tuning.shelter * shade, tuning.most_shelter * level)


@inline
def _diffuse_unit(m: np.record, i: int) -> float:
    """The unit in which the diffuse part is stepped. It does not vanish with that part."""
    return m.diffuse[i] + f32(0.1) * m.specular[i] + m.floor[i]


@inline
def _specular_unit(m: np.record, i: int) -> float:
    """The same for the specular part."""
    return m.specular[i] + f32(0.4) * _diffuse_unit(m, i)


@subroutine
def _weigh(
    s: np.record, at: np.record, m: np.record, shared: Shared, white: float, tuning: ShadingTuning, work: np.record
) -> None:
    """Add one lamp to the normal equations, as far as it seems to reach each pixel. A value of `white` is clipped.

    One long loop would wait on its own chain of divisions. In short ones the processor overlaps several vectors.
    """
    sums = work.sums
    for i in range(SIZE):  # the factors of the reflectance
        n_dot_l = m.down[i] * s.lx[i] + m.right[i] * s.ly[i] + m.up[i] * s.lz[i]
        n_dot_h = m.down[i] * s.hx[i] + m.right[i] * s.hy[i] + m.up[i] * s.hz[i]
        n_dot_v = m.down[i] * at.vx[i] + m.right[i] * at.vy[i] + m.up[i] * at.vz[i]
        risen = reflectance.risen(n_dot_l, shared.width)
        facing = reflectance.facing(n_dot_l, shared.width, risen)
        fall = reflectance.lobe_root(n_dot_h, m.sharpness[i])
        graze = ONE / (facing + GRAZING)
        work.risen[i] = risen
        work.facing[i] = facing
        work.mirror[i] = n_dot_h
        work.fall[i] = fall
        work.graze[i] = graze
        work.matte[i] = s.light[i] * reflectance.matte(facing, s.lv[i], n_dot_v, at.slant[i], shared.retro)
        work.lobe[i] = s.glint[i] * fall * fall * graze
    for i in range(SIZE):  # the relative errors, if lit and if in shadow
        seen = s.seen[i]
        shade = m.ambient[i] * s.ambient[i]
        shine = m.specular[i] * work.lobe[i] * work.facing[i]
        expected = shade + m.diffuse[i] * work.matte[i] * work.facing[i] + shine
        size = HALF * (seen + expected) + m.floor[i]
        scale = ONE / (size + tuning.glitter * shine)
        work.density[i] = size * scale / m.spread[i]
        scale = ZERO if (seen >= white) & (expected > seen) else scale
        work.error[i] = (seen - expected) * scale
        work.scale[i] = scale
        level = albedo(m.diffuse[i], m.specular[i], m.sharpness[i]) * s.light[i] * s.lz[i]
        excess = max(seen - sheltered(shade, level, tuning), ZERO)
        work.excess[i] = excess / ((HALF * (seen + shade) + m.floor[i]) * tuning.shadow_spread)
    for i in range(SIZE):  # the chance that the pixel is lit, under heavy-tailed errors
        error = work.error[i]
        chance = s.chance[i]
        known = s.known[i]
        variance = m.spread[i] * m.spread[i]
        as_lit = variance / (variance + tuning.lit_tails * error * error)
        as_dark = ONE / (ONE + tuning.shadow_tails * work.excess[i] * work.excess[i])
        if_dark = (ONE - chance) * as_dark * as_dark * (ONE / tuning.shadow_spread)
        if_lit = chance * (as_lit * as_lit if error < 0 else ONE) * work.density[i]  # Too bright is still lit.
        is_lit = if_lit / (if_lit + if_dark + f32(1e-20))
        is_dark = known * (ONE - is_lit) * as_dark
        root = known * np.sqrt(is_lit * as_lit)
        m.likelihood[i] *= chance * as_lit * as_lit * work.density[i] + if_dark + f32(1e-7) if known > 0 else ONE
        work.scale[i] *= root
        work.error[i] *= root
        m.lit[i] += known * is_lit
        m.dark[i] += is_dark
        m.dark_light[i] += is_dark * s.seen[i] / s.ambient[i]
    for i in range(SIZE):  # the derivatives: by n.l and n.h, then by the normal, and by the material
        facing = work.facing[i]
        mirror = work.mirror[i]
        matte = work.matte[i] * work.scale[i]
        lobe = work.lobe[i] * work.scale[i]
        by_l = work.risen[i] * (m.diffuse[i] * matte + m.specular[i] * lobe * work.graze[i] * GRAZING)
        peak = TWO * m.specular[i] * lobe * facing * work.fall[i] * m.sharpness[i]
        by_h = TWO * peak * mirror
        by_up = (by_l * s.lz[i] + by_h * s.hz[i]) / m.up[i]
        by_down = by_l * s.lx[i] + by_h * s.hx[i] - m.down[i] * by_up
        by_right = by_l * s.ly[i] + by_h * s.hy[i] - m.right[i] * by_up
        by_diffuse = matte * facing * _diffuse_unit(m, i)
        by_specular = lobe * facing * _specular_unit(m, i)
        by_sharpness = -peak * (ONE - mirror * mirror)
        add_row(sums, i, (by_down, by_right, by_diffuse, by_specular, by_sharpness, work.error[i]), UNKNOWNS)
        m.misfit[i] += work.error[i] * work.error[i]


@subroutine
def _add_priors(at: np.record, m: np.record, metal: bool, tuning: ShadingTuning, work: np.record) -> None:
    """Measure each pixel's scatter, and add the priors to its normal equations, weighed by that."""
    sums = work.sums
    widest = ONE if metal else tuning.matte_spread
    firmness = tuning.metal_prior if metal else tuning.matte_prior
    for i in range(SIZE):
        squares = ROBUST_LOSS * m.misfit[i] + TWO * tuning.usual_spread**2
        spread = min(max(np.sqrt(squares / max(m.lit[i] - TWO, TWO)), tuning.least_spread), widest)
        variance = spread * spread
        m.spread[i] = spread
        m.doubt[i] = spread / np.sqrt(min(sums[DOWN, DOWN, i], sums[RIGHT, RIGHT, i]) + TINY)

        sums[DOWN, DOWN, i] += tuning.damping + variance * tuning.flat_prior
        sums[RIGHT, RIGHT, i] += tuning.damping + variance * tuning.flat_prior
        sums[DOWN, ANSWER, i] -= variance * tuning.flat_prior * m.down[i]
        sums[RIGHT, ANSWER, i] -= variance * tuning.flat_prior * m.right[i]

        ratio = m.sharpness[i] / at.sharpness[i]
        sums[SHARPNESS, SHARPNESS, i] += tuning.damping + variance * tuning.sharpness_prior
        sums[SHARPNESS, ANSWER, i] -= variance * tuning.sharpness_prior * (ratio - ONE) / np.sqrt(ratio)

        excess = m.specular[i] - at.gloss[i] * m.diffuse[i]
        sums[SPECULAR, ANSWER, i] -= variance * firmness * excess / _specular_unit(m, i)
        no_diffuse = (m.diffuse[i] <= 0) & (sums[DIFFUSE, ANSWER, i] <= 0)  # Neither part may turn negative.
        no_specular = (m.specular[i] <= 0) & (sums[SPECULAR, ANSWER, i] <= 0)
        sums[DIFFUSE, DIFFUSE, i] += HELD if no_diffuse else tuning.damping
        sums[SPECULAR, SPECULAR, i] += HELD if no_specular else tuning.damping + variance * firmness


@subroutine
def _step(at: np.record, m: np.record, tuning: ShadingTuning, work: np.record) -> float:
    """Move the materials by the solved equations, and return how far the normals were to turn on average."""
    sums = work.sums
    turned = ZERO
    for i in range(SIZE):
        turn = np.sqrt(sums[DOWN, ANSWER, i] ** 2 + sums[RIGHT, ANSWER, i] ** 2)
        length = ONE / max(ONE, turn / LONGEST_TURN, abs(sums[SPECULAR, ANSWER, i]), abs(sums[SHARPNESS, ANSWER, i]))
        down = m.down[i] + length * sums[DOWN, ANSWER, i]
        right = m.right[i] + length * sums[RIGHT, ANSWER, i]
        upright = min(STEEPEST / np.sqrt(down * down + right * right + TINY), ONE)
        m.down[i] = down * upright
        m.right[i] = right * upright
        m.up[i] = np.sqrt(ONE - m.down[i] ** 2 - m.right[i] ** 2)

        diffuse = m.diffuse[i] + length * sums[DIFFUSE, ANSWER, i] * _diffuse_unit(m, i)
        specular = m.specular[i] + length * sums[SPECULAR, ANSWER, i] * _specular_unit(m, i)
        growth = length * sums[SHARPNESS, ANSWER, i]
        sharpness = m.sharpness[i] * (TWO + growth) / (TWO - growth)  # about exp(growth)
        m.diffuse[i] = max(diffuse, ZERO)
        m.specular[i] = max(specular, ZERO)
        m.sharpness[i] = min(max(sharpness, min(tuning.sharpness, at.sharpness[i])), SHARPEST)

        usual = tuning.ambient_prior * albedo(m.diffuse[i], m.specular[i], m.sharpness[i])
        m.ambient[i] = (m.dark_light[i] + usual) / (m.dark[i] + tuning.ambient_prior)
        turned += turn
    return turned / f32(SIZE)


@subroutine
def _take_logs(m: np.record) -> None:
    """Move the product of likelihoods into the cost. The logarithm is read off the float's bits, which vectorises."""
    for i in range(SIZE):
        m.cost[i] -= f32(f32(m.likelihood[i]).view(np.int32)) * f32(np.log(2) / 2**23) - f32(127 * np.log(2))
        m.likelihood[i] = 1


@inline
def _forget_sums(m: np.record) -> None:
    for i in range(SIZE):
        m.cost[i] = 0
        m.lit[i] = 0
        m.misfit[i] = 0
        m.dark[i] = 0
        m.dark_light[i] = 0
        m.likelihood[i] = 1


@inline
def _needs_rival(at: np.record, matte: np.record, tuning: ShadingTuning) -> bool:
    doubtful = False
    for i in range(SIZE):
        doubtful |= (matte.spread[i] > tuning.perfect) | (at.metal[i] > NEAR_METAL)
    return doubtful


@subroutine
def _keep_likelier(at: np.record, best: np.record, metal: np.record, tuning: ShadingTuning) -> None:
    for i in range(SIZE):
        handicap = tuning.metal_cost * (ONE - tuning.metal_waiver * at.metal[i]) * best.count[i]
        if metal.cost[i] + handicap < best.cost[i]:
            best.down[i] = metal.down[i]
            best.right[i] = metal.right[i]
            best.up[i] = metal.up[i]
            best.diffuse[i] = metal.diffuse[i]
            best.specular[i] = metal.specular[i]
            best.sharpness[i] = metal.sharpness[i]
            best.ambient[i] = metal.ambient[i]
            best.spread[i] = metal.spread[i]
            best.doubt[i] = metal.doubt[i]


@pasted
def fit_batch(
    pixels: np.ndarray,
    samples: np.ndarray,
    at: np.record,
    shared: Shared,
    white: float,
    schedule: Schedule,
    tuning: ShadingTuning,
    materials: np.ndarray,
    work: np.record,
) -> None:
    """Fit the first of two `materials` to these `pixels`' `samples` under all lamps. The second is the metal start."""
    best = materials[0]
    start_matte(samples, at, tuning, work, best, len(pixels))
    for start in range(2):
        m = materials[start]
        if start == 1:
            if not _needs_rival(at, best, tuning):
                return
            start_metal(samples, best, tuning, m)
        for step, stride in enumerate(schedule.strides):
            clear(work.sums)
            _forget_sums(m)
            for k in range(step % stride, len(samples), stride):
                _weigh(samples[k], at, m, shared, white, tuning, work)
                if (k // stride + 1) % PRODUCT == 0 or k == len(samples) - 1:
                    _take_logs(m)
            _add_priors(at, m, start == 1, tuning, work)
            solve(work, np.int64(UNKNOWNS), len(pixels))
            if _step(at, m, tuning, work) < schedule.settled and stride == 1:
                break
    _keep_likelier(at, best, materials[1], tuning)

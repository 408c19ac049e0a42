"""The normal and the material of each pixel of a batch, from its brightness under every lamp.

A lit pixel shows ``ambient + light n.l (diffuse D + gloss / (n.l + grazing) / (1 + sharpness (1 - (n.h)^2))^2)``, for
the normal n, the direction l to the lamp and the half-way vector h between l and the view. D is the `Illumination`'s
departure from Lambert's law, and the last term is a microfacet lobe. A shadowed pixel shows the ambient light alone.
The fit alternates between weighing each lamp by the chance that it is lit and a Gauss-Newton step, in relative errors.
It is started twice, as matte and as metal, and the likelier end wins.
"""

import numpy as np

from ..common.compiled import ONE, TINY, f32, inline, pasted, subroutine
from .batch import SIZE, record
from .tuning import ShadingTuning

# ``down`` and ``right`` are the normal's. ``ambient`` is the share of the ambient light that comes back, ``spread``
# the relative misfit, and ``doubt`` the normal's error.
FIELDS = ("down", "right", "diffuse", "gloss", "sharpness", "ambient", "spread", "doubt")
MATERIALS = record(" ".join(FIELDS) + " up floor count cost lit misfit dark dark_light likelihood")
# The upper triangle of each pixel's normal equations, by rows, with the right-hand side as a last column, and
# then what one loop hands to the next.
_PASSED = record("ratios facing mirror fall graze matte lobe density error scale excess")
SYSTEMS = np.dtype([("sums", np.float32, (5, 6, SIZE)), *_PASSED.descr])
ZERO, HALF, TWO = f32(0), f32(0.5), f32(2)
STEEPEST = f32(0.98)  # the sine of the steepest normal
SHARPEST = f32(500)
# A batch has settled when its normals move by less than this, on average.
SETTLED = 0.002


@inline
def albedo(diffuse: float, gloss: float, sharpness: float) -> float:
    """The share of even light that comes back."""
    return diffuse + gloss / (TWO + sharpness)


@inline
def sheltered(shade: float, level: float, tuning: ShadingTuning) -> float:
    """The most light that a shadow may hold, given the ambient light and what the lamp gives a level patch."""
    return shade + min(tuning.shelter * shade, tuning.most_shelter * level)


@inline
def lambertian(facing: float, lv: float, up: float, law: tuple) -> float:
    """The factor D, by which a matte surface is brighter than Lambert's."""
    slant = ONE - facing
    return max(ONE + law[0] * slant * slant * slant + law[1] * (lv - facing * up), f32(0.1))


@inline
def _add(sums: np.ndarray, i: int, by: tuple, size: int) -> None:
    """Add the products of the first `size` derivatives with those after them, and with the residual that ends them."""
    for row in range(size):
        for column in range(row, 6):
            sums[row, column, i] += by[row] * by[column]


@inline
def _clear(sums: np.ndarray) -> None:
    for row in range(5):
        for column in range(6):
            for i in range(SIZE):
                sums[row, column, i] = 0


@subroutine
def _eliminate(system: np.record, size: int, pixels: int) -> None:
    """Solve the first `size` equations of every pixel's system into its last column.

    Were the number of `pixels` a constant, these short loops would be unrolled and not vectorised.
    """
    sums, ratios = system.sums, system.ratios
    for a in range(size):
        for b in range(a + 1, size):
            for i in range(pixels):
                ratios[i] = sums[a, b, i] / sums[a, a, i]
            for c in range(b, 6):
                for i in range(pixels):
                    sums[b, c, i] -= ratios[i] * sums[a, c, i]
    for a in range(size - 1, -1, -1):
        for b in range(a + 1, size):
            for i in range(pixels):
                sums[a, 5, i] -= sums[a, b, i] * sums[b, 5, i]
        for i in range(pixels):
            sums[a, 5, i] /= sums[a, a, i]


@subroutine
def _sum_starts(samples: np.ndarray, system: np.record, m: np.record, metal: np.record) -> None:
    """As matte: plain photometric stereo, with lamps weighed by the cube of their brightness so that shadows drop out.
    As metal: a mirror that is turned toward the brightest lamps.
    """
    sums = system.sums
    _clear(sums)
    for i in range(SIZE):
        metal.down[i] = metal.right[i] = metal.diffuse[i] = m.floor[i] = 0
        metal.up[i] = metal.gloss[i] = m.count[i] = m.diffuse[i] = TINY
    for s in samples:
        for i in range(SIZE):
            bright = s.known[i] * s.seen[i] / s.light[i]
            m.floor[i] += s.known[i] * s.seen[i]
            m.count[i] += s.known[i]
            m.diffuse[i] = max(m.diffuse[i], s.known[i] * s.seen[i] / (s.light[i] + s.ambient[i]))
            metal.gloss[i] = max(metal.gloss[i], bright)
            metal.diffuse[i] += np.sqrt(bright)
            metal.down[i] += bright * bright * s.hx[i]
            metal.right[i] += bright * bright * s.hy[i]
            metal.up[i] += bright * bright * s.hz[i]
    for s in samples:
        for i in range(SIZE):
            seen = max(s.seen[i] - f32(0.9) * m.diffuse[i] * s.ambient[i], ZERO)
            bright = min(seen / (m.diffuse[i] * s.light[i] * (abs(s.lz[i]) + f32(0.1))), ONE)
            root = s.known[i] * np.sqrt(s.chance[i] * bright) * bright
            light = root * s.light[i]
            by = (light * s.lx[i], light * s.ly[i], light * s.lz[i], ZERO, ZERO, root * seen)
            _add(sums, i, by, 3)
    for i in range(SIZE):
        level = f32(0.003) * sums[2, 2, i] + f32(1e-6)
        sums[0, 0, i] += level
        sums[1, 1, i] += level
        sums[2, 2, i] += f32(1e-6)


@subroutine
def _start(tuning: ShadingTuning, system: np.record, m: np.record, metal: np.record) -> None:
    """Both starts, from what `_sum_starts` left once its system is solved."""
    sums = system.sums
    for i in range(SIZE):
        x, y = sums[0, 5, i], sums[1, 5, i]
        z = max(sums[2, 5, i], f32(0.25) * np.sqrt(x * x + y * y) + f32(1e-6))
        size = np.sqrt(x * x + y * y + z * z)
        m.down[i], m.right[i], m.up[i], m.diffuse[i], m.ambient[i] = x / size, y / size, z / size, size, size
        m.gloss[i], m.sharpness[i], m.spread[i] = 0, tuning.sharpness, tuning.usual_spread
        metal.floor[i] = m.floor[i] = tuning.noise + tuning.dimness * m.floor[i] / m.count[i]
        scale = STEEPEST / np.sqrt(metal.down[i] ** 2 + metal.right[i] ** 2 + metal.up[i] ** 2)
        x, y, diffuse = scale * metal.down[i], scale * metal.right[i], f32(0.3) * (metal.diffuse[i] / m.count[i]) ** 2
        metal.down[i], metal.right[i], metal.up[i], metal.diffuse[i] = x, y, np.sqrt(ONE - x * x - y * y), diffuse
        metal.sharpness[i], metal.spread[i] = tuning.sharpness, HALF
        metal.ambient[i] = albedo(diffuse, metal.gloss[i], tuning.sharpness)


@subroutine
def _weigh(s: np.record, m: np.record, white: float, law: tuple, tuning: ShadingTuning, system: np.record) -> None:
    """Add one lamp to the normal equations, as far as it seems to reach each pixel.

    One long loop would wait on its own chain of divisions. In short ones the processor overlaps several vectors.
    """
    sums, t = system.sums, system
    for i in range(SIZE):
        facing = max(m.down[i] * s.lx[i] + m.right[i] * s.ly[i] + m.up[i] * s.lz[i], ZERO)
        mirror = m.down[i] * s.hx[i] + m.right[i] * s.hy[i] + m.up[i] * s.hz[i]
        fall, graze = ONE / (ONE + m.sharpness[i] * (ONE - mirror * mirror)), ONE / (facing + tuning.grazing)
        t.facing[i], t.mirror[i], t.fall[i], t.graze[i] = facing, mirror, fall, graze
        t.matte[i], t.lobe[i] = s.light[i] * lambertian(facing, s.lv[i], m.up[i], law), s.glint[i] * fall * fall * graze
    for i in range(SIZE):
        seen, shade, shine = s.seen[i], m.ambient[i] * s.ambient[i], m.gloss[i] * t.lobe[i] * t.facing[i]
        model = shade + m.diffuse[i] * t.matte[i] * t.facing[i] + shine
        size = HALF * (seen + model) + m.floor[i]
        scale = ONE / (size + tuning.glitter * shine)
        t.density[i], scale = size * scale / m.spread[i], ZERO if (seen >= white) & (model > seen) else scale
        t.error[i], t.scale[i] = (seen - model) * scale, scale
        dark = sheltered(shade, albedo(m.diffuse[i], m.gloss[i], m.sharpness[i]) * s.light[i] * s.lz[i], tuning)
        t.excess[i] = max(seen - dark, ZERO) / ((HALF * (seen + shade) + m.floor[i]) * tuning.shadow_spread)
    for i in range(SIZE):
        error, chance, known, variance = t.error[i], s.chance[i], s.known[i], m.spread[i] * m.spread[i]
        as_lit = variance / (variance + tuning.lit_tails * error * error)
        as_dark = ONE / (ONE + tuning.shadow_tails * t.excess[i] * t.excess[i])
        if_dark = (ONE - chance) * as_dark * as_dark * (ONE / tuning.shadow_spread)
        if_lit = chance * (as_lit * as_lit if error < 0 else ONE) * t.density[i]  # too bright is still lit
        is_lit = if_lit / (if_lit + if_dark + f32(1e-20))
        m.likelihood[i] *= chance * as_lit * as_lit * t.density[i] + if_dark + f32(1e-7) if known > 0 else ONE
        root, is_dark = known * np.sqrt(is_lit * as_lit), known * (ONE - is_lit) * as_dark
        t.scale[i] *= root
        t.error[i] *= root
        m.lit[i] += known * is_lit
        m.dark[i] += is_dark
        m.dark_light[i] += is_dark * s.seen[i] / s.ambient[i]
    for i in range(SIZE):
        a, b, facing, mirror = m.diffuse[i], m.gloss[i], t.facing[i], t.mirror[i]
        matte, lobe = t.matte[i] * t.scale[i], t.lobe[i] * t.scale[i]
        by_l = a * matte + b * lobe * t.graze[i] * tuning.grazing if facing > 0 else ZERO
        by_h = TWO * b * lobe * facing * t.fall[i] * m.sharpness[i]
        x, y = by_l * s.lx[i] + TWO * by_h * mirror * s.hx[i], by_l * s.ly[i] + TWO * by_h * mirror * s.hy[i]
        z, a_unit = (by_l * s.lz[i] + TWO * by_h * mirror * s.hz[i]) / m.up[i], a + f32(0.1) * b + m.floor[i]
        by_a, by_b = matte * facing * a_unit, lobe * facing * (b + f32(0.4) * a_unit)
        by = (x - m.down[i] * z, y - m.right[i] * z, by_a, by_b, -by_h * (ONE - mirror * mirror), t.error[i])
        _add(sums, i, by, 5)
        m.misfit[i] += by[5] * by[5]


@subroutine
def _add_priors(m: np.record, metal: bool, tuning: ShadingTuning, system: np.record) -> None:
    """Measure each pixel's scatter, and add the priors to its normal equations by that."""
    sums = system.sums
    widest, plain = (ONE, tuning.metal_prior) if metal else (tuning.matte_spread, tuning.matte_prior)
    for i in range(SIZE):
        spread = np.sqrt((f32(1.25) * m.misfit[i] + TWO * tuning.usual_spread**2) / max(m.lit[i] - TWO, TWO))
        m.spread[i] = spread = min(max(spread, tuning.least_spread), widest)
        m.doubt[i] = spread / np.sqrt(min(sums[0, 0, i], sums[1, 1, i]) + TINY)
        a, b, variance = m.diffuse[i], m.gloss[i], spread * spread
        ratio = m.sharpness[i] / tuning.sharpness
        sums[0, 0, i] += tuning.damping + variance * tuning.flat_prior
        sums[1, 1, i] += tuning.damping + variance * tuning.flat_prior
        sums[4, 4, i] += tuning.damping + variance * tuning.sharpness_prior
        sums[0, 5, i] -= variance * tuning.flat_prior * m.down[i]
        sums[1, 5, i] -= variance * tuning.flat_prior * m.right[i]
        sums[3, 5, i] -= variance * plain * b / (b + f32(0.4) * (a + f32(0.1) * b + m.floor[i]))
        sums[4, 5, i] -= variance * tuning.sharpness_prior * (ratio - ONE) / np.sqrt(ratio)
        sums[2, 2, i] += f32(1e6) if (a <= 0) & (sums[2, 5, i] <= 0) else tuning.damping  # neither part turns negative
        sums[3, 3, i] += f32(1e6) if (b <= 0) & (sums[3, 5, i] <= 0) else tuning.damping + variance * plain


@subroutine
def _step(m: np.record, tuning: ShadingTuning, system: np.record) -> float:
    """Move the materials by the solved system, and return how far the normals moved on average."""
    sums, moved = system.sums, ZERO
    for i in range(SIZE):
        turn = np.sqrt(sums[0, 5, i] ** 2 + sums[1, 5, i] ** 2)
        length = ONE / max(ONE, f32(5) * turn, abs(sums[3, 5, i]), abs(sums[4, 5, i]))
        nx, ny = m.down[i] + length * sums[0, 5, i], m.right[i] + length * sums[1, 5, i]
        upright = min(STEEPEST / np.sqrt(nx * nx + ny * ny + TINY), ONE)
        m.down[i], m.right[i] = nx * upright, ny * upright
        m.up[i] = np.sqrt(ONE - m.down[i] ** 2 - m.right[i] ** 2)
        a_unit, growth = m.diffuse[i] + f32(0.1) * m.gloss[i] + m.floor[i], length * sums[4, 5, i]
        m.diffuse[i] = max(m.diffuse[i] + length * sums[2, 5, i] * a_unit, ZERO)
        m.gloss[i] = max(m.gloss[i] + length * sums[3, 5, i] * (m.gloss[i] + f32(0.4) * a_unit), ZERO)
        m.sharpness[i] = min(max(m.sharpness[i] * (TWO + growth) / (TWO - growth), tuning.sharpness), SHARPEST)
        usual = tuning.ambient_prior * albedo(m.diffuse[i], m.gloss[i], m.sharpness[i])
        m.ambient[i] = (m.dark_light[i] + usual) / (m.dark[i] + tuning.ambient_prior)
        moved += turn
    return moved / f32(SIZE)


@subroutine
def _take_logs(m: np.record) -> None:
    """Move the product of likelihoods into the cost before it overflows, by a logarithm that is vectorised."""
    for i in range(SIZE):
        m.cost[i] -= f32(f32(m.likelihood[i]).view(np.int32)) * f32(np.log(2) / 2**23) - f32(127 * np.log(2))
        m.likelihood[i] = 1


@pasted
def fit_batch(
    samples: np.ndarray, nearby: np.ndarray, white: float, law: tuple, steps: int, tuning: ShadingTuning, work: tuple
) -> None:
    """Fit the first of the two `MATERIALS` in `work`. `nearby` is the share of metal round each pixel."""
    materials, system = work[0], work[1][0]
    best, rival = materials[0], materials[1]
    _sum_starts(samples, system, best, rival)
    _eliminate(system, np.int64(3), len(nearby))
    _start(tuning, system, best, rival)
    for start in range(2):
        m = materials[start]
        for _ in range(steps):
            _clear(system.sums)
            for i in range(SIZE):
                m.cost[i] = m.lit[i] = m.misfit[i] = m.dark[i] = m.dark_light[i] = 0
                m.likelihood[i] = 1
            for k in range(len(samples)):
                _weigh(samples[k], m, white, law, tuning, system)
                if k % 4 == 3 or k == len(samples) - 1:
                    _take_logs(m)
            _add_priors(m, start == 1, tuning, system)
            _eliminate(system, np.int64(5), len(nearby))
            if _step(m, tuning, system) < SETTLED:
                break
        doubtful = False
        for i in range(SIZE):
            doubtful |= (best.spread[i] > tuning.perfect) | (nearby[i] > f32(0.1))
        if start == 0 and not doubtful:
            return
    for i in range(SIZE):
        if rival.cost[i] + tuning.metal_cost * (ONE - tuning.metal_waiver * nearby[i]) * best.count[i] < best.cost[i]:
            best.down[i], best.right[i], best.up[i] = rival.down[i], rival.right[i], rival.up[i]
            best.diffuse[i], best.gloss[i], best.sharpness[i] = rival.diffuse[i], rival.gloss[i], rival.sharpness[i]
            best.ambient[i], best.spread[i], best.doubt[i] = rival.ambient[i], rival.spread[i], rival.doubt[i]

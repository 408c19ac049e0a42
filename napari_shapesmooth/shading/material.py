"""The normal and the material of one pixel, from its brightness under every lamp.

A lit pixel shows ``ambient + irradiance (diffuse n.l + gloss G / (1 + sharpness (1 - (n.h)^2))^2)``, for the normal n,
the direction l to the lamp and the half-way vector h between l and the view. The last term is a microfacet lobe, and
``G = n.l / (n.l + GRAZING)`` puts it out at grazing light. A shadowed pixel shows the ambient light alone. The fit
alternates between weighing each lamp by the chance that it is lit and a Gauss-Newton step, in relative errors.
It is started twice, as matte and as metal, and the likelier end wins.

The constants were fitted together, to the rendered family in ``benchmarks/accuracy`` and to public captures.
"""

from typing import NamedTuple

import numpy as np

from ..common.compiled import ONE, TINY, f32, inline, kernel

GRAZING = f32(0.13)  # n.l at which half of a highlight is hidden
BOUNCED = f32(0.3)  # the share of the ambient light that came from the lamp, and so grows with it
SHELTER = f32(0.5)  # a shadow may hold this much more than the ambient light, as beside a bright wall
MOST_SHELTER = f32(0.2)  # but no more than this share of the lamp's own light
NOISE = f32(0.035)  # the least light, as a share of a bright pixel's, that is told from none
DIMNESS = f32(1.6)  # errors count as absolute under this share of the pixel's mean light, where bounces rule
SHADOW_SPREAD = f32(0.075)  # the relative scatter of light within shadows
LEAST_SPREAD = f32(0.039)  # no fit is trusted to have less relative scatter than this
USUAL_SPREAD = f32(0.085)  # the scatter that is assumed until lamps to spare have shown it
MATTE_SPREAD = f32(0.59)  # a matte fit may not excuse more scatter than this, or it would swallow shadows
LIT_TAILS = f32(0.86)  # how soon a lit pixel's misfit counts as an outlier
SHADOW_TAILS = f32(0.25)  # and a shadowed one's
LIT_ODDS = f32(3.3)  # most pixels are lit
AMBIENT_PRIOR = f32(18)  # the ambient light follows the albedo as firmly as this many shadows would say
MATTE_PRIOR = f32(0.84)  # the pull of a matte start's gloss toward none
METAL_PRIOR = f32(0.044)  # and of a metal start's
METAL_COST = f32(0.2)  # the log likelihood, for each lamp, by which metal must win
SOCIABLE = f32(1.5)  # how much of that is waived in the middle of metal
PERFECT = f32(0.04)  # away from metal, a matte fit with no more scatter than this needs no rival
FLAT_PRIOR = f32(3)  # the pull of the normal toward the camera, which decides when lamps are too few
SHARPNESS = f32(12)  # the usual lobe, about 17 degrees wide
BLUNTEST = f32(12)  # a wider lobe could stand in for a tilt
DAMPING = f32(0.053)
STEEPEST = f32(0.98)  # the sine of the steepest normal
STEPS = 6

# Rows of a pixel's work array, which has a column for each lamp. L and H take three rows each, and SLOPES six.
L, H, IRRADIANCE, BOUNCE, SEEN, CHANCE, KNOWN, LIKELIHOOD, SLOPES, ROWS = 0, 3, 6, 7, 8, 9, 10, 11, 12, 18


class Material(NamedTuple):
    """``down`` and ``right`` are the normal's; ``spread`` is the relative misfit, and ``doubt`` the normal's error."""

    down: float
    right: float
    diffuse: float
    gloss: float
    sharpness: float
    ambient: float
    spread: float
    doubt: float


@inline
def albedo(diffuse: float, gloss: float, sharpness: float) -> float:
    """The share of even light that comes back."""
    return diffuse + gloss / (f32(2) + sharpness)


@inline
def sheltered(shade: float, level: float) -> float:
    """The most light that a shadow may hold, given the ambient light and what the lamp gives a level patch."""
    return shade + min(SHELTER * shade, MOST_SHELTER * level)


@inline
def locate(row: float, column: float, relief: float, optics: tuple) -> tuple:
    """Where a pixel is, as far as its lamps care, and its unit vector to the camera."""
    x, y, convergence, near = f32(row) - optics[0], f32(column) - optics[1], optics[2], optics[3]
    scale, up = near / (ONE + relief * convergence), ONE / np.sqrt(ONE + (x * x + y * y) * convergence**2)
    return (x * scale, y * scale, relief * scale), (-x * convergence * up, -y * convergence * up, up)


@inline
def chance_of(code: float) -> float:
    """The chance that a pixel is lit, from its byte in an `ShadowPrior`."""
    odds = LIT_ODDS * f32(code)
    return odds / (odds + f32(256) - f32(code))


@inline
def aim(lamp: tuple, place: tuple, view: tuple) -> tuple:
    """The unit vectors l and h, and one over the squared distance, for a lamp seen from a place."""
    x, y, z = lamp[0] - place[0], lamp[1] - place[1], lamp[2] - place[2]
    near = ONE / np.sqrt(x * x + y * y + z * z + TINY)
    x, y, z = x * near, y * near, z * near
    a, b, c = x + view[0], y + view[1], z + view[2]
    scale = ONE / np.sqrt(a * a + b * b + c * c + TINY)
    return (x, y, z), (a * scale, b * scale, c * scale), near * near


@inline
def _eliminate(system: np.ndarray, size: int) -> None:
    """Solve a symmetric system, given by its upper triangle and its last column, into that column."""
    for i in range(size):
        for j in range(i + 1, size):
            ratio = system[i, j] / system[i, i]
            for k in range(j, size + 1):
                system[j, k] -= ratio * system[i, k]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            system[i, size] -= system[i, j] * system[j, size]
        system[i, size] /= system[i, i]


@inline
def _normal_equations(work: np.ndarray, size: int, system: np.ndarray) -> None:
    """The products of `size` rows of slopes with each other and with the row of residuals after them."""
    for i in range(size):
        for j in range(i, size + 1):
            total = f32(0)
            for k in range(work.shape[1]):
                total += work[SLOPES + i, k] * work[SLOPES + j, k]
            system[i, j] = total


@inline
def _matte_start(work: np.ndarray, share: float, system: np.ndarray) -> Material:
    """Plain photometric stereo, with lamps weighed by the cube of their brightness so that shadows drop out."""
    top = TINY
    for k in range(work.shape[1]):
        top = max(top, work[KNOWN, k] * work[SEEN, k] / work[IRRADIANCE, k])
    for k in range(work.shape[1]):
        light, seen = work[IRRADIANCE, k], max(work[SEEN, k] - f32(0.7) * share * top * work[BOUNCE, k], f32(0))
        bright = min(seen / (top * light * (abs(work[L + 2, k]) + f32(0.1))), ONE)
        root = work[KNOWN, k] * np.sqrt(work[CHANCE, k] * bright) * bright
        for axis in range(3):
            work[SLOPES + axis, k] = root * light * work[L + axis, k]
        work[SLOPES + 3, k] = root * seen
    _normal_equations(work, 3, system)
    for axis in range(3):
        system[axis, axis] += 0.003 * system[2, 2] * (axis < 2) + 1e-6
    _eliminate(system, 3)
    x, y = f32(system[0, 3]), f32(system[1, 3])
    z = max(f32(system[2, 3]), f32(0.25) * np.sqrt(x * x + y * y) + f32(1e-6))
    size = np.sqrt(x * x + y * y + z * z)
    return Material(x / size, y / size, size, f32(0), SHARPNESS, share * size, USUAL_SPREAD, ONE)


@inline
def _metal_start(work: np.ndarray, share: float) -> Material:
    """A mirror that is turned toward the brightest lamps."""
    x = y = dim = f32(0)
    z = top = count = TINY
    for k in range(work.shape[1]):
        bright = work[KNOWN, k] * work[SEEN, k] / work[IRRADIANCE, k]
        top, dim, count = max(top, bright), dim + np.sqrt(bright), count + work[KNOWN, k]
        x, y, z = x + bright**2 * work[H, k], y + bright**2 * work[H + 1, k], z + bright**2 * work[H + 2, k]
    size, diffuse, sharpness = np.sqrt(x * x + y * y + z * z), f32(0.3) * (dim / count) ** 2, f32(25)
    x, y = STEEPEST * x / size, STEEPEST * y / size
    return Material(x, y, diffuse, top, sharpness, share * albedo(diffuse, top, sharpness), f32(0.5), ONE)


@inline
def _step(
    work: np.ndarray, m: Material, share: float, white: float, floor: float, metal: bool, system: np.ndarray
) -> Material:
    """Weigh the lamps under the material `m`, and improve it."""
    nx, ny, a, b, sharpness = m.down, m.right, m.diffuse, m.gloss, m.sharpness
    nz = np.sqrt(ONE - nx * nx - ny * ny)
    a_unit = a + f32(0.1) * b + floor
    paleness, b_unit = albedo(a, b, sharpness), b + f32(0.4) * a_unit
    lit = misfit = dark = dark_light = f32(0)
    for k in range(work.shape[1]):
        light, seen, chance = work[IRRADIANCE, k], work[SEEN, k], work[CHANCE, k]
        facing = max(nx * work[L, k] + ny * work[L + 1, k] + nz * work[L + 2, k], f32(0))
        mirror = nx * work[H, k] + ny * work[H + 1, k] + nz * work[H + 2, k]
        fall, graze = ONE / (ONE + sharpness * (ONE - mirror * mirror)), ONE / (facing + GRAZING)
        lobe, shade = light * fall * fall * graze, m.ambient * work[BOUNCE, k]
        model = shade + (a * light + b * lobe) * facing
        clipped = (seen >= white) & (model > seen)
        scale = f32(0) if clipped else ONE / (f32(0.5) * (seen + model) + floor)
        error, excess = (
            (seen - model) * scale,
            max(seen - sheltered(shade, paleness * light * work[L + 2, k]), f32(0))
            / (f32(0.5) * (seen + shade) + floor),
        )
        as_lit = ONE / (ONE + LIT_TAILS * (error / m.spread) ** 2)
        as_dark = ONE / (ONE + SHADOW_TAILS * (excess / SHADOW_SPREAD) ** 2)
        if_dark = (ONE - chance) * as_dark * as_dark / SHADOW_SPREAD
        if_lit = chance * (as_lit * as_lit if error < 0 else ONE) / m.spread  # too bright is still lit
        is_lit = if_lit / (if_lit + if_dark + f32(1e-20))
        work[LIKELIHOOD, k] = chance * as_lit * as_lit / m.spread + if_dark
        root = work[KNOWN, k] * np.sqrt(is_lit * as_lit)
        scale *= root
        by_l = (a * light + b * lobe * graze * GRAZING) * scale if facing > 0 else f32(0)
        by_h = f32(2) * b * lobe * facing * fall * sharpness * scale
        work[SLOPES, k] = by_l * (work[L, k] - nx / nz * work[L + 2, k])
        work[SLOPES, k] += f32(2) * by_h * mirror * (work[H, k] - nx / nz * work[H + 2, k])
        work[SLOPES + 1, k] = by_l * (work[L + 1, k] - ny / nz * work[L + 2, k])
        work[SLOPES + 1, k] += f32(2) * by_h * mirror * (work[H + 1, k] - ny / nz * work[H + 2, k])
        work[SLOPES + 2, k] = light * facing * scale * a_unit
        work[SLOPES + 3, k] = lobe * facing * scale * b_unit
        work[SLOPES + 4, k] = -by_h * (ONE - mirror * mirror)
        work[SLOPES + 5, k] = root * error
        lit, misfit = lit + work[KNOWN, k] * is_lit, misfit + (root * error) ** 2
        is_dark = work[KNOWN, k] * (ONE - is_lit) * as_dark
        dark, dark_light = dark + is_dark, dark_light + is_dark * seen / work[BOUNCE, k]
    spread = np.sqrt((f32(1.25) * misfit + f32(2) * USUAL_SPREAD**2) / max(lit - f32(2), f32(2)))
    spread = min(max(spread, LEAST_SPREAD), ONE if metal else MATTE_SPREAD)
    _normal_equations(work, 5, system)
    doubt = spread / np.sqrt(f32(min(system[0, 0], system[1, 1])) + TINY)
    pulls = (FLAT_PRIOR, FLAT_PRIOR, f32(0), METAL_PRIOR if metal else MATTE_PRIOR, ONE)
    offsets = (nx, ny, f32(0), b / b_unit, np.log(sharpness / SHARPNESS))
    for i in range(5):
        system[i, i] += DAMPING + spread**2 * pulls[i]
        system[i, 5] -= spread**2 * pulls[i] * offsets[i]
    system[2, 2] += 1e6 * (a <= 0 and system[2, 5] <= 0)  # neither part may turn negative
    system[3, 3] += 1e6 * (b <= 0 and system[3, 5] <= 0)
    _eliminate(system, 5)
    length = 1 / max(1.0, 5 * np.sqrt(system[0, 5] ** 2 + system[1, 5] ** 2), abs(system[3, 5]), abs(system[4, 5]))
    nx, ny = nx + f32(length * system[0, 5]), ny + f32(length * system[1, 5])
    upright = min(STEEPEST / np.sqrt(nx * nx + ny * ny + TINY), ONE)
    a, b = max(a + f32(length * system[2, 5]) * a_unit, f32(0)), max(b + f32(length * system[3, 5]) * b_unit, f32(0))
    sharpness = min(max(sharpness * np.exp(f32(length * system[4, 5])), BLUNTEST), f32(500))
    ambient = (dark_light + AMBIENT_PRIOR * share * albedo(a, b, sharpness)) / (dark + AMBIENT_PRIOR)
    return Material(nx * upright, ny * upright, a, b, sharpness, ambient, spread, doubt)


@inline
def _fit(work: np.ndarray, share: float, white: float, metal_nearby: float, system: np.ndarray) -> Material:
    """Fit the pixel whose lamps are in `work`. `share` is the usual ambient light; the camera clips at `white`."""
    total, count = f32(0), TINY
    for k in range(work.shape[1]):
        total, count = total + work[KNOWN, k] * work[SEEN, k], count + work[KNOWN, k]
    floor = NOISE + DIMNESS * total / count
    best, least = _matte_start(work, share, system), np.inf
    for metal in (False, True):
        material = _metal_start(work, share) if metal else best
        for _ in range(STEPS):
            before, material = material, _step(work, material, share, white, floor, metal, system)
            if abs(material.down - before.down) + abs(material.right - before.right) < 0.002:
                break
        cost, product = METAL_COST * (1 - SOCIABLE * metal_nearby) * count * metal, 1.0
        for k in range(work.shape[1]):
            product *= work[LIKELIHOOD, k] + f32(1e-12) if work[KNOWN, k] else ONE
            if k % 8 == 7:
                cost, product = cost - np.log(product), 1.0
        if cost < least:
            best, least = material, cost
        if material.spread <= PERFECT and metal_nearby < 0.1:
            break
    return best


@kernel
def fit_rows(scene: tuple, prior: tuple, top: int, bottom: int, materials: np.ndarray) -> None:
    """Fit these rows of the `materials`. `Photometry.fit` says what the tuples hold."""
    (codes, tables, lamps, optics, share, white), (chances, relief, metal, factor) = scene, prior
    count, _, columns = codes.shape
    work, system = np.zeros((ROWS, -(-count // 8) * 8), np.float32), np.empty((5, 6))  # padded to whole vectors
    work[IRRADIANCE], work[BOUNCE] = 1, 1
    for i in range((bottom - top) * columns):
        row, column = top + i // columns, i % columns
        down, right = row // factor, column // factor
        place, view = locate(row, column, f32(factor) * relief[down, right], optics)
        for k in range(count if optics[2] or optics[3] or i == 0 else 0):  # else the lamps look alike from everywhere
            toward, halfway, falloff = aim((lamps[k, 0], lamps[k, 1], lamps[k, 2]), place, view)
            for axis in range(3):
                work[L + axis, k], work[H + axis, k] = toward[axis], halfway[axis]
            work[IRRADIANCE, k], work[BOUNCE, k] = lamps[k, 3] * falloff, lamps[k, 4]
        for k in range(count):
            code = chances[k, down, right]
            work[SEEN, k], work[CHANCE, k], work[KNOWN, k] = tables[k, codes[k, row, column]], chance_of(code), code > 0
        for part, value in enumerate(_fit(work, share, white, metal[down, right], system)):
            materials[part, row, column] = value

"""What a sample of pixels would show under an illumination, and the derivatives of that: the kernels' model in NumPy.

Arrays are (pixel, lamp), and vectors have their three parts on a first axis.
"""

from typing import NamedTuple

import numpy as np

from ..common.compiled import f32
from ..shading import tuning
from ..shading.illumination import AIM, LEAN, SHINE, STRENGTH, Illumination

# A pixel's own unknowns: its two slopes, then the logs of its albedo, of its gloss over its diffuse part, and of its
# sharpness.
SLOPES, ALBEDO, GLOSS, SHARPNESS, LOCAL = slice(0, 2), 2, 3, 4, 5
BOUNDS = np.array([[-6, -6, -25, -10, 0], [6, 6, 10, 10, 8]])


class Prediction(NamedTuple):
    """The ``direct`` and the ``ambient`` light. ``by_pixel``, ``by_lamp`` and ``by_shared`` are the direct light's
    derivatives, by the pixel's unknowns, by the lamp's own, and by the profile, diffuse law and camera in turn.
    The ambient light is ``albedo (room + bounce level)``.
    """

    direct: np.ndarray
    shine: np.ndarray
    ambient: np.ndarray
    albedo: np.ndarray
    level: np.ndarray
    by_pixel: list[np.ndarray]
    by_lamp: list[np.ndarray]
    by_shared: list[np.ndarray]


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def predict(
    lighting: Illumination,
    across: np.ndarray,
    places: np.ndarray,
    indirect: np.ndarray,
    pixels: np.ndarray,
    slant_law: np.ndarray,
) -> Prediction:
    """`pixels` is (pixel, LOCAL). Lamps turn along `across`. `slant_law` is each pixel's first diffuse coefficient."""
    x, lamps, grazing = f32(places)[..., None], f32(lighting.lamps).T[:, None], tuning.TUNING.grazing
    p, q, albedo, ratio, sharpness = f32(pixels).T[..., None]
    albedo, ratio, sharpness = np.exp(albedo), np.exp(ratio), np.exp(sharpness)
    diffuse = albedo / (1 + ratio / (2 + sharpness))
    gloss, up, retro = diffuse * ratio, 1 / np.sqrt(1 + p * p + q * q), float(lighting.diffuse[1])
    normal, aside = np.array([-p * up, -q * up, up]), f32(lighting.axis)[:, None, None] - x
    view = aside * float(lighting.convergence) + f32([*lighting.obliquity, 1])[:, None, None]
    view /= np.sqrt(_dot(view, view))

    toward = lamps[:3] - lamps[3] * x
    near = 1 / np.sqrt(_dot(toward, toward))
    spread = f32(lighting.narrowness) / np.maximum(_dot(toward, lamps[:3]), 0.2)
    toward *= near
    spots = f32(places).T @ f32(lighting.across).swapaxes(1, 2) * spread
    offsets, (first, second, third) = spots - lamps[AIM : AIM + 2], lighting.profile.tolist()
    off = offsets[0] ** 2 + offsets[1] ** 2
    beam = spots[0] * lamps[LEAN] + spots[1] * lamps[LEAN + 1] - off * (first + off * (second + off * third))
    light = near * near * np.exp(lamps[STRENGTH] + np.clip(beam, -8, 3))

    lv, nl, nv = _dot(toward, view), _dot(normal, toward), _dot(normal, view)
    half, facing = 1 / np.sqrt(2 + 2 * lv), np.maximum(nl, 0)
    mirror, slant, law = (nl + nv) * half, 1 - facing, f32(slant_law)[:, None]
    fall, graze = 1 / (1 + sharpness * (1 - mirror * mirror)), 1 / (facing + grazing)
    laws = slant * slant * slant, lv - facing * up
    matte, lobe = (
        diffuse * np.maximum(1 + law * laws[0] + retro * laws[1], 0.1),
        gloss * np.exp(lamps[SHINE]) * fall * fall * graze,
    )
    falling = light * facing
    direct, shine, scattered = falling * (matte + lobe), falling * lobe, falling * diffuse

    # The derivatives by n.l and by n.h, then by any change of the normal or of the vector to the lamp.
    by_nl = (light * (matte + lobe * graze * grazing) - scattered * (3 * law * slant * slant + retro * up)) * (nl > 0)
    by_nh = 4 * shine * fall * sharpness * mirror * half
    by_normal, by_half = by_nl + by_nh, by_nh * mirror * half
    along = by_nl * nl + by_nh * (nl + nv)
    by_slopes = [-up * (by_normal * toward[a] + by_nh * view[a] - along * normal[a]) for a in (0, 1)]
    by_view = retro * scattered - by_half
    radial = by_normal * nl + by_view * lv + 2 * direct

    def by_toward(change: np.ndarray) -> np.ndarray:
        return near * (by_normal * _dot(normal, change) + by_view * _dot(view, change) - radial * _dot(toward, change))

    steepness = 2 * direct * (first + off * (2 * second + 3 * third * off))
    shiny = gloss / (2 + sharpness) / albedo
    by_sharpness = direct * shiny * sharpness / (2 + sharpness) - 2 * shine * (1 - fall)
    by_lamp = [*(by_toward(f32(each).T[:, None]) for each in across), -by_toward(x), direct]
    by_obliquity = [by_nh * (normal[a] - nv * view[a]) + by_view * (toward[a] - lv * view[a]) for a in (0, 1)]
    by_camera = [aside[0] * by_obliquity[0] + aside[1] * by_obliquity[1], *by_obliquity]
    level = light * np.maximum(toward[2], 0)
    return Prediction(
        direct,
        shine,
        albedo
        * (float(lighting.room) + float(lighting.bounce) * level + float(lighting.interreflection) * indirect + 1e-4),
        albedo,
        level,
        [*by_slopes, direct, shine - direct * shiny, by_sharpness],
        [*by_lamp, *(steepness * offsets), *(direct * spots), shine],
        [-direct * off, -direct * off**2, -direct * off**2 * off, *(scattered * each for each in laws), *by_camera],
    )

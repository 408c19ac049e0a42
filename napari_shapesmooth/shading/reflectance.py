"""How a surface returns a lamp's light: the factors of f in the image model.

    f = facing * (matte + gloss * lobe / (facing + GRAZING)) / (1 + gloss / (2 + sharpness))

n is the normal, l and v point to the lamp and to the camera, and h lies half-way between those two. Each factor is
written once. Kernels call it on numbers, and NumPy code calls its ``py_func`` on arrays.
"""

from typing import Any

import numpy as np

from ..common.compiled import ONE, f32, inline

# A lamp is at least this wide, in radians, which keeps the derivatives finite.
NARROWEST = 0.01
# However the diffuse law is fitted, a matte surface keeps this share of Lambert's light.
DIMMEST = f32(0.1)
# The value of n.l at which a rough surface hides half of its own highlight.
GRAZING = f32(0.35)


@inline
def risen(n_dot_l: Any, width: Any) -> Any:
    """The share of a lamp that stands over a surface's horizon. `width` is the lamp's angular radius."""
    return np.minimum(np.maximum(f32(0.5) + f32(0.5) * n_dot_l / width, f32(0)), ONE)


@inline
def facing(n_dot_l: Any, width: Any, risen_share: Any) -> Any:
    """Lambert's ``max(n.l, 0)``, averaged over the lamp's width."""
    return width * risen_share * risen_share + np.maximum(n_dot_l - width, f32(0))


@inline
def matte(facing: Any, l_dot_v: Any, n_dot_v: Any, slant: Any, retro: Any) -> Any:
    """How much brighter than Lambert's law a matte surface is: at grazing light, and back toward the lamp."""
    rest = ONE - facing
    return np.maximum(ONE + slant * rest * rest * rest + retro * (l_dot_v - facing * n_dot_v), DIMMEST)


@inline
def lobe_root(n_dot_h: Any, sharpness: Any) -> Any:
    """The square root of a microfacet highlight's shape, which is 1 at the mirror direction."""
    return ONE / (ONE + sharpness * (ONE - n_dot_h * n_dot_h))


@inline
def albedo(diffuse: Any, specular: Any, sharpness: Any) -> Any:
    """The share of even light that comes back, from a surface with these two parts."""
    return diffuse + specular / (f32(2) + sharpness)

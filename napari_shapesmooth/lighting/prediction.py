"""The light that a sample of pixels would get under the image model, and its derivatives by every unknown.

The names are those of `shading.model`. Arrays broadcast to (pixel, lamp), and vectors have their three parts on a
first axis. t, m and w are the vectors toward the lamp, along the normal and toward the camera, and l, n and v are
their directions.
"""

import numpy as np

from ..shading import reflectance
from ..shading.batch import LEAST_AMBIENT
from ..shading.model import BRIGHTEST, DARKEST, GROUND, OBJECT
from ..shading.reflectance import GRAZING
from .sampling import PixelSample
from .unknowns import Unknowns

# For each unknown that something depends on, its derivative by each part of that unknown.
Jacobian = dict[str, list[np.ndarray]]


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _split(*parts: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The direction and the length of a vector with these parts."""
    vector = np.array(np.broadcast_arrays(*parts), np.result_type(*parts))
    length = np.sqrt(_dot(vector, vector))
    return vector / length, length


class Prediction:
    """A pixel gets ``ambient + black`` in shadow, and ``direct`` more if it is lit. ``shine`` is the highlight in that.

    Everything has the precision of the sample's values.
    """

    def __init__(self, unknowns: Unknowns, sample: PixelSample) -> None:
        self.unknowns = unknowns
        self.sample = sample
        self.places = sample.places.astype(sample.values.dtype)[..., None]
        self._aim()
        self._irradiate()
        self._reflect()

        albedo = np.exp(self._of_pixels("albedo")[0]) * self.m_length
        self.sky = albedo * sample.openness[:, None]
        self.bounced = albedo * sample.indirect
        self.per_stray = self.sky * self.irradiance * self.l[2]
        self.ambient = self.sky * self._of_lamps("room")[0] + self._shared("stray")[0] * self.per_stray
        self.ambient += self._shared("interreflection")[0] * self.bounced + LEAST_AMBIENT * albedo
        self.black = self._of_lamps("black")[0]
        self.diffuse = albedo * self.irradiance / (1 + self.gloss / (2 + self.sharpness))
        self.shine = self.diffuse * self.facing * self.lobe
        self.direct = self.diffuse * self.facing * self.matte + self.shine

    def _of_pixels(self, name: str) -> np.ndarray:
        return self.unknowns[name].T[..., None].astype(self.places.dtype)

    def _of_lamps(self, name: str) -> np.ndarray:
        return self.unknowns[name].T[:, None].astype(self.places.dtype)

    def _shared(self, name: str) -> list[float]:
        return self.unknowns[name].tolist()

    def _aim(self) -> None:
        """The directions l, n and v, and the lengths of t, m and w."""
        factor = self.unknowns.factor
        slopes = factor * self._of_pixels("slopes")
        nearness = self._of_lamps("nearness")[0]
        self.runs = self._of_lamps("runs") / factor
        along = self.runs - nearness / factor * self.places[:2]
        self.aside = self.unknowns.base.axis.astype(self.places.dtype)[:, None, None] - self.places
        view = self.aside * self._shared("convergence")[0]
        obliquity = self._shared("obliquity")
        self.l, self.t_length = _split(along[0], along[1], 1 - nearness * self.places[2])
        self.n, self.m_length = _split(-slopes[0], -slopes[1], 1.0)
        self.v, self.w_length = _split(view[0] + obliquity[0], view[1] + obliquity[1], view[2] + 1)

    def _irradiate(self) -> None:
        """E, from the lamp's level, its beam, its field and its distance."""
        base = self.unknowns.base
        first, second, third = self._shared("profile")
        self.offsets = base.spots(self.places[..., 0]) - self._of_lamps("aims")
        self.off = self.offsets[0] ** 2 + self.offsets[1] ** 2
        self.field_terms = base.field_terms(self.places[..., 0])
        field = self.field_terms @ self._of_lamps("fields")[:, 0]
        beam = np.clip(field - self.off * (first + self.off * (second + self.off * third)), DARKEST, BRIGHTEST)
        self.cosecant_squared = 1 + self.runs[0] ** 2 + self.runs[1] ** 2
        self.irradiance = np.exp(self._of_lamps("levels")[0] + beam) * self.cosecant_squared**1.5 / self.t_length**2

    def _reflect(self) -> None:
        """The factors of f."""
        self.n_dot_l = _dot(self.n, self.l)
        self.n_dot_v = _dot(self.n, self.v)
        self.l_dot_v = _dot(self.l, self.v)
        self.half = 1 / np.sqrt(2 + 2 * self.l_dot_v)
        self.n_dot_h = (self.n_dot_l + self.n_dot_v) * self.half
        width = self._shared("width")[0]
        self.retro = self._shared("retro")[0]
        self.slant = self.unknowns["slant"].astype(self.places.dtype)[self.sample.kinds, None]
        self.gloss = np.exp(self._of_pixels("own_gloss")[0])
        self.sharpness = np.exp(self._of_pixels("own_sharpness")[0])
        self.risen = reflectance.risen.py_func(self.n_dot_l, width)
        self.facing = reflectance.facing.py_func(self.n_dot_l, width, self.risen)
        self.matte = reflectance.matte.py_func(self.facing, self.l_dot_v, self.n_dot_v, self.slant, self.retro)
        self.fall = reflectance.lobe_root.py_func(self.n_dot_h, self.sharpness)
        self.lobe = self.gloss * np.exp(self._of_lamps("shine")[0]) * self.fall**2 / (self.facing + GRAZING)

    def jacobian(self, lit: np.ndarray, gain: np.ndarray) -> Jacobian:
        """The derivatives of the light, of which the direct part reaches only where `lit`, each times `gain`."""
        lit_gain = np.where(lit, gain, 0)
        direct = lit_gain * self.direct
        shine = lit_gain * self.shine
        diffuse = lit_gain * self.diffuse
        per_stray = gain * self.per_stray
        stray = self._shared("stray")[0] * per_stray
        of_lamp = direct + stray
        reflected = direct + gain * self.ambient

        # By the three cosines that f depends on.
        rest = 1 - self.facing
        scattered = diffuse * self.facing
        by_facing = diffuse * (self.matte + self.lobe * GRAZING / (self.facing + GRAZING))
        by_facing -= scattered * (3 * self.slant * rest * rest + self.retro * self.n_dot_v)
        by_half = 4 * shine * self.fall * self.sharpness * self.n_dot_h * self.half
        by_n_dot_l = by_facing * self.risen + by_half
        by_n_dot_v = by_half - scattered * self.retro * self.facing
        by_l_dot_v = scattered * self.retro - by_half * self.n_dot_h * self.half

        # By the vectors t, m and w, and by t at the middle of the picture.
        along_l = by_n_dot_l * self.n_dot_l + by_l_dot_v * self.l_dot_v + 2 * direct + 3 * stray
        along_n = by_n_dot_l * self.n_dot_l + by_n_dot_v * self.n_dot_v - reflected
        along_v = by_n_dot_v * self.n_dot_v + by_l_dot_v * self.l_dot_v
        by_t = (by_n_dot_l * self.n + by_l_dot_v * self.v - along_l * self.l) / self.t_length
        by_t[2] += stray / (self.l[2] * self.t_length)
        by_m = (by_n_dot_l * self.l[:2] + by_n_dot_v * self.v[:2] - along_n * self.n[:2]) / self.m_length
        by_w = (by_n_dot_v * self.n + by_l_dot_v * self.l - along_v * self.v) / self.w_length
        by_middle = 3 * of_lamp * self.runs / self.cosecant_squared

        factor = self.unknowns.factor
        by_scale = by_m * self.n[:2] * self.m_length - by_t[:2] * self.l[:2] * self.t_length - by_middle * self.runs
        first, second, third = self._shared("profile")
        by_off = -of_lamp * (first + self.off * (2 * second + 3 * third * self.off))
        specular = direct * self.gloss / (2 + self.sharpness + self.gloss)
        by_slant = scattered * rest * rest * rest
        return {
            "slopes": list(-factor * by_m),
            "albedo": [reflected],
            "own_gloss": [shine - specular],
            "own_sharpness": [specular * self.sharpness / (2 + self.sharpness) - 2 * shine * (1 - self.fall)],
            "runs": list((by_t[:2] + by_middle) / factor),
            "nearness": [-(by_t[0] * self.places[0] + by_t[1] * self.places[1]) / factor - by_t[2] * self.places[2]],
            "levels": [of_lamp],
            "room": [gain * self.sky],
            "black": [gain],
            "aims": list(-2 * by_off * self.offsets),
            "shine": [shine],
            "fields": [of_lamp * term[:, None] for term in self.field_terms.T],
            "profile": [-of_lamp * self.off, -of_lamp * self.off**2, -of_lamp * self.off**2 * self.off],
            "stray": [per_stray],
            "interreflection": [gain * self.bounced],
            "width": [by_facing * self.risen * (1 - self.risen)],
            "slant": [np.where(self.sample.kinds[:, None] == kind, by_slant, 0) for kind in (OBJECT, GROUND)],
            "retro": [scattered * (self.l_dot_v - self.facing * self.n_dot_v)],
            "convergence": [_dot(by_w, self.aside)],
            "obliquity": list(by_w[:2]),
            "scale": [by_scale[0] + by_scale[1]],
        }

"""Shadows from the whole stack: fit each pixel's material, then compare each photograph with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.compiled import f32
from ..common.parallel import SILENT, Progress, each
from ..geometry.frame import Frame
from ..geometry.resampling import enlarge
from ..shading import tuning as shading_tuning
from ..shading.illumination import Illumination
from ..shading.material import FIELDS
from ..shading.slopes import Shading
from ..shading.stack import Stack
from . import tuning
from .classification import explain, settle_edges, workspace
from .masks import Masks, Planes

# A band of rows has about this many pixels, and at least this many rows: it needs one more on either side.
BAND, FEWEST_ROWS = 2**14, 48
# A camera clips at this share of its white.
WHITE = 0.97
# The most steps of a material's fit, and of those in a large capture, whose pixels are mostly noise beyond that.
STEPS, LARGE_STEPS = 5, 4
# The constants were fitted with up to this much room light, as a share of a lamp's.
USUAL_ROOM = 0.05
# Under this contrast the priors weaken too, or they would flatten the relief. Above it, gilding needs them whole.
FAINT = 0.72


@dataclass(frozen=True, eq=False)
class ShadowPrior:
    """What is believed before looking, on a grid `factor` times coarser than the photographs.

    ``chances`` is (light, row, column): how likely each lamp is to reach, from 1 to 255, or 0 to ignore the pixel.
    ``metal`` is the share of each pixel's surroundings that shines more than it scatters. ``indirect`` is
    (light, row, column): the `interreflection`, in shares of a bright pixel's light.
    """

    chances: np.ndarray
    relief: np.ndarray
    metal: np.ndarray
    indirect: np.ndarray
    factor: int = 1


class Explanation(NamedTuple):
    """Of some pixels: their ``materials``, with a row for each of the `FIELDS`, and for each photograph their ``lit``
    shares and ``confidence`` as bytes, and the sum of their relative ``misfits`` under the prior's shadows.
    """

    materials: np.ndarray
    lit: np.ndarray
    confidence: np.ndarray
    misfits: np.ndarray


class Segmentation(NamedTuple):
    """The masks and the shading of a whole stack. ``materials`` are kept only for a stack on the prior's own grid."""

    masks: Masks
    shading: Shading
    materials: np.ndarray | None
    misfits: np.ndarray


@dataclass(frozen=True, eq=False)
class Photometry:
    """A stack on a `grid`, with all that is needed to explain it. `bright` is the value of a bright pixel."""

    stack: Stack
    grid: Frame
    illumination: Illumination
    prior: ShadowPrior
    bright: float

    @cached_property
    def unit(self) -> float:
        """The light that a material's numbers are shares of."""
        return float(self.illumination.response.light(np.array(self.bright)))

    @cached_property
    def _scene(self) -> tuple:
        lighting, codes = self.illumination, np.arange(256)
        tables = lighting.response.light(self.stack.values) / self.unit
        white = lighting.response.light(np.array(WHITE * max(self.stack.peaks.max(), 1))) / self.unit
        lamps = np.column_stack([lighting.lamps, *lighting.across, lighting.narrowness])
        ambient = lighting.room, lighting.bounce
        shared = [
            *(lighting.axis[:2] * lighting.convergence + lighting.obliquity),
            lighting.convergence,
            *ambient,
            *lighting.profile,
            *lighting.diffuse,
            white,
        ]
        shared += [lighting.interreflection, LARGE_STEPS if self.prior.factor > 8 else STEPS]
        odds = shading_tuning.TUNING.lit_odds * codes
        return f32(tables), f32(lamps), f32(shared), f32(odds / (odds + 256 - codes))

    @cached_property
    def _tunings(self) -> tuple:
        """The constants in single precision. Room light veils the lamps, so relative errors must then be smaller."""
        shading, level = shading_tuning.TUNING, self.illumination.directions[:, 2].mean()
        contrast = min((level + USUAL_ROOM) / (level + self.illumination.room), 1) ** 1.5
        veiled = {
            name: contrast * getattr(shading, name)
            for name in ("shadow_spread", "least_spread", "usual_spread", "noise", "most_shelter")
        }
        veiled["damping"] = contrast**2 * shading.damping
        faint = min(contrast / FAINT, 1) ** 2
        veiled |= {name: faint * getattr(shading, name) for name in ("flat_prior", "ambient_prior")}
        return tuple(type(part)(*map(f32, part)) for part in (shading._replace(**veiled), tuning.TUNING))

    def explain(self, codes: np.ndarray, rows: np.ndarray, columns: np.ndarray, relief: np.ndarray) -> Explanation:
        """Explain the pixels at these rows and columns, whose `codes` are (light, pixel)."""
        prior, (count, total) = self.prior, codes.shape
        cells = (rows // prior.factor * prior.relief.shape[1] + columns // prior.factor).astype(np.uint32)
        places = self.illumination.places(self.grid, rows, columns, relief)
        pixels = (
            np.ascontiguousarray(codes),
            places,
            cells,
            prior.chances.reshape(count, -1),
            prior.indirect.reshape(count, -1),
            prior.metal.ravel(),
        )
        lit, confidence = (np.full((count, total), value, np.uint8) for value in (255, 15))
        found = np.zeros((len(FIELDS), total), f32), lit, confidence, np.zeros(count)
        found[0][FIELDS.index("spread") :] = 1
        explain(pixels, self._scene, *self._tunings, workspace(count), found)
        return Explanation(*found)

    def segment(self, progress: Progress = SILENT, masks: bool = True) -> Segmentation:
        """Explain every pixel, band by band. No pixel has zero confidence, which is kept for those to be ignored.

        Without `masks` only the shading is wanted, and the masks are left without planes.
        """
        (count, height, width), prior = self.stack.codes.shape, self.prior
        shading = Shading(np.empty((2, height, width), f32), np.empty((height, width), f32))
        materials = np.empty((len(FIELDS), height, width), f32) if prior.factor == 1 else None
        tables, (shading_constants, constants) = self._scene[0], self._tunings

        def band(rows: slice) -> tuple[list, list, np.ndarray]:
            wide = slice(max(rows.start - 1, 0), min(rows.stop + 1, height))
            own, codes = (
                slice(rows.start - wide.start, rows.stop - wide.start),
                self.stack.codes[:, wide].astype(np.uint16),
            )
            relief = prior.factor * enlarge(prior.relief, prior.factor, (height, width), wide)
            down, right = np.indices(relief.shape, np.int32).reshape(2, -1)
            found = self.explain(codes.reshape(count, -1), down + wide.start, right, relief.ravel())
            fitted, lit, confidence = (part.reshape(-1, *relief.shape) for part in found[:3])
            shading.slopes[:, rows], shading.precision[rows] = Shading.of(fitted[:, own], self.grid, relief[own], rows)
            if materials is not None:
                materials[:, rows] = fitted[:, own]
            if not masks:
                return [], [], found.misfits
            spread, noise = fitted[FIELDS.index("spread")], shading_constants.noise
            settled = (settle_edges(lit[k], codes[k], tables[k], spread, noise, constants) for k in range(count))
            return (
                [Planes.pack(plane[own]) for plane in settled],
                [Planes.pack(c[own]) for c in confidence],
                found.misfits,
            )

        lit, confidence, misfits = zip(*each(band, _bands(height, width), progress), strict=True)
        found = Masks(*(Planes.of_bands((count, height, width), bands) for bands in (lit, confidence)))
        return Segmentation(found, shading, materials, np.sum(misfits, axis=0) / (height * width))


def _bands(height: int, width: int) -> Iterator[slice]:
    count = 2 * max(round(height / max(BAND // width, FEWEST_ROWS) / 2), 1)  # an even number, for two cores
    step = -(-height // count)
    return (slice(top, min(top + step, height)) for top in range(0, height, step))

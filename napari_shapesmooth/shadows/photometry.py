"""Shadows from the whole stack: fit each pixel's material, then compare each photograph with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.compiled import f32
from ..common.parallel import SILENT, Progress, each
from ..geometry.frame import Frame
from ..geometry.resampling import enlarge, shrink
from ..shading import tuning as shading_tuning
from ..shading.batch import lay_out
from ..shading.interreflection import Surroundings
from ..shading.material import Schedule
from ..shading.material_start import FIELDS
from ..shading.model import GROUND, ImageModel
from ..shading.slopes import Materials, Shading
from ..shading.stack import Stack
from ..shading.tuning import ShadingTuning
from . import tuning
from .classification import LEVELS, Cells, Explanation, Lighting, Pixels, Workspace, explain
from .edges import settle_edges
from .masks import Masks, Planes
from .tuning import ShadowTuning

# A band of rows has about this many pixels, and at least this many rows: it needs one more on either side.
BAND = 2**14
FEWEST_ROWS = 48
# The most steps of a material's fit, and the turn of the normals, in radians, under which it ends.
STEPS = 5
SETTLED = 0.002
# A capture that is more than this many times finer than its prior has noisier pixels, and its fit ends sooner. Its
# first steps only come near the answer, for which this many lamps are enough.
LARGE = 8
SETTLED_IF_LARGE = 0.008
ROUGH_STEPS = 2
ROUGH_LAMPS = 16
# Its confidence is pooled over blocks with this side. The noise of single pixels would be most of what the masks hold.
POOLED = 4
# The constants were fitted with up to this much room light, as a share of a lamp's.
USUAL_ROOM = 0.05
# Under this contrast the priors weaken too, or they would flatten the relief. Above it, gilding needs them whole.
FAINT = 0.72
# The least confidence of a pixel that is heeded.
UNSURE = 15
# The ground's light is measured at about this many pixels.
GROUND_SAMPLE = 500


@dataclass(frozen=True, eq=False)
class ShadowPrior:
    """What is believed before looking, on a grid `factor` times coarser than the photographs.

    ``chances`` is (light, row, column): how likely each lamp is to reach, from 1 to 255, or 0 to ignore the pixel.
    ``metal`` is the share of each pixel's neighbours that shine more than they scatter, and ``kinds`` says whether it
    is `OBJECT` or `GROUND`. The indirect light of the ``surroundings`` is in shares of a bright pixel's.
    """

    chances: np.ndarray
    relief: np.ndarray
    metal: np.ndarray
    kinds: np.ndarray
    surroundings: Surroundings
    factor: int = 1


class Segmentation(NamedTuple):
    """The masks and the shading of a whole stack, and each photograph's mean relative misfit.

    ``materials`` are kept only for a stack on the prior's own grid.
    """

    masks: Masks
    shading: Shading
    materials: Materials | None
    misfits: np.ndarray


@dataclass(frozen=True, eq=False)
class Photometry:
    """A stack on a `grid`, with all that is needed to explain it. `bright` is the value of a bright pixel.

    If the stack is a window of a ``whole``, it has that one's constants, some of which are measured all over it.
    """

    stack: Stack
    grid: Frame
    model: ImageModel
    prior: ShadowPrior
    bright: float
    calibrated: bool = False
    whole: "Photometry | None" = None

    @cached_property
    def unit(self) -> float:
        """The light that a material's numbers are shares of."""
        return float(self.model.response.light(np.array(self.bright)))

    @cached_property
    def _lighting(self) -> Lighting:
        response = self.model.response
        light = np.maximum(response.light(self.stack.values) - self.model.black[:, None], 0)
        white = response.light(np.array(self.stack.white)) - self.model.black.max()
        codes = np.arange(256)
        odds = shading_tuning.TUNING.lit_odds * codes
        return Lighting(
            *lay_out(self.model),
            light=f32(light / self.unit),
            white=f32(white / self.unit),
            chances=f32(odds / (odds + 256 - codes)),
            schedule=self._schedule,
        )

    @property
    def _schedule(self) -> Schedule:
        strides = np.ones(STEPS, int)
        if self.prior.factor <= LARGE:
            return Schedule(strides, SETTLED)
        strides[:ROUGH_STEPS] = max(len(self.model) // ROUGH_LAMPS, 1)
        return Schedule(strides, SETTLED_IF_LARGE)

    @cached_property
    def _cells(self) -> Cells:
        prior = self.prior
        kinds = prior.kinds.ravel()
        return Cells(
            chances=prior.chances.reshape(len(self.model), -1),
            indirect=prior.surroundings.indirect.reshape(len(self.model), -1),
            openness=prior.surroundings.openness.ravel(),
            metal=prior.metal.ravel(),
            gloss=f32(np.exp(self.model.gloss))[kinds],
            sharpness=f32(np.exp(self.model.sharpness))[kinds],
            slant=f32(self.model.slant)[kinds],
        )

    @property
    def _ground_light(self) -> float:
        """The ground's usual light as a share of a bright pixel's, or 1 if there is no ground."""
        cells = np.argwhere(self.prior.kinds == GROUND)
        if not len(cells):
            return 1.0
        rows, columns = self.prior.factor * cells[:: len(cells) // GROUND_SAMPLE + 1].T
        return float(self.model.response.light(np.median(self.stack.at(rows, columns)))) / self.unit

    @cached_property
    def _tunings(self) -> tuple[ShadingTuning, ShadowTuning]:
        """The constants in single precision. Ambient light veils the lamps, so relative errors must then be smaller."""
        if self.whole is not None:
            return self.whole._tunings
        shading = shading_tuning.TUNING._replace(**shading_tuning.CALIBRATED if self.calibrated else {})
        level = np.exp(self.model.levels).mean()
        contrast = min((level + USUAL_ROOM) / (level + self.model.room.mean()), 1) ** 1.5
        relative = ("shadow_spread", "least_spread", "usual_spread", "noise", "most_shelter")
        veiled = {name: contrast * getattr(shading, name) for name in relative}
        veiled["noise"] = min(veiled["noise"], shading.noise_on_ground * self._ground_light)
        veiled["damping"] = contrast**2 * shading.damping
        faint = min(contrast / FAINT, 1) ** 2
        veiled |= {name: faint * getattr(shading, name) for name in ("flat_prior", "ambient_prior")}
        return ShadingTuning(*map(f32, shading._replace(**veiled))), ShadowTuning(*map(f32, tuning.TUNING))

    def explain(self, codes: np.ndarray, rows: np.ndarray, columns: np.ndarray, relief: np.ndarray) -> Explanation:
        """Explain the pixels at these rows and columns, whose `codes` are (light, pixel)."""
        factor = self.prior.factor
        cells = rows // factor * self.prior.relief.shape[1] + columns // factor
        places = self.model.places(self.grid, rows, columns, relief)
        pixels = Pixels(np.ascontiguousarray(codes), places, cells.astype(np.uint32))
        found = Explanation(
            materials=np.zeros((len(FIELDS), len(rows)), f32),
            lit=np.full(codes.shape, 255, np.uint8),
            confidence=np.full(codes.shape, UNSURE, np.uint8),
            misfits=np.zeros(len(codes)),
        )
        ignored = Materials(*found.materials)
        ignored.spread[:] = ignored.doubt[:] = 1
        explain(pixels, self._cells, self._lighting, *self._tunings, Workspace.for_lamps(len(codes)), found)
        return found

    def segment(self, progress: Progress = SILENT, masks: bool = True) -> Segmentation:
        """Explain every pixel, band by band. No pixel has zero confidence, which is kept for those to be ignored.

        Without `masks` only the shading is wanted, and the masks are left without planes.
        """
        count, height, width = self.stack.codes.shape
        factor = self.prior.factor
        shading = Shading(np.empty((2, height, width), f32), np.empty((height, width), f32))
        materials = np.empty((len(FIELDS), height, width), f32) if factor == 1 else None
        block = POOLED if factor > LARGE else 1
        light = self._lighting.light
        shading_constants, constants = self._tunings

        def explain_band(rows: slice) -> tuple[list, list, np.ndarray]:
            wide = slice(max(rows.start - 1, 0), min(rows.stop + 1, height))
            own = slice(rows.start - wide.start, rows.stop - wide.start)
            codes = self.stack.codes[:, wide].astype(np.uint16)
            relief = factor * enlarge(self.prior.relief, factor, (height, width), wide)
            down, right = np.indices(relief.shape, np.int32).reshape(2, -1)
            found = self.explain(codes.reshape(count, -1), down + wide.start, right, relief.ravel())
            fitted = found.materials.reshape(-1, *relief.shape)
            shaded = Shading.of(Materials(*fitted[:, own]), self.grid, relief[own], rows, shading_constants)
            shading.slopes[:, rows] = shaded.slopes
            shading.precision[rows] = shaded.precision
            if materials is not None:
                materials[:, rows] = fitted[:, own]
            if not masks:
                return [], [], found.misfits
            spread = Materials(*fitted).spread
            settled = (
                settle_edges(lit.reshape(relief.shape), codes[k], light[k], spread, shading_constants.noise, constants)
                for k, lit in enumerate(found.lit)
            )
            packed = [Planes.pack(plane[own]) for plane in settled]
            confidence = found.confidence.reshape(count, *relief.shape)[:, own]
            return packed, [Planes.pack(_pooled(plane, block)) for plane in confidence], found.misfits

        lit, confidence, misfits = zip(*each(explain_band, _bands(height, width, block), progress), strict=True)
        return Segmentation(
            Masks(*(Planes.of_bands((count, height, width), bands) for bands in (lit, confidence))),
            shading,
            None if materials is None else Materials(*materials),
            np.sum(misfits, axis=0) / (height * width),
        )


def _pooled(confidence: np.ndarray, block: int) -> np.ndarray:
    """A picture of confidence in which each block has the level that is nearest to its mean."""
    if block == 1:
        return confidence
    step = 256 // LEVELS
    levels = (shrink(confidence, block) - step // 2) | (step - 1)
    return levels.repeat(block, axis=1)[:, : confidence.shape[1]].repeat(block, axis=0)[: len(confidence)]


def _bands(height: int, width: int, block: int) -> Iterator[slice]:
    """Bands of whole blocks."""
    count = 2 * max(round(height / max(BAND // width, FEWEST_ROWS) / 2), 1)  # an even number, for two cores
    step = block * -(-height // (count * block))
    return (slice(top, min(top + step, height)) for top in range(0, height, step))

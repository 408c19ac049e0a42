"""The state of the coarse fit. It never changes: each step gives a new one, so rivals can start from the same."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...common.compiled import f32
from ...common.settings import Settings
from ...geometry import polynomials
from ...geometry.frame import Frame
from ...geometry.normals import bands
from ...geometry.resampling import shrink
from ...lighting.adjustment import Fit
from ...lighting.ground import fit_form, main_terrace
from ...lighting.priors import Beliefs
from ...lighting.sampling import PixelSample, Sites, sample_at
from ...lighting.trust import LampSource
from ...lighting.witnesses import Witness
from ...shading.interreflection import Surroundings
from ...shading.model import GROUND, OBJECT, ImageModel
from ...shading.slopes import Materials, Shading
from ...shading.stack import Stack
from ...shadows import tuning
from ...shadows.masks import Masks, Planes
from ...shadows.photometry import Photometry, ShadowPrior
from ...surface import dense
from ...surface.observations import Observations

# The coarse grid has at most this many pixels to measure, and at most four times as many in all.
PIXELS = 36_000
LEAST_SHARE = 0.25
# A bright pixel is this quantile of about this many.
BRIGHT = 0.9
BRIGHT_SAMPLE = 4000
# The surface's own shadows are blurred by this many pixels before they sway the chance that a pixel is lit.
BLUR = 0.7
# Even a given mask leaves this much doubt, so that one wrong pixel does not bend a normal.
CERTAINTY = 0.95
# Until the lamps are fitted, a rounded matte thing passes for a flatter metal one. So metal must first win by more.
MATTE_FIRST = 3


@dataclass(frozen=True, eq=False)
class CoarseCapture:
    """What was given, on a grid ``factor`` times coarser than the photographs.

    Attributes
    ----------
    stack : Stack or None
        Without one, only the ``masks`` are fitted, under the lamps as given.
    masks, paint : optional
        The masks if they were given, or else what the user painted.
    blank : (row, column) bool
        Where nothing can be measured.
    surround : (row, column) bool
        What lies round the object, if that is known. It is measured only if it proves to be flat ground.
    """

    factor: int
    stack: Stack | None
    masks: Masks | None
    paint: Planes | None
    blank: np.ndarray
    surround: np.ndarray
    settings: Settings

    @classmethod
    def of(
        cls,
        stack: Stack | None,
        masks: Masks | None,
        edits: Planes | None,
        blank: np.ndarray,
        surround: np.ndarray,
        settings: Settings,
    ) -> "CoarseCapture":
        """From the same at full size."""
        share = max(1 - (blank | surround).mean(), LEAST_SHARE)
        factor = dense.coarsening(blank.shape, PIXELS / share)
        return cls(
            factor,
            stack and stack.coarser(factor),
            masks and masks.coarser(factor),
            edits and edits.thinned(factor),
            shrink(255 * blank.view(np.uint8), factor) > 64,
            shrink(255 * surround.view(np.uint8), factor) > 64,
            settings,
        )

    def take(self, lamps: list[int]) -> "CoarseCapture":
        """These photographs only."""
        stack = self.stack and self.stack.take(lamps)
        masks = self.masks and self.masks.take(lamps)
        return replace(self, stack=stack, masks=masks, paint=self.paint and self.paint.take(lamps))

    @cached_property
    def bright(self) -> float:
        """The value of a bright pixel of the object."""
        assert self.stack is not None
        left_out = self.blank | self.surround
        rows, columns = np.array(np.nonzero(~left_out | left_out.all()))[:, :: left_out.size // BRIGHT_SAMPLE + 1]
        return float(np.quantile(self.stack.at(rows, columns), BRIGHT)) + 1e-12


class Surface(NamedTuple):
    """A fitted relief, with the (lamp, row, column) share of each lamp that it lets through, and its surroundings.

    The last two stay true while relief and lamps are adjusted together.
    """

    relief: np.ndarray
    casts: np.ndarray
    surroundings: Surroundings


class Verdict(NamedTuple):
    """Which of some rivals won, and by how much in the log likelihood it beat the ``runner_up``.

    The ``stake`` is how far the lamps of those two would set the scale of heights apart, in its logarithm.
    """

    winner: str
    runner_up: str
    margin: float
    stake: float = 0.0


class Opinion(NamedTuple):
    """The ``factor`` on the relief that one part of the evidence would give alone, and the doubt in its logarithm."""

    factor: float
    doubt: float


class Seen(NamedTuple):
    """What the photographs show under a state's lighting.

    ``flat_field`` is the form that flat ground still seems to have, which has been taken from the shading.
    ``misfits`` has each photograph's mean relative error.
    """

    observed: Observations
    masks: Masks
    materials: Materials
    flat_field: np.ndarray
    misfits: np.ndarray


@dataclass(frozen=True, eq=False)
class State:
    """One explanation of a coarse capture.

    Attributes
    ----------
    used : list of int
        The photographs that are heeded.
    ground : (row, column) bool or None
    metal : (row, column)
        The share of each pixel's neighbours that are metal.
    fit : Fit or None
        The last adjustment of the lighting.
    witnesses, verdicts : dict
        What each witness says of the scale, and how each question between rivals was settled.
    opinions : dict
        What each part of the evidence would make of the scale alone.
    mistake : str or None
        How the light file's axes seem to be wrong.
    flat_field : (term,)
        The form that flat ground seemed to have when the surface was last fitted.
    """

    capture: CoarseCapture
    beliefs: Beliefs
    model: ImageModel
    used: list[int]
    metal: np.ndarray
    ground: np.ndarray | None = None
    surface: Surface | None = None
    fit: Fit | None = None
    witnesses: Mapping[str, Witness] = field(default_factory=dict)
    verdicts: Mapping[str, Verdict] = field(default_factory=dict)
    opinions: Mapping[str, Opinion] = field(default_factory=dict)
    mistake: str | None = None
    flat_field: np.ndarray = field(default_factory=lambda: np.zeros(len(polynomials.POWERS)))

    @classmethod
    def of(cls, capture: CoarseCapture, beliefs: Beliefs, used: list[int]) -> "State":
        """The state before anything is fitted."""
        metal = np.zeros(capture.blank.shape, f32)
        if capture.surround.any():
            metal -= MATTE_FIRST
        return cls(capture, beliefs, beliefs.centre, used, metal)

    @property
    def guessed(self) -> bool:
        """Whether the lamps come from the photographs alone."""
        return self.beliefs.source is LampSource.PHOTOGRAPHS

    @property
    def calibrated(self) -> bool:
        return self.beliefs.source is LampSource.CALIBRATION

    @property
    def frame(self) -> Frame:
        """The photographs' frame, with the lamps as they are believed to be."""
        return self.model.given if self.beliefs.source is LampSource.EXACT else self.model.frame

    @property
    def grid(self) -> Frame:
        return self.frame.coarser(self.capture.factor)

    @property
    def void(self) -> np.ndarray:
        """The pixels that are not measured."""
        return self.capture.blank if self.ground is not None else self.capture.blank | self.capture.surround

    @cached_property
    def terrace(self) -> np.ndarray | None:
        """The part of the ground that is held to one level."""
        return None if self.ground is None else main_terrace(self.ground, self.surface and self.surface.relief)

    @property
    def backdrop(self) -> bool:
        """Whether the object stands free before something that is not measured."""
        return self.ground is None and bool(self.capture.surround.any())

    @property
    def relief(self) -> np.ndarray:
        return np.zeros(self.metal.shape, f32) if self.surface is None else self.surface.relief

    def relief_at(self, pixels: np.ndarray) -> np.ndarray:
        """The relief at some (n, 2) rows and columns of the photographs."""
        factor = self.capture.factor
        blocks = (pixels.T + 0.5) / factor - 0.5
        return factor * ndimage.map_coordinates(self.relief, blocks, float, order=1, mode="nearest")

    @cached_property
    def photometry(self) -> Photometry:
        assert self.capture.stack is not None
        return self.photometry_of(self.capture.stack, 1)

    def sample_at(self, sites: Sites) -> PixelSample:
        return sample_at(self.photometry, sites, self.surface is not None)

    def photometry_of(self, stack: Stack, factor: int) -> Photometry:
        """What is needed to explain a stack that is `factor` times finer than the coarse one."""
        shape = (len(self.model), *self.metal.shape)
        surroundings = Surroundings.open(shape) if self.surface is None else self.surface.surroundings
        kinds = np.where(False if self.ground is None else self.ground, GROUND, np.full(shape[1:], OBJECT))
        prior = ShadowPrior(self._chances(), self.relief, self.metal, kinds, surroundings, factor)
        grid = self.frame.coarser(self.capture.factor // factor)
        return Photometry(stack, grid, self.model, prior, self.capture.bright, self.calibrated)

    @cached_property
    def seen(self) -> Seen:
        masks, shading, materials, misfits = self.photometry.segment()
        assert materials is not None
        masks = (self.capture.masks or masks.edited(self.capture.paint)).within(~self.void)
        flat_field = np.zeros(len(polynomials.POWERS)) if self.ground is None else fit_form(shading.slopes, self.ground)
        observed = Observations.of(self.grid, masks, flattened(shading, flat_field), 1, self.terrace)
        return Seen(observed, masks, materials, flat_field, misfits / max(1 - self.void.mean(), 0.01))

    def _chances(self) -> np.ndarray:
        """What to believe of each pixel: the user's word where there is one, else the surface's own shadows."""
        shape = (len(self.model), *self.metal.shape)
        paint = self.capture.paint
        said = self.capture.masks or (paint and Masks(Planes(shape), Planes(shape, 1)).edited(paint))
        chances = np.zeros(shape, np.uint8)
        for k in self.used:
            lean = np.zeros(1, f32)
            heeded = ~self.void
            if self.surface is not None:
                lean = tuning.TUNING.sway * (self.surface.casts[k] - f32(0.5))
            if said:  # What is not painted is heeded, but unknown.
                confidence = said.confidence[k]
                sure = np.maximum(confidence - f32(1), 0) / 254
                lean = lean * (1 - sure) + sure * CERTAINTY * (said.lit[k] / f32(255) - 0.5)
                heeded = heeded & (confidence > 0)
            chances[k] = np.where(heeded, 128 + 254 * lean, 0)
        return chances


def flattened(shading: Shading, flat_field: np.ndarray) -> Shading:
    """Take the slopes of a form from some shading, in place."""
    if flat_field.any():
        for axis, slopes in enumerate(shading.slopes):
            down, right = polynomials.factors(flat_field, slopes.shape, axis)
            for band in bands(slopes.shape):
                slopes[band] -= down[band] @ right
    return shading

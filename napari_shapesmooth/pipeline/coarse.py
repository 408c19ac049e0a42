"""A first fit, on a coarse grid, in which lighting, masks and surface refine each other."""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..common.compiled import f32
from ..common.parallel import Progress, each
from ..common.settings import Settings
from ..geometry import polynomials
from ..geometry.frame import Frame
from ..geometry.rays import cast_light
from ..geometry.resampling import shrink
from ..lighting.fit import LightingFit
from ..lighting.shadow_ends import ShadowEnds
from ..lighting.table import find_table, fit_form, is_flat
from ..lighting.unknowns import FORM, STRETCH
from ..shading.interreflection import interreflection
from ..shading.slopes import Shading
from ..shading.stack import Stack
from ..shadows import tuning
from ..shadows.masks import Masks, Planes
from ..shadows.photometry import Photometry, ShadowPrior
from ..surface import dense
from ..surface.checks import HALF_TURN, Agreement, axes_mistake, inside_out, misfits
from ..surface.observations import Observations

# The coarse grid has at most this many pixels to measure.
PIXELS = 36_000
# The surface's own shadows are blurred by this many pixels before they sway the chance that a pixel is lit.
BLUR = 0.7
# Even a given mask leaves this much doubt, so that one wrong pixel does not bend a normal.
CERTAINTY = 0.95
# A pixel counts as metal if its highlight is this many times its matte light. It sways others this many pixels away.
METAL, NEARBY = 2, 3
# Under guessed lamps a rounded matte thing passes for a flatter metal one, so at first metal must win by more there.
MATTE_FIRST = 3
# Lamps that were guessed take this many rounds with the surface.
BLIND_ROUNDS = 4
# The share of a full solve's steps that a coarse one takes.
EFFORT = 0.5


class Regions(NamedTuple):
    """Pictures of where nothing can be measured (``void``), and of the ``ground`` round the object, if that is known.

    A ground that proves to be a table is measured. Any other is void too. It is ``dark`` if it was found as a backdrop.
    """

    void: np.ndarray
    ground: np.ndarray
    dark: bool


class CoarseFit:
    """The state of the fit, on a grid ``factor`` times coarser than the photographs.

    ``used`` lists the photographs that fit the others, and ``mistake`` says how the light file's axes seem wrong.
    ``table`` is None if none was found. Without a `stack`, only the `masks` are fitted, under the lamps as given.
    """

    def __init__(
        self,
        lighting: LightingFit,
        stack: Stack | None,
        masks: Masks | None,
        edits: Planes | None,
        regions: Regions,
        used: list[int],
        settings: Settings,
    ) -> None:
        self.lighting, self.used, self.settings = lighting, used, settings
        share = max(1 - (regions.void | regions.ground).mean(), 0.25)
        self.factor = factor = dense.coarsening(lighting.frame.shape, PIXELS / share)
        self.stack = stack and stack.coarser(factor)
        self.given, self.paint = masks and masks.coarser(factor), edits and edits.thinned(factor)
        void, ground = (shrink(255 * part.view(np.uint8), factor) > 64 for part in regions[:2])
        self.regions = Regions(void, ground, regions.dark)
        self.void, self.bright = self.regions.void | self.regions.ground, 1.0
        self.mistake: str | None = None
        self.table: np.ndarray | None = None
        self.flat_field = np.zeros(len(polynomials.POWERS))
        self._forget_surface()

    @property
    def grid(self) -> Frame:
        return self.lighting.frame.coarser(self.factor)

    def run(self, progress: Progress) -> "CoarseFit":
        if self.stack is None:
            observed = Observations.of(self.grid, self.given and self.given.within(~self.void), None)
            self._solve(observed, progress.part(0, 0.6))
            self.mistake = axes_mistake(observed, Agreement.of(observed, self.relief))
            if self._screen(observed, None):
                self._solve(observed, progress.part(0.6, 1))
            return self
        values = self.stack.at(*np.array(np.nonzero(~self.void | self.void.all()))[:, :: self.void.size // 4000 + 1])
        self.bright = float(np.quantile(values, 0.9)) + 1e-12
        if self.lighting.trust == "guess":
            self._fit_guessed(progress.part(0, 0.8))
        else:
            self._fit_given(progress.part(0, 0.8))
        self.lighting.extend(self._photometry, self.table)
        progress(0.8)
        observed, _, misfit = self._observe()
        if self._screen(observed, misfit):
            self._forget_surface()
            self._improve(None)
            observed, _, _ = self._observe()
        self._solve(observed, progress.part(0.85, 1))
        return self

    def photometry(self, stack: Stack, factor: int) -> Photometry:
        """What is needed to explain a stack that is `factor` times finer than the coarse one."""
        prior = ShadowPrior(self._chances(), self.relief, self.metal, self.indirect, factor)
        grid = self.lighting.frame.coarser(self.factor // factor)
        return Photometry(stack, grid, self.lighting.illumination, prior, self.bright)

    def pilot(self, pixels: np.ndarray) -> np.ndarray:
        """The relief at some (row, column) of the photographs."""
        blocks = (pixels.T + 0.5) / self.factor - 0.5
        return self.factor * ndimage.map_coordinates(self.relief, blocks, float, order=1, mode="nearest")

    def flattened(self, shading: Shading) -> Shading:
        """Take from some shading, in place, the slopes that the table still seems to have: it is the flat field."""
        for axis, slopes in enumerate(shading.slopes if self.flat_field.any() else []):
            slopes -= polynomials.picture(self.flat_field, slopes.shape, axis)
        return shading

    @property
    def _heeded(self) -> list[int]:
        return [k for k in self.lighting.fitted if k in self.used]

    def _photometry(self) -> Photometry:
        assert self.stack is not None
        return self.photometry(self.stack, 1)

    def _shading(self) -> Shading:
        return self._photometry().segment(masks=False).shading

    def _forget_surface(self) -> None:
        self.relief, self.metal = np.zeros((2, *self.void.shape), f32)
        self.metal -= MATTE_FIRST * (self.lighting.trust == "guess" and self.regions.dark)
        self.indirect = np.zeros((len(self.lighting.frame.lamps), *self.void.shape), f32)
        self.surfaced, self._cast = False, dict[int, np.ndarray]()

    def _fit_given(self, progress: Progress) -> None:
        self._start(progress.part(0, 0.5))
        observed, masks, _ = self._observe()
        self._solve(observed, progress.part(0.5, 0.8))
        if self.lighting.trust != "sphere":
            heeded = observed.take(self._heeded)
            self.mistake = axes_mistake(heeded, Agreement.of(heeded, self.relief, self._casts(self._heeded)))
        if not self.mistake:
            self._improve(masks)

    def _fit_guessed(self, progress: Progress) -> None:
        """Bump is told from pit at the start, and again once the masks are good. Either may send it back once."""
        checks, part = [0, BLIND_ROUNDS - 1], progress
        while True:
            self._start(part.part(0, 0.2))
            for done in range(BLIND_ROUNDS):
                (observed, masks, _), lighting = self._observe(), self.lighting
                if done in checks:
                    checks.remove(done)
                    if inside_out(observed.take(self._heeded), lighting.illumination.nearness.mean()):
                        break
                self._solve(observed, part.part(0.2 + 0.8 * done / BLIND_ROUNDS, 0.2 + 0.8 * (done + 1) / BLIND_ROUNDS))
                self._improve(masks)
            else:
                return
            frame = lighting.illumination.given.turned(np.array(HALF_TURN))
            self.lighting = LightingFit(frame, lighting.trust, lighting.encoding, lighting.linearize)
            self._forget_surface()
            part = part.part(0.2 + 0.8 * done / BLIND_ROUNDS, 1)

    def _start(self, progress: Progress) -> None:
        """Fit the lighting to the shading alone, and then to the table if that shows one."""
        (void, ground, _), self.table = self.regions, None
        self.void = void | ground
        self.lighting.start(self._photometry)
        progress(0.6)
        self.void = void
        self.table = find_table(self._shading(), ~void & (ground | ~ground.any()), self.regions.dark)
        if self.table is not None:
            without = copy(self.lighting)
            self._improve(None)
            if not is_flat(self._shading(), self.table, self.lighting.trust == "guess"):
                self.lighting, self.table = without, None
        if self.table is None:
            self.void = void | ground
        progress(1)

    def _improve(self, masks: Masks | None) -> None:
        """Adjust the lighting, to the shadows too if there are masks, and bend the surface to go with it."""
        lighting, ends = self.lighting, None
        if masks and self.settings.shadows:
            joint = lighting.illumination.take(lighting.joint)
            ends = ShadowEnds.of(
                masks.only(self.used).take(lighting.joint), self.relief, self.grid.take(lighting.joint), joint
            )
        lighting.improve(self._photometry(), self.table, self.surfaced, ends)
        if self.surfaced:
            shared, shape = lighting.unknowns.shared, self.relief.shape
            bent = (1 + shared[STRETCH]) * self.relief + np.hypot(*shape) / 2 * polynomials.picture(shared[FORM], shape)
            self.relief = f32(bent - np.median(bent))

    def _observe(self) -> tuple[Observations, Masks, np.ndarray]:
        """The masks and the shading under the present lighting, and each photograph's misfit."""
        masks, shading, materials, misfit = self._photometry().segment()
        assert materials is not None
        self.metal = ndimage.gaussian_filter(f32(materials[3] > METAL * materials[2]), NEARBY)
        masks = (self.given or masks.edited(self.paint)).within(~self.void)
        if self.table is not None:
            self.flat_field = fit_form(shading.slopes, self.table)
        observed = Observations.of(self.grid, masks, self.flattened(shading), table=self.table)
        return observed, masks, misfit / max(1 - self.void.mean(), 0.01)

    def _solve(self, observed: Observations, progress: Progress) -> None:
        start, heeded = self.relief if self.surfaced else None, self._heeded if self.stack else self.used
        self.relief = dense.solve(observed.take(heeded), 1, start, EFFORT if start is None else EFFORT / 1.5, progress)
        self.surfaced, self._cast = True, {}
        if self.stack is not None:
            response = self.lighting.illumination.response
            tables = f32(np.minimum(response.light(self.stack.values) / response.light(np.array(self.bright)), 2))
            self.indirect = interreflection(np.array([*map(np.take, tables, self.stack.codes)]), self.relief)

    def _screen(self, observed: Observations, shading_misfit: np.ndarray | None) -> bool:
        """Leave out the photographs that do not fit the others, and say whether there are any."""
        if self.mistake or not self.settings.screening:
            return False
        used, casts = self.used, self._casts(self.used)
        agreement = Agreement.of(observed.take(used), self.relief, casts)
        odd = misfits(
            observed.frame.directions[used, 2], agreement, None if shading_misfit is None else shading_misfit[used]
        )
        self.used = [k for place, k in enumerate(used) if place not in odd]
        return bool(odd)

    def _casts(self, lamps: list[int]) -> list[np.ndarray]:
        """The last surface's own light under some lamps. As lamps and surface then move together, it stays true."""
        grid, missing = self.grid, [k for k in lamps if k not in self._cast]
        self._cast |= zip(missing, each(lambda k: cast_light(self.relief, grid, k), missing), strict=True)
        return [self._cast[k] for k in lamps]

    def _chances(self) -> np.ndarray:
        """What to believe of each pixel: the user's word where there is one, else the surface's own shadows."""
        shape, heeded = self.indirect.shape, self._heeded
        said = self.given or (self.paint and Masks(Planes(shape), Planes(shape, 1)).edited(self.paint))
        chances, leans = np.zeros(shape, np.uint8), np.zeros((len(heeded), 1, 1), f32)
        if self.surfaced:
            leans = tuning.TUNING.sway * (ndimage.gaussian_filter(np.array(self._casts(heeded)), (0, BLUR, BLUR)) - 0.5)
        for k, lean in zip(heeded, leans, strict=True):
            seen = ~self.void
            if said:  # what is not painted is heeded, but next to unknown
                sure = said.confidence[k] / f32(255)
                lean, seen = lean * (1 - sure) + sure * CERTAINTY * (said.lit[k] / f32(255) - 0.5), seen & (sure > 0)
            chances[k] = (128 + 254 * lean) * seen
        return chances

"""A first look, on a coarse grid, in which masks and surface refine each other and odd photographs are found."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..common.compiled import f32
from ..common.parallel import Progress, each
from ..common.settings import Settings
from ..geometry.frame import Frame
from ..geometry.rays import cast_light
from ..lighting.photometric import calibrate_photometry
from ..shading.photometry import PhotometricCalibration, Photometry, ShadowPrior
from ..shading.stack import Stack
from ..shadows.masks import Masks, Planes
from ..shadows.segmentation import misfit, segment
from ..surface import dense
from ..surface.checks import Agreement, axes_mistake, misfits
from ..surface.observations import Observations, Shading

# The coarse fit's grid has at most this many samples.
SAMPLES = 2e6
# How far the surface's own shadows, blurred by this many pixels, may sway the chance that a pixel is lit.
SWAY, BLUR = 0.7, 0.7
# Even a given mask leaves this much doubt, so that one wrong pixel does not bend a normal.
CERTAINTY = 0.95
# A pixel counts as metal if its highlight is this many times its matte light. It sways others this many pixels away.
METAL, NEARBY = 2, 3


@dataclass(frozen=True, eq=False)
class CoarseFit:
    """The `prior` holds the coarse relief. ``used`` lists the photographs that fit the others."""

    prior: ShadowPrior
    calibration: PhotometricCalibration | None
    used: list[int]
    mistake: str | None


def fit_coarsely(
    frame: Frame, stack: Stack | None, masks: Masks | None, edits: Planes | None, settings: Settings, progress: Progress
) -> CoarseFit:
    """Look at a stack, at masks, or at both. Without masks they are found from the stack, under any edits."""
    count = len(frame.lamps)
    factor = dense.coarsening(frame.shape, count, SAMPLES)
    frame, stack = frame.coarser(factor), stack and stack.coarser(factor)
    given, paint = masks and masks.coarser(factor), edits and edits.thinned(factor)
    used, mistake, relief, calibration = list(range(count)), None, None, None
    level = metal = np.zeros(frame.shape, np.float32)
    for last in (False, True):
        part = progress.part(0.6, 1) if last else progress.part(0, 0.6)
        photometry, shading, seen = None, None, given
        if stack:
            prior = ShadowPrior(_chances(frame, relief, given, paint, used), level if relief is None else relief, metal)
            calibration = calibration or calibrate_photometry(stack, frame, prior, settings.linearize)
            photometry = Photometry(stack, frame, calibration, prior)
            materials = photometry.fit(part.part(0, 0.2))
            metal = ndimage.gaussian_filter(f32(materials[3] > METAL * materials[2]), NEARBY)
            seen = given or segment(photometry, materials).edited(paint)
            shading = Shading.of(materials, frame, prior.relief)
        observed = Observations.of(frame, seen, shading)
        relief = dense.solve(observed.take(used), 1, relief, 0.5, part.part(0.2, 1))
        if last:
            break
        agreement = Agreement.of(observed, relief)
        mistake = axes_mistake(observed, agreement)
        if settings.screening and not mistake:
            shading_misfit = misfit(photometry, materials, relief) if photometry else None
            if odd := misfits(frame.directions[:, 2], agreement, shading_misfit):
                used, relief, calibration = [k for k in used if k not in odd], None, None
    assert relief is not None
    return CoarseFit(
        ShadowPrior(_chances(frame, relief, given, paint, used), relief, metal, factor), calibration, used, mistake
    )


def _chances(
    frame: Frame, relief: np.ndarray | None, given: Masks | None, paint: Planes | None, used: list[int]
) -> np.ndarray:
    """What to believe of each pixel: the user's word where there is one, else the surface's own shadows."""
    shape = (len(frame.lamps), *frame.shape)
    said = given or Masks(Planes(shape), Planes(shape, 1)).edited(paint)  # unpainted: heeded, but next to unknown

    def chances(k: int) -> np.ndarray:
        lean = 0 if relief is None else SWAY * (ndimage.gaussian_filter(cast_light(relief, frame, k), BLUR) - 0.5)
        sure = said.confidence[k] / np.float32(255)
        lean = lean * (1 - sure) + sure * CERTAINTY * (said.lit[k] / np.float32(255) - 0.5)
        return ((128 + 254 * lean) * (sure > 0) * (k in used)).astype(np.uint8)

    return np.array(each(chances, range(len(said))))

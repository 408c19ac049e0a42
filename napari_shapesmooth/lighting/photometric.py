"""Find what a light file leaves unsaid: the lamps' strengths, the ambient light, and the camera's tone curve."""

from dataclasses import replace
from math import ceil, sqrt

import numpy as np

from ..geometry.frame import Frame
from ..shading.material import albedo
from ..shading.photometry import PhotometricCalibration, Photometry, ShadowPrior
from ..shading.stack import LEVELS, Stack, respond
from ..shadows.segmentation import judge

# These few numbers are well fixed by this many pixels.
SAMPLE = 1500
# The rounds of fitting materials and then the rest. More would let a tilt of every normal leak into the strengths.
ROUNDS = 4
# Many machine cameras and renderers store linear values in 8 bits, where sRGB is taken for granted. The decoding is
# undone if that cuts the misfit to this share.
CONVINCING = 0.8
# Lit pixels see more of the room than the median shadow does: this much more, up to this share of a lamp.
AMBIENT_MARGIN, MOST_MARGIN = 0.5, 0.045
# Lamps that are meant to be equal still differ by about this much.
USUAL_INEQUALITY = 0.05
# Too few lamps cannot show their inequality, and are taken to differ by this much.
UNKNOWN_INEQUALITY = 0.2
# The median slope of a thing that lies on a table.
USUAL_TILT = 0.02
# Dim lit pixels get among the shadows, so their darkness is taken at this quantile, under the median.
DARKEST = 0.4
# Pixels with under this share of the brightest ones' light, as on black velvet, tell nothing.
BLACK = 0.03
# The share of pixels, the most matte, that measure the lamps.
MATTE = 0.3


def calibrate_photometry(
    stack: Stack, frame: Frame, prior: ShadowPrior, linearize: bool = True
) -> PhotometricCalibration:
    """The calibration under which a sample of the pixels is best explained. `prior` is on the stack's grid."""
    typical = np.median(stack.codes**2.0 * stack.peaks[:, None, None], axis=0) / LEVELS**2
    telling = prior.chances.any(axis=0) & (typical < 0.97 * max(stack.peaks.max(), 1))  # not burnt out
    telling &= typical > BLACK * _quantile(typical[telling], 0.99, 0)
    step = ceil(sqrt(max(telling.sum(), telling.size / 8) / SAMPLE))
    sample, frame = stack.thinned(step), frame.coarser(step)
    pictures = prior.chances * telling, prior.relief / step, prior.metal
    chances, relief, metal = (np.ascontiguousarray(picture[..., ::step, ::step]) for picture in pictures)
    prior = ShadowPrior(chances, relief, metal)
    best, misfit = _calibrate(sample, frame, prior, undo=False)
    if linearize and (rival := _calibrate(sample, frame, prior, undo=True))[1] < CONVINCING * misfit:
        best = rival[0]
    return _levelled(Photometry(sample, frame, best, prior))


def _levelled(photometry: Photometry) -> PhotometricCalibration:
    """Stronger lamps on one side look just like a tilt. Take for unequal lamps as much tilt as they could explain."""
    known, directions = photometry.calibration, photometry.frame.directions
    count, leaning = len(directions), directions[:, :2] / np.maximum(directions[:, 2:], 0.2)
    scatter = ((np.log(known.gains) ** 2).sum() + UNKNOWN_INEQUALITY**2) / max(count - 2, 1)
    doubt = np.sqrt(2 * scatter / ((leaning**2).sum() + 1e-6))
    down, right, *_ = photometry.fit()[:, photometry.prior.chances.any(axis=0)]
    tilt = np.array([_quantile(part / np.sqrt(1 - down**2 - right**2), 0.5, 0) for part in (down, right)])
    tilt *= doubt**2 / (doubt**2 + USUAL_TILT**2)
    tilt *= min(2 * doubt / (np.linalg.norm(tilt) + 1e-9), 1)
    return replace(known, gains=known.gains * np.exp(leaning @ tilt))


def _calibrate(stack: Stack, frame: Frame, prior: ShadowPrior, undo: bool) -> tuple[PhotometricCalibration, float]:
    """The calibration under one tone curve, and its misfit. A wrong curve shows as lamps of unequal strength."""
    values = np.take_along_axis(stack.tables(), stack.codes.reshape(len(stack), -1), axis=1)
    heeded = prior.chances > 0
    middle, bright = (_quantile(values[heeded.reshape(values.shape)], share, values.max()) for share in (0.6, 0.9))
    exponent = np.log2(respond(2 * middle, undo) / respond(middle, undo))
    known = PhotometricCalibration(np.ones(len(stack)), 0.03, undo, float(respond(bright, undo)))
    for _ in range(ROUNDS):
        photometry = Photometry(stack, frame, known, prior)
        materials = photometry.fit()
        seen, lit, _, direct, shade = np.swapaxes([judge(photometry, k, materials) for k in range(len(stack))], 0, 1)
        _, _, diffuse, gloss, sharpness, _, spread, _ = materials
        shine = spread + 0.1 * gloss / (diffuse + 1e-4)
        facing = heeded & (direct > shade / 2 + 0.01) & (shine <= _quantile(shine[heeded.any(axis=0)], MATTE, 0))
        errors = np.log((seen + 0.01) / (direct + shade + 0.01))
        lit_errors = [_brightest_cluster(row[use]) for row, use in zip(errors, facing, strict=True)]
        gains = known.gains * np.exp([_quantile(row, 0.5, 0) for row in lit_errors])
        darkness = seen / ((albedo.py_func(diffuse, gloss, sharpness) + 1e-4) * photometry.lamps[:, 4, None, None])
        ambient = _quantile(
            darkness[heeded & (lit < 0.5) & (direct > 1.5 * seen) & (gloss < 2 * diffuse)], DARKEST, 0.03
        )
        ambient = min(ambient + min(AMBIENT_MARGIN * ambient, MOST_MARGIN), 0.5)
        known = replace(known, gains=gains / np.median(gains), ambient=ambient)
    misfit = np.mean([_quantile(abs(row), 0.5, 0.1) for row in lit_errors]) / exponent
    return known, float((abs(np.log(known.gains)).mean() / exponent + USUAL_INEQUALITY) * misfit)


def _brightest_cluster(errors: np.ndarray) -> np.ndarray:
    """The log errors of a photograph's lit pixels. They are told from shadows however dim the lamp turns out to be."""
    return errors[errors > _quantile(errors, 0.8, 0) - 0.5]


def _quantile(values: np.ndarray, share: float, default: float) -> float:
    """The quantile, if there are enough values to trust it."""
    return float(np.quantile(values, share) if len(values) >= 10 else default)

"""Find what a light file leaves unsaid: the lamps' strengths, the ambient light, and the camera's tone curve."""

from dataclasses import replace
from math import ceil, sqrt

import numpy as np

from ..capture.frame import Frame
from .material import albedo
from .photometry import Calibration, Expectation, Photometry
from .stack import Stack, respond

# These few numbers are well fixed by this many pixels.
SAMPLE = 1500
# The rounds of fitting materials and then the rest. More would let a tilt of every normal leak into the strengths.
ROUNDS = 4
# Many cameras and renderers store linear values in 8 bits. These shares of the sRGB decoding are tried undone.
UNDOS = (0.0, 0.5, 1.0)
# The stated encoding stands unless another cuts the misfit to this share.
CONVINCING = 0.8
# The median shadow understates the light that a shadow may hold, as beside a bright wall.
AMBIENT_MARGIN = 1.3
# Lamps that are meant to be equal still differ by about this much.
USUAL_INEQUALITY = 0.05
# The share of pixels, the most matte, that measure the lamps.
MATTE = 0.3


def calibrate_photometry(stack: Stack, frame: Frame, expectation: Expectation, linearize: bool = True) -> Calibration:
    """The calibration under which a sample of the pixels is best explained. `expectation` is on the stack's grid."""
    step = ceil(sqrt(frame.shape[0] * frame.shape[1] / SAMPLE))
    sample, frame = stack.thinned(step), frame.coarser(step)
    chances, relief = expectation.chances[:, ::step, ::step], expectation.relief[::step, ::step] / step
    expectation = Expectation(np.ascontiguousarray(chances), np.ascontiguousarray(relief))
    trials = [_calibrate(sample, frame, expectation, undo) for undo in (UNDOS if linearize else UNDOS[:1])]
    return min(trials, key=lambda trial: trial[1] * (CONVINCING if trial[0].undo == 0 else 1))[0]


def _calibrate(stack: Stack, frame: Frame, expectation: Expectation, undo: float) -> tuple[Calibration, float]:
    """The calibration under one tone curve, and its misfit. A wrong curve shows as lamps of unequal strength."""
    values = np.take_along_axis(stack.tables(), stack.codes.reshape(len(stack), -1), axis=1)
    middle, bright = np.percentile(values, [60, 90])
    bright = max(bright, values.max() / 100)
    exponent = np.log2(respond(2 * middle, undo) / respond(middle, undo))
    known = Calibration(np.ones(len(stack)), 0.05, undo, float(respond(bright, undo)))
    for _ in range(ROUNDS):
        photometry = Photometry(stack, frame, known, expectation)
        materials = photometry.fit()
        seen, lit, confidence, direct, shade = np.swapaxes(
            [photometry.judge(k, materials) for k in range(len(stack))], 0, 1
        )
        _, _, diffuse, gloss, sharpness, _, spread, _ = materials
        sure = (confidence > 0.5) & (expectation.chances > 0)
        shine = spread + 0.1 * gloss / (diffuse + 1e-4)
        bright_enough = sure & (lit > 0.5) & (direct > shade) & (shine <= np.quantile(shine, MATTE))
        errors = np.log((seen + 0.01) / (direct + shade + 0.01))
        gains = known.gains * np.exp([_median(row[use], 0) for row, use in zip(errors, bright_enough, strict=True)])
        darkness = seen / ((albedo.py_func(diffuse, gloss, sharpness) + 1e-4) * photometry.lamps[:, 4, None, None])
        ambient = AMBIENT_MARGIN * _median(
            darkness[sure & (lit < 0.5) & (direct > 1.5 * seen) & (gloss < 2 * diffuse)], known.ambient / AMBIENT_MARGIN
        )
        known = replace(known, gains=gains / np.median(gains), ambient=min(ambient, 0.5))
    return known, float(
        (abs(np.log(known.gains)).mean() / exponent + USUAL_INEQUALITY)
        * _median(abs(errors[bright_enough]), 1)
        / exponent
    )


def _median(values: np.ndarray, default: float) -> float:
    """The median, if there are enough values to trust it."""
    return float(np.median(values)) if len(values) >= 10 else default

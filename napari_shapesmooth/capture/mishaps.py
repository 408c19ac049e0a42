"""Faults of the lamp or the camera that the photographs show by themselves, and that a fit would blame on others."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..formats.names import listed
from ..geometry.lights import Lights
from .flicker import band_depth
from .model import Capture

FEWEST = 4  # photographs; fewer do not show what is usual
FEWEST_COMPARED = 6  # for the faults that a change of lamp can mimic
MOST_FOR_FLICKER = 16  # photographs; more add time, and little evidence
SMALLEST = 32  # pixels along a side
SAMPLED = 200  # rows and columns at which a photograph is looked at, at least
DARKEST = 0.01  # of a photograph's mean; below it the logarithm would show only noise
UNLIT = 0.04  # of the usual light in the bright parts; even a grazing lamp gives more
CLIPPED = 0.97  # of white
BURNT = 1 / 3  # of the picture
BLURRED = 0.4  # of the sharpness of the photographs that are lit most alike
SMEARED = 0.3  # the same, in one direction only, which the lamp's own direction can mimic in part
SHADOW = 0.5  # of the square root of the light in the brighter parts
SOFTER = 1.5  # the usual sharpness is taken as at most this many times the lower quartile
MOST_ALIKE = 5  # photographs
SAME = 0.1  # of the usual difference between a photograph and the one most like it
OTHER_LAMP = 10  # degrees


def noting_mishaps(capture: Capture, roots: np.ndarray, peaks: np.ndarray) -> Capture:
    """The capture with a warning of each fault.

    ``roots`` are the square roots of the light, (light, row, column), each scaled to its photograph's ``peaks``.
    """
    if len(roots) < FEWEST or min(capture.shape) < SMALLEST:
        return capture
    notes = [
        message.format(listed([capture.names[k] for k in np.flatnonzero(spoilt)]))
        for message, spoilt in spoilt_photographs(roots, peaks, capture.reading.invert).items()
        if spoilt.any()
    ]
    if len(roots) >= FEWEST_COMPARED:
        relative = _relative(_sampled_light(roots, peaks))
        notes += _of_flicker(np.log(relative[:: math.ceil(len(roots) / MOST_FOR_FLICKER)] + DARKEST))
        notes += _of_repeats(capture, _differences(relative))
    return replace(capture, warnings=tuple(dict.fromkeys([*capture.warnings, *notes])))


def spoilt_photographs(
    roots: np.ndarray, peaks: np.ndarray, negatives: bool, fewest_compared: int = FEWEST_COMPARED
) -> dict[str, np.ndarray]:
    """For each fault of single photographs, its message with ``{}`` for their names, and which of them have it."""
    light = _sampled_light(roots, peaks)
    bright = np.quantile(light[:, ::2, ::2], 0.99, axis=(1, 2))
    unlit = bright < UNLIT * np.median(bright)
    faults = {"almost no light in {}: the lamp failed or missed; retake it, or leave it out": unlit}
    if not negatives:
        clipped = light > CLIPPED * max(light.max(), 1)
        backdrop = clipped.all(axis=0)
        burnt = (clipped & ~backdrop).mean(axis=(1, 2)) > BURNT
        faults["much of {} is overexposed to plain white, which shows no shading; expose less"] = burnt
    if len(roots) >= fewest_compared and min(roots.shape[1:]) >= SMALLEST:
        blurred = _blurred(roots, _differences(_relative(light))) & ~np.any(list(faults.values()), axis=0)
        faults["blur, from focus or shake, in {}: retake it, or leave it out"] = blurred
    return faults


def _sampled_light(roots: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    down, across = (max(side // SAMPLED, 1) for side in roots.shape[1:])
    light = np.square(roots[:, ::down, ::across] / np.float32(max(roots[0].max(), roots[-1].max(), 1)))
    light *= peaks[:, None, None].astype(np.float32)
    return light


def _relative(light: np.ndarray) -> np.ndarray:
    return light / (light.mean(axis=(1, 2), keepdims=True) + np.float32(1e-30))


def _of_flicker(logs: np.ndarray) -> Iterator[str]:
    for direction, lines in (("rows", logs), ("columns", logs.swapaxes(1, 2))):
        if depth := band_depth(lines):
            yield (
                f"the lamp flickers: bands of about {depth:.0%} of the light run along the photographs' {direction}, "
                "and spoil the surface; run it undimmed, or expose for 1/25 s or longer"
            )


def _of_repeats(capture: Capture, differences: np.ndarray) -> Iterator[str]:
    if pairs := _repeats(differences, capture.lights):
        both = listed([f"{capture.names[first]} and {capture.names[second]}" for first, second in pairs], 3)
        yield f"{both} show the same lighting, but have different lights: a lamp did not switch, or a file is a copy"


def _differences(pictures: np.ndarray) -> np.ndarray:
    """How unlike each two pictures are. It is infinite for one with itself."""
    pixels = np.sqrt(pictures[:, ::2, ::2]).reshape(len(pictures), -1).astype(float)
    products = pixels @ pixels.T
    squares = np.add.outer(products.diagonal(), products.diagonal()) - 2 * products
    differences = np.sqrt(np.maximum(squares, 0))
    np.fill_diagonal(differences, np.inf)
    return differences


def _blurred(roots: np.ndarray, differences: np.ndarray) -> np.ndarray:
    """Whether each photograph is far less sharp than those that are lit most like it."""
    sharpness = np.array([[_sharpness(picture), _sharpness(picture.T)] for picture in roots])
    neighbours = np.argsort(differences, axis=1)[:, : min(MOST_ALIKE, len(roots) - 1)]
    # A smooth, plain thing shows no detail at all under its high lamps, and those are then many.
    usual = np.minimum(np.median(sharpness[neighbours], axis=1), SOFTER * np.quantile(sharpness, 0.25, axis=0))
    return np.all(sharpness < BLURRED * usual, axis=1) | np.any(sharpness < SMEARED * usual, axis=1)


def _sharpness(picture: np.ndarray) -> float:
    """Along some rows. Blur takes far more from second differences over short steps than from those over long ones."""
    step = max(min(picture.shape) // (4 * SAMPLED), 1)
    lines = picture[:: max(len(picture) // 48, 1), ::step].astype(np.float32)
    short, long = (lines[:, 2 * n :] - 2 * lines[:, n:-n] + lines[:, : -2 * n] for n in (1, 4))
    # A cast shadow's edge is sharper than anything that a higher lamp shows.
    lit = ndimage.minimum_filter1d(lines, 13)[:, 4:-4] > SHADOW * np.quantile(lines, 0.75)
    return float(np.square(short[:, 3:-3][lit]).sum() / (np.square(long[lit]).sum() + 1e-9))


def _repeats(differences: np.ndarray, lights: Lights | None) -> list[list[int]]:
    """The pairs of photographs that look the same, though their lamps are far apart."""
    if lights is None:
        return []
    apart = lights.directions @ lights.directions.T < np.cos(np.radians(OTHER_LAMP))
    same = differences < SAME * np.median(differences.min(axis=1))
    return np.argwhere(np.triu(apart & same)).tolist()

"""The photographs show what the image model predicts."""

import numpy as np

from ...capture.linear import to_srgb
from .. import tuning
from ..prediction import Prediction
from ..unknowns import Unknowns
from .residuals import TAILS, Evidence, Residuals

# A pixel's own unknowns use up about this many of its lamps, and only the rest tell its noise.
SPARE = 4
# A pixel's scatter is drawn toward the usual one as firmly as this many lamps would.
POOLING = 2
# Robust weights cut the variance of what they keep by this factor.
ROBUST_LOSS = 1.3
# The first guess at a pixel's scatter: this many times this quantile of its errors, and no less than the last.
PER_QUANTILE = 1.6
QUANTILE = 0.4
FIRST_SPREAD = 0.025
# The scatter of a pixel that too few lamps reach.
UNKNOWN_SPREAD = 0.1
# Errors count as absolute under this share of the whole sample's mean value, as the sensor's noise does.
NOISE = 0.01
# A normal and an albedo can fit any three values.
FREE = 3
# In the cost, a shadow is this much less likely than light, and errors under this are all alike.
SHADOW_ODDS = 0.2
RESOLUTION = 0.005


def photographs(unknowns: Unknowns, evidence: Evidence) -> Residuals:
    """``log(predicted + floor) - log(seen + floor)``, for each pixel and lamp.

    Each value is taken as lit or as shadow, whichever is likelier, and counts as far as that is sure.
    """
    constants = tuning.TUNING
    sample = evidence.sample
    chances = sample.chances
    response = unknowns.unscaled.response
    predicted = Prediction(unknowns, sample)
    decoded = response.decoding.decode(sample.values)
    floor = _floor(decoded)
    seen = np.log(decoded + floor)
    in_shadow = np.maximum(predicted.ambient + predicted.black, 0.1 * predicted.ambient + 1e-12)
    in_light = in_shadow + predicted.direct
    shown_dark = response.bent(in_shadow)
    shown_lit = response.bent(in_light)
    as_dark = np.log(shown_dark + floor) - seen
    as_lit = np.log(shown_lit + floor) - seen

    dark_fit = 1 / (1 + (as_dark / constants.dark_misfit) ** 2 / TAILS)
    if_dark = (1 - chances) * dark_fit**2 / constants.dark_misfit
    shine_error = constants.shine_error * predicted.shine / (in_light + floor)
    spread = np.maximum(PER_QUANTILE * np.quantile(np.abs(as_lit), QUANTILE, axis=1, keepdims=True), FIRST_SPREAD)
    for last in (False, True):  # The weights and each pixel's scatter follow from each other.
        error = np.hypot(np.maximum(spread, constants.least_misfit), shine_error).astype(seen.dtype)
        lit_fit = 1 / (1 + (as_lit / error) ** 2 / TAILS)
        if_lit = chances * np.where(as_lit < 0, lit_fit, lit_fit**2) / error  # Too bright is more likely still lit.
        lit = if_lit > if_dark
        sure = np.where(chances > 0, np.abs(if_lit - if_dark) / (if_lit + if_dark + 1e-20), 0)
        if not last:
            spread = _scatter(as_lit * spread / error, np.where(lit, sure * lit_fit, 0), sample.exact)
    weights = np.where(lit, lit_fit / error**2, dark_fit / (constants.dark_misfit**2 + spread**2))

    light = np.where(lit, in_light, in_shadow)
    shown = np.where(lit, shown_lit, shown_dark)
    by_log_light, by_curve = response.derivatives(light)
    by_log_value = shown / (shown + floor)
    jacobian = predicted.jacobian(lit, by_log_value * by_log_light / light)
    jacobian["curve"] = [by_log_value * part for part in by_curve]
    cost = _cost(response.decoding.encode(shown_lit), response.decoding.encode(shown_dark), evidence)
    residuals = np.where(lit, as_lit, as_dark)
    return Residuals(residuals, np.sqrt(sure * weights), jacobian, cost, misfit=float(np.median(spread)))


def _floor(values: np.ndarray) -> np.ndarray:
    """The value under which errors count as absolute, for each pixel."""
    return tuning.TUNING.floor * values.mean(axis=1, keepdims=True) + NOISE * values.mean() + 1e-9


def _cost(if_lit: np.ndarray, if_dark: np.ndarray, evidence: Evidence) -> float:
    """The negative log likelihood of the values, if the size of their errors is not known and each may be a shadow's.

    Errors are those of the codes in the files, so that the costs of different decodings can be compared.
    """
    values = np.array([evidence.sample.values, if_lit, if_dark])
    codes = to_srgb(values) if evidence.read_as_srgb else values
    logs = np.log(codes + _floor(codes[0]))
    as_lit, as_dark = logs[1:] - logs[0]
    heeded = evidence.sample.chances > 0
    densities = 1 / np.hypot(as_lit, RESOLUTION) + SHADOW_ODDS / np.hypot(as_dark, RESOLUTION)
    counts = heeded.sum(axis=1)
    spare = np.maximum(counts - (FREE - 2 if evidence.sample.exact else FREE), 0) / np.maximum(counts, 1)
    return -float(spare @ np.where(heeded, np.log(densities), 0).sum(axis=1))


def _scatter(errors: np.ndarray, weights: np.ndarray, exact: bool) -> np.ndarray:
    """Each pixel's standard deviation, as (pixel, 1). A pixel whose slopes are `exact` has two unknowns fewer."""
    spare = SPARE - 2 if exact else SPARE
    counts = weights.sum(axis=1, keepdims=True)
    squares = (weights * errors**2).sum(axis=1, keepdims=True)
    freedom = np.maximum(counts - spare, 1)
    variance = ROBUST_LOSS * (squares + POOLING * np.median(squares / freedom)) / (freedom + POOLING)
    return np.sqrt(np.where(counts < min(spare, errors.shape[1] - 1.5), variance + UNKNOWN_SPREAD**2, variance))

"""First values for the lamps' levels and fields, from which the adjustment can take over."""

from dataclasses import replace

import numpy as np

from ..geometry import polynomials
from ..shading.model import ImageModel
from ..shading.stack import Stack
from .prediction import Prediction
from .sampling import PixelSample
from .unknowns import Unknowns

# Light counts as absolute under this share of the albedo, and a lamp faces a pixel if it gives the second share.
FLOOR = 0.02
FACING = 0.05
# A lamp's level is set if it faces this many pixels.
FEWEST = 10
# Its lit pixels are those within this much, in the logarithm, of this quantile of all that it faces.
LIT_WITHIN = 0.5
LIT_QUANTILE = 0.8
# A flat field is fitted to about this many pixels, in this many passes.
FLAT_PIXELS = 1500
PASSES = 10
# The values that are tried for one over the lamps' distance.
CLOSENESS = np.linspace(-0.6, 0.6, 25).tolist()


def with_matched_levels(model: ImageModel, sample: PixelSample) -> ImageModel:
    """Scale each lamp to its photograph's lit pixels, so that a dim photograph is not taken for one long shadow."""
    predicted = Prediction(Unknowns.of(model, sample.start), sample)
    albedo = np.exp(Unknowns.of(model, sample.start)["albedo"])
    seen = np.maximum(model.response.light(sample.values) - model.black, 0)
    errors = np.log((seen + FLOOR * albedo) / (predicted.direct + predicted.ambient + FLOOR * albedo))
    facing = (predicted.direct > FACING * albedo) & (sample.chances > 0)
    levels = model.levels.copy()
    for k in np.flatnonzero(facing.sum(axis=0) >= FEWEST):
        own = errors[facing[:, k], k]
        levels[k] += np.median(own[own > np.quantile(own, LIT_QUANTILE) - LIT_WITHIN])
    return replace(model, levels=levels)


def flat_fielded(model: ImageModel, stack: Stack, where: np.ndarray) -> ImageModel:
    """The levels, nearness and fields under which these pixels of the stack are level, whatever their albedo."""
    chosen = np.flatnonzero(where)
    rows, columns = np.unravel_index(chosen[:: len(chosen) // FLAT_PIXELS + 1], where.shape)
    places = polynomials.grid_places(where.shape)[:, rows, columns]
    light = np.maximum(model.response.light(stack.at(rows, columns)).T - model.black, 0)
    logs = np.log(light + 1e-3 * light.mean() + 1e-12)
    design = np.column_stack([np.ones(len(rows)), model.field_terms(places)])
    fitted = design @ _robust_fields(design, logs).T

    # As much as can be is put down to the lamps' distance, unless that is known.
    solver = np.linalg.pinv(design)
    closer = [0.0] if model.given.near else CLOSENESS
    trials = [replace(model, nearness=model.nearness + more / model.sines) for more in closer]
    rests = [(solver @ (fitted - _fall_off(trial, places))).T for trial in trials]
    rests = [rest - rest.mean(axis=0) for rest in rests]  # What all lamps share belongs to the albedo.
    best = int(np.argmin([(rest[:, 1:] ** 2).sum() for rest in rests]))
    return replace(trials[best], levels=rests[best][:, 0] + model.levels.mean(), fields=rests[best][:, 1:])


def _fall_off(model: ImageModel, places: np.ndarray) -> np.ndarray:
    """The logarithm of the light on level ground at (2, n) places, over that in the middle, as (n, lamp)."""
    toward = model.runs.T[:, None] - model.nearness * places[..., None]
    return -1.5 * np.log((1 + (toward**2).sum(axis=0)) * model.sines**2)


def _robust_fields(design: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """The (lamp, term) coefficients for ``logs = albedo + design @ coefficients``. What is too dark may be shadow."""
    stiffness = 1e-4 * np.eye(design.shape[1])
    weights = np.ones_like(logs)
    albedos = logs.mean(axis=1, keepdims=True)
    for _ in range(PASSES):
        weighted = design.T * (weights / weights.sum(axis=0)).T[:, None]
        coefficients = np.linalg.solve(weighted @ design + stiffness, weighted @ (logs - albedos).T[..., None])[..., 0]
        fitted = design @ coefficients.T
        albedos = np.average(logs - fitted, axis=1, weights=weights)[:, None]
        errors = logs - albedos - fitted
        scales = 2 * np.median(np.abs(errors), axis=0) + 0.01
        weights = 1 / (1 + (np.where(errors < 0, 2 * errors, errors) / scales) ** 2) ** 2
    return coefficients

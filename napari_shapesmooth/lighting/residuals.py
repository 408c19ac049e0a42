"""The weighted residuals of the adjustment, with their derivatives: of the photographs, the ties and the shadows."""

import numpy as np

from ..common.compiled import f32
from . import tuning
from .prediction import ALBEDO, GLOSS, LOCAL, SHARPNESS, SLOPES, predict
from .sampling import PixelSample
from .shadow_ends import ShadowEnds
from .unknowns import AMBIENT, CAMERA, CURVE, DIFFUSE, FORM, GLOSSES, PROFILE, SHARED, STRETCH, USUAL_GLOSS, Unknowns

# With no surface yet, slopes are taken to scatter this much. Among like pixels, the logs of gloss and sharpness, and
# of the albedo, scatter at least this much.
USUAL_SLOPE, LIKE_GLOSS, LIKE_ALBEDO = 0.4, 0.3, 0.04
# A pixel's own unknowns use up about this many of its lamps, and only the rest tell its noise.
SPARE = 4


def of_photographs(
    unknowns: Unknowns, sample: PixelSample, seen: np.ndarray, pixels: np.ndarray, spread: np.ndarray | None
) -> tuple[np.ndarray, ...]:
    """The residuals as (pixel, lamp), their derivatives as (pixel, unknown, lamp), and each pixel's scatter."""
    lighting, constants, table = unknowns.illumination, tuning.TUNING, sample.table[:, None]
    slant_law = np.where(sample.table, unknowns.shared[DIFFUSE][2], lighting.diffuse[0])
    model = predict(lighting, unknowns.start.across, sample.places, sample.indirect, pixels, slant_law)
    floor = constants.floor * seen.mean(axis=1, keepdims=True) + 0.01 * seen.mean() + 1e-9
    curve, chances = lighting.response.curve.tolist(), f32(sample.chances)

    def shown(light: np.ndarray) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
        terms, slopes = lighting.response.terms(light)
        return light * np.exp(sum(c * term for c, term in zip(curve, terms, strict=True))), terms, slopes

    # Each observation is taken as lit or as shadow, whichever is likelier, and counts as far as that is sure.
    as_lit, as_dark = (
        np.log((seen + floor) / (shown(each)[0] + floor)) for each in (model.ambient + model.direct, model.ambient)
    )
    if spread is None:
        spread = np.maximum(np.quantile(np.abs(as_lit), 0.4, axis=1, keepdims=True) * 1.6, 0.025).astype(f32)
    spread = np.maximum(spread, constants.least_misfit)
    error = np.hypot(spread, constants.shine_error * model.shine / (model.direct + model.ambient + floor))
    lit_fit, dark_fit = 1 / (1 + (as_lit / error) ** 2 / 4), 1 / (1 + (as_dark / constants.dark_misfit) ** 2 / 4)
    if_lit = chances * np.where(as_lit > 0, lit_fit, lit_fit**2) / error
    if_dark = (1 - chances) * dark_fit**2 / constants.dark_misfit
    lit, heeded = if_lit > if_dark, (chances > 0) & (sample.values < sample.white)
    sure = heeded * np.abs(if_lit - if_dark) / (if_lit + if_dark + 1e-20)
    weights = sure * lit * lit_fit
    squares, freedom = (
        (weights * (as_lit * spread / error) ** 2).sum(axis=1),
        np.maximum(weights.sum(axis=1) - SPARE, 1),
    )
    variance = (squares + 2 * np.median(squares / freedom)) / (freedom + 2)
    roots = np.sqrt(np.where(lit, weights / error**2, sure * dark_fit / (constants.dark_misfit**2 + spread**2)))

    light = model.ambient + lit * model.direct
    value, terms, slopes = shown(light)
    by_log = roots * value / (value + floor)
    by_light = by_log * (1 + sum(c * slope for c, slope in zip(curve, slopes, strict=True))) / light
    by_direct = by_light * lit
    by_pixel, by_lamp = (
        np.stack([by_direct * part for part in parts], axis=1) for parts in (model.by_pixel, model.by_lamp)
    )
    by_pixel[:, ALBEDO] += by_light * model.ambient
    by_shared = np.zeros((len(pixels), SHARED, seen.shape[1]), f32)
    parts = [by_direct * part for part in model.by_shared]
    profile, (slant, retro), camera = parts[:3], parts[3:5], parts[5:]
    ambient = by_light * model.albedo
    for part, columns in (
        (PROFILE, profile),
        (CURVE, [by_log * term for term in terms]),
        (AMBIENT, [ambient, ambient * model.level, ambient * sample.indirect]),
        (DIFFUSE, [slant * ~table, retro, slant * table]),
        (CAMERA, camera),
    ):
        by_shared[:, part] = np.stack(columns, axis=1)
    spread = np.sqrt(1.3 * variance + (weights.sum(axis=1) < SPARE) * 0.01).astype(f32)[:, None]
    return roots * np.where(lit, as_lit, as_dark), by_pixel, by_lamp, by_shared, spread


def of_ties(unknowns: Unknowns, sample: PixelSample, pixels: np.ndarray, forms: np.ndarray) -> tuple[np.ndarray, ...]:
    """Seven more rows for each pixel: it has the surface's slopes, the table is level, and like pixels shine alike."""
    count, shared, table, constants = len(pixels), unknowns.shared, sample.table, tuning.TUNING
    surface = np.zeros((2, count)) if sample.slopes is None else sample.slopes
    wanted = (1 + shared[STRETCH]) * surface + forms @ shared[FORM]
    usual = USUAL_GLOSS + shared[GLOSSES].reshape(2, 3)[table.astype(int)]
    residuals = np.hstack([wanted.T - pixels[:, SLOPES], -pixels[:, SLOPES], usual - pixels[:, ALBEDO:]])
    by_pixel, by_shared = np.zeros((count, LOCAL, 7)), np.zeros((count, SHARED, 7))
    by_pixel[:, [0, 1, 0, 1, ALBEDO, GLOSS, SHARPNESS], range(7)] = 1
    if sample.slopes is not None:
        by_shared[:, STRETCH, :2], by_shared[:, FORM, :2] = -surface.T[:, None], -forms.transpose(1, 2, 0)
    by_shared[:, GLOSSES, 4:] = -np.eye(6).reshape(6, 2, 3).swapaxes(0, 1)[table.astype(int)]

    roots = np.zeros((count, 7))
    slope_error = USUAL_SLOPE if sample.slopes is None else constants.slope_error
    for kind in filter(np.any, (table, ~table)):
        steepness = 1 + (surface[:, kind] ** 2).sum(axis=0)
        roots[kind, :2] = (
            _robust(np.hypot(*residuals[kind, :2].T) / steepness, slope_error)[:, None] / steepness[:, None]
        )
        roots[kind, 5], roots[kind, 6] = (_robust(residuals[kind, row], LIKE_GLOSS) for row in (5, 6))
        if unknowns.trust == "guess":  # One albedo over many slopes is a witness of the scale.
            roots[kind, 4] = _robust(residuals[kind, 4], LIKE_ALBEDO)
    if table.any():
        roots[table, 2:4] = _robust(np.hypot(*residuals[table, 2:4].T), constants.table_error)[:, None]
    return residuals * roots, by_pixel * roots[:, None], by_shared * roots[:, None]


def _robust(misses: np.ndarray, least: float) -> np.ndarray:
    """The roots of Student's weights, at the scale of the misses themselves but not under the `least`."""
    scale = np.hypot(1.2 * np.median(np.abs(misses)), least)
    return 1 / np.sqrt(scale**2 + misses**2 / 4)


def of_shadows(unknowns: Unknowns, ends: ShadowEnds) -> tuple[np.ndarray, np.ndarray]:
    """The weighted misses of the shadows' ends, and their derivatives."""
    misses, rows = ends.linearised(unknowns)
    if not len(misses):
        return misses, rows
    leverage = np.hypot(1, np.hypot(ends.drops, ends.turning) / np.hypot(*ends.runs))
    share = ends.weights * tuning.TUNING.shadow_ends / max(len(misses), 4 * tuning.TUNING.shadow_ends)
    roots = _robust(misses / leverage, tuning.TUNING.end_error) / leverage * np.sqrt(share)
    return misses * roots, rows * roots[:, None]


def of_elevations(unknowns: Unknowns) -> tuple[np.ndarray, np.ndarray]:
    """For lamps that were guessed, how far their height is from what is expected."""
    expected, within = unknowns.expected_scale
    root = (unknowns.trust == "guess" and not unknowns.held) / within
    return root * np.array([unknowns.scale - expected]), root * unknowns.by_scale[None]

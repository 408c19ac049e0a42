"""Choose the pixels that the lighting is fitted to, and start each from its material."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..geometry.frame import Frame
from ..shading.material import albedo
from ..shadows.photometry import WHITE, Photometry
from .prediction import BOUNDS, predict
from .unknowns import OWN, STRONG, Unknowns

# Pixels times lamps in a sample, and the bounds on its pixels.
OBSERVATIONS, FEWEST, MOST = 15_000, 300, 1000
# This many times as many are looked at, and the better kept.
CHOICE = 2
# Pixels with under this share of the bright ones' light tell little.
DIM = 0.02


@dataclass(frozen=True, eq=False)
class PixelSample:
    """Some pixels' ``values`` and the ``chances`` that they are lit, as (pixel, lamp); a chance of 0 is not heeded.

    ``indirect`` is their interreflection, and a value of ``white`` is clipped.
    ``places`` is (3, pixel), and ``pixels`` holds their own unknowns. ``table`` says which lie on it, and ``slopes``
    are the surface's there, if there is one yet.
    """

    values: np.ndarray
    chances: np.ndarray
    indirect: np.ndarray
    places: np.ndarray
    pixels: np.ndarray
    table: np.ndarray
    slopes: np.ndarray | None
    white: float


def draw_sample(
    photometry: Photometry, lamps: list[int], table: np.ndarray | None, surfaced: bool, share_of_usual: float = 1
) -> PixelSample:
    """Pixels from all over the picture that fit their material well. If `surfaced`, the prior's relief is a fit."""
    stack, prior, lighting = photometry.stack, photometry.prior, photometry.illumination
    heeded = prior.chances.any(axis=0)
    heeded |= not heeded.any()
    table, size = (
        np.zeros_like(heeded) if table is None else table,
        share_of_usual * np.clip(OBSERVATIONS // len(lamps), FEWEST, MOST),
    )
    rng, kinds = np.random.default_rng(0), [np.flatnonzero(heeded & kind) for kind in (table, ~table)]
    share = np.clip(len(kinds[0]) / max(heeded.sum(), 1), 0.25, 0.5)
    wanted = CHOICE * size * np.array([share, 1 - share] if all(map(len, kinds)) else [1, 1])
    chosen = [
        rng.choice(kind, min(int(count), len(kind)), replace=False) for kind, count in zip(kinds, wanted, strict=True)
    ]
    rows, columns = np.unravel_index(np.concatenate(chosen), heeded.shape)
    relief, values, on_table = prior.relief[rows, columns], stack.at(rows, columns)[lamps].T, table[rows, columns]
    found = photometry.explain(stack.codes[:, rows, columns], rows, columns, relief)
    down, right, diffuse, gloss, sharpness, _, spread, doubt = found.materials

    # Each pixel competes with one other of its kind, so the sample stays spread over the picture.
    faults = spread + doubt + (np.median(values, axis=1) < DIM * photometry.bright)
    if surfaced:
        faults += abs(ndimage.laplace(prior.relief))[rows, columns]
    groups = faults[: len(faults) // CHOICE * CHOICE].reshape(-1, CHOICE)
    kept = (
        groups.argmin(axis=1) + CHOICE * np.arange(len(groups))
        if len(groups) >= FEWEST // 4
        else np.arange(len(faults))
    )

    up, paleness = np.sqrt(1 - down**2 - right**2), albedo.py_func(diffuse, gloss, sharpness) * photometry.unit
    ratio = (gloss + 0.03 * diffuse + 1e-9) / (diffuse + 0.003 * gloss + 1e-9)
    pixels = np.column_stack([-down / up, -right / up, *np.log([paleness + 1e-9, ratio, sharpness])])
    chances = prior.chances[:, rows, columns][lamps].T / 256
    chances = np.where(chances > 0, (chances + (found.lit[lamps].T + 0.5) / 256) / 2, 0)
    places = lighting.places(photometry.grid, rows, columns, relief).astype(float)
    slopes = _slopes(prior.relief, photometry.grid, rows, columns)[:, kept] if surfaced else None
    white = WHITE * max(stack.peaks.max(), 1)
    pixels = np.clip(pixels[kept], *BOUNDS)
    return PixelSample(
        values[kept],
        chances[kept],
        prior.indirect[:, rows, columns][lamps].T[kept],
        places[:, kept],
        pixels,
        on_table[kept],
        slopes,
        white,
    )


def _slopes(relief: np.ndarray, grid: Frame, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The true slopes of a relief, which a lens foreshortens."""
    slopes, offsets = np.array(np.gradient(relief))[:, rows, columns], [rows, columns] - np.array(grid.centre)[:, None]
    return slopes / np.maximum(1 + grid.convergence * (relief[rows, columns] - (slopes * offsets).sum(axis=0)), 0.3)


def match_strengths(unknowns: Unknowns, sample: PixelSample) -> Unknowns:
    """Scale each lamp to its photograph's lit pixels, so that a dim photograph is not taken for one long shadow."""
    lighting, values = unknowns.illumination, unknowns.values.copy()
    model = predict(
        lighting, lighting.across, sample.places, sample.indirect, sample.pixels, np.zeros(len(sample.pixels))
    )
    seen, floor = lighting.response.light(sample.values), 0.02 * model.albedo
    errors = np.log((seen + floor) / (model.direct + model.ambient + floor))
    facing = (model.direct > 0.05 * model.albedo) & (sample.chances > 0) & (sample.values < sample.white)
    for k in np.flatnonzero(facing.sum(axis=0)[: len(lighting.lamps) - unknowns.held] >= 10):
        own = errors[facing[:, k], k]
        values[k * OWN + STRONG] += np.median(own[own > np.quantile(own, 0.8) - 0.5])
    return replace(unknowns, values=values)

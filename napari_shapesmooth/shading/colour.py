"""The surface's own colour: the light that was seen, over what the image model gives white matte paint there.

    albedo = sum_k weight_k * seen_k / due_k / sum_k weight_k
    due_k = E_k * visible_k * facing * matte + ambient_k

A photograph weighs little where it is in shadow, is near a highlight, or disagrees with the others. Only a few are
read, which between them show each pixel well.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..capture.linear import LUMINANCE, to_srgb
from ..capture.photographs import Photographs
from ..common.compiled import ONE, TINY, f32, kernel, subroutine
from ..common.parallel import SILENT, Progress, each
from ..geometry.frame import Frame
from ..geometry.normals import bands
from . import reflectance
from .batch import PLACES, SAMPLES, SIZE, Shared, illuminate, lay_out, look, record, records
from .model import OBJECT, ImageModel
from .stack import code_roots

# The most photographs that are read, and the fewest. Between the two, as many as have `BUDGET` pixels in all.
MOST_PHOTOGRAPHS = 12
FEWEST_PHOTOGRAPHS = 6
BUDGET = 1e8
# The photographs are chosen, and the brightness is set, on this many pixels. The rest go in bands of the second number.
SAMPLE = 1500
BAND = 2**15
# A photograph is read in bands of this many pixels, and its white is looked for in about this many rows.
READ_BAND = 2**16
WHITE_ROWS = 16
# A value is kept as one of this many codes, which go as its square root. The top ones may have been clipped.
CODES = 256
CLIPPED = 252
# How wrong n.l is taken to be, how bright a highlight may be at its peak, and how sharp it is at least.
SHADING_ERROR = f32(0.02)
HIGHLIGHT = f32(2)
BROAD = f32(8)
# The weight of a pixel that is in shadow, clipped or ignored. It counts only where no photograph shows more.
LAST_RESORT = f32(1e-3)
# A photograph that differs from the others by this share counts half.
DISAGREEMENT = f32(0.15)
# The brightest paint is this percentile. It is kept between these, so that it is neither clipped nor too dark to see.
BRIGHT = 99.5
BRIGHTEST = (0.6, 0.9)
# The sRGB byte for each step in the square root of the albedo.
SRGB = np.rint(255 * to_srgb(np.linspace(0, 1, 2**12) ** 2)).astype(np.uint8)
RED, GREEN, BLUE = f32(LUMINANCE)

# Each pixel's unit normal, and for one photograph its lit share, its weight and its colour.
NORMALS = record("down right up")
DUES = record("lit weight red green blue")


class _Facets(NamedTuple):
    """Some pixels: their (3, pixel) places and their (2, pixel) true slopes."""

    places: np.ndarray
    slopes: np.ndarray


class _Coded(NamedTuple):
    """A photograph's (channel, row, column) ``codes``, the ``light`` of each code, and its lit share in bytes."""

    codes: np.ndarray
    light: np.ndarray
    lit: np.ndarray


def surface_colour(
    images: Photographs,
    masks: Any,
    model: ImageModel,
    relief: np.ndarray,
    used: Sequence[int],
    progress: Progress = SILENT,
) -> np.ndarray:
    """The albedo, up to one factor, as (row, column, 3) sRGB bytes.

    `masks` are `Masks`. Only the `used` photographs are candidates.
    """
    frame = model.frame
    sampled = np.random.default_rng(0).choice(relief.size, min(SAMPLE, relief.size), replace=False)
    rows, columns = np.unravel_index(sampled, relief.shape)
    sample = _facets(model, frame, relief, rows, columns)
    candidates = list(used) or list(range(len(images)))
    lit = np.array(each(lambda k: masks.lit[k][rows, columns], candidates))
    count = int(np.clip(BUDGET / relief.size, FEWEST_PHOTOGRAPHS, MOST_PHOTOGRAPHS))
    chosen = [candidates[k] for k in _choose(_worth(model.take(candidates), sample, lit), count)]
    photographs = each(lambda k: _read(images, masks, model, k), chosen, progress.part(0, 0.7))
    lamps, shared = lay_out(model.take(chosen))
    light = np.array([photograph.light for photograph in photographs])

    def albedo_of(facets: _Facets, *where: Any) -> np.ndarray:
        codes = np.array([photograph.codes[:, *where].reshape(3, -1) for photograph in photographs], order="C")
        lit = np.array([photograph.lit[where].ravel() for photograph in photographs])
        return _albedo(facets, lamps, shared, f32(model.slant[OBJECT]), codes, light, lit)[0]

    brightest = float(np.percentile(albedo_of(sample, rows, columns).max(axis=1), BRIGHT)) or 1.0
    gain = f32(np.clip(brightest, *BRIGHTEST) / brightest)
    colour = np.empty((*relief.shape, 3), np.uint8)

    def paint(band: slice) -> None:
        albedo = albedo_of(_facets_of_band(model, frame, relief, band), band)
        steps = np.empty((1, albedo.size), np.uint16)
        code_roots(albedo.reshape(1, -1), f32(gain * (len(SRGB) - 1) ** 2), f32(0.5), f32(len(SRGB) - 1), steps)
        colour[band] = SRGB.take(steps).reshape(-1, relief.shape[1], 3)

    each(paint, bands(relief.shape, BAND), progress.part(0.7, 1))
    return colour


def _facets(model: ImageModel, frame: Frame, relief: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> _Facets:
    last_row, last_column = np.array(relief.shape) - 1
    down = relief[np.minimum(rows + 1, last_row), columns] - relief[np.maximum(rows - 1, 0), columns]
    right = relief[rows, np.minimum(columns + 1, last_column)] - relief[rows, np.maximum(columns - 1, 0)]
    here = relief[rows, columns]
    slopes = frame.true_slopes(np.array([down, right]) / 2, rows, columns, here)
    return _Facets(model.places(frame, rows, columns, here), f32(slopes))


def _facets_of_band(model: ImageModel, frame: Frame, relief: np.ndarray, band: slice) -> _Facets:
    top = max(band.start - 1, 0)
    here = f32(relief[band])
    slopes = np.array(np.gradient(f32(relief[top : band.stop + 1])))[:, band.start - top :][:, : len(here)]
    rows, columns = np.indices(here.shape, f32).reshape(2, -1)
    rows += band.start
    slopes = frame.true_slopes(slopes.reshape(2, -1), rows, columns, here.ravel())
    return _Facets(model.places(frame, rows, columns, here.ravel()), np.ascontiguousarray(slopes, f32))


def _worth(model: ImageModel, facets: _Facets, lit: np.ndarray) -> np.ndarray:
    """The (lamp, pixel) weights before the photographs are read."""
    codes = np.zeros((len(lit), 3, lit.shape[1]), np.uint8)
    light = np.ones((len(lit), CODES), f32)
    return _albedo(facets, *lay_out(model), f32(model.slant[OBJECT]), codes, light, lit)[1]


def _choose(weights: np.ndarray, count: int) -> list[int]:
    """Rows of (photograph, pixel) weights, each in turn the one that adds most to the pixels that have least."""
    chosen: list[int] = []
    total = np.full(weights.shape[1], LAST_RESORT)
    for _ in range(min(count, len(weights))):
        gains = np.log(total + weights).sum(axis=1)
        gains[chosen] = -np.inf
        chosen.append(int(gains.argmax()))
        total += weights[chosen[-1]]
    return chosen


def _read(images: Photographs, masks: Any, model: ImageModel, k: int) -> _Coded:
    rows = images.rows(k, in_colour=True)
    shape = images.shape[1:]
    thinned = (rows(slice(row, row + 1))[0, ::8] for row in range(0, shape[0], -(-shape[0] // WHITE_ROWS)))
    white = max(*(float(np.nan_to_num(row).max()) for row in thinned), 1)
    scale = f32((CODES - 1) ** 2 / white)
    codes = np.empty((np.atleast_3d(rows(slice(1))).shape[2], *shape), np.uint8)
    for band in bands(shape, READ_BAND):
        for plane, values in zip(codes, np.moveaxis(np.atleast_3d(rows(band)), 2, 0), strict=True):
            code_roots(np.array(values, f32, order="C"), scale, f32(0.5), f32(CODES - 1), plane[band])
    light = np.maximum(model.response.light(white * np.linspace(0, 1, CODES) ** 2) - model.black[k], 0)
    lit = masks.lit[k]
    if not (confidence := masks.confidence[k]).all():
        lit[confidence == 0] = 0
    return _Coded(np.broadcast_to(codes, (3, *shape)), f32(light), lit)


def _albedo(
    facets: _Facets,
    lamps: np.ndarray,
    shared: Shared,
    slant: float,
    codes: np.ndarray,
    light: np.ndarray,
    lit: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The (pixel, 3) albedo, and the (lamp, pixel) weights before the photographs are compared."""
    albedo = np.empty((lit.shape[1], 3), f32)
    weights = np.empty(lit.shape, f32)
    work = (records(1, PLACES), records(1, NORMALS), records(1, SAMPLES), records(len(lamps), DUES))
    _paint(facets, lamps, shared, slant, codes, light, lit, *work, records(1, DUES), albedo, weights)
    return albedo, weights


@kernel
def _paint(
    facets: _Facets,
    lamps: np.ndarray,
    shared: Shared,
    slant: float,
    codes: np.ndarray,
    light: np.ndarray,
    lit: np.ndarray,
    places: np.ndarray,
    normals: np.ndarray,
    samples: np.ndarray,
    dues: np.ndarray,
    means: np.ndarray,
    albedo: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Fill in the (pixel, 3) `albedo` and the (lamp, pixel) `weights`, a batch of pixels at a time.

    `codes` is (lamp, 3, pixel), `light` is (lamp, code) and `lit` is (lamp, pixel). The records are for the work.
    """
    at = places[0]
    n = normals[0]
    mean = means[0]
    count = len(albedo)
    for first in range(0, count, SIZE):
        size = min(SIZE, count - first)
        for i in range(size):
            at.x[i] = facets.places[0, first + i]
            at.y[i] = facets.places[1, first + i]
            at.z[i] = facets.places[2, first + i]
            at.openness[i] = 1
            n.up[i] = ONE / np.sqrt(ONE + facets.slopes[0, first + i] ** 2 + facets.slopes[1, first + i] ** 2)
            n.down[i] = -facets.slopes[0, first + i] * n.up[i]
            n.right[i] = -facets.slopes[1, first + i] * n.up[i]
        look(at, shared)
        for k in range(len(lamps)):
            d = dues[k]
            red = codes[k, 0, first:]
            green = codes[k, 1, first:]
            blue = codes[k, 2, first:]
            shares = lit[k, first:]
            for i in range(size):  # Look-ups are not vectorised, so they have a loop of their own.
                d.red[i] = light[k, red[i]]
                d.green[i] = light[k, green[i]]
                d.blue[i] = light[k, blue[i]]
            for i in range(size):
                d.lit[i] = f32(shares[i]) * f32(1 / 255)
                d.weight[i] = ONE if max(red[i], green[i], blue[i]) < CLIPPED else f32(0)
            illuminate(at, lamps[k], shared, samples[0])
            _divide(samples[0], at, n, shared, slant, d)
            worth = weights[k, first:]
            for i in range(size):
                worth[i] = d.weight[i]
        _average(dues, mean)
        _distrust(dues, mean)
        _average(dues, mean)
        for i in range(size):
            albedo[first + i, 0] = mean.red[i]
            albedo[first + i, 1] = mean.green[i]
            albedo[first + i, 2] = mean.blue[i]


@subroutine
def _divide(s: np.record, at: np.record, n: np.record, shared: Shared, slant: float, d: np.record) -> None:
    """Divide one photograph's light by what is due, and weigh it by one over the square of its relative error."""
    for i in range(SIZE):
        n_dot_l = n.down[i] * s.lx[i] + n.right[i] * s.ly[i] + n.up[i] * s.lz[i]
        n_dot_h = n.down[i] * s.hx[i] + n.right[i] * s.hy[i] + n.up[i] * s.hz[i]
        n_dot_v = n.down[i] * at.vx[i] + n.right[i] * at.vy[i] + n.up[i] * at.vz[i]
        lit = d.lit[i]
        facing = lit * reflectance.facing(n_dot_l, shared.width, reflectance.risen(n_dot_l, shared.width))
        matte = facing * reflectance.matte(facing, s.lv[i], n_dot_v, slant, shared.retro)
        due = s.light[i] * max(matte, SHADING_ERROR) + s.ambient[i]
        highlight = HIGHLIGHT * reflectance.lobe_root(n_dot_h, BROAD) ** 4
        trust = (facing * lit * lit) ** 2 / (ONE + (highlight / SHADING_ERROR) ** 2)
        d.weight[i] = d.weight[i] * trust + LAST_RESORT * (facing + SHADING_ERROR) ** 2
        d.red[i] /= due
        d.green[i] /= due
        d.blue[i] /= due


@subroutine
def _average(dues: np.ndarray, mean: np.record) -> None:
    """The weighted mean colour over the photographs."""
    for i in range(SIZE):
        mean.weight[i] = TINY * TINY
        mean.red[i] = 0
        mean.green[i] = 0
        mean.blue[i] = 0
    for k in range(len(dues)):
        d = dues[k]
        for i in range(SIZE):
            mean.weight[i] += d.weight[i]
            mean.red[i] += d.weight[i] * d.red[i]
            mean.green[i] += d.weight[i] * d.green[i]
            mean.blue[i] += d.weight[i] * d.blue[i]
    for i in range(SIZE):
        mean.red[i] /= mean.weight[i]
        mean.green[i] /= mean.weight[i]
        mean.blue[i] /= mean.weight[i]


@subroutine
def _distrust(dues: np.ndarray, mean: np.record) -> None:
    """Lower the weight of each photograph by Cauchy's rule, as far as its luminance differs from the mean's."""
    for k in range(len(dues)):
        d = dues[k]
        for i in range(SIZE):
            usual = RED * mean.red[i] + GREEN * mean.green[i] + BLUE * mean.blue[i] + TINY
            misfit = (RED * d.red[i] + GREEN * d.green[i] + BLUE * d.blue[i]) / usual - ONE
            d.weight[i] /= ONE + (misfit / DISAGREEMENT) ** 2

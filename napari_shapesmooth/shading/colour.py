"""The surface's own colour, from a few photographs that between them show each pixel lit and without a highlight.

The albedo is fitted on a grid of at most `MOST_PIXELS`. For a larger picture, a plain weighted mean of the photographs
at full size gives the detail, and the fit corrects it block by block.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..capture.linear import to_srgb
from ..capture.photographs import Photographs
from ..common.compiled import ONE, f32, kernel
from ..common.parallel import SILENT, Progress, each
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.normals import bands, surface_normals, table_places
from ..geometry.resampling import enlarge, shrink
from .albedo import HIGHLIGHT, LAST_RESORT, SHADING_ERROR, Appearance, Facets, Radiances, grey

# The most photographs that are read, and the fewest. Between the two, as many as have `BUDGET` pixels in all.
MOST_PHOTOGRAPHS, FEWEST_PHOTOGRAPHS, BUDGET = 12, 6, 1e8
MOST_PIXELS = 300_000
# The lamps are chosen, and what all pixels share is fitted, on this many pixels. The rest go `BATCH` at a time.
SAMPLE, BATCH = 1500, 8192
# A value above this share of white may have been clipped.
CLIPPED = 0.98
# Values whose fitted contrast is this near to 1 are linear. Gloss can pass for a tone curve, which would spoil them.
LINEAR = 0.08
# The brightest paint is kept between these, so that the picture is neither clipped nor too dark to see.
BRIGHTEST = (0.6, 0.9)
# Both tone curves are tables over the square root of their argument, which gives the dark end fine steps.
ROOTS = np.linspace(0, 1, 2**12)
SRGB = np.rint(255 * to_srgb(ROOTS**2)).astype(np.uint8)


def surface_colour(
    images: Photographs,
    masks: Any,
    frame: Frame,
    relief: np.ndarray,
    used: Sequence[int] | None = None,
    light: Callable[[np.ndarray], np.ndarray] = lambda values: values,
    progress: Progress = SILENT,
) -> np.ndarray:
    """The albedo, up to one factor, as (row, column, 3) sRGB bytes.

    `masks` are `Masks`, and `frame` has the lamps as fitted. Only the `used` photographs are candidates, and
    ``light(values)`` undoes the camera's tone curve, unless the values prove to be linear as they are.
    """
    factor = math.ceil(math.sqrt(relief.size / MOST_PIXELS))
    height = np.asarray(relief / (1 + relief * frame.convergence) if frame.convergence else relief, f32, order="C")
    facets, coarse = _facets(height, frame, factor), frame.coarser(factor).shape
    down, right, up = frame.lamps_from_centre.T
    lamps = np.column_stack([right, -down, up]).astype(f32)
    sampled = np.sort(np.random.default_rng(0).choice(math.prod(coarse), min(SAMPLE, math.prod(coarse)), replace=False))
    sample = facets.take(sampled)
    places = tuple(
        np.minimum(np.array(np.unravel_index(sampled, coarse)).T * factor + factor // 2, np.array(frame.shape) - 1).T
    )

    candidates = list(used if used is not None and len(used) else range(len(images)))
    worth = each(lambda k: sample.under(lamps[k], frame.near, masks.lit[k][places])[2], candidates)
    count = min(max(int(BUDGET / height.size), FEWEST_PHOTOGRAPHS), MOST_PHOTOGRAPHS)
    chosen = [candidates[k] for k in _choose(np.array(worth), count)]
    sums = np.zeros((4, *height.shape) if factor > 1 else 0, f32)

    def observe(k: int) -> tuple[np.ndarray, ...]:
        """One photograph on the fitted grid, as read and as `Radiances`. At full size it is added to the sums."""
        values = images.colour(k)
        values = np.ascontiguousarray(images[k][None] if values is None else np.moveaxis(values, -1, 0), f32)
        lit, white = masks.lit[k] * (masks.confidence[k] > 0), max(float(values[:, *places].max()), 1)
        table = np.asarray(light(white * ROOTS**2), f32)
        if factor == 1:
            seen = _look_up(table, values.reshape(len(values), -1) / white)
        else:
            shading, _, weights = sample.under(lamps[k], frame.near, lit[places])
            strength = grey(_look_up(table, values[:, *places] / white)) @ weights / (shading @ weights + 1e-12) + 1e-12
            lamp = np.array([*lamps[k], frame.near, *frame.centre, frame.convergence, strength, white], f32)

            def add(rows: slice) -> np.ndarray:
                seen = _add(values, table, lit, height, lamp, rows.start, rows.stop, sums)
                return np.array([shrink(channel, factor) for channel in seen])

            seen = np.hstack(each(add, _stripes(height.shape, factor))).reshape(3, -1)
        shading, mirrored, weights = facets.under(lamps[k], frame.near, shrink(lit, factor).ravel())
        read = np.array([shrink(channel, factor).ravel() for channel in values]).clip(0)
        return read, seen, shading, mirrored, weights * (seen.max(axis=0) < table[int(CLIPPED**0.5 * len(table))])

    observed: list[tuple[np.ndarray, ...]] = []
    for group in [chosen] if factor == 1 else [[k] for k in chosen]:
        observed += each(observe, group)
        progress(0.8 * len(observed) / len(chosen))
    read, linearised, *geometry = zip(*observed, strict=True)
    for values in (read, linearised):
        seen = Radiances(np.array(np.broadcast_arrays(*values)), *map(np.array, geometry))
        if abs((fitted := Appearance.fit(sample, seen.take(sampled))).contrast - 1) < LINEAR:
            break
    batches = [slice(first, first + BATCH) for first in range(0, math.prod(coarse), BATCH)]
    albedo = np.hstack(each(lambda batch: fitted.albedo(facets.take(batch), seen.take(batch)), batches))
    brightest = float(np.percentile(albedo[:, sampled].max(axis=0), 99.5)) or 1.0
    albedo = np.broadcast_to(albedo * (np.clip(brightest, *BRIGHTEST) / brightest), (3, albedo.shape[1]))
    if factor == 1:
        return np.ascontiguousarray(_look_up(SRGB, albedo.T)).reshape(*height.shape, 3)
    return _with_detail(albedo.reshape(3, *coarse), sums, factor)


def _facets(height: np.ndarray, frame: Frame, factor: int) -> Facets:
    """The blocks, in pixels. Each has the mean of its normals, which shades as the block does even across a cliff."""
    camera = Camera(1, "px", 1 / frame.convergence if frame.convergence > 0 else None, frame.centre)

    def mean_normals(rows: slice) -> np.ndarray:
        return np.array([shrink(axis, factor) for axis in surface_normals(height, camera, rows)])

    normals = np.hstack(each(mean_normals, _stripes(height.shape, factor)))
    x, y = table_places(normals.shape[1:], Camera(factor, centre=frame.coarser(factor).centre))
    return Facets.of(x, y, shrink(height, factor), normals, frame.convergence)


def _stripes(shape: tuple[int, ...], factor: int) -> list[slice]:
    """Bands of a few dozen rows that hold whole blocks."""
    return list(bands(shape, shape[1] * factor * math.ceil(32 / factor)))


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


def _look_up(table: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A curve that is tabled over `ROOTS`, at values from 0 to 1."""
    return table.take((np.sqrt(np.maximum(values, 0)) * f32(len(table) - 1) + f32(0.5)).astype(np.intp), mode="clip")


def _with_detail(albedo: np.ndarray, sums: np.ndarray, factor: int) -> np.ndarray:
    """The plain mean at full size, times whatever makes its blocks equal the (3, row, column) fitted albedo."""
    shape = sums.shape[1:]
    stripes, colour = _stripes(shape, factor), np.empty((*shape, 3), np.uint8)

    def blocks(rows: slice) -> np.ndarray:
        return np.array([shrink(sums[k, rows] / sums[3, rows], factor) for k in range(3)])

    def paint(rows: slice) -> None:
        for k, correction in enumerate(corrections):
            plain = sums[k, rows] / sums[3, rows]
            colour[rows, :, k] = _look_up(SRGB, plain * enlarge(correction, factor, shape, rows))

    means = np.hstack(each(blocks, stripes))
    floor = 1e-3 * means.mean() + 1e-12
    corrections = ((albedo + floor * albedo.mean() / (means.mean() + floor)) / (means + floor)).astype(f32)
    each(paint, stripes)
    return colour


@kernel
def _add(
    values: np.ndarray,
    table: np.ndarray,
    lit: np.ndarray,
    height: np.ndarray,
    lamp: np.ndarray,
    top: int,
    bottom: int,
    sums: np.ndarray,
) -> np.ndarray:
    """Add some rows of a photograph's light, and the light that was due, to the `sums`. Return the light.

    The weights are those of `Facets.under`, for a camera that is far away.
    """
    x, y, z, near, axis_row, axis_column, convergence, strength, white = lamp
    (rows, columns), last = height.shape, f32(len(table) - 1)
    seen, easts = np.empty((3, bottom - top, columns), f32), np.empty(columns, f32)
    weights, shading = np.empty(columns, f32), np.empty(columns, f32)
    for row in range(top, bottom):
        here, above, below = height[row], height[max(row - 1, 0)], height[min(row + 1, rows - 1)]
        reached, due = lit[row], sums[3, row]
        for i in range(columns):
            easts[i] = (here[max(i - 1, 0)] - here[min(i + 1, columns - 1)]) * f32(0.5)
        for i in range(columns):
            east, north, share = easts[i], (below[i] - above[i]) * f32(0.5), f32(reached[i]) * f32(1 / 255)
            up, nearer = ONE / np.sqrt(ONE + east * east + north * north), near * (ONE - here[i] * convergence)
            tx, ty, tz = (
                x - nearer * (f32(np.int32(i)) - axis_column),
                y - nearer * (axis_row - f32(row)),
                z - near * here[i],
            )
            inverse = ONE / np.sqrt(tx * tx + ty * ty + tz * tz)
            facing = max(east * tx + north * ty + tz, f32(0)) * up * inverse * share
            mirrored = max((facing + up) * (facing + up) / (f32(2.001) + f32(2) * tz * inverse), f32(0.25))
            mirrored *= mirrored * mirrored * mirrored
            mirrored *= mirrored * mirrored * mirrored
            mirrored *= mirrored
            weight = facing * share * share * share * share / (ONE + f32((HIGHLIGHT / SHADING_ERROR) ** 2) * mirrored)
            weights[i] = weight + f32(LAST_RESORT) * (facing + f32(0.05))
            shading[i] = (facing + f32(0.02)) * (x * x + y * y + z * z) * inverse * inverse
        for i in range(columns):
            due[i] += weights[i] * shading[i]
        for k in range(3):
            stored, light, total = values[min(k, len(values) - 1), row], seen[k, row - top], sums[k, row]
            for i in range(columns):
                light[i] = np.sqrt(min(max(stored[i] / white, f32(0)), ONE)) * last + f32(0.5)
            for i in range(columns):
                light[i] = table[np.uint32(light[i])]
            for i in range(columns):
                total[i] += weights[i] * light[i] / strength
    return seen

"""A picture of a height map. Pillow draws it, as Matplotlib takes longer to import than a small capture to fit."""

import math
from importlib.util import find_spec
from os import PathLike
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..formats.png import write_png
from ..geometry.height_map import HeightMap

# The longer side of the drawn surface, in the preview's pixels, and the margin round it.
SIDE, MARGIN = 900, 20
# The colours span these percentiles of the height, so that a few spikes do not wash out the rest.
COLOUR_RANGE = (0.5, 99.5)
# Slopes are scaled until nine in ten are below this, so that a coin is as legible as a cliff.
SHADED_SLOPE = 0.8
# Nine even steps of the viridis colour map.
VIRIDIS = bytes.fromhex("440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725")
# Percentiles are taken from about this many pixels.
PERCENTILE_SAMPLE = 100_000


def write_preview(path: str | PathLike[str], surface: HeightMap) -> None:
    """Draw the height hill-shaded from the upper left, with contours, a colour bar and a scale bar."""
    small = HeightMap(surface.height, measured=surface.measured).coarser(max(max(surface.shape) // SIDE, 1))
    tall, wide = (max(round(side * SIDE / max(surface.shape)), 2) for side in surface.shape)
    limits = colour_limits(small.blanked(small.height))
    interval = round_length((limits[1] - limits[0]) / 4)

    def resized(values: np.ndarray, how: Image.Resampling = Image.Resampling.BILINEAR) -> np.ndarray:
        return np.asarray(Image.fromarray(np.asarray(values, np.float32)).resize((wide, tall), how))

    height = resized(small.height)
    light = resized(0.25 + 0.95 * hill_shade(small.height, small.measured)) * (1 - 0.45 * _contours(height / interval))
    painted = np.minimum(_colours(height, limits) * light[..., None], 255).astype(np.uint8)
    if small.measured is not None:
        painted[resized(small.measured) < 0.99] = 255

    bar = max(tall, 240)
    page = Image.new("RGB", (wide + 170, bar + 80), "white")
    page.paste(Image.fromarray(painted), (MARGIN, MARGIN + (bar - tall) // 2))
    font = _font()
    _colour_bar(page, font, wide + 2 * MARGIN, bar, limits, interval, f"Height ({surface.unit})")
    width = surface.shape[1] * surface.camera.pixel_size
    length, pen, top = round_length(width / 4), ImageDraw.Draw(page), MARGIN + bar + 15
    pen.rectangle((MARGIN, top, MARGIN + max(round(length / width * wide) - 1, 0), top + 5), "black")
    pen.text((MARGIN, top + 12), f"{length:g} {surface.unit}", "black", font)
    write_png(Path(path), np.moveaxis(np.asarray(page), -1, 0))


def colour_limits(values: np.ndarray, percentiles: tuple[float, float] = COLOUR_RANGE) -> tuple[float, float]:
    """Two percentiles of a picture's finite values, or a span round them if they are the same."""
    step = math.ceil(math.sqrt(values.size / PERCENTILE_SAMPLE))
    sample = values[::step, ::step][np.isfinite(values[::step, ::step])]
    low, high = np.percentile(sample, percentiles).tolist() if len(sample) else (0, 0)
    if not high > low and len(sample):
        low, high = float(sample.min()), float(sample.max())
    return (low, high) if high > low else (low - 1, low + 1)


def hill_shade(height: np.ndarray, measured: np.ndarray | None = None) -> np.ndarray:
    """How squarely each pixel faces a lamp at the upper left, 45 degrees up, from 0 to 1."""
    height = np.asarray(height, np.float32)
    down, right = (np.gradient(height, axis=k) if height.shape[k] > 1 else np.zeros_like(height) for k in (0, 1))
    slopes = np.sqrt(down**2 + right**2)
    gain = SHADED_SLOPE / colour_limits(slopes if measured is None else np.where(measured, slopes, np.nan), (0, 90))[1]
    return np.maximum(math.sqrt(0.5) + gain / 2 * (down + right), 0) / np.sqrt(1 + (gain * slopes) ** 2)


def round_length(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than this."""
    decade = 10.0 ** math.floor(math.log10(most))
    return max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= most)


def _colours(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    """Viridis, lightened so that shading shows in its dark end."""
    anchors = np.frombuffer(VIRIDIS, np.uint8).reshape(-1, 3)
    table = np.column_stack(
        [np.interp(np.linspace(0, len(anchors) - 1, 256), range(len(anchors)), c) for c in anchors.T]
    )
    index = ((values - limits[0]) * (255 / (limits[1] - limits[0]))).clip(0, 255).astype(np.uint8)
    return (64 + 0.75 * table).astype(np.float32).take(index, axis=0)


def _contours(levels: np.ndarray) -> np.ndarray:
    """How much of each pixel the line at a whole level covers. Level ground has no line."""
    down, right = np.gradient(levels)
    steepness = np.sqrt(down**2 + right**2)
    return np.maximum(steepness - np.abs(levels - np.rint(levels)), 0) / (steepness + 1e-4)


def _font() -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """The figures' font, which has a micro sign, from among Matplotlib's files."""
    package = find_spec("matplotlib")
    path = Path((package and package.origin) or "").parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    return ImageFont.truetype(path, 14) if path.is_file() else ImageFont.load_default(14)


def _colour_bar(
    page: Image.Image,
    font: ImageFont.FreeTypeFont | ImageFont.ImageFont,
    left: int,
    tall: int,
    limits: tuple[float, float],
    interval: float,
    label: str,
) -> None:
    """Draw the bar with a tick at each contour."""
    (low, high), pen = limits, ImageDraw.Draw(page)
    ramp = _colours(np.linspace(high, low, tall)[:, None].repeat(18, axis=1), limits)
    page.paste(Image.fromarray(ramp.astype(np.uint8)), (left, MARGIN))
    pen.rectangle((left, MARGIN, left + 18, MARGIN + tall - 1), outline="black")
    for level in range(math.ceil(low / interval), math.floor(high / interval) + 1):
        y = MARGIN + round((high - level * interval) / (high - low) * (tall - 1))
        pen.line((left + 18, y, left + 22, y), "black")
        pen.text((left + 26, y), f"{level * interval:g}", "black", font, anchor="lm")
    pen.text((left, MARGIN + tall + 27), label, "black", font)

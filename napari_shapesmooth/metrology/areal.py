"""The height, hybrid and functional parameters of ISO 25178-2. Pictures are NaN where they were not measured."""

import math

import numpy as np

from ..common.parallel import each
from . import grid

MEANINGS = {
    "Sa": "Arithmetic mean height",
    "Sq": "Root mean square height",
    "Sp": "Highest peak",
    "Sv": "Deepest pit",
    "Sz": "Maximum height",
    "Ssk": "Skewness",
    "Sku": "Kurtosis",
    "Sdq": "Root mean square gradient",
    "Sdr": "Developed area ratio",
    "Sal": "Autocorrelation length",
    "Str": "Texture aspect ratio",
    "Std": "Texture direction",
    "Sk": "Core height",
    "Spk": "Reduced peak height",
    "Svk": "Reduced pit depth",
    "Vmp": "Peak material volume",
    "Vmc": "Core material volume",
    "Vvc": "Core void volume",
    "Vvv": "Dale void volume",
    "Radius": "Of the form; negative if hollow",
}
# The material ratios that part the peaks, the core and the dales for the volumes, as ISO 25178-3 sets them.
PEAKS, DALES = 0.1, 0.8
# The core is the flattest stretch of the bearing curve that spans this much of the material ratio.
CORE = 0.4
# The bearing curve is kept at this many even steps of the material ratio.
CURVE_STEPS = 2000


def ranked_heights(picture: np.ndarray) -> np.ndarray:
    """The measured heights about their mean, from the highest down."""
    heights = picture[np.isfinite(picture)]
    heights.sort()
    heights -= heights.mean(dtype=float)
    return heights[::-1]


def bearing_curve(ranked: np.ndarray) -> np.ndarray:
    """The height at which each material ratio, from 0 to 1, is reached."""
    ranks = np.clip(np.linspace(0, len(ranked), CURVE_STEPS + 1) - 0.5, 0, len(ranked) - 1)
    lower = ranks.astype(int)
    upper = np.minimum(lower + 1, len(ranked) - 1)
    return ranked[lower] + (ranks - lower) * (ranked[upper] - ranked[lower])


def height_parameters(ranked: np.ndarray) -> dict[str, float]:
    def sums(strip: slice) -> list[float]:
        heights = ranked[strip].astype(float)
        squares = heights * heights
        return [np.abs(heights).sum(), squares.sum(), (squares * heights).sum(), (squares * squares).sum()]

    first, second, third, fourth = (np.sum(each(sums, grid.strips((len(ranked), 1))), axis=0) / len(ranked)).tolist()
    peak = abs(float(ranked[0]))
    pit = abs(float(ranked[-1]))
    return {
        "Sa": first,
        "Sq": math.sqrt(second),
        "Sp": peak,
        "Sv": pit,
        "Sz": peak + pit,
        "Ssk": third / second**1.5 if second else math.nan,
        "Sku": fourth / second**2 if second else math.nan,
    }


def functional_parameters(ranked: np.ndarray, curve: np.ndarray) -> dict[str, float]:
    """The core and the volumes, which are per area. `curve` is the `bearing_curve`."""
    rising = ranked[::-1]

    def above(level: float) -> tuple[float, float]:
        """The volume of material above a level, and the share of the area that it covers."""
        heights = rising[np.searchsorted(rising, rising.dtype.type(level), "right") :]
        return max(float(heights.sum(dtype=float) - level * len(heights)) / len(rising), 0), len(heights) / len(rising)

    def below(level: float) -> tuple[float, float]:
        """The same for the void below it."""
        heights = rising[: np.searchsorted(rising, rising.dtype.type(level))]
        return max(float(level * len(heights) - heights.sum(dtype=float)) / len(rising), 0), len(heights) / len(rising)

    def triangle(volume: float, share: float) -> float:
        return 2 * volume / share if share else 0.0

    top, bottom = core_line(curve)
    upper, lower = (float(curve[round(ratio * CURVE_STEPS)]) for ratio in (PEAKS, DALES))
    return {
        "Sk": top - bottom,
        "Spk": triangle(*above(top)),
        "Svk": triangle(*below(bottom)),
        "Vmp": above(upper)[0],
        "Vmc": above(lower)[0] - above(upper)[0],
        "Vvc": below(upper)[0] - below(lower)[0],
        "Vvv": below(lower)[0],
    }


def core_line(curve: np.ndarray) -> tuple[float, float]:
    """The heights at 0 and at 100% of the equivalent straight line: least squares through the curve's core."""
    span = round(CORE * CURVE_STEPS)
    start = int(np.argmin(curve[:-span] - curve[span:]))
    core = np.arange(start, start + span + 1)
    slope, top = np.polyfit(core / CURVE_STEPS, curve[core], 1).tolist()
    return top, top - abs(slope)


def hybrid_parameters(picture: np.ndarray, pixel_size: float) -> tuple[dict[str, float], float]:
    """Sdq and Sdr, and how many percent Sdr grows for each percent that all heights do.

    Slopes are differences between neighbours. Each square of four measured pixels is two triangles.
    """

    def sums(strip: slice) -> list[float]:
        heights = picture[strip.start : strip.stop + 1]
        across = np.square(np.diff(heights, axis=1) / np.float32(pixel_size))
        down = np.square(np.diff(heights, axis=0) / np.float32(pixel_size))
        squares = np.array([across[:-1] + down[:, :-1], across[1:] + down[:, 1:]])
        squares = squares[np.isfinite(squares)]
        areas = np.sqrt(1 + squares)
        terms = squares, squares / (1 + areas), squares / areas  # The second is areas - 1, without its rounding.
        return [len(squares), *(term.sum(dtype=float) for term in terms)]

    count, squares, excess, growth = np.sum(each(sums, grid.strips(picture.shape)), axis=0).tolist()
    if not count:
        return {"Sdq": math.nan, "Sdr": math.nan}, 0.0
    return {"Sdq": math.sqrt(squares / count), "Sdr": 100 * excess / count}, growth / excess if excess else 0.0

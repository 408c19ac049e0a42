"""A picture of a height map, drawn without a display."""

from os import PathLike

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..geometry.camera import Camera
from ..geometry.resampling import shrink

# The longer side of the drawn surface, in the preview's pixels. A larger height is shrunk to it first.
SIDE = 900
DPI = 100
# The colours span these percentiles of the height, so that a few spikes do not wash out the rest.
COLOUR_RANGE = (0.5, 99.5)
# Slopes are scaled until nine in ten are below this, so that a coin is as legible as a cliff.
SHADED_SLOPE = 0.8


def write_preview(path: str | PathLike[str], height: np.ndarray, camera: Camera) -> None:
    """Draw the height hill-shaded from the upper left, with contours, a colour bar and a scale bar."""
    small = shrink(np.asarray(height, np.float32), -(-max(height.shape) // SIDE))
    small = np.pad(small, [(0, int(side == 1)) for side in small.shape], "edge")
    low, high = np.percentile(small, COLOUR_RANGE).tolist()
    norm = Normalize(low, high) if high > low else Normalize(low - 1, low + 1)
    colours = ScalarMappable(norm, colormaps["viridis"])
    levels = np.asarray(MaxNLocator(8).tick_values(low, high))
    levels = levels[(levels > small.min()) & (levels < small.max())]

    tall, wide = np.array(height.shape) * SIDE / max(height.shape)
    left, bottom, bar = 20, 60, max(tall, 240)
    size = np.array([left + wide + 130, bottom + bar + 20])
    figure = Figure(figsize=tuple(size / DPI), dpi=DPI)
    axes = figure.add_axes((left / size[0], (bottom + (bar - tall) / 2) / size[1], wide / size[0], tall / size[1]))
    axes.set_axis_off()
    painted = (0.25 + 0.75 * colours.to_rgba(small)[..., :3]) * (0.25 + 0.95 * hill_shade(small))[..., None]
    axes.imshow(np.uint8(255 * painted.clip(0, 1)), aspect="auto", interpolation="bilinear")
    if len(levels):
        axes.contour(small, levels, colors="black", linewidths=0.5, linestyles="solid", alpha=0.4)
    unit = camera.unit.replace("um", "µm")
    _scale_bar(axes, height.shape[1] * camera.pixel_size, unit, 18 / tall)
    beside = figure.add_axes(((left + wide + 20) / size[0], bottom / size[1], 18 / size[0], bar / size[1]))
    figure.colorbar(colours, beside).set_label(f"Height ({unit})", parse_math=False)
    figure.savefig(path, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})


def hill_shade(height: np.ndarray) -> np.ndarray:
    """How squarely each pixel faces a lamp at the upper left, from 0 to 1."""
    down, right = np.gradient(height.astype(float))
    slopes = np.hypot(down, right)
    gain = SHADED_SLOPE / (np.percentile(slopes, 90) or slopes.max() or 1)
    east, north, up = LightSource(azdeg=315, altdeg=45).direction
    return np.maximum(up + gain * (north * down - east * right), 0) / np.hypot(1, gain * slopes)


def _scale_bar(axes: Axes, width: float, unit: str, gap: float) -> None:
    """Draw the longest round length that is at most a quarter of the width, `gap` below the picture."""
    decade = 10 ** np.floor(np.log10(width / 4))
    length = max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= width / 4)
    below = {"transform": axes.transAxes, "color": "black", "clip_on": False, "scalex": False, "scaley": False}
    axes.plot([0, length / width], [-gap, -gap], linewidth=4, solid_capstyle="butt", **below)  # type: ignore[arg-type]
    axes.text(0, -1.5 * gap, f"{length:g} {unit}", transform=axes.transAxes, va="top", parse_math=False)

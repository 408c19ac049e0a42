"""A figure of one micrograph's particles: the picture with their numbers, and a histogram of their heights."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..geometry.camera import Camera
from ..geometry.lights import Lights
from ..geometry.resampling import shrink
from ..shadows.threshold import grey_levels
from .figure import HALO, INKS, printable
from .particles import Particles
from .preview import round_length

# In inches.
SIZE = (9.0, 4.6)
# The picture keeps about this many pixels a side, and shows numbers for at most this many particles.
PIXELS = 1200
MOST_NUMBERS = 200
USED = "#f0e442"


def draw_histogram(axes: Axes, heights: np.ndarray, unit: str, colour: str = INKS[1]) -> None:
    counts, edges = np.histogram(heights, int(np.clip(2 * np.sqrt(len(heights)), 1, 40)))
    axes.bar(edges[:-1], counts, 0.92 * np.diff(edges), align="edge", color=colour)
    axes.set(xlabel=f"Height ({unit.replace('um', 'µm')})", ylabel="Count")
    axes.locator_params(axis="y", integer=True, nbins=4)


def describe_heights(heights: np.ndarray, unit: str) -> str:
    if not len(heights):
        return "No particles."
    unit = unit.replace("um", "µm")
    if len(heights) == 1:
        return f"1 particle, {heights[0]:.3g} {unit} high."
    spread = f"mean {heights.mean():.3g}, standard deviation {heights.std(ddof=1):.2g}"
    return f"{len(heights)} particles. Their heights have median {np.median(heights):.3g} {unit}, {spread}."


def describe_light(lights: Lights) -> str:
    return f"Shadowed from an azimuth of {lights.azimuth[0] % 360:.1f}°, at an elevation of {lights.elevation[0]:.1f}°."


def histogram_figure(heights: np.ndarray, unit: str, title: str) -> Figure:
    figure = Figure(figsize=SIZE, layout="constrained")
    draw_histogram(figure.add_subplot(title=describe_heights(heights, unit)), heights, unit)
    figure.suptitle(printable(title), weight="bold")
    return figure


def particle_figure(
    photograph: np.ndarray, particles: Particles, used: np.ndarray, camera: Camera, title: str, notes: Sequence[str]
) -> Figure:
    """Particles that are not `used` are marked in another colour, and are not counted."""
    figure = Figure(figsize=SIZE, layout="constrained")
    picture, histogram = figure.subplots(1, 2, width_ratios=(3, 2))
    rows, columns = photograph.shape
    small = grey_levels(shrink(photograph, max(photograph.shape) // PIXELS + 1))
    picture.imshow(small, cmap="gray", extent=(-0.5, columns - 0.5, rows - 0.5, -0.5))
    lines = np.stack([particles.starts, particles.ends], axis=1)[..., ::-1]
    picture.add_collection(LineCollection(list(lines), colors=np.where(used, USED, INKS[0]), linewidths=0.8), False)
    for k, (row, column) in enumerate(particles.ends if len(used) <= MOST_NUMBERS else ()):
        picture.text(column, row, str(k + 1), color="black" if used[k] else INKS[0], path_effects=HALO, size=7)
    length = round_length(columns * camera.pixel_size / 4)
    bar = 0.04 + np.array([0, length / camera.pixel_size / columns])
    picture.plot(bar, [-0.03] * 2, color="black", linewidth=3, transform=picture.transAxes, clip_on=False)
    label = f"  {length:g} {camera.unit.replace('um', 'µm')}"
    picture.text(bar[1], -0.03, label, va="center", transform=picture.transAxes)
    picture.set_axis_off()

    draw_histogram(histogram, particles.heights[used], camera.unit)
    histogram.spines[["top", "right"]].set_visible(False)
    summary = describe_heights(particles.heights[used], camera.unit)
    summary += f" {np.count_nonzero(~used)} rejected, in orange." * (not used.all())
    figure.suptitle(printable(title), weight="bold")
    figure.supxlabel("\n".join(map(printable, [summary, *notes])), size=8, wrap=True)
    return figure

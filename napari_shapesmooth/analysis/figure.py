"""A figure for a paper: one view of the surface, with its scales and what was drawn on it."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ..common import SOFTWARE
from ..common.errors import InputError
from ..formats.safe_writes import staged_file
from ..geometry.height_map import HeightMap
from . import FIGURE_FORMATS, VIEWS
from .drawings import Drawing, inside
from .measure import Profile, measure_profile, measure_region, plus_or_minus
from .preview import hill_shade, round_length
from .relief_views import normal_picture
from .relief_views import view as view_of
from .virtual_lamp import VirtualLamp

# In inches: the picture's longer side, the plot's height, and one line of the key. With its margins the figure is as
# wide as two columns of a journal.
SIDE, PLOT, KEY_LINE = 5.2, 1.7, 0.19
DPI = 300
# Okabe and Ito's colours, which colour-blind readers can tell apart.
INKS = ("#d55e00", "#0072b2", "#cc79a7", "#009e73", "#e69f00", "#56b4e9", "#000000")
# Text stays text that an editor can change, and a user's dollar sign is not mathematics.
STYLE: Any = {
    "font.size": 8,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "text.usetex": False,
}
HALO = [withStroke(linewidth=2.4, foreground="white")]


class Rendering(NamedTuple):
    """A picture of the surface, as (row, column, 4) bytes, with the colour ``scale`` and its label if it has one.

    ``extent`` is its left, right, bottom and top edge in the surface's pixels, or None if it is not seen from above.
    Then ``width`` is its width in the surface's pixels, if it has one scale throughout.
    """

    pixels: np.ndarray
    extent: tuple[float, float, float, float] | None
    scale: tuple[ScalarMappable, str] | None = None
    width: float | None = None


def write_figure(
    path: str | PathLike[str],
    surface: HeightMap,
    drawings: Sequence[Drawing] = (),
    *,
    view: str | Rendering = "height",
    lamp: tuple[float, float] = (135, 25),
    title: str = "",
    cursors: Mapping[str, tuple[float, float]] | None = None,
    notes: Sequence[str] = (),
) -> None:
    """Write a PNG, PDF or SVG, as the path's extension says. `lamp` is the azimuth and elevation of a relit `view`.

    `cursors` are shares of a line's length, by its name. `notes` are lines of text for the figure's foot.
    """
    save_figure(path, lambda: draw_figure(surface, drawings, view, lamp, title, cursors, notes))


def save_figure(path: str | PathLike[str], draw: Callable[[], Figure]) -> None:
    """Write what `draw` gives in our style, as a PNG, PDF or SVG."""
    path = Path(path)
    if (kind := path.suffix[1:].lower()) not in FIGURE_FORMATS:
        raise InputError(f"{path}: a figure's name must end in one of {', '.join('.' + end for end in FIGURE_FORMATS)}")
    made_by = {"Software" if kind == "png" else "Creator": SOFTWARE}
    with rc_context(STYLE):
        figure = draw()
        with staged_file(path) as partial:
            figure.savefig(partial, format=kind, dpi=DPI, bbox_inches="tight", facecolor="white", metadata=made_by)


def draw_figure(
    surface: HeightMap,
    drawings: Sequence[Drawing],
    view: str | Rendering,
    lamp: tuple[float, float],
    title: str,
    cursors: Mapping[str, tuple[float, float]] | None = None,
    notes: Sequence[str] = (),
) -> Figure:
    """The picture, under it the profiles of the lines, and under those a key with what each drawing measures."""
    rendering = _render(surface, view, lamp) if isinstance(view, str) else view
    tall, wide = np.array(rendering.pixels.shape[:2]) * SIDE / max(rendering.pixels.shape[:2])
    figure = Figure(figsize=(SIDE, SIDE))

    def add_axes(left: float, top: float, width: float, height: float) -> Axes:
        """Places are in inches from the picture's upper left. The figure is cropped to its content when saved."""
        return figure.add_axes((left / SIDE, 1 - (top + height) / SIDE, width / SIDE, height / SIDE))

    picture = add_axes(0, 0, wide, tall)
    picture.imshow(rendering.pixels, extent=rendering.extent, aspect="auto", interpolation="lanczos")
    picture.set(xticks=[], yticks=[], autoscale_on=False, frame_on=rendering.extent is not None)
    picture.spines[:].set_linewidth(0.5)
    picture.set_title(printable(title), fontsize=10, loc="left")
    if rendering.scale:
        colours, label = rendering.scale
        bar = max(tall, 1.5)
        figure.colorbar(colours, add_axes(wide + 0.12, tall - bar, 0.13, bar), label=label)
    if rendering.extent is None:
        drawings = ()
    columns = abs(rendering.extent[1] - rendering.extent[0]) if rendering.extent else rendering.width
    if columns is None:
        below = tall + 0.1
    else:
        _scale_bar(add_axes(0, tall + 0.06, wide, 0.2), columns, surface)
        below = tall + 0.4

    key: list[tuple[str | None, str]] = []
    profiles = []
    for k, drawing in enumerate(drawings):
        ink = INKS[k % len(INKS)]
        name = printable(drawing.name) or str(k + 1)
        if drawing.is_line and np.isfinite((profile := measure_profile(surface, drawing.corners)).heights).any():
            shares = (cursors or {}).get(drawing.name, ())
            places = profile.distances[0] + np.multiply(shares, profile.length)
            profiles.append((profile, places, ink))
            key.append((ink, f"{name}: {profile.length:.4g} {surface.unit} long"))
            _mark(picture, profile.pixels, name, ink, arrow=True)
            if shares:
                key.append((None, _describe_cursors(profile, *places)))
                _mark_cursors(picture, profile, places, ink)
        elif not drawing.is_line and (said := _describe_region(surface, drawing)):
            key.append((ink, f"{name}: {said}"))
            _mark(picture, np.vstack([drawing.outline, drawing.outline[:1]]), name, ink, arrow=False)
    if profiles:
        _draw_profiles(add_axes(0, below, max(wide, 3), PLOT), profiles, surface)
        below += PLOT + 0.45
    for colour, text in key:
        line = add_axes(0, below, 0.25, KEY_LINE)
        line.axhline(0.5, color=colour or "none", linewidth=2)
        line.text(1.3, 0.5, text, va="center", transform=line.transAxes)
        line.set_axis_off()
        below += KEY_LINE
    for k, text in enumerate(filter(None, notes)):
        figure.text(0, 1 - (below + (k + 0.7) * KEY_LINE) / SIDE, printable(text), va="center")
    return figure


def _render(surface: HeightMap, view: str, lamp: tuple[float, float]) -> Rendering:
    if view not in VIEWS:
        raise InputError(f"there is no view {view!r}: the views are {', '.join(VIEWS)}")
    small = surface.coarser(max(int(max(surface.shape) / (SIDE * DPI)), 1))
    scale = None
    if view in ("lamp", "plaster"):
        pixels = VirtualLamp(small, small.height.size).render(*lamp, plaster=view == "plaster")
    elif view == "normals":
        pixels = np.dstack([normal_picture(small), np.full(small.shape, 255, np.uint8)])
    elif view == "colour":
        if small.colour is None:
            raise InputError("this result has no colour; reconstruct it again, or choose another view")
        pixels = np.dstack([small.colour, np.full(small.shape, 255, np.uint8)])
    else:
        shown = view_of(small, view)
        colours = colormaps[shown.colormap](np.linspace(0, 1, 256))[:, :3]
        ramp = ListedColormap(0.25 + 0.75 * colours if view == "height" else colours)
        scale = ScalarMappable(Normalize(*shown.limits), ramp), shown.label
        pixels = scale[0].to_rgba(shown.values, bytes=True)
        if view == "height":
            light = 0.3 + hill_shade(small.height, small.measured)  # Level ground has the colour of the bar.
            pixels[..., :3] = np.minimum(pixels[..., :3] * light[..., None], 255)
    if small.measured is not None:
        pixels[~small.measured] = 255
    rows, columns = np.array(small.shape) * small.camera.pixel_size / surface.camera.pixel_size - 0.5
    return Rendering(pixels, (-0.5, columns, rows, -0.5), scale)


def _scale_bar(axes: Axes, columns: float, surface: HeightMap) -> None:
    """Under a picture that is so many `columns` of the surface wide."""
    width = columns * surface.camera.pixel_size
    length = round_length(width / 4)
    axes.plot([0, length], [0.5, 0.5], color="black", linewidth=3, solid_capstyle="butt", gid="scale-bar")
    axes.annotate(f"{length:g} {surface.unit}", (length, 0.5), (5, 0), textcoords="offset points", va="center")
    axes.set(xlim=(0, width), ylim=(0, 1))
    axes.set_axis_off()


def _mark(axes: Axes, pixels: np.ndarray, name: str, ink: str, arrow: bool) -> None:
    """Draw a line or an outline, with its name toward the middle of the picture. A dot is where a profile starts."""
    rows, columns = pixels.T
    start = {"marker": "o", "markevery": [0], "markersize": 3.5} if arrow else {}
    axes.plot(columns, rows, color=ink, linewidth=1.1, path_effects=HALO, **start)  # type: ignore[arg-type]
    steps = np.linspace(0, len(pixels) - 1, 50 * len(pixels))
    along = np.column_stack([np.interp(steps, range(len(pixels)), axis) for axis in (columns, rows)])
    shares = axes.transLimits.transform(along)  # of the picture's width and height, from its lower left
    shares = shares[((shares >= 0) & (shares <= 1)).all(axis=1)]
    if not len(shares):
        return
    x, y = shares[0 if arrow else np.argmin(shares[:, 0] - shares[:, 1])]
    way = 1 if x < 0.5 else -1
    up = 1 if y < 0.94 else -1
    place: Any = {"ha": "left" if way > 0 else "right", "va": "bottom" if up > 0 else "top"}
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": ink, "linewidth": 0.6, "alpha": 0.9}
    axes.annotate(name, (x, y), (2 * way, 5 * up), "axes fraction", "offset points", bbox=box, **place)


def _mark_cursors(axes: Axes, profile: Profile, distances: np.ndarray, ink: str) -> None:
    rows, columns = (np.interp(distances, profile.distances, axis) for axis in profile.pixels.T)
    axes.plot(columns, rows, "D", color=ink, markeredgecolor="white", markersize=4.5, gid="cursors")
    for letter, place in zip("AB", zip(columns, rows, strict=True), strict=True):
        axes.annotate(letter, place, (0, -5), textcoords="offset points", ha="center", va="top", path_effects=HALO)


def _describe_cursors(profile: Profile, first: float, second: float) -> str:
    unit = profile.surface.unit
    rise, doubt = profile.difference(first, second)
    if not np.isfinite(rise):
        return "A cursor is off the surface"
    return f"B \N{MINUS SIGN} A = {plus_or_minus(rise, doubt)} {unit}, {abs(second - first):.3g} {unit} apart"


def _describe_region(surface: HeightMap, drawing: Drawing) -> str:
    where, unit = inside(surface.shape, drawing.outline), surface.unit
    if not (where if surface.measured is None else where & surface.measured).any():
        return ""
    region = measure_region(surface, where)
    step = plus_or_minus(region.step_height, region.step_uncertainty)
    volume = plus_or_minus(region.volume, region.volume_uncertainty)
    return f"step {step} {unit}, volume {volume} {unit}³" + " (not on level ground)" * bool(region.warning)


def _draw_profiles(axes: Axes, profiles: Sequence[tuple[Profile, np.ndarray, str]], surface: HeightMap) -> None:
    """Each profile comes with the distances of its cursors, and its colour."""
    for profile, distances, ink in profiles:
        for letter, distance in zip("AB", distances, strict=False):
            axes.axvline(distance, color=ink, linewidth=0.6, linestyle="--")
            axes.text(distance, 1.01, letter, color=ink, ha="center", va="bottom", transform=axes.get_xaxis_transform())
        low, high = profile.heights - profile.uncertainties, profile.heights + profile.uncertainties
        axes.fill_between(profile.distances, low, high, color=ink, alpha=0.25, linewidth=0)
        axes.plot(profile.distances, profile.heights, color=ink, linewidth=0.9)
    band = "" if surface.uncertainty is None else "; shaded: ± the expected error"
    axes.set(xlabel=f"Distance from the dot ({surface.unit}){band}", ylabel=f"Height ({surface.unit})", xmargin=0)
    axes.grid(linewidth=0.4, alpha=0.5)
    axes.spines[["top", "right"]].set_visible(False)


def printable(text: str) -> str:
    """Control characters would break an SVG, and a file name's undecodable bytes any format."""
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()

"""What is written about a table of points: its files, all or none, and its pictures."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from scipy.spatial import ConvexHull

from ..common.errors import InputError
from ..formats.point_table import Table
from ..formats.safe_writes import staged_file
from .preview import hill_shade

# More points than this would hide the picture behind them, so an even choice of them is drawn.
MOST_DRAWN = 5000
# x and y are drawn to one scale unless one spans this many times the other, when they are hardly of one unit.
SAME_SCALE = 4.0
# Beyond the points' hull the surface is a guess, and is drawn this much of the way to white.
FADE = 0.6
DPI = 100
# Radians from one contour's label to the next: the golden angle, which never comes round to the same place.
LABEL_TURN = 2.4
LABEL_BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.8}


def check_free(folder: Path, names: Sequence[str], table: Path, overwrite: bool) -> None:
    """Refuse to write these files over the table, over a folder or, unasked, over anything."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, not a folder")
    for path in filter(Path.exists, (folder / name for name in names)):
        if path.is_dir() or (table.exists() and path.samefile(table)):
            raise InputError(f"{path}: is {'a folder' if path.is_dir() else 'the table itself'}; name another --out")
        if not overwrite:
            raise InputError(f"{path}: exists already; --overwrite replaces it")


@contextmanager
def staged_files(folder: Path, names: Sequence[str]) -> Iterator[list[Path]]:
    """Give a path to write for each name. They take their places only once all are written."""
    with ExitStack() as stack:
        yield [stack.enter_context(staged_file(folder / name)) for name in names]


def draw_surface(
    path: Path, table: Table, fitted: np.ndarray, x: np.ndarray, y: np.ndarray, grid: np.ndarray, title: str
) -> None:
    """Draw the surface, whose `grid` has a row for each y, under its points, and the residuals beside it."""
    assert table.values is not None
    figure = Figure(figsize=(11.5, 5), dpi=DPI, layout="compressed")
    figure.suptitle(title, parse_math=False)
    left, right = figure.subplots(1, 2)
    # A far corner of the grid, where there are no points, must not wash out the rest.
    scale = Normalize(fitted.min(), fitted.max())
    if np.ptp(fitted) <= 1e-12 * np.abs(fitted).max():
        scale = Normalize(*(fitted[0] + max(abs(fitted[0]), 1) * np.array([-0.1, 0.1])))
    else:
        left.contour(x, y, grid, 10, colors="black", linewidths=0.5, linestyles="solid", alpha=0.45)
    upright = slice(None, None, 1 if table.y_down else -1)
    shade = 0.65 + 0.45 * hill_shade(np.round(np.asarray(scale(grid)), 9)[upright])[upright]
    painted = np.clip(colormaps["viridis"](scale(grid))[..., :3] * shade[..., None], 0, 1)
    painted += FADE * (1 - painted) * _beyond_hull(table.points, x, y)[..., None]
    left.imshow(painted, origin="lower", extent=(x[0], x[-1], y[0], y[-1]), interpolation="bilinear")

    shown, size = _thinned(table.points)
    points, residuals = table.points[shown].T, (table.values - fitted)[shown]
    dots = left.scatter(*points, size, table.values[shown], norm=scale, edgecolors="white", linewidths=size / 60)
    figure.colorbar(dots, label="z")
    limit = max(np.percentile(np.abs(residuals), 95), 1e-9 * np.abs(fitted).max()) or 1
    dots = right.scatter(
        *points, 1.5 * size, residuals, cmap="RdBu_r", vmin=-limit, vmax=limit, edgecolors="0.4", linewidths=size / 80
    )
    figure.colorbar(dots, label="z - fitted", extend="both")
    for axes, name in ((left, "Fitted surface"), (right, "Residuals")):
        axes.set_title(name)
        _frame(axes, table.points, table.y_down)
    figure.savefig(path, format="png", bbox_inches="tight")


def draw_contours(
    path: Path, table: Table, centres: np.ndarray, contours: Mapping[float, list[np.ndarray]], title: str
) -> None:
    """Draw the points over the regions that hold each share of the mass."""
    figure = Figure(figsize=(7.5, 6), dpi=DPI, layout="constrained")
    axes = figure.subplots()
    axes.set_title(title, parse_math=False)
    for mass, tone in zip(sorted(contours, reverse=True), np.linspace(0.25, 0.75, len(contours)), strict=True):
        style = {"facecolor": colormaps["YlGnBu"](tone * 0.7), "edgecolor": colormaps["YlGnBu"](tone + 0.25)}
        for k, line in enumerate(contours[mass]):
            axes.fill(*line.T, label=None if k else f"{100 * mass:g}%", **style)
            x, y = label_place(line, sorted(contours).index(mass))
            axes.text(x, y, f"{100 * mass:g}%", size=8, ha="center", va="center", bbox=LABEL_BOX)
    shown, size = _thinned(table.points)
    axes.scatter(table.points[shown, 0], table.points[shown, 1], s=size / 2, color="0.1", alpha=0.6, linewidths=0)
    axes.plot(*centres.T, "+", color="crimson", markersize=12, markeredgewidth=2, label="centre")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), title="Mass inside", frameon=False)
    lines = [line for lines in contours.values() for line in lines]
    _frame(axes, np.concatenate([table.points, centres, *lines]), table.y_down)
    figure.savefig(path, format="png", bbox_inches="tight")


def label_place(line: np.ndarray, rank: int) -> np.ndarray:
    """A point of a contour for its label. Each `rank` is further round, so that nested contours' labels stand apart."""
    way = np.array([np.cos(LABEL_TURN * rank), np.sin(LABEL_TURN * rank)])
    return line[np.argmax(line / np.ptp(line, axis=0).clip(1e-300) @ way)]


def _beyond_hull(points: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    origin, spans = points.mean(axis=0), np.ptp(points, axis=0)
    places, nodes = (points - origin) / spans, (np.stack(np.meshgrid(x, y), axis=-1) - origin) / spans
    hull = Outline(1.01 * places[ConvexHull(places, qhull_options="QJ").vertices])
    return ~hull.contains_points(nodes.reshape(-1, 2)).reshape(len(y), len(x))


def _thinned(points: np.ndarray) -> tuple[slice, float]:
    """Which points to draw, and the area of a dot."""
    step = -(-len(points) // MOST_DRAWN)
    return slice(None, None, step), float(np.clip(6000 * step / len(points), 4, 36))


def _frame(axes: Axes, points: np.ndarray, y_down: bool) -> None:
    spans = np.ptp(points, axis=0)
    (left, bottom), (right, top) = points.min(axis=0) - 0.02 * spans, points.max(axis=0) + 0.02 * spans
    axes.set(xlabel="x", ylabel="y", xlim=(left, right), ylim=(top, bottom) if y_down else (bottom, top))
    axes.set_aspect("equal" if spans.max() < SAME_SCALE * spans.min() else "auto")

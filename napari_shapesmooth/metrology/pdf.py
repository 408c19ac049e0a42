"""The report: one A4 page for each measurement, with its pictures, its settings and its numbers."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from .. import __version__
from ..analysis.figure import STYLE
from ..analysis.preview import colour_limits, hill_shade
from ..common import SOFTWARE
from ..geometry.height_map import HeightMap
from . import charts, grid
from .areal import MEANINGS
from .quantities import Quantity

if TYPE_CHECKING:
    from .comparison import Comparison
    from .texture import Texture

# In inches: the page, its margin, the left edges of its two columns, and a line of text.
WIDTH, HEIGHT, MARGIN, COLUMNS, LINE = 8.27, 11.69, 0.6, (0.6, 4.3), 0.17
# A picture's longer side, in inches, and about how many pixels it keeps.
PICTURE, PICTURE_PIXELS = 2.3, 500
# So many letters fill a line, at most.
LETTERS = 118
MOST_PATCHES = 6
LOST, GAINED, WARNING = "#2166ac", "#b2182b", "#a33c00"


class Page:
    """A page that is filled from the top down."""

    def __init__(self, title: str) -> None:
        self.figure = Figure(figsize=(WIDTH, HEIGHT))
        self.top = MARGIN
        self.text(MARGIN, title, size=14, weight="bold")
        self.text(WIDTH - MARGIN, f"{SOFTWARE} {__version__}", ha="right", color="0.4")
        self.top += 2 * LINE

    def text(self, left: float, words: str, down: float = 0, **style: Any) -> None:
        words = "".join(letter if letter.isprintable() else " " for letter in words)
        self.figure.text(left / WIDTH, 1 - (self.top + down) / HEIGHT, words, va="baseline", **style)

    def paragraph(self, words: str, **style: Any) -> None:
        for line in textwrap.wrap(words, LETTERS):
            self.text(MARGIN, line, **style)
            self.top += LINE

    def facts(self, facts: Mapping[str, str]) -> None:
        """A long path keeps its end."""
        for name, fact in facts.items():
            self.text(MARGIN, name, color="0.4")
            self.text(MARGIN + 0.7, fact if len(fact) < 100 else f"…{fact[-98:]}")
            self.top += LINE

    def axes(self, left: float, width: float, height: float) -> Axes:
        return self.figure.add_axes((left / WIDTH, 1 - (self.top + height) / HEIGHT, width / WIDTH, height / HEIGHT))

    def picture(self, column: int, surface: HeightMap, title: str, colours: Any, limits: Any = None) -> Axes:
        """A picture with a colour bar. Without `limits` it is a height, and is hill-shaded."""
        small = surface.coarser(max(max(surface.shape) // PICTURE_PIXELS, 1))
        tall, wide = np.maximum(np.array(surface.shape) * PICTURE / max(surface.shape), 0.1)
        axes = self.axes(COLUMNS[column] + 0.4, wide, tall)
        values = small.blanked(small.height)
        rows, columns = np.array(surface.shape) * surface.camera.pixel_size
        place: Any = {"extent": (0, columns, 0, rows), "aspect": "auto", "interpolation": "none"}
        low, high = limits or colour_limits(values)
        image = axes.imshow(values, colours, vmin=low, vmax=high, **place)
        if limits is None and min(small.shape) > 1:
            shade = np.zeros((*small.shape, 4))
            shade[..., 3] = np.clip(0.7 - hill_shade(np.nan_to_num(small.height), small.measured), 0, 1)
            axes.imshow(shade * np.isfinite(values)[..., None], **place)
        self.figure.colorbar(image, self.axes(COLUMNS[column] + 0.48 + wide, 0.09, max(tall, 1)))
        axes.set_title(title, loc="left", size=9)
        axes.set_xlabel(surface.unit, labelpad=1)
        axes.set_facecolor("0.8")
        return axes

    def table(self, quantities: Mapping[str, Quantity], meanings: Mapping[str, str]) -> None:
        rows = -(-len(quantities) // 2)
        for k, (symbol, quantity) in enumerate(quantities.items()):
            left = COLUMNS[k // rows]
            down = 1.1 * LINE * (k % rows)
            self.text(left, symbol, down, weight="bold")
            self.text(left + 0.48, meanings.get(symbol, ""), down, color="0.4", size=6.5)
            self.text(left + 2.85, quantity.printed_number, down, ha="right")
            self.text(left + 2.9, quantity.printed_unit, down)
        self.top += 1.1 * LINE * rows + LINE / 2

    def warn(self, doubts: Sequence[str]) -> None:
        """What the page has no room for is in the table."""
        for k, doubt in enumerate(doubts):
            if self.top > HEIGHT - MARGIN - 2 * LINE and k < len(doubts) - 1:
                self.paragraph(f"{len(doubts) - k} more warnings are in the CSV file.", color=WARNING)
                return
            self.paragraph(f"Warning: {doubt}.", color=WARNING)


@contextmanager
def pdf_file(path: Path) -> Iterator[Callable[[Page], None]]:
    """Give a function that adds a page. Pages must be drawn within the block."""
    with rc_context(STYLE), PdfPages(path, metadata={"Creator": f"{SOFTWARE} {__version__}"}) as pages:

        def add(page: Page) -> None:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph")  # The CSV file has a name that the font cannot show.
                pages.savefig(page.figure)

        yield add


def texture_page(texture: Texture, doubts: Sequence[str], profiles: Mapping[str, Mapping[str, Quantity]]) -> Page:
    surface = texture.surface
    page = Page("Surface texture")
    corner = f", from row {texture.corner[0]} and column {texture.corner[1]}" * any(texture.corner)
    settings = texture.settings + " (Gaussian, ISO 16610-61)" * any(texture.cut_offs)
    page.facts({"Input": texture.name, "Field": _field(surface) + corner, "Settings": settings})
    page.top += 1.5 * LINE
    page.picture(0, surface, f"Height ({surface.unit})", "viridis")
    known = np.isfinite(texture.roughness)
    roughness = HeightMap(texture.roughness, surface.camera, measured=known)
    page.picture(1, roughness, f"Roughness ({surface.unit})", "RdBu_r", _even_limits(texture.roughness))
    page.top += max(PICTURE * surface.shape[0] / max(surface.shape), 1) + 0.7

    plots = {"Bearing curve": charts.draw_bearing_curve, "Power spectrum": charts.draw_spectrum}
    for left, (title, draw) in zip(COLUMNS, plots.items(), strict=True):
        axes = page.axes(left + 0.6, 2.7, 1.5)
        draw(axes, texture)
        axes.set_title(title, loc="left", size=9)
        axes.grid(linewidth=0.4, alpha=0.5)
    page.top += 2.25
    page.table(texture.parameters, MEANINGS)
    page.paragraph(f"The parameters are those of ISO 25178-2. {_scale(surface)}", color="0.4")
    for name, parameters in list(profiles.items())[:3]:
        numbers = ", ".join(f"{symbol} {each}" for symbol, each in parameters.items() if np.isfinite(each.value))
        page.paragraph(f"Profile {name}: {numbers}.")
    page.warn(doubts)
    return page


def comparison_page(comparison: Comparison, doubts: Sequence[str]) -> Page:
    before = comparison.before
    unit = before.unit
    known = np.isfinite(comparison.difference)
    page = Page("Before against after")
    page.facts({"Before": comparison.names[0], "After": comparison.names[1], "Field": _field(before)})
    page.top += 1.5 * LINE
    down = max(PICTURE * before.shape[0] / max(before.shape), 1) + 0.65

    def picture(values: np.ndarray) -> HeightMap:
        return HeightMap(np.asarray(values, np.float32), before.camera, measured=known)

    page.picture(0, before, f"Before ({unit})", "viridis")
    limit = comparison.colour_limit
    page.picture(1, picture(comparison.difference), f"After less before ({unit})", "RdBu_r", (-limit, limit))
    page.top += down
    doubt = picture(comparison.uncertainty)
    most = colour_limits(doubt.blanked(doubt.height), (0, 99))[1]
    page.picture(0, doubt, f"Uncertainty ({unit})", "magma", (0, most))
    colours = ListedColormap([LOST, "white", GAINED])
    axes = page.picture(1, picture(comparison.change), "Change beyond the uncertainty", colours, (-1.5, 1.5))
    page.figure.axes[-1].set_yticks([-1, 0, 1], ["lost", "same", "gained"])
    page.top += down
    page.table(comparison.parameters, {})

    size = before.camera.pixel_size
    for number, patch in enumerate(comparison.patches[:MOST_PATCHES], 1):
        place = (patch.column + 0.5) * size, (before.shape[0] - patch.row - 0.5) * size
        inward = (9 if patch.column < before.shape[1] / 2 else -14, -14 if patch.row < before.shape[0] / 2 else 9)
        axes.annotate(str(number), place, inward, textcoords="offset points", arrowprops={"arrowstyle": "-", "lw": 0.4})
        page.paragraph(f"Patch {number}: depth {patch.depth}, volume {patch.volume}, area {patch.area}.")
    if len(comparison.patches) > MOST_PATCHES:
        page.paragraph(f"All {len(comparison.patches):,} patches are in patches.csv.")
    page.paragraph("Each ± is the expected size of the error. Grey pixels are not in both heights.", color="0.4")
    page.warn(doubts)
    return page


def _field(surface: HeightMap) -> str:
    rows, columns = surface.shape
    size = surface.camera.pixel_size
    share = np.count_nonzero(grid.measured_pixels(surface)) / surface.height.size
    return f"{columns} x {rows} pixels of {size:.4g} {surface.unit}, {100 * share:.4g}% measured"


def _scale(surface: HeightMap) -> str:
    if not surface.scale_uncertainty:
        return "They have no ±, as the uncertainty of this height's scale is not known."
    return f"Each ± follows from an uncertainty of {100 * surface.scale_uncertainty:.2g}% in the scale of all heights."


def _even_limits(values: np.ndarray) -> tuple[float, float]:
    limit = float(np.abs(colour_limits(values)).max())
    return -limit, limit

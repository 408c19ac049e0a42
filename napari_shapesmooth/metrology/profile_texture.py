"""The roughness of a profile (ISO 21920-2), and the height of a step in it (ISO 5436-1)."""

import math

import numpy as np

from ..analysis.measure import Profile
from ..common.errors import InputError
from .cut_offs import CutOffs
from .gaussian import low_pass
from .quantities import LENGTH, Quantity, scaled_height

PROFILE_MEANINGS = {
    "Ra": "Arithmetic mean height",
    "Rq": "Root mean square height",
    "Rz": "Mean height of a section",
    "Rt": "Total height",
    "RSm": "Mean width of an element",
    "Step height": "Of one step, groove or ridge",
}
# Without an L filter, whose cut-off is a section's length, a profile is cut into this many.
SECTIONS = 5
# A hill or a dale counts for RSm if it has this share of the mean height of the sections' peaks, or depth of pits.
DISCRIMINATION = 0.1
# Two levels make a step only if it is this many times their own root mean square roughness.
CLEAR_STEP = 8
FEWEST_POINTS = 10


def profile_parameters(profile: Profile, cut_offs: CutOffs) -> tuple[dict[str, Quantity], list[str]]:
    """The parameters, and any warnings. The profile's own least-squares line is taken off first."""
    known = np.flatnonzero(np.isfinite(profile.heights))
    if len(known) < FEWEST_POINTS:
        raise InputError(f"the line crosses under {FEWEST_POINTS} measured pixels")
    surface = profile.surface
    distances = np.linspace(profile.distances[known[0]], profile.distances[known[-1]], known[-1] - known[0] + 1)
    spacing = float(distances[1] - distances[0])
    heights = np.interp(distances, profile.distances, profile.heights)
    doubts = cut_offs.doubts(spacing, spacing * len(heights), surface.unit)

    step, misfit, ends = step_height(heights)
    rest = heights - _line(heights)
    if cut_offs.s_filter:
        rest = low_pass(rest, cut_offs.s_filter / spacing)
    sections = SECTIONS
    if cut_offs.l_filter:
        rest = rest - low_pass(rest, cut_offs.l_filter / spacing)
        sections = max(math.floor(len(rest) * spacing / cut_offs.l_filter + 0.01), 1)
    rest = rest - np.nanmean(rest)
    parts = [part for part in np.array_split(rest, sections) if np.isfinite(part).any()]
    peak = float(np.mean([np.nanmax(part) for part in parts]))
    pit = float(np.mean([np.nanmin(part) for part in parts]))
    values = {
        "Ra": np.nanmean(np.abs(rest)),
        "Rq": np.sqrt(np.nanmean(np.square(rest))),
        "Rz": peak - pit,
        "Rt": np.nanmax(rest) - np.nanmin(rest),
    }

    unit = surface.camera.unit
    scale = surface.scale_uncertainty
    parameters = {symbol: scaled_height(float(value), scale, unit) for symbol, value in values.items()}
    width = spacing * _element_width(rest, DISCRIMINATION * peak, DISCRIMINATION * pit)
    parameters["RSm"] = Quantity(width, 0.0 if scale else math.nan, LENGTH, unit)
    between = profile.difference(*distances[ends])[1] if math.isfinite(step) else math.nan
    parameters["Step height"] = Quantity(step, math.hypot(between, misfit), LENGTH, unit)
    return parameters, doubts


def step_height(heights: np.ndarray) -> tuple[float, float, list[int]]:
    """The height of a ridge, the negative depth of a groove, or the rise of a single step; otherwise NaN.

    Two parallel lines are fitted: one to the middle third of a groove of width W, and one to the ground from W/3 to W
    beyond each edge. A single step has a line on each side, without the third that is nearest to it. Also returns
    the root mean square misfit, and a point on each line.
    """
    nothing = math.nan, math.nan, [0, 0]
    places = np.flatnonzero(np.isfinite(heights))
    along = np.column_stack([np.ones(len(places)), places / len(heights)])
    lag = max(len(places) // 20, 1)
    slopes = (heights[places[lag:]] - heights[places[:-lag]]) / (places[lag:] - places[:-lag])
    rise = heights[places] - np.median(slopes) * places  # Few of the slopes span an edge.
    low, high = np.percentile(rise, [1, 99])
    edges = _crossings(places, rise - (low + high) / 2, (high - low) / 4, (low - high) / 4)
    if len(edges) == 2:
        off_middle = np.abs(places - edges.mean()) / (edges[1] - edges[0])
        raised = off_middle <= 1 / 6
        ground = (off_middle >= 5 / 6) & (off_middle <= 3 / 2)
    elif len(edges) == 1:
        raised = places >= edges[0] + (places[-1] - edges[0]) / 3
        ground = places <= edges[0] - (edges[0] - places[0]) / 3
    else:
        return nothing
    if min(raised.sum(), ground.sum()) < 2:
        return nothing
    used = raised | ground
    design = np.column_stack([along, raised])[used]
    fit = np.linalg.lstsq(design, heights[places[used]])[0]
    misfit = float(np.std(heights[places[used]] - design @ fit))
    if abs(fit[2]) <= max(CLEAR_STEP * misfit, (high - low) / 2):
        return nothing
    return float(fit[2]), misfit, [int(places[part][part.sum() // 2]) for part in (ground, raised)]


def _line(heights: np.ndarray) -> np.ndarray:
    places = np.flatnonzero(np.isfinite(heights))
    return np.polynomial.Polynomial.fit(places, heights[places], 1)(np.arange(len(heights)))


def _crossings(places: np.ndarray, heights: np.ndarray, above: float, below: float) -> np.ndarray:
    """Where heights last pass zero, on each way from `above` to `below` or back."""
    clear = np.flatnonzero((heights > max(above, 0)) | (heights < min(below, 0)))
    arrivals = clear[1:][np.diff(heights[clear] > 0)]
    passes = np.flatnonzero(np.diff(heights > 0))
    last = passes[np.searchsorted(passes, arrivals) - 1]
    return places[last] + (places[last + 1] - places[last]) * heights[last] / (heights[last] - heights[last + 1])


def _element_width(heights: np.ndarray, above: float, below: float) -> float:
    """The mean length of a hill with its dale, read in both directions. No element spans a gap."""
    widths = []
    for run in np.ma.clump_unmasked(np.ma.masked_invalid(heights)):
        for part in (heights[run], heights[run][::-1]):
            widths += np.diff(_crossings(np.arange(len(part)), part, above, below)[::2]).tolist()
    return float(np.mean(widths)) if widths else math.nan

"""The crests in one photograph: the runs of shadows' starts, on neighbouring lines, that belong to one caster."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.signal import find_peaks
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..common.settings import Settings
from ..geometry.frame import Frame
from .boundaries import Boundaries, every_line, find_boundaries
from .masks import Masks

# Shadows shorter than this many pixels are noise, or give a height that is mostly rounding.
SHORTEST_SHADOW = 1.5
# A start is compared with this many of the nearest.
NEAREST_STARTS = 8
# Two starts are on one crest if their lines are within this many spacings, and along the light they are within this
# many times that distance, or this share of the shorter shadow.
LINE_SPACINGS = 1.6
RAGGED = 2.5
RAGGED_SHARE = 0.2
# Casters that stand side by side are told apart by a notch this deep: in pixels, and as a share of the lesser shadow.
NOTCH = 2.5
NOTCH_SHARE = 0.2


class Crest(NamedTuple):
    """The ``rows`` of the boundaries in their order across the light, and the unit (row, column) ``away`` from it.

    ``lengths`` are the shadows' in pixels, and NaN where the end is not seen. ``offsets`` are across the light.
    """

    rows: np.ndarray
    away: np.ndarray
    offsets: np.ndarray
    lengths: np.ndarray

    @property
    def across(self) -> np.ndarray:
        return _across(self.away)

    def part(self, lines: slice) -> "Crest":
        return Crest(self.rows[lines], self.away, self.offsets[lines], self.lengths[lines])


def on_every_line(masks: Masks, frame: Frame) -> Boundaries:
    """The boundaries on lines that are a pixel apart, so that no small caster is missed."""
    return find_boundaries(masks, frame, Settings(lines=every_line(frame.shape), sampling="even"))


def find_crests(boundaries: Boundaries, frame: Frame) -> list[Crest]:
    """The crests of boundaries that are all from one photograph."""
    lengths = np.hypot(*(boundaries.ends - boundaries.starts).T)
    rows = np.flatnonzero(np.isfinite(boundaries.starts[:, 0]) & ~(lengths < SHORTEST_SHADOW))
    if len(rows) < 2:
        return []
    starts = boundaries.starts[rows]
    away, _ = frame.ray_descent(boundaries.photographs[rows], starts)
    labels = _link(starts, away, np.nan_to_num(lengths[rows]))
    crests = []
    for members in np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1]):
        way = away[members[len(members) // 2]]
        offsets = starts[members] @ _across(way)
        order = np.argsort(offsets, kind="stable")
        ordered = rows[members[order]]
        crests += _split(Crest(ordered, way, offsets[order], lengths[ordered]))
    return crests


def _across(away: np.ndarray) -> np.ndarray:
    return away[..., ::-1] * [1, -1]


def _link(starts: np.ndarray, away: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """A label for each start, which those of one crest share."""
    others = KDTree(starts).query(starts, min(NEAREST_STARTS + 1, len(starts)))[1][:, 1:]
    steps = starts[others] - starts[:, None]
    along = np.abs(np.einsum("pkx,px->pk", steps, away))
    across = np.abs(np.einsum("pkx,px->pk", steps, _across(away)))
    reach = LINE_SPACINGS * max(np.quantile(across[:, 0], 0.9), 1)
    shorter = np.minimum(lengths[:, None], lengths[others])
    linked = (across > 0.25) & (across < reach) & (along < np.maximum(RAGGED * reach, RAGGED_SHARE * shorter))
    pairs = np.nonzero(linked)[0], others[linked]
    graph = sparse.coo_array((np.ones(len(pairs[0])), pairs), shape=(len(starts), len(starts)))
    return connected_components(graph, directed=False)[1]


def _split(crest: Crest) -> list[Crest]:
    """A part for each tip of the shadow."""
    lengths = np.nan_to_num(crest.lengths, nan=np.nan_to_num(crest.lengths).max())
    tips, found = find_peaks(np.pad(lengths, 1), prominence=NOTCH)
    tips = tips[found["prominences"] > NOTCH_SHARE * lengths[tips - 1]] - 1
    notches = [first + int(np.argmin(lengths[first:last])) for first, last in pairwise(tips)]
    bounds = [0, *notches, len(lengths)]
    return [crest.part(slice(first, last)) for first, last in pairwise(bounds) if last > first]

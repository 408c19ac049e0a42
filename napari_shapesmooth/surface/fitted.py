"""A smoothing spline or a triogram through the boundary and gradient data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..capture.frame import Frame
from ..settings import Settings
from ..shadows.boundaries import Boundaries
from ..work import SILENT, Progress, each
from .evidence import TIES, Evidence, Surface, lattice

# The estimators load much of SciPy, which the dense method does without, so they are imported where they are used.
if TYPE_CHECKING:
    from ..estimators.spline import Spline
    from ..estimators.triogram import Triogram

# The cells, or the vertices, of each fit in turn. The first chooses the smoothing, and each judges the data for
# the next. Drops tie far places together, so a fit costs the cube of its unknowns, whatever the size of the picture.
LADDERS = {"spline": (24**2, 32**2, 40**2, 64**2), "triogram": (400, 1000, 4000)}
# More cells or vertices than this for each shadow, or than one for this many pixels, would only cost time.
FOR_EACH_SHADOW, FEWEST_PIXELS = 6, 4
# A crest's vertex has a partner this many cells down its shadow, so that a cliff can stand between them.
CLIFF = 1.0
# The surface is drawn on about this many pixels at a time.
STRIP = 2**19
# Shadows whose directions have less than this share of their spread across the main one all run one way.
ONE_WAY = 0.02


class Mesh(NamedTuple):
    """``vertices`` are (row, column, height) and ``triangles`` index them."""

    vertices: np.ndarray
    triangles: np.ndarray


@dataclass(frozen=True, eq=False)
class Fitted:
    """A relief of median 0 on the frame's grid, with the smoothing as it was chosen and what the user should know."""

    relief: np.ndarray
    smoothing: float
    dof: float
    mesh: Mesh | None
    warnings: tuple[str, ...] = ()


def fit_boundaries(boundaries: Boundaries, frame: Frame, settings: Settings, progress: Progress = SILENT) -> Fitted:
    """Fit the surface of ``settings.method`` to boundaries that were found in masks, coarsely and then finely."""
    from ..estimators.spline import fit_spline
    from ..estimators.triogram import Triogram, fit_triogram

    evidence = Evidence.of(boundaries.stretches, frame)
    if evidence is None:
        return _flat(frame, settings)
    ladder, smoothing = _ladder(evidence, settings.method), settings.smoothing
    fit: Spline | Triogram
    pilot: Surface | None = None
    for rung, size in enumerate(ladder):
        progress(0.4 * rung / (len(ladder) - 1))
        if settings.method == "spline":
            rule = "gcv" if smoothing is None else smoothing
            fit = fit_spline(**evidence.data(pilot, 1)._asdict(), knots=round(size**0.5), smoothing=rule)
        else:
            vertices = _vertices(evidence, size)
            fit = fit_triogram(**evidence.data(pilot, 2)._asdict(), vertices=vertices, smoothing=smoothing)
        smoothing, pilot = fit.smoothing, _levelled(fit, frame)
    relief = _draw(fit, frame.shape, progress.part(0.9, 1))
    level = np.median(relief)
    relief -= level
    mesh = None
    if isinstance(fit, Triogram):
        mesh = Mesh(np.column_stack([fit.vertices, frame.height(fit.heights - level)]), fit.triangles)
    return Fitted(relief, fit.smoothing, fit.dof, mesh, _warnings(evidence))


def _ladder(evidence: Evidence, method: str) -> list[int]:
    useful = min(FOR_EACH_SHADOW * len(evidence.shadows.lamps), int(np.prod(evidence.frame.shape)) // FEWEST_PIXELS)
    return [min(size, max(useful, LADDERS[method][0])) for size in LADDERS[method]]


def _flat(frame: Frame, settings: Settings) -> Fitted:
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]) * [*frame.shape, 0] - [0.5, 0.5, 0]
    mesh = Mesh(corners, np.array([[0, 1, 2], [0, 2, 3]])) if settings.method == "triogram" else None
    warning = (
        "no shadow has both its start and its end in view, so the surface is flat; lower the lamp or widen the view"
    )
    return Fitted(np.zeros(frame.shape, np.float32), settings.smoothing or 0.0, 0.0, mesh, (warning,))


def _warnings(evidence: Evidence) -> tuple[str, ...]:
    runs = evidence.shadows.lowers - evidence.shadows.uppers
    across, along = np.linalg.eigvalsh(runs.T * (evidence.shadows.weights / (runs**2).sum(axis=1)) @ runs)
    if across > ONE_WAY * along:
        return ()
    return ("the shadows all run one way, so heights across that direction are not measured, only assumed level",)


def _levelled(fit: Surface, frame: Frame) -> Surface:
    """The fit with a median of 0, which is the level from which near lamps and the lens are measured."""
    level = np.median(fit(lattice(frame.shape, TIES).reshape(-1, 2)))
    return lambda places: fit(places) - level


def _vertices(evidence: Evidence, most: int) -> np.ndarray:
    """Vertices on the crests of the weightiest shadows and just behind them, over a coarse grid."""
    from ..estimators.triogram.mesh import choose_vertices

    order = np.argsort(-evidence.shadows.weights, kind="stable")
    starts, ends = evidence.shadows.uppers[order], evidence.shadows.lowers[order]
    share = np.minimum(CLIFF * evidence.cell / np.hypot(*(ends - starts).T), 1)
    grid = lattice(evidence.frame.shape, round(np.sqrt(most / 8))).reshape(-1, 2)
    return choose_vertices(np.concatenate([grid, starts, starts + share[:, None] * (ends - starts)]), most)


def _draw(fit: Spline | Triogram, shape: tuple[int, int], progress: Progress) -> np.ndarray:
    from ..estimators.grid import on_grid

    relief, columns, step = np.empty(shape, np.float32), np.arange(shape[1], dtype=float), max(STRIP // shape[1], 1)

    def draw(top: int) -> None:
        rows = np.arange(top, min(top + step, shape[0]), dtype=float)
        relief[top : top + step] = on_grid(fit, rows, columns).T

    each(draw, range(0, shape[0], step), progress)
    return relief

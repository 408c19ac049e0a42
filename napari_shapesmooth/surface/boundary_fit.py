"""A smoothing spline or a triogram through the boundary and gradient data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from ..common.parallel import SILENT, Progress, each
from ..common.settings import Settings
from ..estimators.data import Slopes
from ..geometry.frame import Frame
from ..geometry.mesh import Mesh
from ..shadows.boundaries import Boundaries
from .constraints import FEWEST_SHADOWS, TIES, ShadowConstraints, Surface, lattice
from .gradients import Gradients
from .pairs import cell_size

# The estimators load much of SciPy, which the dense method does without, so they are imported where they are used.
if TYPE_CHECKING:
    from ..estimators.spline import Spline
    from ..estimators.triogram import Triogram

# The cells, or the vertices, of each fit in turn. The first chooses the smoothing, and each judges the data for
# the next. Drops tie far places together, so a fit costs the cube of its unknowns, whatever the size of the picture.
LADDERS = {"spline": (24**2, 32**2, 40**2, 64**2), "triogram": (400, 1000, 4000)}
# With gradient data one fit of this size does, after splines of these sizes if there is no rough relief to judge by.
WITH_GRADIENTS = {"spline": 68**2, "triogram": 2500}
PILOTS = (24**2, 36**2, 48**2)
# All the gradient data weigh this many times the shadows' drops.
GRADIENT_WEIGHT = 1.5
# They leave little open, and a rule would take the detail that a coarse fit misses for noise. So the smoothing is this
# share of the drops' weight.
FAINT_SMOOTHING = {"spline": 2e-10, "triogram": 2e-6}
# Particles on flat ground give heights, which tie no far places together, so their fit can be much finer.
PARTICLE_KNOTS = 160
PARTICLE_VERTICES = 6000
PARTICLE_SMOOTHING = {"spline": 1e-5, "triogram": 1e-3}
# More cells or vertices than this for each shadow, or than one for this many pixels, would only cost time.
FOR_EACH_SHADOW = 6
FEWEST_PIXELS = 4
# A crest's vertex has a partner this many cells down its shadow, so that a cliff can stand between them.
CLIFF = 1.0
# This share of a triogram's vertices lies on an even grid.
GRID_SHARE = 1 / 8
# The surface is drawn on about this many pixels at a time.
STRIP = 2**19
# Shadows whose directions have less than this share of their spread across the main one all run one way.
ONE_WAY = 0.02
# The progress at which the last fit starts, and that at which the drawing does.
LAST_FIT = 0.4
DRAWING = 0.9


@dataclass(frozen=True, eq=False)
class BoundaryFit:
    """A relief of median 0 on the frame's grid, with the smoothing as it was chosen and what the user should know."""

    relief: np.ndarray
    smoothing: float
    dof: float
    mesh: Mesh | None
    warnings: tuple[str, ...] = ()


def fit_boundaries(
    boundaries: Boundaries,
    frame: Frame,
    settings: Settings,
    progress: Progress = SILENT,
    ground: np.ndarray | None = None,
    pilot: Surface | None = None,
    gradients: Gradients | None = None,
) -> BoundaryFit:
    """Fit the surface of ``settings.method`` to boundaries that were found in masks, coarsely and then finely.

    The pixels of the `ground` are held level. A shadow that a `pilot` relief does not cast counts little.
    `gradients` are the slopes from shading, if there are any.
    """
    constraints = ShadowConstraints.of(boundaries.stretches, frame, ground)
    notes: tuple[str, ...] = ()
    if gradients is not None and len(gradients.places):
        fit = _fit_with_gradients(constraints, gradients, frame, settings, pilot, progress)
    elif constraints is None:
        return _flat(frame, settings)
    elif on_ground := fit_particles(boundaries, frame, settings, progress):
        return on_ground
    else:
        fit = _fit_shadows(constraints, settings, pilot, progress)
        notes = _warnings(constraints)
    return _drawn(fit, frame, notes, progress)


def fit_particles(
    boundaries: Boundaries, frame: Frame, settings: Settings, progress: Progress = SILENT
) -> BoundaryFit | None:
    """The surface of ``settings.method`` if the boundaries are of one photograph of particles, and else None."""
    if len(frame.lamps) > 1:
        return None
    from ..estimators.spline import fit_spline
    from ..estimators.triogram import fit_triogram
    from .creases import vertices_on_creases
    from .particle_relief import ASSUMED, particle_relief

    relief = particle_relief(boundaries, frame)
    if relief is None:
        return None
    if settings.method == "dense":
        return BoundaryFit(relief - np.median(relief), settings.smoothing or 0.0, 0.0, None, (ASSUMED,))

    def relief_at(places: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(relief, places.T, float, order=1, mode="nearest")

    progress(LAST_FIT)
    smoothing = PARTICLE_SMOOTHING[settings.method] if settings.smoothing is None else settings.smoothing
    fit: Spline | Triogram
    if settings.method == "spline":
        knots = min(PARTICLE_KNOTS, round(np.sqrt(relief.size / FEWEST_PIXELS)))
        places = lattice(frame.shape, round(1.5 * knots)).reshape(-1, 2)
        fit = fit_spline(places, relief_at(places), knots=knots, smoothing=smoothing)
    else:
        places = vertices_on_creases(relief_at, frame.shape, PARTICLE_VERTICES, 2 * PARTICLE_KNOTS)
        fit = fit_triogram(places, relief_at(places), smoothing=smoothing)
    return _drawn(fit, frame, (ASSUMED,), progress)


def _drawn(fit: Spline | Triogram, frame: Frame, notes: tuple[str, ...], progress: Progress) -> BoundaryFit:
    from ..estimators.triogram import Triogram

    relief = _draw(fit, frame.shape, progress.part(DRAWING, 1))
    level = np.median(relief)
    relief -= level
    mesh = None
    if isinstance(fit, Triogram):
        mesh = Mesh(np.column_stack([fit.vertices, frame.height(fit.heights - level)]), fit.triangles)
    return BoundaryFit(relief, fit.smoothing, fit.dof, mesh, notes)


def _fit_shadows(
    constraints: ShadowConstraints, settings: Settings, rough: Surface | None, progress: Progress
) -> Spline | Triogram:
    """A `rough` relief judges the data better than a coarse fit does, and shows a triogram where the creases are."""
    from ..estimators.spline import fit_spline
    from ..estimators.triogram import fit_triogram
    from .creases import vertices_on_creases

    ladder = _ladder(constraints, settings.method)
    if rough:
        ladder = [ladder[0], min(ladder[-1], WITH_GRADIENTS[settings.method])]
    pilot = rough
    smoothing = settings.smoothing
    fit: Spline | Triogram
    for rung, size in enumerate(ladder):
        progress(LAST_FIT * rung / (len(ladder) - 1))
        if settings.method == "spline":
            rule = "gcv" if smoothing is None else smoothing
            fit = fit_spline(**constraints.data(pilot, power=1)._asdict(), knots=round(size**0.5), smoothing=rule)
        else:
            if rough and rung:
                vertices = vertices_on_creases(rough, constraints.frame.shape, size)
            else:
                vertices = _vertices(constraints, size)
            fit = fit_triogram(**constraints.data(pilot, power=2)._asdict(), vertices=vertices, smoothing=smoothing)
        smoothing = fit.smoothing
        pilot = rough or _levelled(fit, constraints.frame)
    return fit


def _fit_with_gradients(
    constraints: ShadowConstraints | None,
    gradients: Gradients,
    frame: Frame,
    settings: Settings,
    pilot: Surface | None,
    progress: Progress,
) -> Spline | Triogram:
    """The slopes give the shape, and the drops the cliffs. The inequalities would add much time and no accuracy."""
    from ..estimators.spline import fit_spline
    from ..estimators.triogram import fit_triogram
    from .creases import vertices_on_creases

    drop_weight = max(constraints.shadows.weights.sum() if constraints else 0, FEWEST_SHADOWS)
    shares = GRADIENT_WEIGHT * drop_weight * gradients.weights / len(gradients.weights)
    largest = max(int(np.prod(frame.shape)) // FEWEST_PIXELS, min(LADDERS[settings.method]))

    def data(pilot: Surface | None, power: int) -> dict[str, Any]:
        slopes = gradients.as_slopes(shares**power * cell_size(frame.shape) ** 2)
        if constraints is None:
            return {"slopes": slopes}
        of_shadows = constraints.data(pilot, power)
        return {"differences": of_shadows.differences, "slopes": _joined(of_shadows.slopes, slopes)}

    def spline(pilot: Surface | None, size: int, smoothing: float) -> Spline:
        return fit_spline(**data(pilot, power=1), knots=round(min(size, largest) ** 0.5), smoothing=smoothing)

    if pilot is None:
        for rung, size in enumerate(PILOTS):
            progress(LAST_FIT * rung / len(PILOTS))
            pilot = _levelled(spline(pilot, size, FAINT_SMOOTHING["spline"] * drop_weight), frame)
    assert pilot is not None
    progress(LAST_FIT)
    size = WITH_GRADIENTS[settings.method]
    smoothing = FAINT_SMOOTHING[settings.method] * drop_weight if settings.smoothing is None else settings.smoothing
    if settings.method == "spline":
        return spline(pilot, size, smoothing)
    vertices = vertices_on_creases(pilot, frame.shape, min(size, largest))
    return fit_triogram(**data(pilot, power=2), vertices=vertices, smoothing=smoothing)


def _joined(first: Slopes, second: Slopes) -> Slopes:
    parts = ("points", "directions", "values", "weights")
    return Slopes(*(np.concatenate([getattr(first, part), getattr(second, part)]) for part in parts))


def _ladder(constraints: ShadowConstraints, method: str) -> list[int]:
    pixels = int(np.prod(constraints.frame.shape))
    useful = min(FOR_EACH_SHADOW * len(constraints.shadows.lamps), pixels // FEWEST_PIXELS)
    largest = max(useful, min(LADDERS[method]))
    return [min(size, largest) for size in LADDERS[method]]


def _flat(frame: Frame, settings: Settings) -> BoundaryFit:
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]) * [*frame.shape, 0] - [0.5, 0.5, 0]
    mesh = Mesh(corners, np.array([[0, 1, 2], [0, 2, 3]])) if settings.method == "triogram" else None
    warning = (
        "no shadow has both its start and its end in view, so the surface is flat; lower the lamp or widen the view"
    )
    return BoundaryFit(np.zeros(frame.shape, np.float32), settings.smoothing or 0.0, 0.0, mesh, (warning,))


def _warnings(constraints: ShadowConstraints) -> tuple[str, ...]:
    runs = constraints.shadows.lowers - constraints.shadows.uppers
    across, along = np.linalg.eigvalsh(runs.T * (constraints.shadows.weights / (runs**2).sum(axis=1)) @ runs)
    if across > ONE_WAY * along:
        return ()
    return ("the shadows all run one way, so heights across that direction are not measured, only assumed level",)


def _levelled(fit: Surface, frame: Frame) -> Surface:
    """The fit with a median of 0, which is the level from which near lamps and the lens are measured."""
    level = np.median(fit(lattice(frame.shape, TIES).reshape(-1, 2)))
    return lambda places: fit(places) - level


def _vertices(constraints: ShadowConstraints, most: int) -> np.ndarray:
    """Vertices on the crests of the weightiest shadows and just behind them, over a coarse grid."""
    from ..estimators.triogram.mesh import choose_vertices

    order = np.argsort(-constraints.shadows.weights, kind="stable")
    starts = constraints.shadows.uppers[order]
    ends = constraints.shadows.lowers[order]
    share = np.minimum(CLIFF * constraints.cell / np.hypot(*(ends - starts).T), 1)
    grid = lattice(constraints.frame.shape, round(np.sqrt(most * GRID_SHARE))).reshape(-1, 2)
    return choose_vertices(np.concatenate([grid, starts, starts + share[:, None] * (ends - starts)]), most)


def _draw(fit: Spline | Triogram, shape: tuple[int, int], progress: Progress) -> np.ndarray:
    from ..estimators.grid import on_grid

    relief = np.empty(shape, np.float32)
    columns = np.arange(shape[1], dtype=float)
    step = max(STRIP // shape[1], 1)

    def draw(top: int) -> None:
        rows = np.arange(top, min(top + step, shape[0]), dtype=float)
        relief[top : top + step] = on_grid(fit, rows, columns).T

    each(draw, range(0, shape[0], step), progress)
    return relief

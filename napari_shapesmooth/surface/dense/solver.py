"""The sum of the terms, and its descent from a coarse grid to a fine one."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...common.parallel import SILENT, Progress, each
from ...geometry.resampling import enlarge
from .. import tuning
from ..observations import GRID_COST, Observations
from .cliffs import sharpen
from .descent import Preconditioner, minimise
from .grid_terms import GridTerms
from .multigrid import Net
from .shadow_term import ShadowTerm

# The coarsest grid is at least this long, for under it few shadows are left, and at least this narrow.
COARSEST = 32
NARROWEST = 4
# A grid with more samples than this gets fewer steps, down to this share of them.
FULL_EFFORT_SAMPLES = 1.5e6
LEAST_EFFORT = 0.4
# Shadows alone hold the surface loosely, and take this many times the steps.
UNSHADED_EFFORT = 5
# The grid that a start was fitted on takes this share of its steps, if finer ones follow.
SETTLED_EFFORT = 0.4
# All the coarser grids take about this share of the time.
COARSE_TIME = 0.4
# Under this many samples, threads cost more than they save.
THREADED = 2e5
# How far the losses forgive gross residuals. A descent from a flat start begins with convex ones.
CONVEX = 0.0
ROBUST = 1.0


class Energy:
    """All the terms on one grid. A `start` near the answer lets the shadow term leave out samples that cannot fail.

    If the grid is a window, `width` is the longer side of the whole picture.
    """

    def __init__(
        self, observed: Observations, smoothing: float, start: np.ndarray | None = None, width: int | None = None
    ) -> None:
        shadows = ShadowTerm(observed, start)
        self.terms: list[Callable] = [partial(shadows.of_group, group) for group in shadows.groups]
        self.grid_terms = GridTerms(observed, smoothing, width)
        self.terms.append(self.grid_terms)
        self.samples = GRID_COST * observed.continuity.size + sum(len(group.lit) for group in shadows.groups)
        self.map = each if self.samples > THREADED else map

    def __call__(self, relief: np.ndarray, robustness: float = ROBUST) -> tuple[float, np.ndarray]:
        """The energy of a relief, and its gradient."""
        values, gradients = zip(*self.map(lambda term: term(relief, robustness), self.terms), strict=True)
        return sum(values), sum(gradients[:-1], gradients[-1])

    def preconditioner(self, relief: np.ndarray | None) -> Preconditioner:
        """About the inverse of the Hessian near a relief, if there is one. It leaves the mean alone."""
        net = Net(self.grid_terms.springs(relief))

        def precondition(gradient: np.ndarray) -> np.ndarray:
            moved = net(gradient - gradient.mean())
            return moved - moved.mean()

        return precondition


def coarsening(shape: tuple[int, ...], pixels: float) -> int:
    """The least power of two by which the photographs must shrink to have no more pixels than this."""
    rows, columns = shape
    factor = 1
    while rows * columns > pixels * factor**2 and min(shape) >= 2 * NARROWEST * factor:
        factor *= 2
    return factor


def solve(
    observed: Observations,
    smoothing: float,
    start: np.ndarray | None = None,
    effort: float = 1,
    progress: Progress = SILENT,
) -> np.ndarray:
    """The relief, of median 0, from coarse to fine. `start` is a relief on this grid or on any of the coarser ones."""
    shape = observed.frame.shape
    if start is None or start.shape != shape:
        if start is not None or (max(shape) >= 2 * COARSEST and min(shape) >= 2 * NARROWEST):
            start = _from_coarser_grid(observed, smoothing, start, effort, progress.part(0, COARSE_TIME))
        progress = progress.part(COARSE_TIME, 1)
    return _descend(observed, smoothing, start, effort, progress)


def _from_coarser_grid(
    observed: Observations, smoothing: float, start: np.ndarray | None, effort: float, progress: Progress
) -> np.ndarray:
    """Solve on a grid of half the size, and enlarge the answer."""
    blocks = observed.coarser(2)
    if start is not None and start.shape == blocks.frame.shape:
        effort *= SETTLED_EFFORT
    coarse = solve(blocks, smoothing, start, effort, progress)
    relief = 2 * enlarge(coarse, 2, observed.frame.shape)
    if observed.lit and not observed.shading:  # Shadows alone narrow a ramp too slowly.
        sharpen(relief, coarse, 2, blocks, observed, None)
    return relief


def _descend(
    observed: Observations, smoothing: float, start: np.ndarray | None, effort: float, progress: Progress
) -> np.ndarray:
    """Minimise the energy on this grid, from a start or else from a plane, by graduated non-convexity."""
    energy = Energy(observed, smoothing, start)
    if not observed.shading:
        effort *= UNSHADED_EFFORT
    steps = round(effort * tuning.TUNING.steps * np.clip(FULL_EFFORT_SAMPLES / energy.samples, LEAST_EFFORT, 1))
    relief = np.zeros(observed.frame.shape, np.float32) if start is None else start
    stages: Sequence[float] = (CONVEX, ROBUST) if start is None else (ROBUST,)
    for stage, robustness in enumerate(stages):
        part = progress.part(stage / len(stages), (stage + 1) / len(stages))
        preconditioner = energy.preconditioner(relief if relief.any() else None)
        relief = minimise(partial(energy, robustness=robustness), relief, preconditioner, steps, part)
        relief = relief - np.median(relief)
    return relief

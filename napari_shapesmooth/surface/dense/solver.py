"""The sum of the terms, and its descent from a coarse grid to a fine one."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...common.parallel import SILENT, Progress, each
from ...geometry.resampling import enlarge
from ..observations import GRID_COST, Observations
from .descent import Filter, minimise
from .grid_terms import GridTerms
from .shadow_term import ShadowTerm

# The coarsest grid is at least this wide: under it, few shadows are left.
COARSEST = 32
# The steps on one grid: as many as fit in this many samples, between these bounds.
EFFORT = 2e8
FEWEST_STEPS, MOST_STEPS = 20, 80
# The preconditioner's stiffness against bending, beside that against slope.
BENDING = 0.1
# Under this many samples, threads cost more than they save.
THREADED = 2e5


class Energy:
    """All the terms on one grid. With no `ease` the losses are convex; with 1 they forgive gross misfits."""

    def __init__(self, observed: Observations, smoothing: float) -> None:
        shadows = ShadowTerm(observed)
        self.terms: list[Callable] = [partial(shadows.of_group, group) for group in shadows.groups]
        self.terms.append(GridTerms(observed, smoothing))
        self.map = each if observed.samples > THREADED else map

    def __call__(self, relief: np.ndarray, ease: float = 1.0) -> tuple[float, np.ndarray]:
        totals, gradients = zip(*self.map(lambda term: term(relief, ease), self.terms), strict=True)
        return sum(totals), sum(gradients[:-1], gradients[-1])


def coarsening(shape: tuple[int, ...], lamps: int, samples: float) -> int:
    """The least power of two by which the photographs must shrink to give no more `Observations.samples` than this."""
    factor = 1
    while shape[0] * shape[1] * (lamps + GRID_COST) > samples * factor**2 and min(shape) >= 8 * factor:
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
    shape, eases = observed.frame.shape, [1.0]
    if start is None or start.shape != shape:
        if start is not None or (max(shape) >= 2 * COARSEST and min(shape) >= 8):
            start = 2 * enlarge(solve(observed.coarser(2), smoothing, start, effort, progress.part(0, 0.4)), 2, shape)
        else:
            start, eases = np.zeros(shape, np.float32), [0.0, 1.0]
        progress = progress.part(0.4, 1)
    energy, shaping = Energy(observed, smoothing), Filter(shape, lambda k: 1 / (k + BENDING * k * k))
    steps = round(effort * np.clip(EFFORT / observed.samples, FEWEST_STEPS, MOST_STEPS))
    for stage, ease in enumerate(eases):
        part = progress.part(stage / len(eases), (stage + 1) / len(eases))
        start = minimise(partial(energy, ease=ease), start, shaping, steps, part)
        start = start - np.median(start)
    return start

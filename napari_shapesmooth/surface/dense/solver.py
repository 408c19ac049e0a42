"""The sum of the terms, and its descent from a coarse grid to a fine one."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...common.compiled import f32, kernel
from ...common.parallel import SILENT, Progress, each
from ...geometry.resampling import enlarge
from .. import tuning
from ..observations import GRID_COST, Observations
from .cliffs import sharpen
from .descent import Filter, minimise
from .grid_terms import GridTerms
from .shadow_term import ShadowTerm

# The coarsest grid is at least this wide: under it, few shadows are left.
COARSEST = 32
# A grid with more samples than this gets fewer steps, down to this share of them.
EFFORT, FEWEST = 1.5e6, 0.4
# Shadows alone hold the surface loosely, and take this many times the steps.
UNSHADED = 4
# The grid that a start was fitted on takes this share of its steps, if finer ones follow.
SETTLED = 0.4
# Under this many samples, threads cost more than they save.
THREADED = 2e5


class Energy:
    """All the terms on one grid. With no `ease` the losses are convex; with 1 they forgive gross misfits."""

    def __init__(self, observed: Observations, smoothing: float, start: np.ndarray | None = None) -> None:
        shadows = ShadowTerm(observed, start)
        self.terms: list[Callable] = [partial(shadows.of_group, group) for group in shadows.groups]
        self.terms.append(GridTerms(observed, smoothing))
        self.samples = GRID_COST * observed.continuity.size + sum(len(group.lit) for group in shadows.groups)
        self.map = each if self.samples > THREADED else map

    def __call__(self, relief: np.ndarray, ease: float = 1.0) -> tuple[float, np.ndarray]:
        totals, gradients = zip(*self.map(lambda term: term(relief, ease), self.terms), strict=True)
        return sum(totals), sum(gradients[:-1], gradients[-1])


def coarsening(shape: tuple[int, ...], pixels: float) -> int:
    """The least power of two by which the photographs must shrink to have no more pixels than this."""
    factor = 1
    while shape[0] * shape[1] > pixels * factor**2 and min(shape) >= 8 * factor:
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
            blocks = observed.coarser(2)
            settled = start is not None and start.shape == blocks.frame.shape
            coarse = solve(blocks, smoothing, start, effort * (SETTLED if settled else 1), progress.part(0, 0.4))
            start = 2 * enlarge(coarse, 2, shape)
            if observed.lit and not observed.shading:  # Shadows alone narrow a ramp too slowly.
                sharpen(start, coarse, 2, blocks, observed, None)
        else:
            start, eases = np.zeros(shape, np.float32), [0.0, 1.0]
        progress = progress.part(0.4, 1)
    energy, shaping = Energy(observed, smoothing, start if len(eases) == 1 else None), _preconditioner(observed)
    effort *= 1 if observed.shading else UNSHADED
    steps = round(effort * tuning.TUNING.steps * np.clip(EFFORT / energy.samples, FEWEST, 1))
    for stage, ease in enumerate(eases):
        part = progress.part(stage / len(eases), (stage + 1) / len(eases))
        start = minimise(partial(energy, ease=ease), start, shaping, steps, part)
        start = start - np.median(start)
    return start


def _preconditioner(observed: Observations) -> Callable[[np.ndarray], np.ndarray]:
    """The inverse of an even stiffness, plus a local part that lets pixels move fast where little holds them."""
    constants, held = tuning.TUNING, observed.continuity
    smooth, loose = Filter(observed.frame.shape, lambda k: 1 / (k + constants.bending * k * k)), 1 - held
    if observed.shading and (precision := observed.shading.precision**2 * held).any():
        loose = 1 / (1 + 10 * precision / np.median(precision[precision > 0]))
    roots = np.sqrt(constants.looseness * loose, dtype=np.float32)

    def shaped(gradient: np.ndarray) -> np.ndarray:
        total = smooth(gradient)
        _add_local(gradient * roots, roots, np.zeros(roots.shape[1] + 2, f32), total)
        return total

    return shaped


@kernel
def _add_local(scaled: np.ndarray, roots: np.ndarray, line: np.ndarray, total: np.ndarray) -> None:
    """Add `roots` times a blur of `scaled` whose spectrum is positive."""
    rows, columns = scaled.shape
    for r in range(rows):
        above, below, up, down = scaled[max(r - 1, 0)], scaled[min(r + 1, rows - 1)], f32(r > 0), f32(r < rows - 1)
        for c in range(columns):
            line[c + 1] = up * above[c] + f32(2) * scaled[r, c] + down * below[c]
        for c in range(columns):
            total[r, c] += roots[r, c] * (scaled[r, c] + f32(0.2) * (line[c] + f32(2) * line[c + 1] + line[c + 2]))

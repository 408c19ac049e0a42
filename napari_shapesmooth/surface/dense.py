import numpy as np
from ..capture.scales import enlarge, shrink
from ..work import SILENT
from .descent import Filter, minimise
from .grid_terms import roughness
from .shadow_term import ShadowTerm


def solve(frame, masks, progress=SILENT, start=None):
    u = start
    factors = [1] if start is not None else [f for f in (64, 32, 16, 8, 4, 2, 1) if max(frame.shape) / f >= 32] or [1]
    for f in factors:
        level = frame.coarser(f)
        term = ShadowTerm(level, [shrink(x, f) for x in masks.lit], [shrink(x, f) for x in masks.confidence])
        if start is None:
            u = np.zeros(level.shape, np.float32) if u is None else 2 * enlarge(u, 2, level.shape)

        def energy(u, term=term):
            value, gradient = term(u, 0.3)
            return value + roughness(u, np.float32(0.02), np.float32(0.15), 0.3, 2.0, gradient), gradient

        steps = 10 if start is not None else 40 * min(f, 2)
        u = minimise(energy, u, Filter(level.shape, lambda k: 1 / (k + 0.3 * k * k)), steps, progress.part(1 / f / 2, 1 / f))
        u = u - np.median(u)
    return u

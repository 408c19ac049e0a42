"""How high the relief would be by one part of the evidence alone. Parts that disagree show a fault of the model."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...lighting.sampling import Sites, true_slopes
from ...lighting.terms.shadow_ends import ShadowEnds
from ...shading.slopes import Materials
from .state import Opinion, State

SHADOWS = "shadows"
SHADING = "shading"
LOWER = "lower lamps"
HIGHER = "higher lamps"
# An opinion needs this many shadows' ends, or pixels. No more than the second number of pixels are looked at.
FEWEST = 40
MOST = 1500
# Only slopes between these say much of the scale: gentler ones are noise, and steeper ones are cliffs.
GENTLEST = 0.08
STEEPEST = 1.2
# A slope is even if it changes by less than this share within this many pixels. Elsewhere a grid blurs it.
EVEN = 0.6
WITHIN = 3
# Metal shows its normal to a few lamps only, so it is not heard.
MOSTLY_METAL = 0.3
# Each half of the lamps must be able to give a normal, with one lamp to spare.
FEWEST_LAMPS = 4
# Lamps whose elevations differ by less than this, in the sine, are taken in turn round the circle instead.
ONE_ELEVATION = 0.1


def second_opinions(state: State, seen_by: State) -> dict[str, Opinion]:
    """The factors on the state's relief that each part would give. `seen_by` has the masks that it was fitted to."""
    ratios = _by_shading(state, seen_by)
    if state.capture.settings.shadows:
        ends = ShadowEnds.of(seen_by.seen.masks.only(state.used), state.relief, state.grid, state.model)
        ratios = {SHADOWS: ends.falls / np.maximum(ends.drops, 1e-9), **ratios}
    return {name: _opinion(each) for name, each in ratios.items() if len(each) >= FEWEST}


def _opinion(ratios: np.ndarray) -> Opinion:
    """The median of some ratios. They err alike, so it is known only to lie within their middle fifth."""
    low, middle, high = np.quantile(np.maximum(ratios, 0.01), [0.4, 0.5, 0.6])
    return Opinion(float(middle), float(np.log(high / low)))


def _by_shading(state: State, seen_by: State) -> dict[str, np.ndarray]:
    """At some pixels, the slope that shading gives along the relief's own, over that: by all lamps, and by halves."""
    sites = _on_even_slopes(state)
    slopes = true_slopes(state.relief, state.grid, sites)
    photometry = seen_by.photometry
    ratios = {}
    for name, lamps in {SHADING: state.used, **_halves(state)}.items():
        chances = np.zeros_like(photometry.prior.chances)
        chances[lamps] = photometry.prior.chances[lamps]
        part = replace(photometry, prior=replace(photometry.prior, chances=chances))
        found = part.explain(photometry.stack.codes[:, sites.rows, sites.columns], *sites, state.relief[sites])
        ratios[name] = (Materials(*found.materials).slopes * slopes).sum(axis=0) / (slopes**2).sum(axis=0)
    return ratios


def _on_even_slopes(state: State) -> Sites:
    steepness = np.hypot(*np.gradient(state.relief))
    steepest = ndimage.maximum_filter(steepness, WITHIN)
    gentlest = ndimage.minimum_filter(steepness, WITHIN)
    even = (steepest < STEEPEST) & (gentlest > np.maximum((1 - EVEN) * steepest, GENTLEST))
    chosen = np.flatnonzero(ndimage.binary_erosion(~state.void) & even & (state.metal < MOSTLY_METAL))
    return Sites(*np.unravel_index(chosen[:: len(chosen) // MOST + 1], steepness.shape))


def _halves(state: State) -> dict[str, list[int]]:
    if len(state.used) < 2 * FEWEST_LAMPS:
        return {}
    model = state.model.take(state.used)
    used = np.array(state.used)
    if np.ptp(model.sines) < ONE_ELEVATION:
        order = used[np.argsort(np.arctan2(*model.runs.T))].tolist()
        return {"odd lamps": order[::2], "even lamps": order[1::2]}
    order = used[np.argsort(model.sines)].tolist()
    return {LOWER: order[: len(order) // 2], HIGHER: order[len(order) // 2 :]}

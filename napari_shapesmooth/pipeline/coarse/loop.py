"""The loop of the coarse fit: settle the rivals, then let masks, surface and lighting refine each other."""

from dataclasses import replace

import numpy as np

from ...common.parallel import Progress
from ...lighting.trust import LampSource
from ...surface.checks import Agreement, axes_mistake, misfits
from ...surface.observations import Observations
from .many_lamps import extended, joint_lamps, only
from .moves import STEPS, adjusted, made_integrable, rescaled, solved, with_metal, witnessed
from .rivals import settle_ground, settle_relief, settle_response
from .second_opinions import second_opinions
from .state import State

# The rounds of masks, surface and lighting, if more than one. A calibration is exact enough to gain from a second,
# in which the light that the surface sends to itself is better known.
ROUNDS = {LampSource.PHOTOGRAPHS: 4, LampSource.CALIBRATION: 2}


def fit_coarsely(start: State, progress: Progress) -> State:
    """The best explanation of a capture that can be reached from a start."""
    if start.capture.stack is None:
        return _fit_masks(start, progress)
    joint = joint_lamps(start)
    state = settle_ground(only(start, joint))
    progress(0.15)
    state = settle_response(state)
    progress(0.3)
    state = adjusted(replace(state, metal=np.maximum(state.metal, 0)), steps=STEPS if state.guessed else STEPS // 2)
    rounds = ROUNDS.get(state.beliefs.source, 1)
    for done in range(rounds):
        if state.guessed:
            state = rescaled(witnessed(made_integrable(state) if done == 0 else state))
        if state.guessed and done in (0, rounds - 1):
            state = settle_relief(state)
        state = _refined(state, progress.part(0.4 + 0.4 * done / rounds, 0.4 + 0.4 * (done + 1) / rounds))
    state = extended(state, start, joint)
    progress(0.85)
    screened = _screened(state, state.seen.observed, state.seen.misfits)
    if screened.used != state.used:
        state = _without_misfits(screened, start, joint)
    final = replace(with_metal(state, state), flat_field=state.seen.flat_field)
    final = solved(final, state.seen.observed, progress.part(0.9, 1))
    return replace(final, opinions=second_opinions(final, state))


def _refined(state: State, progress: Progress) -> State:
    """One round: the masks and the shading under the lighting, the surface that fits them, and the lighting again."""
    seen = state.seen
    surfaced = solved(with_metal(state, state), seen.observed, progress)
    if state.surface is None and state.beliefs.source in (
        LampSource.DIRECTIONS,
        LampSource.POSITIONS,
        LampSource.EXACT,
    ):
        observed = seen.observed.take(state.used)
        if mistake := axes_mistake(observed, _agreement(surfaced, seen.observed)):
            return replace(surfaced, mistake=mistake)
    return adjusted(surfaced, masks=seen.masks, steps=5)


def _without_misfits(state: State, start: State, joint: list[int]) -> State:
    """Fit the lighting once more, to the photographs that are left."""
    fewer = only(state, joint)
    fewer = adjusted(solved(fewer, fewer.seen.observed), masks=fewer.seen.masks)
    return extended(fewer, replace(start, used=state.used), joint)


def _fit_masks(state: State, progress: Progress) -> State:
    """Fit given masks alone, under the lamps as they are."""
    masks = state.capture.masks
    observed = Observations.of(state.grid, masks and masks.within(~state.void), None)
    state = solved(state, observed, progress.part(0, 0.6))
    state = replace(state, mistake=axes_mistake(observed, Agreement.of(observed, state.relief)))
    screened = _screened(state, observed, None)
    return state if screened.used == state.used else solved(screened, observed, progress.part(0.6, 1))


def _screened(state: State, observed: Observations, shading_misfits: np.ndarray | None) -> State:
    """Leave out the photographs that do not fit the others."""
    if state.mistake or not state.capture.settings.screening:
        return state
    used = state.used
    of_shading = None if shading_misfits is None else shading_misfits[used]
    odd = misfits(observed.frame.directions[used, 2], _agreement(state, observed), of_shading)
    return replace(state, used=[k for place, k in enumerate(used) if place not in odd])


def _agreement(state: State, observed: Observations) -> Agreement:
    assert state.surface is not None
    return Agreement.of(observed.take(state.used), state.relief, list(state.surface.casts[state.used]))

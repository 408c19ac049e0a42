"""A step costs the cube of its lamps. So of many, only some are fitted together, and the rest follow in groups."""

from dataclasses import replace

import numpy as np

from ...lighting.sampling import choose_sites
from ...lighting.sky_search import likeliest_runs
from ...lighting.starts import with_matched_levels
from ...shading.model import OF_EACH_LAMP, ImageModel
from .moves import STEPS, adjusted, with_relief
from .rivals import TRIAL_SAMPLE
from .state import State, Surface

# Up to the first number of lamps are all fitted together. Of more, the second number are.
MOST_JOINT = 36
JOINT = 30
# The rest go so many at a time, beside a few of the joint ones that hold them in place.
GROUP = 20
ANCHORS = 10


def joint_lamps(state: State) -> list[int]:
    """The lamps that are fitted together."""
    if len(state.model) <= MOST_JOINT:
        return list(range(len(state.model)))
    return [state.used[k] for k in _spread(state.model.directions[state.used], JOINT)]


def only(state: State, lamps: list[int]) -> State:
    """The state of these photographs only."""
    surface = state.surface
    if surface is not None:
        surroundings = surface.surroundings._replace(indirect=surface.surroundings.indirect[lamps])
        surface = Surface(surface.relief, surface.casts[lamps], surroundings)
    return replace(
        state,
        capture=state.capture.take(lamps),
        beliefs=state.beliefs.take(lamps),
        model=state.model.take(lamps),
        used=[place for place, k in enumerate(lamps) if k in state.used],
        surface=surface,
    )


def extended(fitted: State, start: State, joint: list[int]) -> State:
    """The state of all the photographs of the `start`, given the one that was `fitted` to the `joint` ones."""
    rest = [k for k in range(len(start.model)) if k not in joint]
    if not rest:
        return fitted
    sites = choose_sites(fitted.photometry, TRIAL_SAMPLE)
    sample = fitted.sample_at(sites)
    model = _carried_over(fitted.model, start.model, joint)
    if fitted.guessed:
        assert start.capture.stack is not None
        runs = likeliest_runs(model, replace(sample, values=start.capture.stack.at(*sites).T), sites, fitted.relief)
        model = _with_rows(model.turned_to(runs), joint, fitted.model)
    centre = model if fitted.guessed else start.beliefs.centre
    beliefs = replace(fitted.beliefs, centre=_with_rows(centre, joint, fitted.model), exposures=start.beliefs.exposures)
    state = replace(fitted, capture=start.capture, beliefs=beliefs, model=model, used=start.used, surface=None)
    state = with_relief(state, fitted.relief)
    anchors = [joint[k] for k in _spread(fitted.model.directions, ANCHORS)]
    groups = -(-len(rest) // GROUP)
    for group in (rest[first::groups] for first in range(groups)):
        some = only(state, group + anchors)
        matched = with_matched_levels(some.model, replace(some.sample_at(sites), start=sample.start))
        started = _with_rows(matched, list(range(len(group), len(matched))), model.take(anchors))
        held = replace(some.beliefs, centre=started, held=ANCHORS, scale=(0, 0))
        found = adjusted(
            replace(some, model=started, beliefs=held), sites, steps=2 * STEPS if fitted.guessed else STEPS
        )
        model = _with_rows(model, group, found.model.take(list(range(len(group)))))
    return with_relief(replace(state, model=model), fitted.relief) if fitted.guessed else replace(state, model=model)


def _carried_over(fitted: ImageModel, start: ImageModel, joint: list[int]) -> ImageModel:
    """All the lamps, of which those that were not fitted have changed as the joint ones did on the whole."""
    rows = {name: getattr(start, name) for name in OF_EACH_LAMP}
    rows["nearness"] = (start.closeness + np.mean(fitted.closeness - start.closeness[joint])) / start.sines
    rows["levels"] = start.levels + np.mean(fitted.levels - start.levels[joint])
    rows["room"] = np.full(len(start), fitted.room.mean())
    rows["black"] = np.full(len(start), fitted.black.mean())
    return _with_rows(replace(fitted, given=start.given, **rows), joint, fitted)


def _with_rows(model: ImageModel, lamps: list[int], others: ImageModel) -> ImageModel:
    """A model in which some lamps are those of another."""
    rows = {name: getattr(model, name).copy() for name in OF_EACH_LAMP}
    for name, values in rows.items():
        values[lamps] = getattr(others, name)
    return replace(model, **rows)


def _spread(directions: np.ndarray, count: int) -> list[int]:
    """Some lamps that are far apart: each in turn is the farthest from those before it."""
    chosen = [int(directions[:, 2].argmin())]
    nearest = np.full(len(directions), -np.inf)
    while len(chosen) < min(count, len(directions)):
        nearest = np.maximum(nearest, directions @ directions[chosen[-1]])
        nearest[chosen] = np.inf
        chosen.append(int(nearest.argmin()))
    return sorted(chosen)

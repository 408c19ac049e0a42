"""The steps of the coarse fit. Each takes a state and gives a better one."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...common.compiled import f32
from ...common.parallel import SILENT, Progress, each
from ...geometry.rays import cast_light
from ...lighting import witnesses
from ...lighting.adjustment import adjust
from ...lighting.integrability import integrable
from ...lighting.sampling import Sites, choose_sites
from ...lighting.starts import with_matched_levels
from ...lighting.terms import Evidence
from ...lighting.terms.shadow_ends import ShadowEnds
from ...lighting.witnesses import Witness
from ...shading.interreflection import Surroundings, interreflection
from ...shadows.masks import Masks
from ...surface import dense
from ...surface.observations import Observations
from .state import BLUR, State, Surface

# The steps of one adjustment.
STEPS = 4
# The share of a full solve's steps that a coarse one takes: from nothing, and from the last surface.
EFFORT = 0.5
WARM_EFFORT = 0.33
# A pixel counts as metal if its highlight is this many times its matte light. It sways others this many pixels away.
METAL = 2
NEARBY = 3
# What is brighter than this many bright pixels is a highlight, which sends little light to its neighbours.
GLINT = 2
# Within one adjustment, the scale of guessed lamps keeps this near to what the witnesses said before it.
HELD_SCALE = 0.01


def matched(state: State, sites: Sites) -> State:
    """Match the lamps' levels to the photographs at some pixels."""
    for _ in range(2):
        state = replace(state, model=with_matched_levels(state.model, state.sample_at(sites)))
    return state


def adjusted(state: State, sites: Sites | None = None, masks: Masks | None = None, steps: int = STEPS) -> State:
    """Adjust the lighting to some pixels, and to the shadows' ends in any masks, and bend the surface to go with it."""
    free = state.guessed and not state.beliefs.held
    if free:
        state = _recentred(state)
    photometry = state.photometry
    sample = state.sample_at(sites or choose_sites(photometry))
    ends = None
    if masks and state.capture.settings.shadows:
        ends = ShadowEnds.of(masks.only(state.used), state.relief, state.grid, state.model)
    evidence = Evidence(sample, ends, levelled=free, read_as_srgb=state.beliefs.encoding != "linear")
    fit = adjust(state.model, state.beliefs, evidence, photometry.unit, steps)
    said = {}
    if free:
        said = {name: witness.after(np.log(fit.unknowns.factor)) for name, witness in state.witnesses.items()}
        said["highlights and near lamps"] = witnesses.reflectance(fit, state.beliefs.scale)
    return replace(
        state,
        model=fit.unknowns.model,
        beliefs=replace(state.beliefs, sizes=fit.sizes),
        surface=state.surface and state.surface._replace(relief=fit.reshaped(state.relief)),
        fit=fit,
        witnesses=said,
    )


def _recentred(state: State) -> State:
    """Centre the prior of guessed lamps where they now are."""
    model = state.model
    levels = np.log(model.sines) + state.beliefs.exposures
    shift = np.mean(levels - model.levels)  # The albedo takes up whatever all lamps share.
    model = replace(model, levels=model.levels + shift, room=model.room * np.exp(shift))
    centre = replace(state.beliefs.centre, runs=model.runs, levels=levels)
    scale = (0.0, HELD_SCALE)
    return replace(
        state,
        model=model,
        beliefs=replace(state.beliefs, centre=centre, scale=scale, surfaced=state.surface is not None),
    )


def made_integrable(state: State) -> State:
    """Turn guessed lamps so that the slopes which they give are most nearly those of a surface."""
    seen = state.seen
    return replace(
        state, model=integrable(state.model, seen.materials, ~state.void), metal=with_metal(state, state).metal
    )


def witnessed(state: State) -> State:
    """Hear the witnesses of the scale that need no adjustment."""
    used = state.model.take(state.used)
    on_object = ~state.void if state.ground is None else ~(state.void | state.ground)
    said = {
        "usual lamps": witnesses.usual_lamps(used, state.backdrop),
        "equal lamps": witnesses.equal_lamps(used, state.beliefs.exposures[state.used]),
        "smooth albedo": witnesses.smooth_albedo(state.seen.materials, on_object),
    }
    if state.backdrop:
        said["rounded outline"] = witnesses.rounded_outline(state.seen.materials, on_object)
    return replace(state, witnesses={**state.witnesses, **said})


def rescaled(state: State) -> State:
    """Raise the relief and the lamps to the scale that the witnesses give together."""
    log_factor = Witness.of_all(state.witnesses.values()).log_factor
    factor = np.exp(log_factor)
    return replace(
        state,
        model=state.model.raised(factor),
        surface=state.surface and state.surface._replace(relief=f32(factor) * state.relief),
        witnesses={name: witness.after(log_factor) for name, witness in state.witnesses.items()},
    )


def solved(state: State, observed: Observations, progress: Progress = SILENT) -> State:
    """Fit the surface to these observations."""
    start = state.surface and state.surface.relief
    relief = dense.solve(observed.take(state.used), 1, start, EFFORT if start is None else WARM_EFFORT, progress)
    return with_relief(state, relief)


def with_relief(state: State, relief: np.ndarray) -> State:
    """The state with this relief, and with the shadows that it casts and the light that it sends to itself."""
    grid = state.grid
    casts = np.array(
        each(lambda k: ndimage.gaussian_filter(cast_light(relief, grid, k), BLUR), range(len(state.model)))
    )
    surroundings = Surroundings.open(casts.shape)
    if state.capture.stack is not None:
        surroundings = interreflection(
            np.array([*map(np.take, _shares_of_bright(state), state.photometry.stack.codes)]), relief
        )
    return replace(state, surface=Surface(relief, casts, surroundings))


def _shares_of_bright(state: State) -> np.ndarray:
    """The light that each code of each photograph stands for, as a share of a bright pixel's."""
    model = state.model
    light = model.response.light(state.photometry.stack.values) - model.black[:, None]
    return f32(np.clip(light / model.response.light(np.array(state.capture.bright)), 0, GLINT))


def with_metal(state: State, seen_by: State) -> State:
    """The state with the metal that another has seen."""
    materials = seen_by.seen.materials
    return replace(state, metal=ndimage.gaussian_filter(f32(materials.specular > METAL * materials.diffuse), NEARBY))

"""Questions that small steps cannot answer. Each rival is a start of its own, and the one of least cost is kept."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...lighting import tuning, witnesses
from ...lighting.backdrop import lies_on_its_surround
from ...lighting.ground import border, find_ground, may_hold_ground, mostly_border, waviness
from ...lighting.priors import CURVE
from ...lighting.sampling import Sites, choose_sites
from ...lighting.starts import flat_fielded
from ...lighting.terms.photographs import FREE
from ...lighting.witnesses import Witness
from ...shading.response import Decoding, Response
from ...surface.checks import HALF_TURN, shadow_costs
from .moves import STEPS, adjusted, made_integrable, matched, rescaled, witnessed
from .state import CoarseCapture, State, Verdict

# The questions, and the answers that other modules ask about.
GROUND = "the ground"
RESPONSE = "the values"
RELIEF = "bump or pit"
FLAT = "flat"
CURVED = "curved"
# A wide band round the picture is this share of its shorter side.
WIDE_BORDER = 0.12
# Ground on all sides holds this share of the border.
ALL_ROUND = 0.8
# The middle tones are no darker than this, even in black photographs.
DARKEST_MIDDLE = 1e-4
# A light file gives the scale this well.
FILE_SCALE = 0.05
# Rivals are fitted to this share of a usual sample.
TRIAL_SAMPLE = 0.4
# A rival's guessed lamps are mended and scaled this many times.
GUESSES = 2


def settle_ground(state: State) -> State:
    """Is what lies round the object flat ground, or is it curved: a part of the object, or else a backdrop?"""
    capture = state.capture
    assert capture.stack is not None
    allowed = ~capture.blank & (capture.surround | ~capture.surround.any())
    if not may_hold_ground(allowed):
        return state
    edge = allowed & border(allowed.shape)
    level = replace(state, ground=edge)
    if not state.calibrated:
        level = replace(level, model=flat_fielded(state.model, capture.stack, allowed & mostly_border(edge.shape)))
    slopes = level.photometry.segment(masks=False).shading.slopes
    ground = _candidate_ground(capture, slopes, allowed)
    if ground is None:
        return state
    level = replace(level, ground=ground)
    sites = choose_sites(level.photometry, TRIAL_SAMPLE)
    bows = {FLAT: tuning.TUNING.flat_bow, CURVED: tuning.TUNING.curved_bow}
    level = _with_bow(level, bows[FLAT], sites, STEPS)
    rivals = {name: _with_bow(level, bow, sites, STEPS // 2) for name, bow in bows.items()}
    costs = _evidence(rivals)
    smooth = _smooth_share(ground)
    costs[CURVED] += smooth * tuning.TUNING.smooth_but_curved
    costs[FLAT] += (1 - smooth) * (waviness(slopes, ground) / tuning.TUNING.wavy) ** 2
    best = _judged(GROUND, rivals, costs)
    if best.verdicts[GROUND].winner == FLAT:
        return replace(best, beliefs=replace(best.beliefs, bow=0))
    if capture.surround.any():
        return replace(state, verdicts=best.verdicts)
    return replace(best, ground=None, beliefs=replace(best.beliefs, level_ground=False))


def _candidate_ground(capture: CoarseCapture, slopes: np.ndarray, allowed: np.ndarray) -> np.ndarray | None:
    """What is smooth. A dark surround must be so on all sides, unless the object lies on it, as on wrinkled cloth."""
    assert capture.stack is not None
    ground = find_ground(slopes, allowed)
    if not capture.surround.any() or (ground is not None and ground[border(ground.shape)].mean() >= ALL_ROUND):
        return ground
    return allowed if lies_on_its_surround(np.asarray(capture.stack.photographs), ~capture.surround) else None


def _smooth_share(ground: np.ndarray) -> float:
    """The share of a wide band round the picture that is smooth. True ground is more than patches along the edge."""
    return float(ground[border(ground.shape, WIDE_BORDER)].mean() ** 2)


def _with_bow(state: State, bow: float, sites: Sites, steps: int) -> State:
    return adjusted(replace(state, beliefs=replace(state.beliefs, level_ground=True, bow=bow)), sites, steps=steps)


def settle_response(state: State) -> State:
    """Were the values decoded rightly? The photographs, the lamps' levels and the tone curve all have a say."""
    if state.fit is None:
        state = matched(state, choose_sites(state.photometry, TRIAL_SAMPLE))
    sites = choose_sites(state.photometry, TRIAL_SAMPLE)
    starts = [state]
    if state.beliefs.linearize and not state.calibrated:
        starts += [_decoded(state, decoding) for decoding in other_decodings(state.beliefs.encoding)]
    rivals = {start.model.decoding.value: _tried(start, sites) for start in starts}
    share = min(rival.fit.share for rival in rivals.values() if rival.fit)
    return _judged(RESPONSE, rivals, {name: _response_cost(rival, share) for name, rival in rivals.items()})


def _tried(state: State, sites: Sites) -> State:
    """Fit a start roughly. Guessed lamps bend to suit a decoding, so each has them found anew."""
    state = adjusted(matched(state, sites), sites)
    for _ in range(GUESSES if state.guessed else 0):
        state = adjusted(rescaled(witnessed(made_integrable(state))), sites)
    return state


def _response_cost(state: State, share: float) -> float:
    """A wrong decoding errs alike under every lamp, so each pixel counts once, however many lamps there are."""
    assert state.fit is not None
    model = state.model.take(state.used)
    of_photographs = share / 2 * state.fit.pixel_costs["photographs"] / max(len(model) - FREE, 1)
    levels = witnesses.equal_lamps(model, state.beliefs.exposures[state.used], _contrast(state, model.response))
    scales = witnesses.usual_lamps(model, state.backdrop) if state.guessed else Witness.near(0, FILE_SCALE, wrong=0)
    of_levels = Witness.of_all([levels, scales]).cost
    of_curve = 2 * np.log1p(((model.curve / CURVE) ** 2).sum() / 4)
    misread = tuning.TUNING.misread if state.beliefs.lossless else tuning.TUNING.misread_jpeg
    return of_photographs + of_levels + of_curve + (0 if model.decoding is Decoding.AS_READ else misread)


def _contrast(state: State, response: Response) -> float:
    """The factor by which undoing a response multiplies the logarithms of the middle tones."""
    middle = np.array(max(state.capture.bright / 2, DARKEST_MIDDLE))
    return float(np.log2(response.light(middle) / response.light(middle / 2)))


def other_decodings(encoding: str) -> list[Decoding]:
    """What may still be due to photographs that were read with this encoding."""
    return {"srgb": [Decoding.UNDO_SRGB], "linear": [Decoding.APPLY_SRGB]}.get(
        encoding, [Decoding.UNDO_SRGB, Decoding.APPLY_SRGB]
    )


def _decoded(state: State, decoding: Decoding) -> State:
    """A start under another decoding, which multiplies every contrast, and so the fields, by about one factor."""
    model = state.model
    factor = _contrast(state, Response(decoding=decoding))
    model = replace(model, decoding=decoding, curve=np.zeros(4), fields=factor * model.fields, black=0 * model.black)
    return replace(state, model=replace(model, nearness=model.nearness * (1 if model.given.near else factor)))


def settle_relief(state: State) -> State:
    """Resolve the convex/concave ambiguity of guessed lamps, by the cast shadows and by the lamps' fall-off."""
    upright, inverted = shadow_costs(state.seen.observed.take(state.used), [np.eye(2), np.array(HALF_TURN)])
    # Turned over, near lamps would dim toward themselves. An uneven beam can do that too, so the cost grows slowly.
    beyond = np.arcsinh(state.model.closeness.mean() / tuning.TUNING.beyond_infinity)
    turned = RELIEF in state.verdicts and state.verdicts[RELIEF].winner == "concave"
    names = ("concave", "convex") if turned else ("convex", "concave")
    rivals = dict(zip(names, (state, replace(state, model=state.model.inverted(), surface=None)), strict=True))
    costs = dict(zip(names, (upright, inverted + beyond), strict=True))
    costs["concave"] += tuning.TUNING.concave
    best = _judged(RELIEF, rivals, costs)
    verdict = best.verdicts[RELIEF]
    first = state.verdicts.get(RELIEF, verdict)
    if first.winner == verdict.winner:  # The lighting has since been fitted to the winner, which flatters it.
        verdict = verdict._replace(margin=min(first.margin, verdict.margin))
    return replace(best, verdicts={**best.verdicts, RELIEF: verdict})


def _evidence(rivals: Mapping[str, State]) -> dict[str, float]:
    """The cost of each rival's last adjustment. Their pixels all count for as little as the worst one's do."""
    fits = {name: state.fit for name, state in rivals.items() if state.fit}
    share = min(fit.share for fit in fits.values())
    return {name: fit.cost(share) for name, fit in fits.items()}


def _judged(question: str, rivals: Mapping[str, State], costs: Mapping[str, float]) -> State:
    """The rival of least cost, with the verdict on record."""
    winner, *others = sorted(rivals, key=costs.__getitem__)
    best = rivals[winner]
    if not others:
        return best
    stake = abs(_log_run(best) - _log_run(rivals[others[0]]))
    verdict = Verdict(winner, others[0], float(costs[others[0]] - costs[winner]), stake)
    return replace(best, verdicts={**best.verdicts, question: verdict})


def _log_run(state: State) -> float:
    """The logarithm of the lamps' usual cotangent. Heights go as one over that."""
    return float(np.log(np.median(np.hypot(*state.model.runs.T)) + 1e-9))

"""Whether the camera moved, and how, from coarse to fine.

Even without its shadows, the detail seems to follow the lamp by up to a pixel. So what is measured is believed only
where no lamp explains it: as a bump, which holds from one photograph on; as a jolt of one photograph; as a steady
drift; or as a shake that differs in every one.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..common.parallel import SILENT, Progress
from .detail import SIDE, Detail
from .registration import Match, improvement, match

COARSEST = 240  # pixels along the side of the first scale, at which 16 pixels are 7% of the picture
FINEST = 2500  # pixels; a larger picture is seldom sharp to the pixel, so it is compared in blocks
# All these are in pixels of a scale.
LAMP_BIAS = 0.5  # how far detail seems to follow the lamp
SCATTER = 0.2  # how far it seems to move otherwise, in the worst of real captures from a fixed camera
SHAKE = 0.3  # a usual movement beyond this is a shake
SURE = 0.5  # a motion with a larger error is not known
LEAST = 0.75  # a smaller bump is not worth the blur of resampling
WHOLE = 0.15  # a shift this near a whole number is rounded, and a stretch this small is dropped
CONVINCING = 20  # the fall in chi-squared for which a bump is believed
BETTER = 1.2  # how many times better photographs must correlate once they are moved
FAR_BETTER = 2  # the same on a plain surface, if its detail moves with the lamp
PLAIN = 0.1  # the photographs of a plain surface usually correlate by less, even in register
FISHER = 3  # a true shake seems to follow them by this ratio of variances about once in fifty times
MOST = 0.95  # if a smaller share of the photographs is placed, the rest are sought twice as far away
FOR_SHAKE = 10  # photographs; with fewer, the lamps explain any shake
MOST_BUMPS = 2  # more than these are a shake
SHARED = 0.05  # photographs that correlate by this much, whatever their lamps, have detail to be registered by
CHANCE = 0.27  # the most that unrelated photographs correlate over one tile, once the best motion has been sought
SMALLEST = 3  # tiles; a smaller picture has too little detail to tell a movement from chance
STRANGE = 8  # and they do so this many times better than with a photograph that is lost
FOR_LOSS = 6  # photographs; of fewer, one under a grazing lamp may well share nothing with the others


@dataclass(frozen=True, eq=False)
class Movement:
    """``motions`` is (light, 2), and zero for a photograph that stays. The other two are (light,) booleans.

    ``lost`` photographs share no detail with the others, though those do. ``known`` ones had enough to go by.
    """

    motions: np.ndarray
    lost: np.ndarray
    known: np.ndarray


def find_movement(roots: np.ndarray, expected: bool = False, progress: Progress = SILENT) -> Movement:
    """From (light, row, column) square roots of the light, on any scale. If movement is ``expected``, less will do."""
    count, shape = len(roots), roots.shape[1:]
    still = np.zeros((count, 2), complex)
    if count < 2 or min(shape) < SIDE or math.prod(shape) < SMALLEST * SIDE**2:
        return Movement(still, np.zeros(count, bool), np.full(count, count < 2))
    first, *finer = blocks = _blocks(shape)
    movement = _at_scale(roots, still, first, expected)
    if count >= FOR_LOSS and movement.known.mean() < MOST and min(shape) >= 2 * first * SIDE:
        progress(0)
        if (start := _at_scale(roots, still, _even(2 * first), True).motions).any():
            far = _at_scale(roots, start, first, expected)
            movement = far if far.known.sum() > movement.known.sum() else movement
    for block in finer:
        progress(blocks.index(block) / len(blocks))
        closer = _at_scale(roots, movement.motions, block, expected)
        if closer.known.mean() > 0.5:
            movement = Movement(closer.motions, movement.lost & ~closer.known, movement.known | closer.known)
    return movement


def _blocks(shape: tuple[int, ...]) -> list[int]:
    side = math.sqrt(math.prod(shape))
    blocks = [_even(max(1, min(int(side / COARSEST), min(shape) // SIDE)))]
    while blocks[-1] > (finest := math.ceil(side / FINEST)):
        blocks.append(_even(max(blocks[-1] // 4, finest)))
    return blocks


def _even(block: int) -> int:
    """A large block is sampled at 4 x 4 pixels, which must lie evenly."""
    return block if block < 4 else block // 4 * 4


def _at_scale(roots: np.ndarray, start: np.ndarray, block: int, expected: bool) -> Movement:
    """Measure and judge. A tile is only shifted while it is matched, so after a change it is cut anew."""
    motions = start
    for _ in range(3):
        detail = Detail.of(roots, motions, block)
        found = match(detail, bool(motions.any()))
        to_pixels = np.array([1, detail.radius]) / block
        tiles = min(len(detail.places), roots[0].size / (SIDE * block) ** 2)  # those of a small picture overlap
        linked = _linked(found.correlations, CHANCE / math.sqrt(tiles))
        lost = ~linked & _shows_loss(linked, found.correlations)
        known = linked & (found.errors < SURE)
        if known.sum() < max(2, len(known) / 2):
            return Movement(start, lost, np.zeros_like(known))
        before = motions * to_pixels
        measured = before + found.motions * (1 + motions[:, 1:])
        believed, shaken = _believed(measured, found, known, detail.likeness, expected)
        unsteady = _follows_lamps(measured, known, detail.likeness) if shaken else _wanders(measured, believed, known)
        needed = FAR_BETTER if unsteady and np.median(np.abs(found.correlations)) < PLAIN else BETTER
        change = believed - before
        slight = np.abs(change - change[0]).max() < LEAST
        if not believed.any() or (slight and motions.any()) or improvement(detail, change) > needed:
            motions = believed / to_pixels
        if slight or not motions.any():
            break
    return Movement(_rounded(motions, detail.radius), lost, known)


def _believed(
    measured: np.ndarray, found: Match, known: np.ndarray, likeness: np.ndarray, expected: bool
) -> tuple[np.ndarray, bool]:
    """The part of the measured motions that is the camera's, from where most photographs are, and if it is a shake."""
    errors = np.where(known, np.hypot(found.errors, SCATTER), 1e3)
    events, rest, more = _events(measured, errors, likeness)
    scatter = np.median(np.linalg.norm(rest[known], axis=1))
    shaken = known.sum() >= FOR_SHAKE and scatter > max(SHAKE, 3 * np.median(found.errors[known]))
    if shaken or more:
        return _centred(np.where(known[:, None], measured, events)), True
    events = _centred(events)
    if not expected:
        return events, False
    measured = _centred(np.where(known[:, None], measured, events + np.mean((measured - events)[known], axis=0)))
    return np.where(np.linalg.norm(measured - events, axis=1, keepdims=True) > LEAST, measured, events), False


def _main_lightings(likeness: np.ndarray) -> np.ndarray:
    """The three main ways in which the lighting differs, as (light, way)."""
    return np.linalg.eigh(likeness)[1][:, -3:]


def _wanders(measured: np.ndarray, believed: np.ndarray, known: np.ndarray) -> bool:
    """Whether the motions that are not the camera's are far more than fixed detail would show."""
    return bool(np.sqrt((measured - believed)[known].var(axis=0).sum()) > 2 * LAMP_BIAS)


def _follows_lamps(measured: np.ndarray, known: np.ndarray, likeness: np.ndarray) -> bool:
    """Whether the lighting explains more of the motions than it would of a shake, by Fisher's ratio.

    A smooth, plain surface has no detail but the rims of its shadows, and those move with the lamp by many pixels.
    """
    ways = _main_lightings(likeness)[known]
    ways -= ways.mean(axis=0)
    motions = measured[known] - measured[known].mean(axis=0)
    explained = ways @ np.linalg.lstsq(ways, motions)[0]
    spare = len(ways) - ways.shape[1] - 1
    return bool(
        spare * np.linalg.norm(explained) ** 2 > FISHER * ways.shape[1] * np.linalg.norm(motions - explained) ** 2
    )


def _events(measured: np.ndarray, errors: np.ndarray, likeness: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """The bumps, jolts and drift that the motions show, what neither they nor lamps explain, and if that has more.

    This is forward selection in generalised least squares. The lamps' part is a random effect, which lies along the
    three main ways in which the lighting differs.
    """
    count = len(measured)
    lamps = _main_lightings(likeness) * LAMP_BIAS * math.sqrt(count / 3)
    precision = np.linalg.inv(np.diag(errors**2) + lamps @ lamps.T)
    candidates = np.column_stack([np.tri(count)[:, 1:], np.eye(count), np.linspace(0, 1, count)])
    chosen = np.ones((count, 1))
    while True:
        solve = np.linalg.solve(chosen.T @ precision @ chosen, chosen.T @ precision)
        unexplained = precision - precision @ chosen @ solve
        weights = np.sum(candidates * (unexplained @ candidates), axis=0) + 1e-3
        sizes = np.linalg.norm(candidates.T @ unexplained @ measured, axis=1) / weights
        gains = np.where(sizes > LEAST, sizes**2 * weights, 0)
        more = bool(gains.max() > CONVINCING)
        if not more or chosen.shape[1] > MOST_BUMPS:
            return chosen @ solve @ measured, errors[:, None] ** 2 * (unexplained @ measured), more
        chosen = np.column_stack([chosen, candidates[:, gains.argmax()]])


def _centred(motions: np.ndarray) -> np.ndarray:
    """The motions from that of the photograph that is nearest to all the others."""
    distances = np.linalg.norm(motions[:, None] - motions, axis=2)
    centred = motions - motions[distances.sum(axis=1).round(6).argmin()]
    return np.where(np.abs(centred) < 1e-6, 0, centred)


def _rounded(motions: np.ndarray, radius: float) -> np.ndarray:
    """A shift by whole pixels needs no interpolation."""
    shifts, stretches = motions.T
    plain = np.abs(stretches) * radius < WHOLE
    whole = plain & (np.abs(shifts - shifts.round()) < WHOLE)
    return np.column_stack([np.where(whole, shifts.round(), shifts), np.where(plain, 0, stretches)])


def _linked(correlations: np.ndarray, chance: float) -> np.ndarray:
    """The largest group of photographs that shared detail links."""
    count = len(correlations)
    links = np.abs(correlations) > chance
    groups = np.arange(count)
    while (groups != (merged := np.minimum(groups, np.where(links, groups, count).min(axis=1)))).any():
        groups = merged
    return groups == np.bincount(groups).argmax()


def _shows_loss(linked: np.ndarray, correlations: np.ndarray) -> bool:
    """Whether the rest are one photograph, or the first or the last ones, and no lamp explains their strangeness."""
    if len(linked) < FOR_LOSS or linked.sum() < 3:
        return False
    pairs = np.abs(correlations[np.ix_(linked, linked)][np.triu_indices(linked.sum(), 1)])
    one_event = np.count_nonzero(np.diff(linked)) == 1 or np.count_nonzero(~linked) == 1
    strangers = np.abs(correlations[np.ix_(linked, ~linked)])
    return bool(
        one_event and np.quantile(pairs, 0.35) > max(SHARED, STRANGE * np.median(strangers) if strangers.size else 0)
    )

"""Checks that need no truth: does the surface cast the shadows that were seen, and do the lights make sense?"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..common.parallel import each
from ..geometry.rays import cast_light
from . import dense
from .observations import Observations

# A photograph is compared with this many others, the nearest in elevation.
PEERS = 6
# It does not fit if its misfit is this many times theirs, and over a floor that noise alone does not reach.
ODD_SHADOWS = 2.5
LEAST_SHADOW_MISFIT = 0.55
ODD_SHADING = 2.5
LEAST_SHADING_MISFIT = 0.08
# Shadows that cover much less of the picture than this may be missed without blame.
BENEFIT = 0.02
# Agreement says nothing when shadows, seen and cast, cover less of the picture than this, or than this share of
# what they cover in the median photograph.
FEW_SHADOWS = 0.005
FEWER_SHADOWS = 0.25
# The lights' axes are doubted under this agreement, and blamed if others cut the energy to this share and agree
# this much better.
DOUBTFUL = 0.8
BLAMED = 0.7
CLEARER = 0.05
# This much less agreement costs one unit of log likelihood. So does this much more log energy times the share of the
# picture in shadow, of which no more than the last counts.
TELLING_AGREEMENT = 0.05
TELLING_ENERGY = 0.01
PLENTY = 0.05
# Each way to get the axes wrong, as the matrix on (down, right) that mends it.
HALF_TURN = ((-1, 0), (0, -1))
MISTAKES = {
    "mirrored left to right: negate x": ((1, 0), (0, -1)),
    "mirrored top to bottom: negate y": ((-1, 0), (0, 1)),
    "turned by half a circle: negate x and y": HALF_TURN,
    "turned: add 90 degrees to each azimuth": ((0, -1), (1, 0)),
    "turned: take 90 degrees from each azimuth": ((0, 1), (-1, 0)),
    "mirrored: swap x and y": ((0, -1), (-1, 0)),
    "mirrored: swap x and y, and negate both": ((0, 1), (1, 0)),
}


@dataclass(frozen=True, eq=False)
class Agreement:
    """For each photograph, the share of the picture that is shadow in both its mask and the surface's own shadows, and
    the mean of the shares in each. Pixels count by their confidence. ``conflict`` is where the two differ.
    ``weights`` has each photograph's sum of confidence.
    """

    common: np.ndarray
    mean: np.ndarray
    conflict: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, observed: Observations, relief: np.ndarray, casts: list[np.ndarray] | None = None) -> "Agreement":
        """`casts` are the relief's own lit shares, if they are at hand."""

        def compare(k: int) -> tuple[float, float, np.ndarray, int]:
            cast = (casts[k] if casts else cast_light(relief, observed.frame, k)) < 0.5
            seen = observed.lit[k] < 128
            weight = observed.confidence[k]
            differ = weight * (cast != seen)
            whole = max(int(weight.sum()), 1)
            common = (weight * (cast & seen)).sum() / whole
            return common, common + differ.sum() / whole / 2, differ, whole

        common, mean, differences, weights = zip(*each(compare, range(len(observed.lit))), strict=True)
        conflict = sum(differences, np.zeros(relief.shape, np.float32)) / (255 * len(differences))
        return cls(np.array(common), np.array(mean), conflict, np.array(weights))

    def exchanged(self, old: "Agreement", new: "Agreement") -> "Agreement":
        """With the shares that follow when the agreement of one window changes from `old` to `new`."""
        weights = np.maximum(self.weights + new.weights - old.weights, 1)
        common = (self.common * self.weights + new.common * new.weights - old.common * old.weights) / weights
        mean = np.maximum(self.mean * self.weights + new.mean * new.weights - old.mean * old.weights, 0) / weights
        return Agreement(np.clip(common, 0, mean), mean, self.conflict, weights)

    def score(self, lamps: int | list[int]) -> float | None:
        """The Dice coefficient of these photographs together: 1 if the shadows coincide, None if they are too few."""
        mean = self.mean[lamps]
        telling = np.max(mean) >= max(FEW_SHADOWS, FEWER_SHADOWS * np.median(self.mean))
        return float(np.sum(self.common[lamps]) / np.sum(mean)) if telling else None


def misfits(elevations: np.ndarray, agreement: Agreement, shading_misfit: np.ndarray | None) -> list[int]:
    """The photographs that fit far worse than others lit from as high, worst first: never over a quarter of all."""
    count = len(elevations)
    if count <= PEERS:
        return []
    apart = abs(elevations[:, None] - elevations) + np.diag(np.full(count, np.inf))
    peers = np.argsort(apart, axis=1, kind="stable")[:, :PEERS]

    def oddness(misfit: np.ndarray, ratio: float, floor: float) -> np.ndarray:
        return misfit / np.maximum(ratio * np.median(misfit[peers], axis=1), floor)

    wrong = (agreement.mean - agreement.common) / (agreement.mean + BENEFIT)
    odd = oddness(wrong, ODD_SHADOWS, LEAST_SHADOW_MISFIT)
    if shading_misfit is not None:
        odd = np.maximum(odd, oddness(shading_misfit, ODD_SHADING, LEAST_SHADING_MISFIT))
    return [int(k) for k in np.argsort(-odd)[: count // 4] if odd[k] > 1]


def axes_mistake(observed: Observations, agreement: Agreement) -> str | None:
    """How the lights seem to be mirrored or turned, if a surface fits much better when that is undone."""
    score = agreement.score(list(range(len(observed.lit))))
    if score is None or score > DOUBTFUL or len(observed.lit) < 3:
        return None
    small = _small(observed, agreement.mean)
    trials = {name: _trial(small, matrix) for name, matrix in MISTAKES.items()}
    best = min(trials, key=lambda name: trials[name][0])
    energy, agreed = _trial(small, ((1, 0), (0, 1)))
    return best if trials[best][0] < BLAMED * energy and trials[best][1] > agreed + CLEARER else None


def shadow_costs(observed: Observations, matrices: list[np.ndarray]) -> list[float]:
    """How badly the best surface explains the shadows, under lamps that are moved by each matrix on (down, right)."""
    pairs = zip(observed.lit, observed.confidence, strict=True)
    shadows = np.array([np.where(lit < 128, confidence, 0).mean() / 255 for lit, confidence in pairs])
    if shadows.max() <= FEW_SHADOWS:
        return [0.0] * len(matrices)
    small = _small(observed, shadows, 140)
    weight = min(shadows.max(), PLENTY) / TELLING_ENERGY
    trials = [_trial(small, matrix) for matrix in matrices]
    return [float(weight * np.log(energy + 1e-9) - agreed / TELLING_AGREEMENT) for energy, agreed in trials]


def _small(observed: Observations, shadows: np.ndarray, width: int = 80) -> Observations:
    """A dozen of the photographs with the most shadow, on a grid at most this wide."""
    shadowy = np.argsort(-shadows, kind="stable")[: max(len(observed.lit) // 2, 12)]
    return observed.take(sorted(shadowy)[:: -(-len(shadowy) // 12)]).coarser(-(-max(observed.frame.shape) // width))


def _trial(observed: Observations, matrix: ArrayLike) -> tuple[float, float]:
    """The energy and the agreement of the best surface under lamps that are moved by a matrix on (down, right)."""
    turned = replace(observed, frame=observed.frame.turned(np.array(matrix)))
    if observed.shading:
        slopes = np.tensordot(np.array(matrix, np.float32), observed.shading.slopes, 1)
        turned = replace(turned, shading=observed.shading._replace(slopes=slopes))
    relief = dense.solve(turned, 1, effort=0.5 if observed.shading else 0.15)
    return dense.Energy(turned, 1)(relief)[0], Agreement.of(turned, relief).score(list(range(len(turned.lit)))) or 0

"""The scale of heights under lamps that were not given, from witnesses that are independent of each other.

Each witness gives a negative log likelihood for every factor by which the present heights could be multiplied. They
have heavy tails, so that one which is wrong is outvoted, and the uncertainty widens where they disagree.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import logsumexp

from ..shading.model import ImageModel
from ..shading.slopes import Materials
from . import tuning
from .adjustment import Fit

# The logarithms of the factors that are tried.
LOGS = np.linspace(-2.5, 2.5, 251)
# The chance that a witness is misled, and how far that may take it.
WRONG = 0.15
ASTRAY = 1.0
# This share of the things that stand before a backdrop are slabs, and not rounded.
SLABS = 0.5
# Of a change in a lamp's light, a photograph shows all under a fixed exposure, none under an automatic one, and any
# share under a phone's tone mapping. Each kind has its chance, and its share's mean and standard deviation.
EXPOSURES = ((0.55, 1.0, 0.08), (0.45, 0.2, 0.25))
SHARES = np.linspace(-0.3, 1.4, 69)
# No more lamps than this count as independent.
INDEPENDENT_LAMPS = 8
# Albedo is compared between pixels that lie this far apart, at most in this many pairs.
APART = 3
PAIRS = 6000
# The picture is cut into this many tiles each way, which are left out in turn to tell the error.
TILES = 3


class Witness(NamedTuple):
    """``costs`` has a value for each of the `LOGS`."""

    costs: np.ndarray

    @classmethod
    def near(cls, log_factor: float, error: float, wrong: float = WRONG) -> "Witness":
        """One that says this, and has some chance of being quite `wrong`."""
        right = np.exp(-(((LOGS - log_factor) / error) ** 2) / 2) / error
        anything = np.exp(-(((LOGS - log_factor) / (error + ASTRAY)) ** 2) / 2) / (error + ASTRAY)
        return cls(-np.log((1 - wrong) * right + wrong * anything + 1e-12))

    @classmethod
    def of_all(cls, witnesses: Iterable["Witness"]) -> "Witness":
        return cls(sum((witness.costs for witness in witnesses), np.zeros(len(LOGS))))

    @property
    def _chances(self) -> np.ndarray:
        return np.exp(-self.costs - logsumexp(-self.costs))

    def _quantiles(self, shares: list[float]) -> np.ndarray:
        chances = self._chances
        return np.interp(shares, np.cumsum(chances) - chances / 2, LOGS)

    @property
    def log_factor(self) -> float:
        """The median."""
        return float(self._quantiles([0.5])[0])

    @property
    def error(self) -> float:
        """The standard deviation of a normal distribution whose middle nine tenths are as wide."""
        return float(np.ptp(self._quantiles([0.05, 0.95])) / 3.29)

    @property
    def cost(self) -> float:
        """The negative log likelihood, summed over all factors."""
        return float(-logsumexp(-self.costs))

    def after(self, log_factor: float) -> "Witness":
        """What it says once the heights have been multiplied by that."""
        return Witness(np.interp(LOGS + log_factor, LOGS, self.costs))


def usual_lamps(model: ImageModel, backdrop: bool) -> Witness:
    """No rig has all its lamps at the horizon, or all overhead. This says little, and keeps the scale finite."""
    constants = tuning.TUNING
    tangent = constants.backdrop_tangent if backdrop else constants.relief_tangent
    spread = constants.backdrop_spread if backdrop else constants.relief_spread
    log_factor = np.log(np.median(np.hypot(*model.runs.T)) * tangent)
    return Witness(((LOGS - log_factor) / spread) ** 2 / 2)


def equal_lamps(model: ImageModel, exposures: np.ndarray, contrast: float = 1.0) -> Witness:
    """Under equal lamps and a fixed exposure, level ground is as bright as the sine of their elevation.

    Errors are those of the values as they were read, whose logarithms the decoding multiplies by `contrast`.
    """
    levels = model.levels - exposures
    log_sines = -np.log1p((model.runs**2).sum(axis=1) * np.exp(-2 * LOGS[:, None])) / 2
    variances = (levels - SHARES[:, None, None] * log_sines).var(axis=2) / contrast**2
    variances += tuning.TUNING.least_inequality**2
    chances = sum(
        chance / spread * np.exp(-(((SHARES - mean) / spread) ** 2) / 2) for chance, mean, spread in EXPOSURES
    )
    freedom = min(len(model), INDEPENDENT_LAMPS) - 1
    return Witness(-logsumexp(-freedom / 2 * np.log(variances), axis=0, b=np.reshape(chances, (-1, 1))))


def reflectance(fit: Fit, expected: tuple[float, float]) -> Witness:
    """Highlights and the fall-off of near lamps: how an adjustment pulled on the scale that was `expected`."""
    constants = tuning.TUNING
    mean, error = expected
    found = fit.unknowns["scale"][0]
    variance = fit.covariance_of("scale")[0, 0]
    precision = max(1 / variance - 1 / error**2, 1e-3)
    step = (found - mean) / error**2 / precision
    own = fit.evidence.sample.on_object
    flat = constants.gentle_reflectance / (np.median(np.hypot(*fit.unknowns["slopes"][own].T)) + 1e-6)
    doubt = float(np.linalg.norm([constants.reflectance_doubt / np.sqrt(precision), constants.least_reflectance, flat]))
    return Witness.near(float(np.clip(constants.reflectance_reach * step, -1, 1)), doubt)


def rounded_outline(materials: Materials, on_object: np.ndarray) -> Witness:
    """A thing that stands free before a backdrop turns its faces every way, unless it is a slab."""
    usual = tuning.TUNING.rounded_slope
    median = np.median(np.hypot(*materials.slopes[:, on_object])) if on_object.any() else usual
    return Witness.near(float(np.log(usual / (median + 1e-6))), tuning.TUNING.rounded_spread, wrong=SLABS)


def smooth_albedo(materials: Materials, heeded: np.ndarray) -> Witness:
    """At a wrong scale the albedo seems to change with the slope. At the true one it is smoothest."""
    constants = tuning.TUNING
    heeded = ndimage.binary_erosion(heeded, border_value=1) & (materials.diffuse > 0)
    first, second = pairs_among(heeded)
    if len(first) < PAIRS / 100:
        return Witness(np.zeros(len(LOGS)))
    level = np.log(materials.albedo * materials.up + 1e-9).ravel()
    steepness = (materials.slopes**2).sum(axis=0).ravel()
    logs = LOGS[::5]
    squares = np.exp(2 * logs[:, None], dtype=np.float32)
    secants = np.log((1 + squares * steepness[first]) / (1 + squares * steepness[second])) / 2
    roughness = np.sqrt(np.abs(level[first] - level[second] + secants))
    rows, columns = np.unravel_index(first, heeded.shape)
    tiles = _thirds(rows) * TILES + _thirds(columns)
    sums = np.array([roughness[:, tiles == tile].sum(axis=1) for tile in np.unique(tiles)])
    total = sums.sum(axis=0)
    best = _least(logs, total)
    others = np.array([_least(logs, total - part) for part in sums])
    scatter = np.sqrt(len(sums) - 1) * others.std()
    explained = 1 - total.min() / total[0]
    unexplained = constants.albedo_doubt / (explained + 1e-6)
    flat = constants.gentle_albedo / (np.sqrt(np.median(steepness[first])) + 1e-6)  # Such slopes are mostly faults.
    return Witness.near(best, float(np.linalg.norm([constants.least_albedo, scatter, unexplained, flat])))


def pairs_among(heeded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices of pairs of heeded pixels, down and across."""
    indices = np.arange(heeded.size).reshape(heeded.shape)
    down = indices[:-APART][heeded[:-APART] & heeded[APART:]]
    across = indices[:, :-APART][heeded[:, :-APART] & heeded[:, APART:]]
    step = (len(down) + len(across)) // PAIRS + 1
    first = np.append(down, across)[::step]
    second = np.append(down + APART * heeded.shape[1], across + APART)[::step]
    return first, second


def _thirds(places: np.ndarray) -> np.ndarray:
    return (places - places.min()) * TILES // (np.ptp(places) + 1)


def _least(logs: np.ndarray, costs: np.ndarray) -> float:
    """Where a sampled curve is least, by a parabola."""
    k = int(np.clip(costs.argmin(), 1, len(costs) - 2))
    before, here, after = costs[k - 1 : k + 2]
    shift = np.clip((before - after) / (2 * (before - 2 * here + after) + 1e-12), -1, 1)
    return float(logs[k] + shift * (logs[1] - logs[0]))

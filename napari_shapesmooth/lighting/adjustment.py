"""Bundle adjustment of the lighting: robust Gauss-Newton steps on the objective, under the prior."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..common.compiled import f32
from ..common.matrices import inverse_of_definite
from ..common.parallel import together
from ..geometry import polynomials
from ..shading.model import ImageModel
from . import tuning
from .elimination import Reduced, dense, eliminate
from .priors import Beliefs, Prior
from .terms import OBJECTIVE, Evidence, Residuals
from .trust import TRUST
from .unknowns import LIMITS, PIXEL, Unknowns

# The most that one step moves each of a pixel's unknowns. One over its square also damps the step.
PIXEL_STRIDES = np.array([0.3, 0.3, 3.0, 1.0, 0.7])
# The most that it turns a lamp, and changes one over its distance, its log level, and the log scale.
TURN = 0.25
APPROACH = 0.15
BRIGHTENING = 0.7
RESCALING = 0.3
# A beam is its profile times its aim, so it is far from linear. The aim moves no more than this, and the rest follow.
AIMING = 0.1
# No lamp is nearer than one over this many half-diagonals, unless the light file says so.
CLOSEST = 0.8
# The black level is not under this share of a bright pixel's light.
LOWEST_BLACK = -0.03


@dataclass(frozen=True, eq=False)
class Fit:
    """Where an adjustment ended.

    Attributes
    ----------
    covariance : (vector, vector)
        That of the unknowns.
    sizes : dict
        The sizes of the prior's components, as they were learnt.
    pixel_costs : dict
        The cost of each term that belongs to pixels, summed over all that were sampled.
    other_cost : float
        The rest of the negative log evidence, by Laplace's approximation.
    share : float
        Neighbours err alike, so each sampled pixel counts as this share of an independent one.
    misfit : float
        The photographs' usual relative error.
    """

    unknowns: Unknowns
    evidence: Evidence
    covariance: np.ndarray
    sizes: Mapping[str, float]
    pixel_costs: Mapping[str, float]
    other_cost: float
    share: float
    misfit: float

    def cost(self, share: float) -> float:
        """The negative log evidence, if each sampled pixel counts as this share of an independent one."""
        return share * sum(self.pixel_costs.values()) + self.other_cost

    def covariance_of(self, name: str) -> np.ndarray:
        indices = self.unknowns.layout.indices(name)
        return self.covariance[np.ix_(indices, indices)]

    @cached_property
    def _steepness(self) -> np.ndarray:
        """The derivatives of the logarithm of the surface's slopes as a whole, by the vector."""
        sample = self.evidence.sample
        if sample.slopes is None:
            return self.unknowns.layout.vector({"stretch": 1})
        weighted = sample.slopes / (1 + (sample.slopes**2).sum(axis=0)) ** 2
        by_form = np.tensordot(weighted, polynomials.slopes(sample.places), 2) / (
            np.vdot(weighted, sample.slopes) + 1e-9
        )
        return self.unknowns.layout.vector({"stretch": 1, "form": by_form})

    @property
    def steepness_error(self) -> float:
        """The standard error of that logarithm, from all that is unknown but the ``scale``."""
        return float(np.sqrt(max(self._steepness @ self.covariance @ self._steepness, 0)))

    @property
    def steepness_by_gamma(self) -> float:
        """How that logarithm would follow one of the tone curve's gamma. Shadows keep this near 0."""
        gamma = self.unknowns.layout.indices("curve")[0]
        return float(self._steepness @ self.covariance[gamma] / self.covariance[gamma, gamma])

    def reshaped(self, relief: np.ndarray) -> np.ndarray:
        """The relief that the sample's surface has become."""
        form = np.hypot(*relief.shape) / 2 * polynomials.picture(self.unknowns["form"], relief.shape)
        bent = self.unknowns.factor * ((1 + self.unknowns["stretch"]) * relief + form)
        return f32(bent - np.median(bent))


def adjust(model: ImageModel, beliefs: Beliefs, evidence: Evidence, bright: float, steps: int) -> Fit:
    """Take some steps from a model. `bright` is the light of a bright pixel."""
    constants = tuning.TUNING
    unknowns = _started(model, evidence)
    layout = unknowns.layout
    prior = Prior.of(beliefs, model, bright)
    if not beliefs.sizes:  # A start that is far from the centre is not to be drawn back before the data have spoken.
        prior = prior.learnt(unknowns.vector, np.zeros((layout.size, layout.size)))
    lowest, highest = _limits(unknowns, bright)
    strides = layout.vector({"aims": [[AIMING]]}, np.inf)
    for _ in range(steps):
        terms, precision = together(partial(linearise, unknowns, evidence), partial(getattr, prior, "precision"))
        misfit = max(rows.misfit for rows in terms.values())
        worth = _worth(beliefs, evidence, misfit)
        # A truer image model makes the photographs worth more, but not the guesses at the surface.
        terms = {name: _discounted(rows, worth) if rows.shrinks else rows for name, rows in terms.items()}
        of_pixels = [rows for rows in terms.values() if rows.of_pixels]
        others = [rows for rows in terms.values() if not rows.of_pixels]
        share = min(worth * constants.pixels / len(unknowns.pixels), 1) / np.hypot(1, misfit / constants.poor_misfit)

        reduced = eliminate(of_pixels, layout, PIXEL_STRIDES**-2)
        matrix = share * reduced.matrix + precision
        gradient = share * reduced.gradient + precision @ (unknowns.vector - prior.mean)
        shrinkable = sum(rows.squares for rows in of_pixels if rows.shrinks)
        gradient -= constants.unshrinking * share * shrinkable * _by_steepness(unknowns, evidence, reduced)
        for rows in others:
            jacobian = dense(rows, layout)
            matrix += jacobian.T @ jacobian
            gradient += (rows.weights * rows.residuals) @ jacobian
        covariance = inverse_of_definite(matrix)
        least = np.maximum(lowest - unknowns.vector, -strides)
        most = np.minimum(highest - unknowns.vector, strides)
        step = _within(-covariance @ gradient, covariance, least, most)
        step /= max(1, _overreach(unknowns, step))
        pixel_steps = reduced.pixel_steps(step)
        pixel_steps /= np.maximum(np.abs(pixel_steps / PIXEL_STRIDES).max(axis=1, keepdims=True), 1)

        before = (prior, unknowns.vector)
        unknowns = unknowns.moved(step, pixel_steps)
        unknowns = replace(unknowns, base=unknowns.model)
        prior = prior.learnt(unknowns.vector, covariance)
    last_prior, last_vector = before
    other_cost = sum(rows.cost for rows in others) + last_prior.cost(last_vector) + np.linalg.slogdet(matrix)[1] / 2
    pixel_costs = {name: rows.cost for name, rows in terms.items() if rows.of_pixels}
    return Fit(unknowns, evidence, covariance, prior.sizes, pixel_costs, float(other_cost), float(share), misfit)


def linearise(unknowns: Unknowns, evidence: Evidence) -> dict[str, Residuals]:
    """The rows of every term that has something to say."""
    return {name: rows for name, term in OBJECTIVE.items() if (rows := term(unknowns, evidence)) is not None}


def _worth(beliefs: Beliefs, evidence: Evidence, misfit: float) -> float:
    """The source's factor on the pixels' number. Free slopes fit their own noise, which more pixels do not undo."""
    worth = TRUST[beliefs.source].worth
    if evidence.sample.exact:
        return worth
    return 1 + (worth - 1) / (1 + (misfit / tuning.TUNING.noisy) ** 4)


def _discounted(rows: Residuals, factor: float) -> Residuals:
    """The same rows, which count this many times less."""
    return replace(rows, weights=rows.weights / factor**0.5, cost=rows.cost / factor)


def _by_steepness(unknowns: Unknowns, evidence: Evidence, reduced: Reduced) -> np.ndarray:
    """The derivatives of the logarithm of a factor on the pixels' slopes, once their overall form is taken away.

    Errors of slopes shrink with that factor, as under a steeper tone curve or less stray light. That is no evidence for
    those, so this part is taken from the gradient. It stands for the pixels' share of Laplace's determinant.
    """
    slopes = unknowns["slopes"]
    weights = 1 / (1 + (slopes**2).sum(axis=1, keepdims=True))
    forms = (polynomials.slopes(evidence.sample.places).swapaxes(0, 1) * weights[..., None]).reshape(slopes.size, -1)
    weighted = (weights * slopes).ravel()
    detail = weighted - forms @ np.linalg.solve(forms.T @ forms + 1e-9 * np.eye(forms.shape[1]), forms.T @ weighted)
    return reduced.by_vector(weights * detail.reshape(slopes.shape) / (detail @ detail + 1e-12), PIXEL["slopes"])


def _started(model: ImageModel, evidence: Evidence) -> Unknowns:
    """The unknowns of a model, with each pixel's from its material."""
    unknowns = Unknowns.of(model, evidence.sample.start)
    paleness = np.zeros(2)
    kinds = evidence.sample.kinds
    for kind in np.unique(kinds) if evidence.sample.exact else ():
        paleness[kind] = np.median(unknowns["albedo"][kinds == kind])
    return replace(unknowns, vector=unknowns.vector + unknowns.layout.vector({"paleness": paleness}))


def _limits(unknowns: Unknowns, bright: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each part of the vector may be."""
    model = unknowns.base
    nearest = np.maximum(CLOSEST / model.sines, model.nearness)
    limits = LIMITS | {"nearness": (-nearest, nearest), "black": (LOWEST_BLACK * bright, np.inf)}
    lowest = unknowns.layout.vector({name: low for name, (low, _) in limits.items()}, -np.inf)
    highest = unknowns.layout.vector({name: high for name, (_, high) in limits.items()}, np.inf)
    return np.minimum(lowest, unknowns.vector), np.maximum(highest, unknowns.vector)


def _within(step: np.ndarray, covariance: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """The best step within limits: whatever would pass one is held there, and the rest follow."""
    held = np.zeros(len(step), bool)
    at = np.zeros(len(step))
    best = step
    while (beyond := ~held & (np.clip(best, lowest, highest) != best) & np.isfinite(best)).any():
        at[beyond] = np.clip(best, lowest, highest)[beyond]
        held |= beyond
        best = step + covariance[:, held] @ np.linalg.solve(covariance[np.ix_(held, held)], (at - step)[held])
    return best


def _overreach(unknowns: Unknowns, step: np.ndarray) -> float:
    """By what factor a step goes beyond where the linearisation holds."""
    sines = unknowns.unscaled.sines
    strides = {"runs": TURN / sines, "nearness": APPROACH / sines, "levels": BRIGHTENING, "scale": RESCALING}
    return float(np.abs(step / unknowns.layout.vector(strides, np.inf)).max())

"""What like pixels share: their gloss and its sharpness and, on a reference, their albedo."""

import numpy as np

from ...geometry import polynomials
from ...shading.model import GROUND, OBJECT
from .. import tuning
from ..unknowns import Unknowns
from .residuals import Evidence, Residuals, student


def like_gloss(unknowns: Unknowns, evidence: Evidence) -> Residuals:
    """Each pixel's log gloss and log sharpness, less those of its kind."""
    kinds = evidence.sample.kinds
    gloss = unknowns["own_gloss"][:, 0] - unknowns["gloss"][kinds]
    sharpness = unknowns["own_sharpness"][:, 0] - unknowns["sharpness"][kinds]
    residuals = np.column_stack([gloss, sharpness])
    least = tuning.TUNING.one_material if evidence.sample.exact else tuning.TUNING.like_gloss
    weights = np.zeros_like(residuals)
    costs = np.zeros_like(residuals)
    for kind in np.unique(kinds):
        alike = kinds == kind
        for row in range(2):
            weights[alike, row], costs[alike, row] = student(residuals[alike, row], least)
    first, second = np.eye(2)
    members = _members(kinds)
    jacobian = {
        "own_gloss": [first],
        "own_sharpness": [second],
        "gloss": [-member * first for member in members],
        "sharpness": [-member * second for member in members],
    }
    return Residuals(residuals, weights, jacobian, float(costs.sum()))


def one_albedo(unknowns: Unknowns, evidence: Evidence) -> Residuals | None:
    """On a reference, each pixel's log albedo less that of its kind. A pixel's own unknown is its albedo times n.z."""
    sample = evidence.sample
    if not sample.exact or sample.slopes is None:
        return None
    secants = np.log1p((sample.slopes**2).sum(axis=0))[:, None] / 2
    residuals = unknowns["albedo"] + secants - unknowns["paleness"][sample.kinds, None]
    terms = polynomials.heights(sample.places).T[..., None]
    residuals -= np.tensordot(unknowns["vignetting"], terms, 1)
    weights, costs = student(residuals, tuning.TUNING.one_material)
    jacobian = {"albedo": [np.ones(1)], "paleness": [-member for member in _members(sample.kinds)]}
    jacobian["vignetting"] = list(-terms)
    return Residuals(residuals, weights, jacobian, float(costs.sum()))


def _members(kinds: np.ndarray) -> list[np.ndarray]:
    """For each kind, a (pixel, 1) array that is 1 for the pixels of that kind."""
    return [np.where(kinds[:, None] == kind, 1.0, 0.0) for kind in (OBJECT, GROUND)]

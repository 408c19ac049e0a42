"""What is expected of the pixels' slopes: they are the surface's, the ground is smooth, and the object lies level."""

import numpy as np

from ...geometry import polynomials
from .. import tuning
from ..unknowns import Unknowns
from .residuals import Evidence, Residuals, student

# The slopes of a reference are known this well.
EXACT_SLOPE = 0.01
# The derivatives of a pixel's two rows by its two slopes.
_BY_SLOPES = list(np.eye(2))


def on_the_surface(unknowns: Unknowns, evidence: Evidence) -> Residuals:
    """``slopes - (1 + stretch) surface's slopes - form's slopes``, so that lamps and surface move in one step."""
    sample = evidence.sample
    if sample.exact:
        assert sample.slopes is not None
        residuals = unknowns["slopes"] - sample.slopes.T
        weights = 1 / (EXACT_SLOPE * (1 + (sample.slopes**2).sum(axis=0)))[:, None]
        return Residuals(residuals, weights, {"slopes": _BY_SLOPES}, float(((weights * residuals) ** 2).sum() / 2))
    surface = np.zeros_like(unknowns["slopes"]) if sample.slopes is None else sample.slopes.T
    forms = polynomials.slopes(sample.places).T
    residuals = unknowns["slopes"] - (1 + unknowns["stretch"]) * surface - np.tensordot(unknowns["form"], forms, 1)
    steepness = 1 + (surface**2).sum(axis=1)
    sizes = np.hypot(*residuals.T) / steepness
    least = tuning.TUNING.usual_slope if sample.slopes is None else tuning.TUNING.slope_error
    weights = np.zeros(len(sizes))
    costs = np.zeros(len(sizes))
    for kind in np.unique(sample.kinds):
        alike = sample.kinds == kind
        weights[alike], costs[alike] = student(sizes[alike], least, parts=2)
    jacobian = {"slopes": _BY_SLOPES, "stretch": [-surface], "form": list(-forms)}
    return Residuals(residuals, (weights / steepness)[:, None], jacobian, float(costs.sum()), shrinks=True)


def smooth_ground(unknowns: Unknowns, evidence: Evidence) -> Residuals | None:
    """``slopes - bow's slopes`` on the ground. Whether there is any bow is for the prior to say."""
    sample = evidence.sample
    ground = sample.on_ground
    if sample.exact or not ground.any():
        return None
    bows = polynomials.slopes(sample.places).T
    residuals = unknowns["slopes"] - np.tensordot(unknowns["bow"], bows, 1)
    weights = np.zeros(len(ground))
    weights[ground], costs = student(np.hypot(*residuals[ground].T), tuning.TUNING.ground_error, parts=2)
    return Residuals(
        residuals, weights[:, None], {"slopes": _BY_SLOPES, "bow": list(-bows)}, float(costs.sum()), shrinks=True
    )


def level_object(unknowns: Unknowns, evidence: Evidence) -> Residuals | None:
    """The median slope of the object, once the surface is stretched and bent."""
    sample = evidence.sample
    if sample.exact:
        return None
    own = sample.on_object
    forms = polynomials.slopes(sample.places[:, own]).mean(axis=1)
    median = np.zeros(2) if sample.slopes is None else np.median(sample.slopes[:, own], axis=1)
    residuals = (1 + unknowns["stretch"]) * median + forms @ unknowns["form"]
    steepness = np.median(np.hypot(*unknowns["slopes"][own].T))
    constants = tuning.TUNING
    if sample.on_ground.any():
        error = np.hypot(constants.tilt_on_ground, constants.steep_tilt * steepness)
    elif evidence.levelled:
        error = np.hypot(constants.tilt_on_ground, constants.levelled_tilt * steepness)
    else:
        error = np.hypot(constants.usual_tilt, constants.steep_tilt * steepness)
    jacobian = {"stretch": [median], "form": list(forms.T)}
    return Residuals(residuals, np.full(2, 1 / error), jacobian, float(residuals @ residuals / (2 * error**2)))

"""Each shadow's end lies on the ray that grazes its occluder."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...common.settings import Settings
from ...geometry import polynomials
from ...geometry.frame import Frame
from ...geometry.rays import Pencil
from ...shading.model import ImageModel
from ...shadows.masks import Masks
from ...shadows.sampling import Stretches, sample_mask
from .. import tuning
from ..unknowns import Unknowns
from .residuals import Evidence, Residuals, student

# About this many lines are walked in all, and this many ends are kept.
LINES = 1000
ENDS = 1500
# A shorter shadow, in pixels, tells more of the masks than of the lamp. One of the second length tells all it can.
SHORTEST = 3.0
LONG = 20
# The occluder is sought this many pixels before and after a shadow's start, and this many to either side.
ALONG = np.arange(-3, 3.1, 0.75)
ASIDE = 1.0
# It takes this many ends to count as one that is independent.
ALIKE = 4


class ShadowEnds(NamedTuple):
    """The ends of some shadows, in the image model's places.

    Attributes
    ----------
    lamps, weights : (end,)
    places : (3, end)
    reaches : (2, end)
        The vector along the ground from each end to its occluder.
    falls, drops, turning : (end,)
        How far the ray falls from the occluder to the end, and how far the relief does. The last is how fast the drop
        grows as the ray is turned, a radian.
    pixel : float
        The size of the grid's pixel.
    """

    lamps: np.ndarray
    weights: np.ndarray
    places: np.ndarray
    reaches: np.ndarray
    falls: np.ndarray
    drops: np.ndarray
    turning: np.ndarray
    pixel: float

    @classmethod
    def of(cls, masks: Masks, relief: np.ndarray, grid: Frame, model: ImageModel) -> "ShadowEnds":
        lines = Settings(lines=max(LINES // len(masks), 8), sampling="even")
        walked = [sample_mask(masks.lit[k], masks.confidence[k], Pencil(grid, k), k, lines) for k in range(len(masks))]
        found = Stretches.join(walked)
        found = found.take(found.dark & found.closed.all(axis=1) & (found.lengths > SHORTEST))
        worth = found.weights * np.sqrt(np.minimum(found.lengths, LONG))
        found = found.take(np.argsort(-worth, kind="stable")[:ENDS])
        ends = found.tips[:, 1].T
        low = ndimage.map_coordinates(relief, ends, float, order=1, mode="nearest")
        away, fall = grid.ray_descent(found.photographs, ends.T, low)
        lengths = np.maximum(found.lengths + ALONG[:, None], 1)
        sideways = np.array([away[:, 1], -away[:, 0]])

        def clearance(aside: float) -> np.ndarray:
            """How far the relief rises over the ray, at each of the lengths from each end."""
            crests = (ends + aside * sideways)[:, None] - lengths * away.T[:, None]
            return ndimage.map_coordinates(relief, crests, float, order=1, mode="nearest") - low - lengths * fall

        straight = clearance(0)
        length = np.take_along_axis(lengths, straight.argmax(axis=0)[None], 0)[0]
        turning = (clearance(ASIDE).max(axis=0) - clearance(-ASIDE).max(axis=0)) / (2 * ASIDE) * length
        drops = straight.max(axis=0) + length * fall
        pixel = grid.pixel_size / model.given.pixel_size / model.radius
        places = np.array([*(ends - np.array(grid.centre)[:, None]), low]) * pixel + model.axis[:, None]
        reaches = -away.T * length * pixel
        vertical = (length * fall * pixel, drops * pixel, turning * pixel)
        return cls(found.photographs, found.weights, places, reaches, *vertical, pixel)


def shadow_ends(unknowns: Unknowns, evidence: Evidence) -> Residuals | None:
    """By how many pixels each occluder rises over the ray from its shadow's end.

    That is ``(1 + stretch) drop + form's drop + turning * turn - length * t.z / |t.xy|``, for the vector t toward
    the lamp, which is turned by ``turn`` radians from the shadow.
    """
    ends = evidence.ends
    if ends is None or not len(ends.lamps):
        return None
    constants = tuning.TUNING
    length = np.hypot(*ends.reaches)
    nearness = unknowns["nearness"][ends.lamps, 0]
    # Through a lens, what stands high is seen farther out, which turns the rays as a farther lamp would.
    offsets = ends.places - unknowns.base.axis[:, None]
    lens = unknowns.factor * (unknowns["convergence"] * offsets[:2] - unknowns["obliquity"][:, None])
    along = unknowns["runs"][ends.lamps].T - nearness * ends.places[:2] + lens
    up = 1 - nearness * ends.places[2] + unknowns.factor * unknowns["convergence"] * offsets[2]
    reach = np.hypot(*along)
    across = np.array([-ends.reaches[1], ends.reaches[0]]) / length
    rays = (ends.turning * (across * along).sum(axis=0) - length * up) / reach
    forms = polynomials.heights(ends.places[:2] + ends.reaches) - polynomials.heights(ends.places)
    residuals = (rays + (1 + unknowns["stretch"]) * ends.drops + forms @ unknowns["form"]) / ends.pixel

    by_along = (ends.turning * across - rays * along / reach) / (reach * ends.pixel)
    by_up = -length / (reach * ends.pixel)
    by_convergence = unknowns.factor * ((by_along * offsets[:2]).sum(axis=0) + by_up * offsets[2])
    by_obliquity = -unknowns.factor * by_along
    jacobian = {
        "runs": list(by_along),
        "nearness": [-(by_along * ends.places[:2]).sum(axis=0) - by_up * ends.places[2]],
        "convergence": [by_convergence],
        "obliquity": list(by_obliquity),
        "scale": [unknowns["convergence"] * by_convergence + unknowns["obliquity"] @ by_obliquity],
        "stretch": [ends.drops / ends.pixel],
        "form": list(forms.T / ends.pixel),
    }
    leverage = np.hypot(1, np.hypot(ends.drops, ends.turning) / length)
    shares = ends.weights * constants.shadow_ends / max(len(residuals), ALIKE * constants.shadow_ends)
    weights, costs = student(residuals / leverage, constants.end_error)
    return Residuals(residuals, weights / leverage * np.sqrt(shares), jacobian, float(costs @ shares), ends.lamps)

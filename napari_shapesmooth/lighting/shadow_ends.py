"""The ends of the shadows, as witnesses of the lamps: each lies on the ray that grazes its caster."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..common.settings import Settings
from ..geometry import polynomials
from ..geometry.frame import Frame
from ..geometry.rays import Pencil
from ..shading.illumination import Illumination
from ..shadows.masks import Masks
from ..shadows.sampling import Stretches, sample_mask
from .unknowns import CAMERA, FORM, OWN, SHARED, STRETCH, Unknowns

# About this many lines are walked in all, and this many ends are kept.
LINES, ENDS = 1000, 1500
# A shorter shadow, in pixels, tells more of the masks than of the lamp.
SHORTEST = 3.0
# The caster is sought this many pixels before and after a shadow's start, and this many to either side.
ALONG, ASIDE = np.arange(-3, 3.1, 0.75), 1.0


class ShadowEnds(NamedTuple):
    """For each end, in the illumination's places: its ``lamps``, its ``places``, the ``runs`` along the table to its
    caster, the ``drops`` of the relief from there, and how fast the drop grows as the run is turned, a radian.
    ``pixel`` is the size of the grid's pixel.
    """

    lamps: np.ndarray
    places: np.ndarray
    runs: np.ndarray
    drops: np.ndarray
    turning: np.ndarray
    weights: np.ndarray
    pixel: float

    @classmethod
    def of(cls, masks: Masks, relief: np.ndarray, grid: Frame, lighting: Illumination) -> "ShadowEnds":
        lines = Settings(lines=max(LINES // len(masks), 8), sampling="even")
        walked = [sample_mask(masks.lit[k], masks.confidence[k], Pencil(grid, k), k, lines) for k in range(len(masks))]
        found = Stretches.join(walked)
        found = found.take(found.dark & found.closed.all(axis=1) & (found.lengths > SHORTEST))
        found = found.take(np.argsort(-found.weights * np.sqrt(np.minimum(found.lengths, 20)), kind="stable")[:ENDS])
        ends = found.tips[:, 1].T
        low = ndimage.map_coordinates(relief, ends, float, order=1, mode="nearest")
        away, fall = grid.ray_descent(found.photographs, ends.T, low)
        lengths, sideways = np.maximum(found.lengths + ALONG[:, None], 1), np.array([away[:, 1], -away[:, 0]])

        def clearance(aside: float) -> np.ndarray:
            crests = (ends + aside * sideways)[:, None] - lengths * away.T[:, None]
            return ndimage.map_coordinates(relief, crests, float, order=1, mode="nearest") - low - lengths * fall

        straight, pixel = clearance(0), grid.pixel_size / lighting.given.pixel_size / lighting.radius
        length = np.take_along_axis(lengths, straight.argmax(axis=0)[None], 0)[0]
        turning = (clearance(ASIDE).max(axis=0) - clearance(-ASIDE).max(axis=0)) / (2 * ASIDE) * length
        places = (np.array([*(ends - np.array(grid.centre)[:, None]), low]) * pixel) + lighting.axis[:, None]
        drops = straight.max(axis=0) + length * fall
        return cls(
            found.photographs, places, -away.T * length * pixel, drops * pixel, turning * pixel, found.weights, pixel
        )

    def linearised(self, unknowns: Unknowns) -> tuple[np.ndarray, np.ndarray]:
        """By how many pixels each caster rises over its ray, and the derivatives of that by the unknowns."""
        lighting, shared, count = unknowns.illumination, unknowns.shared, len(self.lamps)
        length, directions = np.hypot(*self.runs), lighting.directions[self.lamps].T
        offsets = self.places - lighting.axis[:, None]
        forms = polynomials.heights(self.places[:2] + self.runs) - polynomials.heights(self.places)

        def excess(toward: np.ndarray) -> np.ndarray:
            reach = np.hypot(*toward[:2])
            turn = (self.runs[0] * toward[1] - self.runs[1] * toward[0]) / (length * reach)
            return self.turning * turn - length * toward[2] / reach

        # Through a lens, what stands high is seen farther out, which turns the rays as a farther lamp would.
        lens = directions[2] * offsets
        toward = directions - lighting.nearness[self.lamps] * self.places + lighting.convergence * lens
        toward[:2] -= np.outer(lighting.obliquity, directions[2])
        rays, rows = excess(toward), np.zeros((count, len(unknowns.values)))
        for column, change in enumerate([*unknowns.start.across[:, self.lamps].swapaxes(1, 2), -self.places]):
            rows[np.arange(count), self.lamps * OWN + column] = (excess(toward + 1e-5 * change) - rays) / 1e-5
        by_shared = rows[:, -SHARED:]
        for column, change in enumerate([lens, *(-directions[2] * np.eye(3)[:2, :, None])]):
            by_shared[:, CAMERA.start + column] = (excess(toward + 1e-5 * change) - rays) / 1e-5
        by_shared[:, STRETCH], by_shared[:, FORM] = self.drops[:, None], forms
        return (rays + (1 + shared[STRETCH]) * self.drops + forms @ shared[FORM]) / self.pixel, rows / self.pixel

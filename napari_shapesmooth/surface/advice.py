"""Where to hold the lamp for the next photograph."""

from collections.abc import Iterable

import numpy as np

from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from ..geometry.rays import cast_light
from ..geometry.resampling import shrink
from ..shadows.masks import FULL
from .observations import Observations

# The lamps that are tried, in degrees.
AZIMUTHS = np.arange(0, 360, 30)
ELEVATIONS = (15, 30, 50)
# The advice is worked out on a grid about this wide.
WIDTH = 64
# What is known of a pixel that no lamp reaches, in lamps.
PRIOR = 0.03


def next_lamp(observed: Observations, relief: np.ndarray, error: np.ndarray) -> dict[str, float]:
    """The `best_lamp` after those of the observations."""
    return best_lamp(relief, error, observed.lit, observed.frame.directions)


def best_lamp(
    relief: np.ndarray, error: np.ndarray, lit: Iterable[np.ndarray], directions: np.ndarray
) -> dict[str, float]:
    """The azimuth and elevation that reach the most uncertain pixels from the direction that is newest to them.

    A pixel's information is the sum of ``l l'`` over the lamps that light it. The advised lamp raises the logarithm of
    its determinant the most, in a sum weighted by the expected error. What it only tells of the albedo is left out, as
    heights come from slopes: a Ds-optimal design. `lit` has each lamp's mask in bytes, and `directions` are in the
    frame's axes.
    """
    factor = max(min(max(relief.shape) // WIDTH, min(relief.shape) // 2), 1)
    relief = shrink(relief, factor) / factor
    error = shrink(error, factor)
    shares = np.array([shrink(plane, factor) for plane in lit]) / FULL
    information = np.tensordot(shares, directions[:, :, None] * directions[:, None], (0, 0))
    covariance = np.linalg.inv(information + PRIOR * np.eye(3))
    albedo_variance = 1 / (information[..., 2, 2] + PRIOR)

    lights = Lights.from_angles(*(grid.ravel() for grid in np.meshgrid(AZIMUTHS, ELEVATIONS)))
    frame = Frame.build(relief.shape, lights, Camera())
    gains = []
    for k, toward in enumerate(frame.directions):
        of_slopes = np.log1p(covariance @ toward @ toward) - np.log1p(albedo_variance * toward[2] ** 2)
        gains.append((error * cast_light(relief, frame, k) * of_slopes).sum())
    best = np.argmax(gains)
    return {"azimuth": float(round(lights.azimuth[best]) % 360), "elevation": float(round(lights.elevation[best]))}

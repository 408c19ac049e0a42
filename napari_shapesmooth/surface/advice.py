"""Where to hold the lamp for the next photograph."""

import numpy as np
from scipy import ndimage

from ..capture.frame import Frame
from ..capture.model import Camera, Lights
from ..capture.rays import cast_light
from ..capture.scales import shrink
from .cues import Cues

AZIMUTHS, ELEVATIONS = np.arange(0, 360, 22.5), (10, 20, 35, 50)
# The advice is worked out on a grid about this wide.
WIDTH = 96
# An edge tells of the surface within about this many pixels of that grid.
REACH = 1.5


def next_lamp(cues: Cues, relief: np.ndarray, error: np.ndarray) -> dict[str, float]:
    """The azimuth and elevation whose new shadow edges would cross the most error that no edge has yet crossed."""
    factor = -(-max(relief.shape) // WIDTH) if min(relief.shape) >= WIDTH else 1
    relief, error = shrink(relief, factor) / factor, shrink(error, factor)
    known = sum(_edges(shrink(lit, factor) / np.float32(255)) for lit in cues.lit)
    worth = error**2 / (0.1 + known)
    lights = Lights.from_angles(*(grid.ravel() for grid in np.meshgrid(AZIMUTHS, ELEVATIONS)))
    frame = Frame.build(relief.shape, lights, Camera())
    gains = np.array([(worth * _edges(cast_light(relief, frame, k))).sum() for k in range(len(lights))])
    # A lamp where one has been already would show the same shadows.
    novelty = 1 - (frame.directions @ cues.frame.directions.T).max(axis=1)
    best = np.argmax(
        (gains + 1e-9) * np.minimum(novelty, 1 - np.cos(np.radians(30))) * np.cos(np.radians(lights.elevation))
    )
    return {
        "azimuth": round(float(lights.azimuth[best]), 1) % 360,
        "elevation": round(float(lights.elevation[best]), 1),
    }


def _edges(lit: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter(np.hypot(*np.gradient(lit)), REACH)

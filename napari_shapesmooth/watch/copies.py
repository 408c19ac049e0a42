"""Small copies of the photographs, so that each is decoded once and nothing later depends on its size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..capture.linear import block_mean
from ..capture.model import Capture
from ..capture.photographs import Photographs
from ..formats.capture_toml import reframe
from ..shading.stack import Stack

# The surface is fitted on about this many pixels. Fewer would save little, as the lamps take most of the time.
FITTED_PIXELS = 20_000
# Blur and movement are looked for on a copy whose shorter side has at least this many pixels.
CHECKED_SIDE = 700


@dataclass(frozen=True, eq=False)
class Copies:
    """One photograph: ``small`` in linear light to be fitted, and ``medium`` as a stack of one to be checked."""

    small: np.ndarray
    medium: Stack

    @classmethod
    def of(cls, photograph: np.ndarray) -> "Copies":
        medium = block_mean(photograph, checked_block(photograph.shape))
        return cls(block_mean(photograph, fitted_block(photograph.shape)), Stack.read(Photographs.of(medium[None])))


def fitted_block(shape: Sequence[int]) -> int:
    return max(min(round(math.sqrt(math.prod(shape) / FITTED_PIXELS)), min(shape) // 16), 1)


def checked_block(shape: Sequence[int]) -> int:
    return max(min(shape) // CHECKED_SIDE, 1)


def small_capture(capture: Capture, copies: Sequence[Copies]) -> Capture:
    """The capture with its small copies for photographs. Its lengths stay in the same unit."""
    camera = reframe(capture.camera, capture.shape, (0, 0, *capture.shape), fitted_block(capture.shape))
    images = Photographs.of(np.array([each.small for each in copies]))
    if not capture.reading.register:
        images.motions = np.zeros((len(copies), 2), complex)
    return replace(capture, images=images, camera=camera, warnings=())

"""The photographs as equal, even lamps would have lit them: flat-fielded by the fitted image model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..capture.photographs import Photographs
from ..common.compiled import f32, kernel
from ..geometry.resampling import enlarge
from .batch import PLACES, SAMPLES, SIZE, Shared, illuminate, lay_out, look, records
from .model import ImageModel
from .response import Decoding

# The unevenness is smooth, and is worked out at about this many places along the picture's longer side.
PLACES_ALONG = 64
# The tone curve's slope is taken at this light, which is a middle grey.
GREY = 0.15
# No part is brightened or dimmed by more than this. What a beam missed holds only noise.
MOST_GAIN = 8


@dataclass(frozen=True, eq=False)
class EvenLight:
    """The `used` ones of some `images`, which are read on demand, and the `model` that was fitted to them."""

    images: Photographs
    model: ImageModel
    used: Sequence[int]

    def __reduce__(self) -> tuple:
        """A pickled result leaves its photographs behind, as a saved one does."""
        return type(None), ()

    def photograph(self, k: int) -> np.ndarray:
        """Photograph `k` as (row, column, 1 or 3) values, which in sRGB have the photograph's own tones."""
        values = self.images.colour(k)
        if values is None:
            values = self.images[k][..., None]
        return self._to_show(np.fmax(values, 0)) * self._gain(k)[..., None]

    def _to_show(self, values: np.ndarray) -> np.ndarray:
        """The camera's tone curve is kept, but sRGB that was read as linear must not be encoded twice."""
        decoding = self.model.decoding
        return decoding.decode(values) if decoding is Decoding.APPLY_SRGB else values

    def _gain(self, k: int) -> np.ndarray:
        """The value of level ground under an even lamp of the usual strength, over its value under lamp `k`."""
        model = self.model
        shape = model.given.shape
        factor = max(max(shape) // PLACES_ALONG, 1)
        grid = model.frame.coarser(factor)
        rows, columns = np.indices(grid.shape, f32).reshape(2, -1)
        places = model.places(grid, rows, columns, np.zeros_like(rows))
        light = np.empty(len(rows), f32)
        _light_on_ground(places, *lay_out(model.take([k])), records(1, PLACES), records(1, SAMPLES), light)
        strength = np.median(model.strengths[list(self.used)])
        room = np.median(model.room[list(self.used)])
        even = strength * model.sines[k] * (1 + model.stray) + room
        shares = np.clip(np.append(light / even, 1), 1 / MOST_GAIN, MOST_GAIN)
        values = self._to_show(model.response.values(GREY * shares))
        return enlarge(f32(values[-1] / values[:-1]).reshape(grid.shape), factor, shape)


@kernel
def _light_on_ground(
    ground: np.ndarray, lamps: np.ndarray, shared: Shared, places: np.ndarray, samples: np.ndarray, light: np.ndarray
) -> None:
    """Fill in the `light` that the first lamp and the room give level `ground` at (3, n) places."""
    at = places[0]
    sample = samples[0]
    for first in range(0, len(light), SIZE):
        size = min(SIZE, len(light) - first)
        for i in range(size):
            at.x[i] = ground[0, first + i]
            at.y[i] = ground[1, first + i]
            at.z[i] = ground[2, first + i]
            at.openness[i] = 1
        look(at, shared)
        illuminate(at, lamps[0], shared, sample)
        for i in range(size):
            light[first + i] = sample.light[i] * sample.lz[i] + sample.ambient[i]

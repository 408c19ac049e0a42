"""Where in a stack of photographs there may be a bump or a pit, and about how large it is."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ...common.errors import InputError
from ...geometry.resampling import shrink

# Two lamps cannot tell both slopes from the albedo.
FEWEST_PHOTOGRAPHS = 3
# A larger stack is searched in blocks of pixels.
MOST_SAMPLES = 4e7
# Of the bright level. It is added to every divisor, so that the noise of black ground is not taken for shading.
DARK = 0.1
# The widths of Gaussian that are tried on each level of the pyramid, in its pixels. The next level is half the size.
WIDTHS = (2.5, 3.5)
# A ball answers most to the Gaussian that is this many times narrower than its radius.
RADIUS_IN_WIDTHS = 2.0
# A blob is kept if it is at least this share as strong as the strongest, and stronger than a smooth plane's noise.
WEAKEST_SHARE = 0.3
WEAKEST_STRENGTH = 0.004


class Blob(NamedTuple):
    """A place, as (row, column), across which the shading turns in both directions."""

    centre: np.ndarray
    radius: float
    strength: float


class Pyramid:
    """The photographs, each divided by its mean, in blocks of 1, 2, 4... pixels. Places are in the original pixels."""

    def __init__(self, pictures: Any) -> None:
        if len(pictures) < FEWEST_PHOTOGRAPHS:
            raise InputError(f"a reference needs {FEWEST_PHOTOGRAPHS} photographs, and there are {len(pictures)}")
        self.shape = np.shape(pictures[0])
        if len(self.shape) != 2:
            raise InputError(f"a reference must be a stack (lamp, row, column), not {(len(pictures), *self.shape)}")
        block = int(np.ceil(np.sqrt(len(pictures) * np.prod(self.shape) / MOST_SAMPLES)))
        stack = np.array([shrink(np.asarray(pictures[k], np.float32), block) for k in range(len(pictures))])
        if not np.isfinite(stack).all():
            raise InputError("the reference's photographs have values that are not finite")
        stack = np.maximum(stack, 0)
        stack /= np.maximum(stack.mean(axis=(1, 2), keepdims=True), 1e-30)
        self.levels = {block: stack}
        while min(stack.shape[1:]) >= 4 * RADIUS_IN_WIDTHS * WIDTHS[0]:
            block *= 2
            stack = np.array([shrink(picture, 2) for picture in stack])
            self.levels[block] = stack

    def block_for(self, step: float) -> int:
        """The coarsest level that still has detail as fine as `step` pixels, or else the finest."""
        return max((block for block in self.levels if block <= step), default=min(self.levels))

    def sample(self, places: np.ndarray, step: float) -> np.ndarray:
        """Interpolate each photograph at `places`, (2, ...) as row and column, which are about `step` pixels apart."""
        block = self.block_for(step)
        places = (places + 0.5) / block - 0.5
        return np.array([ndimage.map_coordinates(each, places, order=1, mode="nearest") for each in self.levels[block]])

    def shows(self, places: np.ndarray) -> np.ndarray:
        """Whether each of the `places`, (2, ...) as row and column, is in the picture."""
        rows, columns = places
        return (rows >= 0) & (rows <= self.shape[0] - 1) & (columns >= 0) & (columns <= self.shape[1] - 1)

    def shows_spokes(self, places: np.ndarray) -> np.ndarray:
        """Whether each spoke of the `places`, (2, spoke, sample), is wholly in the picture."""
        return self.shows(places[:, :, 0]) & self.shows(places[:, :, -1])

    def blobs(self) -> list[Blob]:
        """The blobs of every size, the strongest first."""
        found = [blob for block in self.levels for blob in self._blobs_of_level(block)]
        found.sort(key=lambda blob: -blob.strength)
        return [blob for blob in found if blob.strength >= WEAKEST_SHARE * found[0].strength]

    def _blobs_of_level(self, block: int) -> Iterator[Blob]:
        shares = lamp_shares(self.levels[block])
        if min(shares.shape[1:]) < 2:
            return
        for width in WIDTHS:
            strength = _turning(shares, width)
            peaks = strength == ndimage.maximum_filter(strength, 2 * int(width) + 1)
            for place in np.argwhere(peaks & (strength > WEAKEST_STRENGTH)):
                centre = (place + 0.5) * block - 0.5
                yield Blob(centre, RADIUS_IN_WIDTHS * width * block, float(strength[tuple(place)]))


def lamp_shares(values: np.ndarray) -> np.ndarray:
    """Each lamp's share of the light at each place, for values (lamp, ...). It follows the normal, not the albedo."""
    mean = values.mean(axis=0)
    return (values - mean) / (mean + DARK * np.float32(np.quantile(mean, 0.999)) + np.float32(1e-30))


def _turning(shares: np.ndarray, width: float) -> np.ndarray:
    """How fast the shading changes in the direction in which it changes least: the smaller singular value of the
    (lamp, 2) matrix of gradients. An edge or a groove has none. A difference of Gaussians takes out the fall-off.
    """
    narrow = ndimage.gaussian_filter(shares, width, axes=(1, 2), mode="nearest", truncate=3)
    wide = ndimage.gaussian_filter(shares, 2 * width, axes=(1, 2), mode="nearest", truncate=3)
    down, right = np.gradient(width * (narrow - wide), axis=(1, 2))
    a = (down * down).mean(axis=0)
    b = (down * right).mean(axis=0)
    c = (right * right).mean(axis=0)
    return np.sqrt(np.maximum((a + c) / 2 - np.hypot((a - c) / 2, b), 0))

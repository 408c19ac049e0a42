"""The fine detail of the lit surface, in tiles spread over the picture: what registration compares.

Shadows and highlights move with the lamp, so the plain correlation of two photographs follows the light, by several
pixels. Here shadows are cut out, rims and all, and a glint counts as any other speck.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..common.parallel import each
from .motion import middle, sample

SIDE = 48  # of a tile, in pixels of its scale
MOST_TILES = 600  # of all photographs together, unless that leaves fewer than 3 x 3 to each
LIT = 0.3  # of a pixel's usual light; below it, the pixel is taken to be in shadow
FINE, BROAD = 0.6, 1.5  # the blurs, in pixels, between which detail lies: above the noise, and below soft shadows
PATCH = 8  # pixels; the means of such squares show the lighting, and hardly a small movement
DOWN = np.fft.fftfreq(SIDE).astype(np.float32)[:, None]  # the frequencies of a tile's spectrum
ACROSS = np.fft.rfftfreq(SIDE).astype(np.float32)[None]


@dataclass(frozen=True, eq=False)
class Detail:
    """``spectra`` is (light, tile, down, across), of unit norm in each photograph.

    ``places`` are the tiles' middles, as complex numbers whose root mean square is 1, which is ``radius`` pixels of
    the photographs. ``likeness`` is (light, light): 1 for photographs that are lit alike, -1 for opposite ones.
    """

    spectra: np.ndarray
    places: np.ndarray
    radius: float
    likeness: np.ndarray

    @classmethod
    def of(cls, roots: np.ndarray, motions: np.ndarray, block: int) -> "Detail":
        """From the square roots of the light, with ``motions`` undone, in pixels that are ``block`` times as wide."""
        count, shape = len(roots), roots.shape[1:]
        corners = _corners(shape, SIDE * block, int(np.clip(np.sqrt(MOST_TILES / count), 3, 5)))
        places = corners + middle((SIDE * block, SIDE * block)) - middle(shape)
        radius = max(float(np.sqrt(np.mean(np.abs(places) ** 2))), 1)

        tiles = np.array(each(lambda k: _tiles(roots[k], motions[k], corners, block), range(count)))
        usual = _blurred(np.sort(tiles[:: 1 + count // 16], axis=0)[-1 - min(count, 16) // 5], 3)
        spectra = np.array(each(lambda picture: np.fft.rfft2(_detail(picture, usual)), tiles))
        # All frequencies but the noisiest are made equal, which sharpens the peak of a correlation.
        power = np.mean(np.abs(spectra[:: 1 + count // 16]) ** 2, axis=(0, 1))
        spectra *= np.exp(-(DOWN**2 + ACROSS**2) / 0.18) / np.sqrt(power + 0.01 * power.mean() + 1e-9)
        for spectrum in spectra:
            spectrum /= np.linalg.norm(spectrum) + 1e-9
        return cls(spectra, places / radius, radius, _likeness(tiles))


def _corners(shape: tuple[int, ...], side: int, most: int) -> np.ndarray:
    rows, columns = (np.linspace(0, size - side, np.clip(round(size / side), 2, most)).round() for size in shape)
    return (columns + 1j * rows[:, None]).ravel()


def _tiles(roots: np.ndarray, motion: np.ndarray, corners: np.ndarray, block: int) -> np.ndarray:
    """One photograph's tiles, in units of its own bright parts. A large block is the mean of a few of its pixels."""
    samples = min(block, 4)
    step = block // samples
    side = SIDE * samples
    tiles = np.empty((len(corners), side, side), np.float32)
    for tile, corner in zip(tiles, corners, strict=True):
        if motion.any():
            tile[:] = sample(roots, motion, middle(roots.shape), corner, tile.shape, step)
        else:
            tile[:] = roots[int(corner.imag) :: step, int(corner.real) :: step][:side, :side]
    light = _means(np.square(tiles), samples)
    some = light[:, ::4, ::4]
    return light / (some[some >= some.mean()].mean() + np.float32(1e-20))


def _means(tiles: np.ndarray, block: int) -> np.ndarray:
    if block == 1:
        return tiles
    mean = np.repeat(np.eye(tiles.shape[-1] // block, dtype=np.float32), block, axis=1) / block
    return mean @ tiles @ mean.T


def _detail(tiles: np.ndarray, usual: np.ndarray) -> np.ndarray:
    fine = _blurred(tiles, FINE)
    lit = np.clip(5 * _blurred((fine > LIT * usual).astype(np.float32), BROAD) - 4, 0, 1)
    log = np.log(fine + 0.02)
    detail = log - _blurred(log * lit, BROAD) / (_blurred(lit, BROAD) + 1e-6)
    sizes = np.abs(detail[:, ::3, ::3][lit[:, ::3, ::3] > 0.5])
    contrast = float(np.median(sizes)) if sizes.size else 0
    taper = np.minimum(np.arange(SIDE, dtype=np.float32) / 4, 1)
    taper *= taper[::-1]
    return lit * np.outer(taper, taper) * np.tanh(detail / (3 * contrast + 1e-4))


def _likeness(tiles: np.ndarray) -> np.ndarray:
    looks = np.sqrt(_means(tiles, PATCH)).reshape(len(tiles), -1)
    looks -= looks.mean(axis=0)
    looks /= np.linalg.norm(looks, axis=1, keepdims=True) + 1e-9
    return looks @ looks.T


def _blurred(tiles: np.ndarray, sigma: float) -> np.ndarray:
    """On tiles this small, two products of matrices are quicker than a filter, and need no SciPy."""
    return _gaussian(sigma) @ tiles @ _gaussian(sigma).T


@cache
def _gaussian(sigma: float) -> np.ndarray:
    apart = np.subtract.outer(np.arange(SIDE), np.arange(SIDE)) / sigma
    weights = np.exp(-(apart**2) / 2) * (np.abs(apart) < 5)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)

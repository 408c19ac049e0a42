"""The albedo of each pixel in each channel, from a few photographs of a surface whose shape is known.

A photograph is taken as ``exp(beam) * (albedo * (lit * n.l * fall-off + ambient) ** contrast + gloss * (n.h) ** m)``.
Each lamp's beam is a quadratic over the picture; the contrast, the ambient light and m are shared. Those are fitted on
a sample of pixels. Each pixel's albedo and gloss then come from a robust regression over the photographs.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..capture.linear import LUMINANCE

# How wrong n.l is taken to be, and how bright a highlight may be at its peak. It falls as (n.h) ** 32.
SHADING_ERROR, HIGHLIGHT = 0.02, 0.6
# A pull toward no gloss, where the photographs cannot tell it from paint. It is the shading's error, times a usual
# albedo of a quarter, over a usual gloss of a half, squared.
MATTE = 1e-4
# Gloss within this many standard errors of none is none, or rough stone would be speckled with it.
SIGNIFICANT = 3
# At most this share of the light is put down to gloss, or metal, whose colour is in its gloss, would be black.
MOST_GLOSS = 0.5
# The weight of a pixel that is in shadow, clipped or ignored. It counts only where no photograph shows more.
LAST_RESORT = 1e-3
# A photograph that differs from the others by this share counts half.
DISAGREEMENT = 0.15
# The ambient light, the contrast and m stay within these, however wrong the surface is.
AMBIENT, CONTRAST, SHININESS = (0.005, 0.5), (0.3, 2), (8, 200)
STEPS = 6


class Facets(NamedTuple):
    """Some pixels: (3, n) places, normals and directions to the camera, and the six terms of a quadratic."""

    places: np.ndarray
    normals: np.ndarray
    views: np.ndarray
    quadratic: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, z: np.ndarray, normals: np.ndarray, convergence: float) -> "Facets":
        """From each pixel's x and y on the table and its height, under a lens ``1 / convergence`` up."""
        x, y, z = (np.asarray(values, np.float32).ravel() for values in np.broadcast_arrays(x, y, z))
        views = np.array([-x * convergence, -y * convergence, np.ones_like(x)], np.float32)
        u, v = ((values - values.mean()) / (np.ptp(values) / 2 + 1) for values in (x, y))
        return cls(
            np.array([x * (1 - z * convergence), y * (1 - z * convergence), z], np.float32),
            normals.reshape(3, -1),
            views / np.sqrt(_dot(views, views)),
            np.array([np.ones_like(u), u, v, u * u, u * v, v * v]),
        )

    def take(self, which: slice | np.ndarray) -> "Facets":
        return Facets(*(part[:, which] for part in self))

    def under(self, lamp: np.ndarray, near: bool, lit: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Lambert's shading, log n.h and the weight, under a lamp that reaches `lit` / 255 of each pixel."""
        toward = lamp[:, None] - self.places if near else lamp[:, None]
        squared = _dot(toward, toward)
        toward, share = toward / np.sqrt(squared), lit * np.float32(1 / 255)
        facing = _dot(self.normals, toward)
        mirrored = share * (facing + _dot(self.normals, self.views)) / np.sqrt(2.001 + 2 * _dot(toward, self.views))
        mirrored, facing = np.log(np.maximum(mirrored, 0.3)), np.maximum(facing, 0) * share
        weight = (facing * share * share) ** 2 / (1 + (HIGHLIGHT / SHADING_ERROR) ** 2 * np.exp(64 * mirrored))
        return facing * (lamp @ lamp / squared), mirrored, weight


class Radiances(NamedTuple):
    """The (photograph, channel, pixel) light, and for each (photograph, pixel) what `Facets.under` gives."""

    values: np.ndarray
    shading: np.ndarray
    mirrored: np.ndarray
    weights: np.ndarray

    def take(self, which: slice | np.ndarray) -> "Radiances":
        return Radiances(*(part[..., which] for part in self))


class _Split(NamedTuple):
    """For each pixel, the weighted mean of the light over what was ``due`` to white paint, and how it divides.

    ``gloss`` is the factor of the (photograph, pixel) ``shine``, and ``glossy`` is its part of the mean.
    """

    mean: np.ndarray
    gloss: np.ndarray
    glossy: np.ndarray
    due: np.ndarray
    shine: np.ndarray
    misfit: np.ndarray
    trust: np.ndarray


@dataclass(frozen=True)
class Appearance:
    """``beams`` has the six coefficients of each photograph's quadratic. ``noise`` is a misfit of weight 1."""

    beams: np.ndarray
    contrast: float = 1.0
    ambient: float = 0.05
    shininess: float = 25.0
    noise: float = 0.0

    @classmethod
    def fit(cls, facets: Facets, seen: Radiances) -> "Appearance":
        """Start from even beams, and from the ambient light that the shadows suggest."""
        fitted, light, dark = cls(np.zeros((len(seen.values), 6), np.float32)), grey(seen.values), seen.shading < 0.01
        if dark.any() and not dark.all():
            ambient = np.median(light[dark]) / (np.median(light[~dark] / seen.shading[~dark]) + 1e-12)
            fitted = replace(fitted, ambient=float(np.clip(ambient, *AMBIENT)))
        for _ in range(STEPS):
            fitted = fitted._improved(facets, seen)
        return fitted

    def split(self, facets: Facets, seen: Radiances) -> _Split:
        """Regress the light that was seen, over what was due to white paint, on the highlight's shape."""
        lambert = seen.shading + np.float32(self.ambient)
        tone = np.float32(self.contrast) * np.log(lambert)
        due = np.exp(np.einsum("kt,tn->kn", self.beams, facets.quadratic) + tone)
        shine = np.exp(np.maximum(self.shininess * seen.mirrored, -15) - tone) * np.minimum(4 * seen.shading, 1)
        ratios = grey(seen.values) / due
        trust = weights = seen.weights + np.float32(LAST_RESORT) * lambert**2
        for again in (True, False):
            total = trust.sum(axis=0)
            mean, mean_shine = _dot(trust, ratios) / total + np.float32(1e-12), _dot(trust, shine) / total
            centred = shine - mean_shine
            spread = _dot(trust * centred, centred) + np.float32(MATTE)
            gloss = _dot(trust * centred, ratios) / spread
            gloss -= (SIGNIFICANT * self.noise * mean) ** 2 / (spread * np.maximum(gloss, np.float32(1e-9)))
            gloss = gloss.clip(0, MOST_GLOSS * mean / (mean_shine + np.float32(1e-12)))
            misfit = (ratios - gloss * centred) / mean - 1
            trust = weights / (1 + (misfit / DISAGREEMENT) ** 2) if again else trust
        return _Split(mean, gloss, gloss * mean_shine, due, shine, misfit, trust)

    def albedo(self, facets: Facets, seen: Radiances) -> np.ndarray:
        """The (channel, pixel) albedo. A highlight has the lamp's colour, which is white."""
        split = self.split(facets, seen)
        means = np.einsum("kn,kcn->cn", split.trust / split.due, seen.values) / split.trust.sum(axis=0)
        return np.maximum(means - split.glossy, (1 - MOST_GLOSS) * means)

    def _improved(self, facets: Facets, seen: Radiances) -> "Appearance":
        """One robust Gauss-Newton step, with each pixel's albedo and gloss projected out."""
        split, count = self.split(facets, seen), self.beams.size
        trust = split.trust / (1 + (2 * split.misfit / DISAGREEMENT) ** 2).astype(float)
        matte, glossy = 1 - split.glossy / split.mean, split.gloss * split.shine / split.mean
        by_contrast, by_shininess = matte * np.log(seen.shading + self.ambient), glossy * self.shininess * seen.mirrored
        # The columns are each photograph's quadratic, the contrast, log m, and last the misfit.
        terms = np.stack([*(facets.quadratic[:, None] * (matte + glossy)), by_contrast, by_shininess, split.misfit], 1)
        columns = [[*range(first, first + 6), count, count + 1, count + 2] for first in range(0, count, 6)]
        normal = np.zeros((count + 3, count + 3))
        for own, term, weight in zip(columns, terms, trust, strict=True):
            normal[np.ix_(own, own)] += term * weight @ term.T
        centred = split.shine - np.average(split.shine, axis=0, weights=trust)
        for effect, size in [(1, trust.sum(axis=0)), (centred * (split.gloss > 0), _dot(trust, centred**2) + MATTE)]:
            sums = np.zeros((count + 3, terms.shape[2]))
            for own, term, weight in zip(columns, terms, trust * effect, strict=True):
                sums[own] += term * weight
            normal -= sums / size @ sums.T
        # What all beams share cannot be told from paint, so a weak pull toward even beams leaves it in the albedo.
        pull, now = 1e-5 * trust.sum(), np.append(self.beams, [self.contrast - 1, 0])
        now += np.linalg.solve(normal[:-1, :-1] + pull * np.eye(count + 2), normal[:-1, -1] - pull * now).clip(-1, 1)
        in_shadow = split.misfit[seen.shading < 0.01]
        brighter = np.clip(1 + np.median(in_shadow) / self.contrast, 0.5, 2) if len(in_shadow) else 1
        return Appearance(
            now[:count].reshape(-1, 6).astype(np.float32),
            float(np.clip(1 + now[-2], *CONTRAST)),
            float(np.clip(self.ambient * brighter, *AMBIENT)),
            float(np.clip(self.shininess * np.exp(now[-1]), *SHININESS)),
            float(np.sqrt(np.median((split.trust * split.misfit**2).mean(axis=0)))),
        )


def grey(values: np.ndarray) -> np.ndarray:
    """The luminance of (..., channel, pixel) light."""
    return values.mean(axis=-2) if values.shape[-2] == 1 else np.einsum("...cn,c->...n", values, np.float32(LUMINANCE))


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("i...,i...->...", first, second)

"""Tell shiny spheres from the other round things in a capture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..capture.linear import block_mean
from ..capture.photographs import Photographs
from ..common.parallel import each
from .sphere_highlights import Highlights, find_highlights
from .sphere_outline import Outline, find_outlines, trace

SAMPLED = 12  # photographs are searched. The others are read only if these show a sphere
SIDE = 1024  # pixels along the longer side of the pictures that are searched
LARGEST_RADIUS = 160  # pixels; a larger sphere is averaged down, which costs no accuracy
MARGIN = 1.5  # radii round the centre, which hold the outline and the start of the shadow
MOST_SPHERES = 4
CLEAR = 0.6  # the share of photographs in which a sphere shows one highlight. A coin's relief shows many, or none
TRAVEL = 0.06  # radii that the highlight must stray from its mean, about 7 degrees of the lamp
HORIZON = 0.73  # radii from the centre, beyond which a sphere mirrors the table. A coin's rim shines out there
LOW = 0.45  # radii from the centre, beyond which a highlight is that of a lamp under about 35 degrees


@dataclass(frozen=True, eq=False)
class SeenSphere:
    """A sphere's outline and highlights, in the pixels of the photographs."""

    outline: Outline
    highlights: Highlights


@dataclass(frozen=True, eq=False)
class _Patches:
    """The (light, row, column) pixels round a sphere from ``corner`` on, in blocks, and its outline among them."""

    pixels: np.ndarray
    outline: Outline
    corner: tuple[int, int]
    block: int

    def seen(self, outline: Outline, highlights: Highlights) -> SeenSphere:
        spots = (highlights.spots + 0.5) * self.block - 0.5 + self.corner
        return SeenSphere(outline.scaled(self.block, self.corner), Highlights(spots, highlights.flagged))


def examine(images: Photographs, outlines: Sequence[Outline]) -> list[SeenSphere]:
    """The highlights within outlines that were given."""
    return [cut.seen(cut.outline, find_highlights(cut.pixels, cut.outline)) for cut in _cut(images, outlines)]


def search(images: Photographs, axis: np.ndarray) -> list[SeenSphere]:
    """The shiny spheres, the largest first. ``axis`` is the (row, column) of the optical axis."""
    block = math.ceil(max(images.shape[1:]) / SIDE)
    if len(images) < 3 or min(images.shape[1:]) < 16 * block:
        return []
    chosen = np.unique(np.linspace(0, len(images) - 1, SAMPLED).round().astype(int))
    small = np.array(each(lambda k: block_mean(images[k], block), chosen))
    likely: list[Outline] = []
    for outline in find_outlines(_unlit(small), axis / block):
        if len(likely) < 2 * MOST_SPHERES and not any(map(outline.overlaps, likely)):
            window, inner = _window(outline, small.shape[1:], 1)
            if _is_sphere(small[:, *window], inner, find_highlights(small[:, *window], inner), CLEAR / 1.5):
                likely.append(outline)
    spheres = []
    for cut in _cut(images, [outline.scaled(block) for outline in likely]):
        outline = trace(cut.pixels[chosen], cut.outline, (axis - cut.corner) / cut.block) or cut.outline
        if _is_sphere(cut.pixels, outline, highlights := find_highlights(cut.pixels, outline), CLEAR):
            spheres.append(cut.seen(outline, highlights))
    return sorted(spheres, key=lambda sphere: -sphere.outline.radius)[:MOST_SPHERES]


def _unlit(stack: np.ndarray) -> np.ndarray:
    """One picture with little of any lamp's own shadow or highlight: the mean without the brightest few."""
    return np.sort(stack, axis=0)[: len(stack) - max(1, len(stack) // 6)].mean(axis=0)


def _window(outline: Outline, shape: Sequence[int], block: int) -> tuple[tuple[slice, slice], Outline]:
    """The pixels round an outline, and that outline among their blocks."""
    reach = MARGIN * outline.radius
    rows, columns = (
        slice(max(0, math.floor(middle - reach)), min(size, math.ceil(middle + reach) + 1))
        for middle, size in zip(outline[:2], shape, strict=True)
    )
    return (rows, columns), outline.scaled(1 / block, (-rows.start / block, -columns.start / block))


def _cut(images: Photographs, outlines: Sequence[Outline]) -> list[_Patches]:
    """The patches round each outline, from one reading of each photograph."""
    blocks = [math.ceil(outline.radius / LARGEST_RADIUS) for outline in outlines]
    places = [(*_window(one, images.shape[1:], block), block) for one, block in zip(outlines, blocks, strict=True)]

    def read(k: int) -> list[np.ndarray]:
        picture = images[k]
        return [np.array(block_mean(picture[window], block)) for window, _, block in places]

    stacks = zip(*each(read, range(len(images) if places else 0)), strict=True)
    return [
        _Patches(np.array(stack), inner, (window[0].start, window[1].start), block)
        for stack, (window, inner, block) in zip(stacks, places, strict=True)
    ]


def _is_sphere(patches: np.ndarray, outline: Outline, highlights: Highlights, clear: float) -> bool:
    """Whether one highlight wanders over the middle of the disc, as on a sphere and on nothing flatter."""
    offsets = (highlights.spots - outline[:2]) / outline.radius
    away = np.linalg.norm(offsets, axis=1)
    above = away < HORIZON * outline.stretch
    if above.sum() < max(3, clear * len(patches), 0.8 * np.isfinite(away).sum()):
        return False
    if np.median(np.linalg.norm(offsets[above] - np.median(offsets[above], axis=0), axis=1)) < TRAVEL:
        return False
    shallow = [_is_shallow(patches[k], outline, offsets[k]) for k in np.flatnonzero(above & (away > LOW))]
    return 3 * sum(shallow) <= len(shallow)


def _is_shallow(patch: np.ndarray, outline: Outline, offset: np.ndarray) -> bool:
    """Whether a low lamp lights the far side, and the table behind it, as it does a button's and not a sphere's."""

    def brightness(away: float, *degrees: int) -> float:
        angles = math.atan2(*offset) + np.radians(degrees)
        places = np.array(outline[:2])[:, None] + away * outline.radius * np.array([np.sin(angles), np.cos(angles)])
        return float(ndimage.map_coordinates(patch, places, order=1, mode="nearest").mean())

    # A sphere's shading has ended well before its far side, while a button's falls on to the rim.
    flank, past, far = brightness(0.85, -90, 90), brightness(0.85, -140, 140), brightness(0.85, -175, 175)
    still_falling = flank - far > 0.15 * flank and past - far > 0.12 * (flank - far)
    return still_falling and brightness(1.4, -175, 175) > 0.7 * brightness(1.4, -90, 90)

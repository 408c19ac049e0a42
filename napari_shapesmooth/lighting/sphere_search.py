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
HORIZON = 0.73  # radii from the centre, beyond which a sphere mirrors the ground. A coin's rim shines out there
LOW = 0.45  # radii from the centre, beyond which a highlight is that of a lamp under about 35 degrees
ROUGHLY_CLEAR = CLEAR / 1.5  # the same share in the small pictures that are searched
ABOVE_HORIZON = 0.8  # the share of a sphere's highlights that lie within its horizon
FEWEST_PHOTOGRAPHS = 3
SMALLEST_SIDE = 16  # pixels of the pictures that are searched
BRIGHTEST_FEW = 6  # one photograph in this many may have a highlight on any one pixel
# A button is told from a sphere by the brightness at this many radii, on it and on the ground, at these angles from
# the lamp: on the flanks, past them, and on the far side.
ON_RIM = 0.85
ON_GROUND = 1.4
FLANK = 90
PAST = 140
FAR = 175
FALL = 0.15  # a button's far side is darker than its flanks by this share
LATE_FALL = 0.12  # and this share of that fall comes after PAST
UNSHADOWED = 0.7  # the ground behind it has this share of the light beside it
MOST_SHALLOW = 1 / 3  # of a sphere's low lamps may show it as a button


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
    if len(images) < FEWEST_PHOTOGRAPHS or min(images.shape[1:]) < SMALLEST_SIDE * block:
        return []
    chosen = np.unique(np.linspace(0, len(images) - 1, SAMPLED).round().astype(int))
    small = np.array(each(lambda k: block_mean(images[k], block), chosen))
    likely: list[Outline] = []
    for outline in find_outlines(_unlit(small), axis / block):
        if len(likely) < 2 * MOST_SPHERES and not any(map(outline.overlaps, likely)):
            window, inner = _window(outline, small.shape[1:], 1)
            patches = small[:, *window]
            if _is_sphere(patches, inner, find_highlights(patches, inner), ROUGHLY_CLEAR):
                likely.append(outline)
    spheres = []
    for cut in _cut(images, [outline.scaled(block) for outline in likely]):
        outline = trace(cut.pixels[chosen], cut.outline, (axis - cut.corner) / cut.block) or cut.outline
        highlights = find_highlights(cut.pixels, outline)
        if _is_sphere(cut.pixels, outline, highlights, CLEAR):
            spheres.append(cut.seen(outline, highlights))
    return sorted(spheres, key=lambda sphere: -sphere.outline.radius)[:MOST_SPHERES]


def _unlit(stack: np.ndarray) -> np.ndarray:
    """One picture with little of any lamp's own shadow or highlight: the mean without the brightest few."""
    return np.sort(stack, axis=0)[: len(stack) - max(1, len(stack) // BRIGHTEST_FEW)].mean(axis=0)


def _window(outline: Outline, shape: Sequence[int], block: int) -> tuple[tuple[slice, slice], Outline]:
    """The pixels round an outline, and that outline among their blocks."""
    reach = MARGIN * outline.radius
    rows, columns = (
        slice(max(0, math.floor(middle - reach)), min(size, math.ceil(middle + reach) + 1))
        for middle, size in zip(outline.centre, shape, strict=True)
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
        _Patches(np.array(stack), inner, (rows.start, columns.start), block)
        for stack, ((rows, columns), inner, block) in zip(stacks, places, strict=True)
    ]


def _is_sphere(patches: np.ndarray, outline: Outline, highlights: Highlights, clear: float) -> bool:
    """Whether one highlight wanders over the middle of the disc, as on a sphere and on nothing flatter."""
    offsets = (highlights.spots - outline.centre) / outline.radius
    away = np.linalg.norm(offsets, axis=1)
    above = away < HORIZON * outline.stretch
    highlighted = np.count_nonzero(np.isfinite(away))
    if np.count_nonzero(above) < max(FEWEST_PHOTOGRAPHS, clear * len(patches), ABOVE_HORIZON * highlighted):
        return False
    if np.median(np.linalg.norm(offsets[above] - np.median(offsets[above], axis=0), axis=1)) < TRAVEL:
        return False
    shallow = [_is_shallow(patches[k], outline, offsets[k]) for k in np.flatnonzero(above & (away > LOW))]
    return shallow.count(True) <= MOST_SHALLOW * len(shallow)


def _is_shallow(patch: np.ndarray, outline: Outline, offset: np.ndarray) -> bool:
    """Whether a low lamp lights the far side, and the ground behind it, as it does a button's and not a sphere's."""

    def brightness(away: float, degrees: float) -> float:
        """The mean of two places, `away` radii out and this many degrees to either side of the lamp."""
        angles = math.atan2(*offset) + np.radians([-degrees, degrees])
        places = outline.centre[:, None] + away * outline.radius * np.array([np.sin(angles), np.cos(angles)])
        return float(ndimage.map_coordinates(patch, places, order=1, mode="nearest").mean())

    # A sphere's shading has ended well before its far side, while a button's falls on to the rim.
    flank = brightness(ON_RIM, FLANK)
    past = brightness(ON_RIM, PAST)
    far = brightness(ON_RIM, FAR)
    still_falling = flank - far > FALL * flank and past - far > LATE_FALL * (flank - far)
    return still_falling and brightness(ON_GROUND, FAR) > UNSHADOWED * brightness(ON_GROUND, FLANK)

"""Matte or satin balls of one size: whole, half sunk, or pressed into a gel."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.errors import InputError, InputWarning
from .known_surface import KnownSurface
from .outline import SMALLEST_RADIUS, BallOutline, centre_on_crease, trace_outline
from .radius import sphere_radius
from .search import Pyramid

# Together the balls cover at least this many pixels. Less may be a speck of dust.
LEAST_AREA = 500
# The search ends after this many blobs in a row that are no balls.
MOST_FAILURES = 80
# Balls are of one size if their outlines' radii are within this share of each other.
SAME_SIZE = 0.08
# They are lit alike if the mean cosine between their directions to each lamp is above this. Near lamps need the room.
SAME_SIDES = 0.5
# Outlines that differ from the expected radius by more than this share get a warning. Beyond these ratios they are
# refused: the lower one lets a shallow imprint pass, and catches a diameter that was taken for a radius.
AGREEMENT = 0.05
POSSIBLE_RATIOS = (0.58, 1.12)
# A measured radius is off by about this share and this many pixels, on renderings and on real gels alike.
OUTLINE_ERROR_SHARE = 0.012
OUTLINE_ERROR_PIXELS = 0.3
# Normals are trusted up to this share of the outline, and no nearer to it than this many pixels. Further out, a small
# error of the radius is a large one of the slope, and a gel leaves the ball.
TRUSTED_SHARE = 0.88
BLUR = 2.0


@dataclass(frozen=True, eq=False)
class Balls:
    """``centres`` is (ball, 2), as row and column. ``radius`` is the spheres', and ``outline`` is the radius that was
    measured in the photographs: the same, unless the spheres' was given. All are in pixels.
    """

    centres: np.ndarray
    radius: float
    outline: float

    @property
    def outline_error(self) -> float:
        """The likely error of ``outline``, as a share of it. It is the scale's too, unless the radius was given."""
        return float(np.hypot(OUTLINE_ERROR_SHARE, OUTLINE_ERROR_PIXELS / self.outline))

    @property
    def reach(self) -> float:
        """The radius out to which each ball is surely a sphere, clear of its blurred outline and of a gel's skirt."""
        outline = min(self.outline, self.radius)
        return min(TRUSTED_SHARE * outline, outline - BLUR)

    def surface(self, shape: tuple[int, ...]) -> KnownSurface:
        """The balls on a grid of this shape. The height is above their centres, and 0 between them."""
        height = np.zeros(shape, np.float32)
        slopes = np.zeros((2, *shape), np.float32)
        trusted = np.zeros(shape, bool)
        labels = np.zeros(shape, np.int32)
        outline = min(self.outline, self.radius)
        for label, centre in enumerate(self.centres, 1):
            first = np.maximum(np.ceil(centre - outline), 0).astype(int)
            last = np.minimum(centre + outline + 1, shape).astype(int)
            places = np.mgrid[first[0] : last[0], first[1] : last[1]].reshape(2, -1)
            places = places[:, np.hypot(*(places - centre[:, None])) < outline]
            offsets = places - centre[:, None]
            distance = np.hypot(*offsets)
            rows, columns = places
            rise = np.sqrt(self.radius**2 - distance**2)
            height[rows, columns] = rise
            slopes[:, rows, columns] = -offsets / np.maximum(rise, 1)
            trusted[rows, columns] = distance <= self.reach
            labels[rows, columns] = label
        return KnownSurface(height, slopes, trusted, labels)


def find_balls(pictures: Any, radius: float | None = None) -> Balls:
    """Find the balls in a stack (lamp, row, column) of three or more photographs under unknown lamps.

    `radius` is the balls' radius in pixels, where the pixel size is known. It is checked against their outlines, and
    then used as it is. Without it the outline is taken for the equator, so at least half of each ball must stand out.
    Linear values serve best. A ball that is cut by the picture's edge is kept if most of its outline shows.
    """
    if radius is not None and not SMALLEST_RADIUS <= radius < np.inf:
        raise InputError(
            f"the diameter and the pixel size make a ball {2 * radius:.3g} pixels wide, and it must be at least "
            f"{2 * SMALLEST_RADIUS}: check both, and their units"
        )
    pyramid = Pyramid(pictures)
    outlines = _most_alike(_trace_all(pyramid))
    if sum(np.pi * outline.radius**2 for outline in outlines) < LEAST_AREA:
        raise InputError(
            f"no balls were found. They must be matte or satin, at least {2 * SMALLEST_RADIUS} pixels wide "
            f"(a single one {2 * np.sqrt(LEAST_AREA / np.pi):.0f}), and lit from three or more sides"
        )
    measured, skirted = sphere_radius(pyramid, outlines)
    if radius is not None:
        _check_radius(radius, measured)
    centres = [centre_on_crease(pyramid, outline, measured) if skirted else outline.centre for outline in outlines]
    return Balls(np.array(sorted(centres, key=tuple)), measured if radius is None else float(radius), measured)


def _trace_all(pyramid: Pyramid) -> list[BallOutline]:
    outlines: list[BallOutline] = []
    failures = 0
    for blob in pyramid.blobs():
        if _overlaps(blob.centre, 0, outlines):
            continue
        outline = trace_outline(pyramid, blob)
        if outline is not None and not _overlaps(outline.centre, outline.radius / 2, outlines):
            outlines.append(outline)
            failures = 0
        else:
            failures += 1
            if failures == MOST_FAILURES:
                break
    return outlines


def _overlaps(centre: np.ndarray, radius: float, outlines: list[BallOutline]) -> bool:
    return any(np.hypot(*(centre - outline.centre)) < radius + outline.radius for outline in outlines)


def _most_alike(outlines: list[BallOutline]) -> list[BallOutline]:
    """The largest set, by area, that has one size and sees the lamps on the same sides.

    The ground between balls may be ringed by their shadows, but its lamps seem to stand opposite.
    """
    if not outlines:
        return []
    radii = np.array([outline.radius for outline in outlines])
    alike = np.abs(np.log(radii[:, None] / radii)) < SAME_SIZE
    azimuths = np.array([outline.azimuths for outline in outlines])
    alike &= np.einsum("aki,bki->ab", azimuths, azimuths) > SAME_SIDES * azimuths.shape[1]
    return [outlines[k] for k in np.flatnonzero(alike[np.argmax(alike @ radii**2)])]


def _check_radius(expected: float, measured: float) -> None:
    ratio = measured / expected
    message = (
        f"the balls are {2 * measured:.1f} pixels wide, but the diameter and the pixel size give {2 * expected:.1f}"
    )
    if not POSSIBLE_RATIOS[0] <= ratio <= POSSIBLE_RATIOS[1]:
        raise InputError(f"{message}: check both")
    if abs(ratio - 1) > AGREEMENT:
        excuse = ", unless less than half of each ball stands out" if ratio < 1 else ""
        warnings.warn(f"{message}: one of the two is wrong{excuse}", InputWarning, stacklevel=3)

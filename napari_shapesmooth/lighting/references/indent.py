"""A Vickers indent: a square pyramid, pressed into a plane, with 136 degrees between opposite faces."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...common.errors import InputError
from .known_surface import KnownSurface
from .search import Blob, Pyramid, lamp_shares

FACE_SLOPE = float(np.tan(np.radians((180 - 136) / 2)))
# This many of the strongest blobs are tried.
MOST_BLOBS = 12
# The first guess tries these half diagonals, in the blob's radii, and these turns.
SIZES = np.geomspace(0.7, 2.8, 9)
TURNS = np.radians(np.arange(0, 90, 7.5))
# A patch reaches this many half diagonals from the apex, and has this many samples to each: roughly, then finely.
PATCH = 1.4
ROUGH_SAMPLES = 14
FINE_SAMPLES = 40
# A smaller indent, by its half diagonal in pixels, has too little of each face clear of the edges.
SMALLEST = 10
# Four flat faces in a plane explain at least this share of the shading's variance, and leave at most this share of
# what a cone leaves. A ball or a round pit is more like the cone.
LEAST_EXPLAINED = 0.6
MOST_OF_CONE = 0.8
# No corner is further than this many half diagonals from that of a true square about the apex.
MOST_SKEW = 0.2
# Faces are trusted up to this share of the way to the rim, where metal piles up or sinks in, and no nearer to a ridge
# than this share of the half diagonal or this many pixels.
TRUSTED_SHARE = 0.75
RIDGE_SHARE = 0.05
BLUR = 2.0


@dataclass(frozen=True, eq=False)
class Indent:
    """``apex`` is (row, column), and ``corners`` is (4, 2), in order round it. Face k lies between corners k - 1 and k,
    with k from 1 to 4 and corner 4 being corner 0.
    """

    apex: np.ndarray
    corners: np.ndarray

    @property
    def half_diagonal(self) -> float:
        return float(np.linalg.norm(self.corners - self.apex, axis=1).mean())

    @property
    def depth(self) -> float:
        """How far the apex lies below the plane, in pixels."""
        return FACE_SLOPE * self.half_diagonal / np.sqrt(2)

    def square(self) -> "Indent":
        """The nearest true square about the same apex."""
        spokes = (self.corners - self.apex) @ [1j, 1]
        first = np.mean(spokes / 1j ** np.arange(4))
        return _square(self.apex, abs(first), np.angle(first))

    def surface(self, shape: tuple[int, ...]) -> KnownSurface:
        """The indent on a grid of this shape. The plane round it has the height 0 and the label 0."""
        offsets = np.indices(shape, np.float32) - self.apex.astype(np.float32)[:, None, None]
        spokes = self.square().corners - self.apex
        uphill = spokes + np.roll(spokes, -1, axis=0)
        uphill = (uphill / np.linalg.norm(uphill, axis=1, keepdims=True)).astype(np.float32)
        rises = FACE_SLOPE * np.tensordot(uphill, offsets, 1)
        face = rises.argmax(axis=0)
        rise = rises.max(axis=0)
        inside = rise < self.depth
        trusted = rise < TRUSTED_SHARE * self.depth
        margin = max(RIDGE_SHARE * self.half_diagonal, BLUR)
        trusted &= _within_faces(self, offsets)[0].max(axis=0) > margin
        trusted &= _within_faces(self.square(), offsets)[0].max(axis=0) > margin
        height = np.minimum(rise - self.depth, 0).astype(np.float32)
        slopes = np.where(inside, FACE_SLOPE * uphill.T[:, face], 0)
        return KnownSurface(height, slopes, trusted, np.where(inside, face + 1, 0).astype(np.int32))


class _Patch(NamedTuple):
    """The lamps' ``shares``, (sample, lamp), at ``places``, (2, sample), which are ``step`` pixels apart."""

    places: np.ndarray
    shares: np.ndarray
    step: float

    @classmethod
    def about(cls, pyramid: Pyramid, centre: np.ndarray, half_diagonal: float, samples: int) -> "_Patch":
        step = max(half_diagonal / samples, 1)
        half = int(PATCH * half_diagonal / step)
        places = centre[:, None] + step * np.mgrid[-half : half + 1, -half : half + 1].reshape(2, -1)
        places = places[:, pyramid.shows(places)]
        return cls(places, lamp_shares(pyramid.sample(places, 1.5 * step)).T, step)

    def residuals(self, terms: np.ndarray) -> np.ndarray:
        """What is left of the shares by the `terms`, (term, sample), and by a plane for the lamps' fall-off."""
        offsets = self.places - self.places.mean(axis=1, keepdims=True)
        design = np.vstack([terms, offsets / np.abs(offsets).max(), np.ones(offsets.shape[1])])
        coefficients = np.linalg.lstsq(design @ design.T, design @ self.shares)[0]
        return (self.shares - design.T @ coefficients).ravel()

    def faces(self, indent: Indent) -> np.ndarray:
        """The share of each sample that each face covers, as (4, sample)."""
        from_ridges, from_rim = _within_faces(indent, self.places - indent.apex[:, None])
        return np.clip(0.5 + from_ridges / self.step / 2, 0, 1) * np.clip(0.5 + from_rim / self.step / 2, 0, 1)

    def misfit(self, terms: np.ndarray) -> float:
        return float(np.square(self.residuals(terms)).sum())


def find_indent(pictures: Any) -> Indent:
    """Find the Vickers indent in a stack (lamp, row, column) of three or more photographs under unknown lamps.

    Each face has one brightness in each photograph, so the apex and the corners are those that best divide the stack
    into four even faces and an even plane. Of several indents, the clearest is taken.
    """
    pyramid = Pyramid(pictures)
    for blob in pyramid.blobs()[:MOST_BLOBS]:
        indent = _first_guess(pyramid, blob)
        for samples in (ROUGH_SAMPLES, FINE_SAMPLES):
            indent = _refined(_Patch.about(pyramid, indent.apex, indent.half_diagonal, samples), indent)
            if not _is_indent(pyramid, indent):
                break
        else:
            return indent
    raise InputError(
        f"no Vickers indent was found. It must lie wholly in the picture, be at least {2 * SMALLEST} pixels from "
        "corner to corner, and be lit from three or more sides"
    )


def _square(apex: np.ndarray, half_diagonal: float, turn: float) -> Indent:
    angles = turn + np.arange(4) * np.pi / 2
    return Indent(apex, apex + half_diagonal * np.column_stack([np.sin(angles), np.cos(angles)]))


def _within_faces(indent: Indent, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far the `offsets` from the apex, (2, ...), lie within each face's two ridges and within its rim: (4, ...)."""

    def beside(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        normals = (ends - starts) @ [[0, -1], [1, 0]]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30
        levels = (normals * starts).sum(axis=1)
        return (np.tensordot(normals.astype(offsets.dtype), offsets, 1).T - levels.astype(offsets.dtype)).T

    spokes = indent.corners - indent.apex
    from_ridge = beside(np.zeros_like(spokes), spokes)
    return np.minimum(from_ridge, -np.roll(from_ridge, -1, axis=0)), beside(spokes, np.roll(spokes, -1, axis=0))


def _first_guess(pyramid: Pyramid, blob: Blob) -> Indent:
    patch = _Patch.about(pyramid, blob.centre, SIZES[-1] * blob.radius / PATCH, ROUGH_SAMPLES)
    squares = [_square(blob.centre, size * blob.radius, turn) for size in SIZES for turn in TURNS]
    return min(squares, key=lambda square: patch.misfit(patch.faces(square)))


def _refined(patch: _Patch, start: Indent) -> Indent:
    """Move the apex and the corners to the least squares."""

    def moved(steps: np.ndarray) -> Indent:
        shifts = patch.step * steps.reshape(5, 2)
        return Indent(start.apex + shifts[0], start.corners + shifts[1:])

    fit = scipy.optimize.least_squares(
        lambda steps: patch.residuals(patch.faces(moved(steps))), np.zeros(10), ftol=1e-4, max_nfev=20
    )
    return moved(fit.x)


def _is_indent(pyramid: Pyramid, indent: Indent) -> bool:
    size = indent.half_diagonal
    skew = np.linalg.norm(indent.corners - indent.square().corners, axis=1).max()
    if size < SMALLEST or skew > MOST_SKEW * size or not pyramid.shows(indent.corners.T).all():
        return False
    patch = _Patch.about(pyramid, indent.apex, size, ROUGH_SAMPLES)
    faces = patch.faces(indent)
    if patch.misfit(faces) > (1 - LEAST_EXPLAINED) * patch.misfit(faces[:0]):
        return False
    within = faces.max(axis=0) > 0.9
    if not within.any():
        return False
    interior = _Patch(patch.places[:, within], patch.shares[within], patch.step)
    offsets = interior.places - indent.apex[:, None]
    cone = offsets / np.maximum(np.hypot(*offsets), patch.step)
    return interior.misfit(faces[:, within]) < MOST_OF_CONE * interior.misfit(cone)

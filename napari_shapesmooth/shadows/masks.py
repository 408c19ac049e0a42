"""Shadow masks, and the user's edits of them, kept compressed so that a whole stack costs little memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from imagecodecs import zstd_decode, zstd_encode

from ..common.errors import InputError
from ..common.parallel import each
from ..geometry.resampling import shrink

# The byte of a pixel that is wholly lit, or wholly sure. A pixel counts as lit from the second value up.
FULL = 255
HALF_LIT = 128
# What the user painted on a pixel.
UNTOUCHED, SHADOW, LIT, IGNORE = range(4)
# A plane is compressed in bands of rows of about this size, so that a stroke need not unpack all of it.
BAND_BYTES = 2**18


def lit_bytes(shadow: np.ndarray) -> np.ndarray:
    """The lit shares of a picture that is True in shadow."""
    return ~shadow * np.uint8(FULL)  # Several times faster than np.where.


def in_shadow(lit: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """Which pixels of a mask are in shadow, and are not ignored."""
    return (lit < HALF_LIT) & (confidence > 0)


class Planes:
    """A (light, row, column) array of bytes that is read and written one whole plane at a time."""

    def __init__(self, shape: tuple[int, ...], fill: int = 0) -> None:
        self.shape = tuple(shape)
        self._packed = [self._pack(np.array(fill))] * shape[0]

    @classmethod
    def of(cls, stack: Any) -> "Planes":
        planes = cls((len(stack), *np.shape(stack[0])))
        for k in range(len(planes)):
            planes[k] = stack[k]
        return planes

    def __len__(self) -> int:
        return len(self._packed)

    def __getitem__(self, k: int) -> np.ndarray:
        plane = np.empty(self.shape[1:], np.uint8)
        zstd_decode(b"".join(self._packed[k]), out=plane.reshape(-1).data)
        return plane

    def __setitem__(self, k: int, plane: np.ndarray) -> None:
        self._packed[k] = self._pack(plane)

    def set_bands(self, k: int, bands: Sequence[bytes | bytearray]) -> None:
        """Replace a plane by its packed bands of rows, as `key` has them. All but the last are of one height."""
        self._packed[k] = tuple(bands)

    def _pack(self, plane: np.ndarray) -> tuple[bytes | bytearray, ...]:
        rows = np.broadcast_to(plane, self.shape[1:])
        height = BAND_BYTES // max(self.shape[-1], 1) + 1
        return tuple(self.pack(rows[top : top + height]) for top in range(0, len(rows), height))

    @staticmethod
    def pack(rows: np.ndarray) -> bytes | bytearray:
        """Some rows of a plane, compressed."""
        whole: Any = np.ascontiguousarray(rows, np.uint8)
        return zstd_encode(whole, level=1)

    @classmethod
    def of_bands(cls, shape: tuple[int, ...], bands: Sequence[Sequence[bytes]]) -> "Planes":
        """From bands of rows, top first, each with what `pack` gave for every plane."""
        planes = object.__new__(cls)
        planes.shape = tuple(shape)
        planes._packed = list(zip(*bands, strict=True))
        return planes

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[k] for k in range(len(self)))

    def take(self, indices: Sequence[int]) -> "Planes":
        """These planes only. Writing to them leaves the original as it is, and copying them costs nothing."""
        planes = object.__new__(Planes)
        planes.shape = (len(indices), *self.shape[1:])
        planes._packed = [self._packed[k] for k in indices]
        return planes

    @property
    def key(self) -> tuple:
        """Equal for planes of equal content, and not changed by later writing."""
        return tuple(self._packed)

    def copy(self) -> "Planes":
        return self.take(range(len(self)))

    def shrunk(self, factor: int) -> list[np.ndarray]:
        """Each plane's means over blocks of `factor` x `factor` pixels."""
        return each(lambda k: shrink(self[k], factor), range(len(self)))

    def thinned(self, factor: int) -> "Planes":
        """One pixel of each such block, for planes of labels."""
        return Planes.of([plane[::factor, ::factor].copy() for plane in self])


@dataclass(frozen=True, eq=False)
class Masks:
    """Where each photograph is in shadow. As an array it is (light, row, column) and True in shadow.

    ``lit[k]`` is the share of each pixel that lamp k reaches, from 0 (shadow) to 255. ``confidence[k]`` is how sure
    that is, from 0 (ignore this pixel) to 255. They are the grey and the alpha of the mask files.
    """

    lit: Planes
    confidence: Planes

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Masks":
        """Masks that are lit everywhere, and sure of it."""
        return cls(Planes(shape, FULL), Planes(shape, FULL))

    @classmethod
    def of(cls, shadow: Any) -> "Masks":
        """Masks from a boolean (light, row, column) array that is True in shadow."""
        if isinstance(shadow, cls):
            return shadow
        shadow = np.asarray(shadow)
        if shadow.ndim != 3 or shadow.dtype != bool:
            raise InputError(
                f"masks must be a boolean (light, row, column) array, True in shadow, not {shadow.dtype} {shadow.shape}"
            )
        masks = cls.blank(shadow.shape)
        for k, plane in enumerate(shadow):
            masks.lit[k] = lit_bytes(plane)
        return masks

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lit.shape

    def __len__(self) -> int:
        return len(self.lit)

    def __getitem__(self, k: int) -> np.ndarray:
        return in_shadow(self.lit[k], self.confidence[k])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array([self[k] for k in range(len(self))], dtype)

    def take(self, indices: Sequence[int]) -> "Masks":
        return Masks(self.lit.take(indices), self.confidence.take(indices))

    def only(self, indices: Sequence[int]) -> "Masks":
        """As many masks, of which all but these are wholly ignored."""
        confidence = self.confidence.copy()
        for k in set(range(len(self))) - set(indices):
            confidence[k] = np.zeros(1, np.uint8)
        return Masks(self.lit, confidence)

    def within(self, measured: np.ndarray | None) -> "Masks":
        """These masks, with every pixel ignored that is False in a picture, if there is one."""
        if measured is None or measured.all():
            return self
        kept_bits = np.where(measured, np.uint8(FULL), np.uint8(0))
        return Masks(self.lit, Planes.of(each(lambda k: self.confidence[k] & kept_bits, range(len(self)))))

    def coarser(self, factor: int) -> "Masks":
        return Masks(Planes.of(self.lit.shrunk(factor)), Planes.of(self.confidence.shrunk(factor)))

    def edited(self, edits: Planes | None) -> "Masks":
        """These masks under the user's paint: planes of UNTOUCHED, SHADOW, LIT and IGNORE."""
        masks = self.take(range(len(self)))
        for k, paint in enumerate(edits or []):
            if paint.any():
                lit = self.lit[k]
                lit[paint == SHADOW] = 0
                lit[paint == LIT] = FULL
                masks.lit[k] = lit
                confidence = self.confidence[k]
                confidence[paint != UNTOUCHED] = FULL
                confidence[paint == IGNORE] = 0
                masks.confidence[k] = confidence
        return masks

"""What a header tells of a picture, and the limits that are checked against it."""

import errno
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .curves import Curve
from .exif import Exif, Exposure
from .scale import Scale

MAX_PIXELS = 500_000_000
MAX_FRAMES = 2000
# What the system and the decoders say of a file that may well be whole.
UNREADABLE = (errno.EACCES, errno.EPERM, errno.EISDIR, errno.EIO, errno.EMFILE, errno.ETIMEDOUT, errno.ESTALE)
OUT_OF_MEMORY = re.compile(
    r"sufficient ?memory|out of memory|memory alloc|bad_alloc|(cannot|unable to|failed to) alloc", re.I
)
UNSUPPORTED = re.compile(
    r"unsupported (feature|codec|bmp|file-?type|jpeg process)|no decod\w+ plugin|decoder not found"
    r"|not (yet )?implemented|could not import name|requires the '\w+' package|^COMPRESSION\.",
    re.I,
)


class MissingExtra(InputError):
    """A file whose decoder comes with an extra of this package that is not installed."""


@dataclass(frozen=True, eq=False)
class Picture:
    """A picture file, or one page of it, not yet decoded. ``shape`` is (rows, columns) as stored.

    If the file says so, ``encoding`` is its tone curve, ``black`` and ``white`` the values of no light and full light,
    and ``negative`` that the larger value is the darker. ``orientation`` is the EXIF code, ``label`` a page's name in
    a stack, ``taken`` when the shutter fired, for sorting, and ``exposure`` the camera's settings. ``ours`` says that
    this package wrote it, as a figure or a part of a result. Decoding holds at most so many ``copies`` of one channel.
    If the file holds other pictures that could be the photograph, ``versions`` are all of them. ``notes`` say what else
    of the file is left out.
    """

    path: Path
    shape: tuple[int, int]
    dtype: np.dtype
    decode: Callable[[], np.ndarray]
    encoding: Curve | None = None
    white: float | None = None
    orientation: int = 1
    scale: Scale = field(default_factory=Scale)
    label: str = ""
    taken: tuple[float, ...] | None = None
    black: float = 0
    negative: bool = False
    exposure: Exposure = field(default_factory=Exposure)
    ours: bool = False
    copies: int = 6
    versions: tuple["Picture", ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        rows, columns = self.shape
        if rows * columns > MAX_PIXELS:
            raise InputError(f"{self}: is {columns} x {rows}, past the limit of {MAX_PIXELS // 10**6} megapixels")
        if min(rows, columns) < 1:
            raise InputError(f"{self}: has no pixels")

    def read(self) -> np.ndarray:
        """The pixels as stored: (row, column) or (row, column, channel)."""
        with decoding(self):
            pixels = self.decode()
        if pixels.shape[:2] != self.shape:
            raise InputError(f"{self}: is not of the size that its header gave; was it changed after it was opened?")
        return pixels

    @property
    def workspace(self) -> int:
        """The bytes that decoding takes at its peak."""
        return self.shape[0] * self.shape[1] * self.dtype.itemsize * self.copies

    def tagged(self, exif: Exif) -> "Picture":
        """The picture with what its EXIF tells."""
        return replace(self, orientation=exif.orientation, taken=exif.taken, exposure=exif.exposure)

    def __str__(self) -> str:
        return f"{self.path} ({self.label})" if self.label else str(self.path)


@contextmanager
def decoding(name: object) -> Iterator[None]:
    """Turn whatever a decoder raises, and they raise all sorts, into an InputError or a MemoryError."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        said = error.args[0].decode(errors="replace") if error.args and isinstance(error.args[0], bytes) else str(error)
        said = " ".join(said.split()) or type(error).__name__
        if isinstance(error, MemoryError) or OUT_OF_MEMORY.search(f"{type(error).__name__} {said}"):
            raise MemoryError(f"{name}: there is too little memory to decode it") from error
        raise InputError(f"{name}: {_cause(error, said)}") from error


def _cause(error: Exception, said: str) -> str:
    if isinstance(error, FileNotFoundError):
        return "no such file"
    if isinstance(error, OSError) and error.errno in UNREADABLE:
        return f"cannot be read ({error.strerror})"
    if UNSUPPORTED.search(said):
        return f"its compression or codec is not supported ({said}); export it as TIFF, or a film as H.264"
    return f"is truncated or damaged ({said})"


def check_count(name: object, count: int) -> None:
    if count > MAX_FRAMES:
        raise InputError(f"{name}: has {count:,} photographs, past the limit of {MAX_FRAMES:,}")

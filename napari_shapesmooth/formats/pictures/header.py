"""What a header tells of a picture, and the limits that are checked against it."""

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


class MissingExtra(InputError):
    """A file whose decoder comes with an extra of this package that is not installed."""


@dataclass(frozen=True, eq=False)
class Picture:
    """A picture file, or one page of it, not yet decoded. ``shape`` is (rows, columns) as stored.

    If the file says so, ``encoding`` is its tone curve, ``black`` and ``white`` the values of no light and full light,
    and ``negative`` that the larger value is the darker. ``orientation`` is the EXIF code, ``label`` a page's name in
    a stack, ``taken`` when the shutter fired, for sorting, and ``exposure`` the camera's settings.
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

    def tagged(self, exif: Exif) -> "Picture":
        """The picture with what its EXIF tells."""
        return replace(self, orientation=exif.orientation, taken=exif.taken, exposure=exif.exposure)

    def __str__(self) -> str:
        return f"{self.path} ({self.label})" if self.label else str(self.path)


@contextmanager
def decoding(name: object) -> Iterator[None]:
    """Turn whatever a decoder raises on a bad file, and they raise all sorts, into an InputError."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, FileNotFoundError | PermissionError | IsADirectoryError):
            cause = "no such file" if isinstance(error, FileNotFoundError) else f"cannot be read ({error.strerror})"
            raise InputError(f"{name}: {cause}") from error
        said = error.args[0].decode(errors="replace") if error.args and isinstance(error.args[0], bytes) else str(error)
        raise InputError(f"{name}: is truncated or damaged ({said or type(error).__name__})") from error


def check_count(name: object, count: int) -> None:
    if count > MAX_FRAMES:
        raise InputError(f"{name}: has {count:,} photographs, past the limit of {MAX_FRAMES:,}")

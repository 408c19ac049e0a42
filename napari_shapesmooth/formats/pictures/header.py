"""What a header tells of a picture, and the limits that are checked against it."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ..lengths import Length

MAX_PIXELS = 500_000_000
MAX_FRAMES = 2000


@dataclass(frozen=True, eq=False)
class Picture:
    """A picture file, or one page of it, not yet decoded. ``shape`` is (rows, columns) as stored.

    ``encoding`` is "srgb" or "linear" if the file says so, and ``white`` the value of full light if it says that.
    ``orientation`` is the EXIF code, and ``label`` a page's name in a stack.
    """

    path: Path
    shape: tuple[int, int]
    dtype: np.dtype
    decode: Callable[[], np.ndarray]
    encoding: str | None = None
    white: float | None = None
    orientation: int = 1
    pixel_size: Length | None = None
    label: str = ""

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


def profile_encoding(profile: bytes | None) -> str | None:
    """Whether the tone curve of an ICC profile is straight. Any other curve is taken as sRGB's."""
    if not profile:
        return None
    try:
        for k in range(min(struct.unpack_from(">I", profile, 128)[0], 100)):
            tag, start, _ = struct.unpack_from(">4sII", profile, 132 + 12 * k)
            if tag not in (b"gTRC", b"kTRC"):
                continue
            kind, _, count = struct.unpack_from(">4sII", profile, start)
            if kind == b"para":
                straight = abs(struct.unpack_from(">i", profile, start + 12)[0] / 65536 - 1) < 0.1
            elif count < 2:
                straight = count == 0 or abs(struct.unpack_from(">H", profile, start + 12)[0] / 256 - 1) < 0.1
            else:
                middle = struct.unpack_from(">H", profile, start + 12 + 2 * (count // 2))[0] / 65535
                straight = abs(middle - count // 2 / (count - 1)) < 0.04
            return "linear" if straight else "srgb"
    except struct.error:
        pass  # a damaged profile says nothing, and the pixels may be whole
    return None

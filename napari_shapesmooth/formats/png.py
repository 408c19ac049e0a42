"""Writing PNG files through ISA-L, which packs a grainy picture several times as fast as zlib, to a like size."""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..common import SOFTWARE
from ..geometry.normals import bands

try:
    from isal.isal_zlib import compressobj, crc32
except ImportError:  # It has no wheel for some systems.
    from zlib import compressobj, crc32  # type: ignore[assignment]

# PNG's colour type for each number of channels: grey, grey and alpha, RGB, RGBA.
COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
# PNG's "up" filter: each row holds its difference from the one above.
UP = 2


def write_png(path: Path, channels: Sequence[np.ndarray] | np.ndarray) -> None:
    """Write (channel, row, column) bytes, a band at a time."""
    count, (rows, columns), packer = len(channels), channels[0].shape, compressobj(1)
    with path.open("wb") as file:
        file.write(b"\x89PNG\r\n\x1a\n")
        _write_chunk(file, b"IHDR", struct.pack(">IIBBxxx", columns, rows, 8, COLOUR_TYPES[count]))
        _write_chunk(file, b"tEXt", b"Software\0" + SOFTWARE.encode())  # So it is never taken for a photograph.
        for band in bands((rows, columns)):
            lines = np.full((band.stop - band.start, 1 + count * columns), UP, np.uint8)
            changes = [_less_row_above(plane, band) for plane in channels]
            if count == 2:  # As words, two channels are interleaved a vector at a time.
                lines[:, 1:] = (changes[1].astype("<u2") << 8 | changes[0]).astype("<u2", copy=False).view(np.uint8)
            else:
                for k, plane in enumerate(changes):
                    lines[:, 1 + k :: count] = plane
            packed = packer.compress(lines.data.cast("B"))
            _write_chunk(file, b"IDAT", packed + packer.flush() if band.stop == rows else packed)
        _write_chunk(file, b"IEND", b"")


def _less_row_above(plane: np.ndarray, band: slice) -> np.ndarray:
    if band.start:
        return plane[band] - plane[band.start - 1 : band.stop - 1]
    return np.diff(plane[band], axis=0, prepend=np.uint8(0))


def _write_chunk(file: BinaryIO, kind: bytes, data: bytes) -> None:
    if data or kind == b"IEND":
        file.writelines([len(data).to_bytes(4), kind, data, crc32(data, crc32(kind)).to_bytes(4)])

"""The name and the bytes of a mask's PNG file."""

import struct
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePath

import numpy as np
from imagecodecs import deflate_encode

from .names import base_name, folded


def mask_stems(names: Sequence[str]) -> list[str]:
    """Each photograph's stem. One that repeats an earlier stem, in any case, has ``-2``, ``-3``... added."""
    stems: dict[str, str] = {}
    for name in names:
        stem = free = PurePath(base_name(name)).stem
        count = 1
        while folded(free) in stems:
            count += 1
            free = f"{stem}-{count}"
        stems[folded(free)] = free
    return list(stems.values())


def write_mask(path: Path, grey: np.ndarray, alpha: np.ndarray) -> None:
    """Write a grey and alpha PNG through libdeflate, which packs a grainy confidence in under half of libpng's time."""
    rows, columns = grey.shape
    lines = np.empty((rows, 1 + 2 * columns), np.uint8)
    lines[:, 0] = 2  # PNG's "up" filter: each row holds its difference from the one above.
    for plane, stored in [(grey, lines[:, 1::2]), (alpha, lines[:, 2::2])]:
        stored[0], stored[1:] = plane[0], np.diff(plane, axis=0)
    header, packed = struct.pack(">IIBBxxx", columns, rows, 8, 4), deflate_encode(lines.data.cast("B"), level=1)  # type: ignore[arg-type]
    with path.open("wb") as file:
        file.write(b"\x89PNG\r\n\x1a\n")
        for kind, data in [(b"IHDR", header), (b"IDAT", packed), (b"IEND", b"")]:
            file.writelines([len(data).to_bytes(4), kind, data, zlib.crc32(data, zlib.crc32(kind)).to_bytes(4)])

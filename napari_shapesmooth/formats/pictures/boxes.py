"""What HEIC, MP4 and MOV share: a file of boxes, and decoders that come with the extra ``phone``."""

import struct
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ...common.errors import InputError
from .header import MissingExtra
from .signatures import refuse_other_format


class FileBox(NamedTuple):
    """Its content lies from ``start`` to ``end`` in the file."""

    kind: bytes
    start: int
    end: int


def decoder(path: Path, *modules: str) -> Any:
    """The first of these modules that is installed."""
    for module in modules:
        try:
            return import_module(module)
        except ImportError:
            continue
    kind = path.suffix[1:].upper()
    raise MissingExtra(f'{path}: {kind} needs an extra; run pip install "napari-shapesmooth[phone]"')


def boxes(file: BinaryIO, place: int, end: int) -> Iterator[FileBox]:
    """The boxes that follow each other from one place to another. The last may reach past the end."""
    while place + 8 <= end:
        file.seek(place)
        short, kind, long = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        length = {0: end - place, 1: long}.get(short, short)
        if length < 8 or not kind.replace(b" ", b"").isalnum():  # some cameras add data of their own at the end
            return
        yield FileBox(kind, place + (16 if short == 1 else 8), place + length)
        place += length


def check_whole(path: Path, index: bytes) -> FileBox:
    """Refuse a file that ends within a box, or before its ``index``. A decoder would stop early, and say nothing."""
    if not (size := path.stat().st_size):
        raise InputError(f"{path}: is empty")
    refuse_other_format(path)
    with path.open("rb") as file:
        found = list(boxes(file, 0, size))
    if found and found[-1].end > size and found[-1].kind in (b"mdat", b"moov", b"moof", index):
        missing = found[-1].end - size
        raise InputError(f"{path}: is cut off: {missing:,} bytes are missing at its end; copy it again")
    for box in found:
        if box.kind == index:
            return box
    raise InputError(f"{path}: is cut off or damaged: it has no index of its pictures; copy it again")

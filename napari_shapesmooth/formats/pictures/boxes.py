"""What HEIC, MP4 and MOV share: a file of boxes, and decoders that come with the extra ``phone``."""

import struct
from importlib import import_module
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from .header import MissingExtra


def decoder(module: str, path: Path) -> Any:
    try:
        return import_module(module)
    except ImportError:
        kind = path.suffix[1:].upper()
        raise MissingExtra(f'{path}: {kind} needs an extra; run pip install "napari-shapesmooth[phone]"') from None


def check_whole(path: Path, index: bytes) -> None:
    """Refuse a file that ends within a box, or before its ``index``. A decoder would stop early, and say nothing."""
    size, place, kinds = path.stat().st_size, 0, set()
    with path.open("rb") as file:
        while place + 8 <= size:
            file.seek(place)
            length, kind, longer = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
            length = {0: size - place, 1: longer}.get(length, length)
            if length < 8 or not kind.isalnum():  # some cameras add data of their own at the end
                break
            kinds.add(kind)
            place += length
            if place > size and kind in (b"mdat", b"moof", index):
                raise InputError(f"{path}: is cut off: {place - size:,} bytes are missing at its end; copy it again")
    if not size:
        raise InputError(f"{path}: is empty")
    if index not in kinds:
        raise InputError(f"{path}: is cut off or damaged: it has no index of its pictures; copy it again")

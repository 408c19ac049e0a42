"""HEIC photographs, through pillow-heif."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .boxes import FileBox, boxes, check_whole, decoder
from .curves import SRGB, coded_curve, profile_curve
from .exif import orientation_code, read_exif
from .header import Picture

FULL_BOX = 4  # bytes of version and flags, with which some boxes begin
Transform = tuple[bytes, int]  # irot and its quarter turns counter-clockwise, or imir and the axis that it reverses


def open_heic(path: Path) -> Picture:
    """libheif turns a picture upright. That is undone here, since a phone that looks down turns each at random."""
    heif = decoder(path, "pillow_heif", "pi_heif")
    meta = check_whole(path, b"meta")
    with path.open("rb") as file:
        transforms = list(_transforms(file, meta))

    def opened() -> Any:
        return heif.open_heif(path, convert_hdr_to_8bit=False)

    def decode() -> np.ndarray:
        image = opened()
        pixels = np.array(image)[:, : image.size[0]]
        for kind, value in reversed(transforms):
            pixels = np.rot90(pixels, -value) if kind == b"irot" else np.flip(pixels, value)
        return pixels

    image = opened()
    orientation = _orientation(transforms)
    coded = image.info.get("nclx_profile", {}).get("transfer_characteristics")
    return Picture(
        path,
        image.size if orientation >= 5 else image.size[::-1],
        np.dtype(np.uint16 if image.info["bit_depth"] > 8 else np.uint8),
        decode,
        profile_curve(image.info.get("icc_profile")) or coded_curve(coded) or SRGB,
        copies=8,
    ).tagged(read_exif(image.info.get("exif"))._replace(orientation=orientation))


def _transforms(file: BinaryIO, meta: FileBox) -> Iterator[Transform]:
    """Those of the primary picture, in their order. A thumbnail or a depth map may have others (ISO 23008-12)."""

    def content(box: FileBox) -> bytes:
        file.seek(box.start)
        return file.read(min(box.end, meta.end) - box.start)

    within = {box.kind: box for box in boxes(file, meta.start + FULL_BOX, meta.end)}
    primary = int.from_bytes(content(within[b"pitm"])[FULL_BOX:])
    parts = list(boxes(file, within[b"iprp"].start, within[b"iprp"].end))
    properties = [box for part in parts if part.kind == b"ipco" for box in boxes(file, part.start, part.end)]
    for part in (part for part in parts if part.kind == b"ipma"):
        for box in (properties[number - 1] for number in _associated(content(part), primary) if number):
            if box.kind in (b"irot", b"imir"):
                yield box.kind, content(box)[0] & (3 if box.kind == b"irot" else 1)


def _associated(table: bytes, wanted: int) -> list[int]:
    """The numbers of the properties that an ``ipma`` box gives an item."""
    stream = io.BytesIO(table)

    def number(size: int) -> int:
        return int.from_bytes(stream.read(size))

    item_size = 4 if number(1) else 2
    entry_size = 2 if number(3) & 1 else 1
    essential = 1 << (8 * entry_size - 1)
    for _ in range(min(number(4), len(table))):
        item = number(item_size)
        numbers = [number(entry_size) & ~essential for _ in range(number(1))]
        if item == wanted:
            return numbers
    return []


def _orientation(transforms: list[Transform]) -> int:
    probe = np.arange(6).reshape(2, 3)
    for kind, value in transforms:
        probe = np.rot90(probe, value) if kind == b"irot" else np.flip(probe, value)
    return orientation_code(len(probe) == 3, probe[1, 0] - probe[0, 0], probe[0, 1] - probe[0, 0])

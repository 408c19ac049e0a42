"""What EXIF tells of a photograph: which way up it is, and when it was taken."""

import re
import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

from PIL import ExifTags, Image


class Exif(NamedTuple):
    orientation: int = 1
    taken: tuple[float, ...] | None = None


def read_exif(block: bytes | None) -> Exif:
    exif = Image.Exif()
    try:
        exif.load(block or b"")
        turn = orientation(exif.get(ExifTags.Base.Orientation))
    except (SyntaxError, ValueError, OSError, struct.error):
        return Exif()  # damaged EXIF does not spoil the pixels
    try:
        return Exif(turn, taken({ExifTags.TAGS.get(tag): value for tag, value in exif.get_ifd(0x8769).items()}))
    except (SyntaxError, ValueError, TypeError, OSError, struct.error):
        return Exif(turn)


def orientation(code: Any) -> int:
    return int(code) if code in range(1, 9) else 1


def taken(tags: Mapping[Any, Any]) -> tuple[float, ...] | None:
    """When the shutter fired, from the year to the part of a second. The time of saving a file says nothing of that."""
    parts = re.findall(r"[0-9]{1,4}", str(tags.get("DateTimeOriginal")))[:6]
    fraction = re.sub(r"[^0-9]", "", str(tags.get("SubsecTimeOriginal")))
    return (*map(float, parts), float(f"0.{fraction}")) if len(parts) == 6 and int(parts[0]) else None

"""What EXIF tells of a photograph: which way up it is, when it was taken, and how it was exposed."""

import math
import re
import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

from PIL import ExifTags, Image

DAMAGE = (SyntaxError, ValueError, TypeError, OSError, struct.error)  # damaged EXIF does not spoil the pixels
ISO_OVERFLOW = 65535  # the usual tag has 16 bits, so a higher speed stands in another


class Exposure(NamedTuple):
    """The camera's settings. Each is None if it is not recorded."""

    seconds: float | None = None
    iso: float | None = None
    f_number: float | None = None


class Exif(NamedTuple):
    orientation: int = 1
    taken: tuple[float, ...] | None = None
    exposure: Exposure = Exposure()


def read_exif(block: bytes | None) -> Exif:
    exif = Image.Exif()
    try:
        exif.load(block or b"")
        turn = orientation(exif.get(ExifTags.Base.Orientation))
    except DAMAGE:
        return Exif()
    try:  # TIFF/EP, which raw files follow, has the same tags in the first directory.
        numbered = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
    except DAMAGE:
        return Exif(turn)
    tags = {ExifTags.TAGS.get(tag): value for tag, value in numbered.items()}
    return Exif(turn, taken(tags), exposure(tags))


def orientation(code: Any) -> int:
    return int(code) if code in range(1, 9) else 1


def orientation_code(swapped: bool, down: float, across: float) -> int:
    """The orientation that swaps rows and columns or not, and then reverses each whose step is below zero."""
    return (1, 2, 4, 3, 5, 6, 8, 7)[4 * swapped + 2 * bool(down < 0) + bool(across < 0)]


def taken(tags: Mapping[Any, Any]) -> tuple[float, ...] | None:
    """When the shutter fired, from the year to the part of a second. The time of saving a file says nothing of that."""
    parts = re.findall(r"[0-9]{1,4}", str(tags.get("DateTimeOriginal")))[:6]
    fraction = re.sub(r"[^0-9]", "", str(tags.get("SubsecTimeOriginal")))
    return (*map(float, parts), float(f"0.{fraction}")) if len(parts) == 6 and int(parts[0]) else None


def exposure(tags: Mapping[Any, Any]) -> Exposure:
    """The settings, from tags by name."""
    iso = positive(tags.get("ISOSpeedRatings"))
    if iso in (None, ISO_OVERFLOW):
        iso = positive(tags.get("RecommendedExposureIndex")) or positive(tags.get("ISOSpeed"))
    return Exposure(positive(tags.get("ExposureTime")), iso, positive(tags.get("FNumber")))


def positive(value: Any) -> float | None:
    """A number, or the first of several. Cameras write 0, or 0/0, for a setting that they do not know."""
    try:
        number = float(value[0] if isinstance(value, tuple) else value)
    except (TypeError, ValueError, IndexError, ZeroDivisionError):
        return None
    return number if 0 < number < math.inf else None

"""DM3 and DM4, through the tag parser of nionswift-io."""

import os
import struct
import threading
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from nionswift_plugin.DM_IO import parse_dm3

from ..axes import Place
from ..scale import stated_scale
from .series import PlaneSeries, index_of, stack_sizes

TYPES = {1: "<i2", 2: "<f4", 6: "u1", 7: "<i4", 9: "i1", 10: "<u2", 11: "<u4", 12: "<f8", 23: "u1"}  # by DataType
COLOUR = 23  # four bytes: blue, green, red and alpha
LONGEST_ARRAY = 64  # elements; a longer array is left in the file
ONE_PARSER = threading.Lock()  # It keeps its state in its module.


@dataclass(frozen=True)
class UnreadArray:
    offset: int


def series_in(path: Path) -> list[PlaneSeries]:
    """Each picture that is no thumbnail. A file may hold one for each detector."""
    tags = _tags(path)
    thumbnails = [thumbnail.get("ImageIndex") for thumbnail in tags.get("Thumbnails", [])]
    images = [each["ImageData"] for k, each in enumerate(tags["ImageList"]) if k not in thumbnails]
    return [_series(path, image) for image in images if _is_readable(image)]


def _is_readable(image: dict[str, Any]) -> bool:
    return isinstance(image["Data"], UnreadArray) and image["DataType"] in TYPES


def _series(path: Path, image: dict[str, Any]) -> PlaneSeries:
    sizes = stack_sizes(tuple(image["Dimensions"][::-1])) | ({"S": 4} if image["DataType"] == COLOUR else {})
    dtype = np.dtype(TYPES[image["DataType"]])
    steps: list[dict[str, Any]] = [*image.get("Calibrations", {}).get("Dimension", []), {}, {}]
    across, down = steps[:2]
    scale = stated_scale(across.get("Scale"), down.get("Scale"), "".join(map(chr, across.get("Units", ()))))
    return PlaneSeries(sizes, dtype, scale, partial(_read, path, image["Data"].offset, dtype, sizes))


def _tags(path: Path) -> Any:
    """The parser would read every array whole, so it is lent a function that steps over the long ones."""
    with ONE_PARSER, path.open("rb") as file:
        read_array = parse_dm3.dm_read_types[parse_dm3.TAG_TYPE_ARRAY]
        parse_dm3.dm_read_types[parse_dm3.TAG_TYPE_ARRAY] = partial(_array, read_array)
        try:
            return parse_dm3.dm_read_header(file)
        finally:
            parse_dm3.dm_read_types[parse_dm3.TAG_TYPE_ARRAY] = read_array


def _array(read_array: Any, file: BinaryIO) -> tuple[Any, int]:
    """An array begins with its type and its length, and the parser wants to be told that those are two numbers."""
    start = file.tell()
    kind, length = parse_dm3.get_from_file(file, f"> 2{parse_dm3.size_type}")
    if kind == parse_dm3.get_dmtype_for_name("struct") or length <= LONGEST_ARRAY:
        file.seek(start)
        return read_array(file)
    unread = UnreadArray(file.tell())
    file.seek(length * struct.calcsize(parse_dm3.get_structchar_for_dmtype(kind)), os.SEEK_CUR)
    return unread, 2


def _read(path: Path, offset: int, dtype: np.dtype, sizes: dict[str, int], place: Place) -> np.ndarray:
    plane = np.memmap(path, dtype, "r", offset, tuple(sizes.values()))[index_of(place, sizes)]
    return np.array(plane[..., 2::-1] if "S" in sizes else plane)

"""HEIC photographs, through pi-heif."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .boxes import check_whole, decoder
from .curves import SRGB, coded_curve, profile_curve
from .exif import read_exif
from .header import Picture

HEADER = 1 << 18  # bytes, within which the properties of the pictures lie
EXIF_OF_TURNS = (1, 8, 3, 6)  # by quarter turns counter-clockwise


def open_heic(path: Path) -> Picture:
    """libheif turns a picture upright. That is undone here, since a phone that looks down turns each at random."""
    heif = decoder("pi_heif", path)
    check_whole(path, b"meta")
    with path.open("rb") as file:
        rotation = re.search(rb"\0\0\0\x09irot([\0-\3])", file.read(HEADER))
    turns = rotation[1][0] if rotation else 0

    def opened() -> Any:
        return heif.open_heif(path, convert_hdr_to_8bit=False)

    def decode() -> np.ndarray:
        image = opened()
        return np.rot90(np.array(image)[:, : image.size[0]], -turns).copy()

    image = opened()
    coded = image.info.get("nclx_profile", {}).get("transfer_characteristics")
    return Picture(
        path,
        image.size if turns % 2 else image.size[::-1],
        np.dtype(np.uint16 if image.info["bit_depth"] > 8 else np.uint8),
        decode,
        profile_curve(image.info.get("icc_profile")) or coded_curve(coded) or SRGB,
    ).tagged(read_exif(image.info.get("exif"))._replace(orientation=EXIF_OF_TURNS[turns]))

"""Whole files in a format that is not read, under the extension of one that is. They are not damaged."""

import re
from pathlib import Path

from ...common.errors import InputError
from ..names import READ_FORMATS

SIGNATURES = {
    "a WebP picture": rb"RIFF....WEBP",
    "an AVIF picture": rb"....ftypavi[fs]",
    "a JPEG XL picture": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "a JPEG 2000 picture": rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ",
    "a GIF picture": rb"GIF8[79]a",
    "a Photoshop document": rb"8BPS",
    "an OpenEXR picture": rb"v/1\x01",
    "a PDF document": rb"%PDF-",
    "an AVI film": rb"RIFF....AVI ",
    "a Matroska or WebM film": rb"\x1a\x45\xdf\xa3",
    "an MPEG transport stream": rb"(....)?G.{187}(....)?G.{187}(....)?G",
}


def refuse_other_format(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(512)
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: is only a pointer of Git LFS; fetch the file with git lfs pull")
    for name, signature in SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"{path}: is {name}, whatever its extension; {READ_FORMATS}")

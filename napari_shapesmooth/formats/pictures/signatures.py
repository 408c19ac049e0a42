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
    "a JPEG XR picture": rb"II\xbc",
    "a Netpbm picture": rb"P[1-6]\s+(#|\d+\s+\d)",
    "a DICOM file": rb".{128}DICM",
    "a FITS file": rb"SIMPLE  =",
    "a ZIP archive": rb"PK\x03\x04",
    "a web page": rb"(?i)\s*<(!doctype html|html)",
    "a Flash film": rb"FLV\x01",
    "a Windows Media film": rb"0&\xb2u\x8ef\xcf\x11",
    "an MXF film": rb"\x06\x0e\+4\x02\x05",
    "an MPEG program stream": rb"\0\0\x01[\xba\xb3]",
    "a bare H.264 or HEVC stream": rb"\0\0\0\x01[\x06\x09\x27\x40\x46\x67][^a-z]",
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

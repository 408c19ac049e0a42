"""JPEG, PNG and BMP.

Pillow reads the headers. Its format classes are called directly, because ``Image.open`` refuses pictures well
within our limit. imagecodecs decodes, straight into an array, at full depth and without the interpreter's lock.
"""

import logging
import struct
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import BmpImagePlugin, ExifTags, Image, JpegImagePlugin, PngImagePlugin

from ...common.errors import InputError
from .header import Picture, profile_encoding

BYTE = np.dtype(np.uint8)
logging.getLogger("imagecodecs").addHandler(logging.NullHandler())  # keeps libpng's remarks off standard error


def open_jpeg(path: Path) -> Picture:
    with path.open("rb") as file:
        image = JpegImagePlugin.JpegImageFile(file)
        scan, mode = file.tell(), image.mode

    def decode() -> np.ndarray:
        data = path.read_bytes()
        if data.rfind(b"\xff\xd9") < scan:  # libjpeg would fill the rest with grey, and say nothing
            raise InputError(f"{path}: is truncated: the file ends before the picture does")
        if mode != "CMYK":
            return np.asarray(imagecodecs.jpeg8_decode(data))
        with JpegImagePlugin.JpegImageFile(path) as inks:
            return np.asarray(inks.convert("RGB"))

    encoding = profile_encoding(image.info.get("icc_profile"))
    return Picture(path, image.size[::-1], BYTE, decode, encoding, orientation=_orientation(image.info))


def open_png(path: Path) -> Picture:
    with path.open("rb") as file:
        depth = file.read(25)[24]
        file.seek(0)
        image = PngImagePlugin.PngImageFile(file)
    encoding = profile_encoding(image.info.get("icc_profile")) or ("srgb" if "srgb" in image.info else None)
    if encoding is None and "gamma" in image.info:
        encoding = "linear" if abs(image.info["gamma"] - 1) < 0.1 else "srgb"

    def decode() -> np.ndarray:
        data = path.read_bytes()
        if data.rfind(b"IEND") < 0:
            raise InputError(f"{path}: is truncated: the file ends before the picture does")
        return np.asarray(imagecodecs.png_decode(data))

    dtype = np.dtype(np.uint16) if depth == 16 else BYTE
    return Picture(path, image.size[::-1], dtype, decode, encoding, orientation=_orientation(image.info))


def open_bmp(path: Path) -> Picture:
    def decode() -> np.ndarray:
        with BmpImagePlugin.BmpImageFile(path) as image:
            return np.asarray(image.convert({"1": "L", "P": "RGB"}.get(image.mode, image.mode)))

    with BmpImagePlugin.BmpImageFile(path) as image:
        return Picture(path, image.size[::-1], BYTE, decode)


def _orientation(info: dict[Any, Any]) -> int:
    exif = Image.Exif()
    try:
        exif.load(info.get("exif") or b"")
        code = exif.get(ExifTags.Base.Orientation, 1)
    except (SyntaxError, ValueError, OSError, struct.error):
        return 1  # damaged EXIF does not spoil the pixels
    return int(code) if code in range(1, 9) else 1

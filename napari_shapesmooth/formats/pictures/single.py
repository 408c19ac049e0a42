"""JPEG, PNG and BMP.

Pillow reads the headers. Its format classes are called directly, because ``Image.open`` refuses pictures well
within our limit. imagecodecs decodes, straight into an array, at full depth and without the interpreter's lock.
"""

import io
import logging
import re
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import BmpImagePlugin, JpegImagePlugin, PngImagePlugin

from ...common import SOFTWARE
from ...common.errors import InputError
from .curves import SRGB, coded_curve, power, profile_curve
from .exif import read_exif
from .header import Picture
from .scale import embedded_scale

LONGEST_PACKED = 1000  # bytes of packed text, which cannot unpack to Pillow's limit of 1 MB
JPEG_LS = rb"\xff\xf7\0[\x0b\x11][\x02-\x10]"  # the start of its frame, in grey or colour
FEWEST_ANIMATED = 3  # frames of a PNG; fewer are a picture and its fallback
BYTE = np.dtype(np.uint8)
logging.getLogger("imagecodecs").addHandler(logging.NullHandler())  # keeps libpng's remarks off standard error


def open_jpeg(path: Path) -> Picture:
    with path.open("rb") as file:
        try:
            image = JpegImagePlugin.JpegImageFile(file)
        except SyntaxError as error:
            file.seek(0)
            if re.search(JPEG_LS, file.read(1 << 16), re.DOTALL):
                raise InputError(f"{path}: JPEG-LS compression is not supported; export it as TIFF") from error
            if not (depth := re.search(r"\d+-bit", str(error))):
                raise
            raise InputError(f"{path}: {depth[0]} JPEG compression is not supported; export it as TIFF") from error
        scan, mode = file.tell(), image.mode

    def decode() -> np.ndarray:
        data = path.read_bytes()
        if data.rfind(b"\xff\xd9") < scan:  # libjpeg would fill the rest with grey, and say nothing
            raise InputError(f"{path}: is truncated: the file ends before the picture does")
        if mode != "CMYK":
            return np.asarray(imagecodecs.jpeg8_decode(data))
        with JpegImagePlugin.JpegImageFile(path) as inks:
            return np.asarray(inks.convert("RGB"))

    encoding, exif = profile_curve(image.info.get("icc_profile")), read_exif(image.info.get("exif"))
    texts = [segment.decode(errors="replace") for _, segment in image.applist]
    copies = 10 if image.info.get("progressive") or mode == "CMYK" else 4
    scale = embedded_scale(texts, image.info.get("dpi"), image.height)
    return Picture(path, image.size[::-1], BYTE, decode, encoding, scale=scale, copies=copies).tagged(exif)


def open_png(path: Path) -> Picture:
    with path.open("rb") as file:
        start = file.read(1 << 16).partition(b"IDAT")[0]
        if start[12:16] == b"CgBI":
            raise InputError(f"{path}: Apple's own compression of PNG is not supported; export it again")
        file.seek(0)
        image = PngImagePlugin.PngImageFile(io.BytesIO(_png_header(file)))
    if (frames := int.from_bytes(start.partition(b"\0\0\0\x08acTL")[2][:4])) >= FEWEST_ANIMATED:
        raise InputError(f"{path}: is an animated PNG of {frames} frames; save them as single pictures or a TIFF stack")
    coded, info = start.partition(b"\0\0\0\4cICP")[2][:4], image.info
    encoding = (  # in the order of the PNG standard
        coded_curve(coded[1] if coded else None)
        or profile_curve(info.get("icc_profile"))
        or (SRGB if "srgb" in info else None)
        or (power(1 / info["gamma"]) if info.get("gamma") else None)
    )

    def decode() -> np.ndarray:
        data = path.read_bytes()
        if data.rfind(b"IEND") < 0:
            raise InputError(f"{path}: is truncated: the file ends before the picture does")
        return np.asarray(imagecodecs.png_decode(data))

    dtype, exif = np.dtype(np.uint16) if start[24] == 16 else BYTE, read_exif(info.get("exif"))
    scale = embedded_scale([text for text in info.values() if isinstance(text, str)], info.get("dpi"), image.height)
    ours = str(info.get("Software")).startswith(SOFTWARE)
    return Picture(path, image.size[::-1], dtype, decode, encoding, scale=scale, ours=ours, copies=5).tagged(exif)


def _png_header(file: BinaryIO) -> bytes:
    """The chunks before the pixels, without those that Pillow would refuse: long text, as of an editor's history."""
    kept = [file.read(8)]
    while len(head := file.read(8)) == 8 and head[4:] != b"IDAT":
        body = file.read(int.from_bytes(head[:4]) + 4)
        if head[4:] not in (b"zTXt", b"iTXt") or len(body) < LONGEST_PACKED:
            kept += [head, body]
    return b"".join([*kept, head])


def open_bmp(path: Path) -> Picture:
    def decode() -> np.ndarray:
        with BmpImagePlugin.BmpImageFile(path) as image:
            return np.asarray(image.convert({"1": "L", "P": "RGB"}.get(image.mode, image.mode)))

    with BmpImagePlugin.BmpImageFile(path) as image:
        return Picture(path, image.size[::-1], BYTE, decode, copies=18)

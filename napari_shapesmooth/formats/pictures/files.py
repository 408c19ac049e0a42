"""Open a picture file by what it holds, whatever its extension."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ..names import is_heic, is_left_to_bioio, is_microscopes, is_raw, is_zarr
from .header import Picture, decoding
from .heic import open_heic
from .microscopes import open_microscope
from .raw import open_raw
from .scale import Scale, sidecar_scale
from .signatures import refuse_other_format
from .single import open_bmp, open_jpeg, open_png
from .tiff import open_tiff


def open_pictures(path: Path, axis: str | None = None) -> list[Picture]:
    """The pictures in a file, from its header alone. ``axis`` chooses among the planes of one with several axes."""
    pictures = _open(path, axis)
    if len(pictures) == 1 and not pictures[0].scale.size and (beside := sidecar_scale(path)) != Scale():
        return [replace(pictures[0], scale=beside)]
    return pictures


def _open(path: Path, axis: str | None) -> list[Picture]:
    with decoding(path):
        if is_zarr(path):
            return open_microscope(path, axis)
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a picture file")
        with path.open("rb") as file:
            start = file.read(12)
        if not start:
            raise InputError(f"{path}: is empty")
        for mark, opener in ((b"\xff\xd8", open_jpeg), (b"\x89PNG", open_png), (b"BM", open_bmp)):
            if start.startswith(mark):
                return [opener(path)]
        if is_microscopes(path.name) or is_left_to_bioio(path.name):
            return open_microscope(path, axis)
        refuse_other_format(path)
        if is_heic(path.name) or start[4:] in (b"ftypheic", b"ftypheix", b"ftypmif1"):
            return [open_heic(path)]
        if is_raw(path.name):  # most raw files begin as a TIFF does
            return [open_raw(path)]
        if start.startswith((b"II", b"MM")):
            return open_tiff(path, axis)
    raise InputError(f"{path}: is not a JPEG, PNG, TIFF, BMP, HEIC or camera raw picture")


def open_picture(path: str | PathLike[str]) -> Picture:
    return only_picture(open_pictures(Path(path)))


def only_picture(pages: Sequence[Picture]) -> Picture:
    first, *others = pages
    if others:
        advice = "; --axis C=1 or Z=1 reads one plane of each photograph" * is_microscopes(first.path.name)
        raise InputError(f"{first.path}: is a stack of {len(pages)} pictures, where one is needed{advice}")
    return first


def read_picture(path: str | PathLike[str]) -> np.ndarray:
    """The pixels as stored, at full depth and with any alpha: (row, column) or (row, column, channel).

    A palette is looked up, and fewer than 8 bits are stretched to 8. EXIF orientation is not applied.
    """
    return open_picture(path).read()

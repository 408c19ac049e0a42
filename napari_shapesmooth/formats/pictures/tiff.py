"""TIFF: single pictures and stacks."""

import logging
import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ...common import SOFTWARE
from ...common.errors import InputError
from ..no_data import HUGE, USUAL_MARK
from ..text import parse_number
from .axes import Notes, lamp_places, parse_axis
from .curves import profile_curve
from .data_pages import data_pages, versions_of
from .exif import Exposure, exposure, orientation, taken
from .header import MAX_FRAMES, MAX_PIXELS, Picture, check_count
from .scale import Scale, tiff_scale

GREY_OR_COLOUR = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)
JPEG_COMPRESSIONS = (6, 7)  # their decoder turns YCbCr into RGB
logging.getLogger("tifffile").addHandler(logging.NullHandler())  # damage is reported once, by us


def open_tiff(path: Path, axis: str | None = None) -> list[Picture]:
    with tifffile.TiffFile(path) as tiff:
        whole = _pages(path, tiff)
        pages = data_pages(whole)
        scale = tiff_scale(tiff, pages[0])
        if not scale.size and pages[0].index and tiff.pages.first.imagewidth == pages[0].imagewidth:
            scale = tiff_scale(tiff, tiff.pages.first)  # the copy for display may be the one with the tags
        imagej = tiff.imagej_metadata or {}
        notes: Notes = ()
        if len(pages) == 1 and (count := _run_length(tiff)) > 1:
            check_count(path, count)
            if pages[0].dataoffsets[0] + count * pages[0].nbytes > tiff.filehandle.size:
                raise InputError(f"{path}: is truncated: the file ends before its {count} pictures do")
            frames = [(pages[0], partial(_decode_run, path, k)) for k in range(count)]
        elif len(pages) == 1 and tiff.is_shaped and pages[0].axes == "SYX" and pages[0].samplesperpixel == 4:
            # tifffile stores an array of four frames as the planes of one RGBA picture, unless it is told not to.
            frames = [(pages[0], partial(_decode_plane, path, k)) for k in range(4)]
        else:
            groups, notes = _frames(path, tiff, pages, axis)
            frames = [(group[0], partial(_decode, path, [page.treeindex for page in group])) for group in groups]
        check_count(path, len(frames))
        labels = imagej.get("Labels")
        if not isinstance(labels, list) or len(labels) != len(frames):
            labels = [f"page {k + 1}" for k in range(len(frames))]
        pictures = [
            _picture(path, page, decode, scale, label.split("\n")[0].strip() if len(frames) > 1 else "")
            for (page, decode), label in zip(frames, labels, strict=True)
        ]
        if len(pages) == len(pictures) == 1 and len(others := versions_of(pages[0], whole)) > 1:
            with suppress(InputError):  # one that cannot be read is not the photograph
                versions = tuple(
                    _version(path, page, scale if page.imagewidth == pages[0].imagewidth else tiff_scale(tiff, page))
                    for page in others
                )
                return [replace(pictures[0], versions=versions)]
        return [replace(picture, notes=notes) for picture in pictures] if notes else pictures


def _version(path: Path, page: Any, scale: Scale) -> Picture:
    return _picture(path, page, partial(_decode, path, [page.treeindex]), scale, f"page {page.treeindex[0] + 1}")


def _pages(path: Path, tiff: tifffile.TiffFile) -> list[Any]:
    """All the pages, if the file is whole and within the limits."""
    pages: list[Any] = []
    for page in tiff.pages:
        pages.append(page)
        if isinstance(page, tifffile.TiffPage) and page.is_reduced:
            pages.extend(page.pages or ())  # TIFF/EP puts the picture in a directory under its preview
        if len(pages) > 4 * MAX_FRAMES:  # room for three channels and a preview of each
            raise InputError(f"{path}: has over {len(pages) - 1:,} pages, past the limit of {MAX_FRAMES:,} photographs")
    if not pages:
        raise InputError(f"{path}: is truncated or damaged: it has no pages")
    _picture(path, pages[0], None, Scale(), "")  # an enormous header is refused as that, not as truncated
    file = tiff.filehandle
    layout = tiff.tiff
    file.seek(tiff.pages.next_page_offset or 0)
    cut_short = any(file.read(layout.offsetsize))  # the last page that could be read points to another
    ends = (start + count for page in pages for start, count in zip(page.dataoffsets, page.databytecounts, strict=True))
    if cut_short or max(ends) > file.size:
        raise InputError(f"{path}: is truncated: the file ends before its pictures do")
    return pages


def _run_length(tiff: tifffile.TiffFile) -> int:
    """How many pictures follow a lone header back to back, as in ImageJ's stacks of over 4 GB."""
    if tiff.is_imagej:
        return int((tiff.imagej_metadata or {}).get("images", 1))
    return int(tiff.series[0].size // tiff.pages.first.size) if tiff.series[0].is_truncated else 1


def _frames(path: Path, tiff: tifffile.TiffFile, pages: list[Any], axis: str | None) -> tuple[list[list[Any]], Notes]:
    """The pages of each photograph: one, or three where a hyperstack keeps the colours apart."""
    if len(pages) > 1 and (tiff.is_imagej or tiff.is_ome):
        series = tiff.series[0]
        axes = {name: n for name, n in zip(series.axes, series.shape, strict=True) if name not in "YXS" and n > 1}
        # Three channels alone may be three lights, unless ImageJ shows them as one picture, as it does deep colour.
        colour = len(axes) == 2 or (len(axes) == 1 and (tiff.imagej_metadata or {}).get("mode") == "composite")
        lamps, fixed = parse_axis(axis)
        colour = colour and axes.get("C") == 3 and "C" not in (lamps, *fixed)
        if math.prod(axes.values()) == len(pages):
            order = np.arange(len(pages)).reshape(*axes.values())
            sizes = {name: n for name, n in axes.items() if not (colour and name == "C")}
            places, notes = lamp_places(path, sizes, lamps, fixed)
            groups = (order[tuple(place.get(name, slice(None)) for name in axes)] for place in places)
            return [[pages[k] for k in np.ravel(group)] for group in groups], notes
        if len(axes) > 1:
            raise InputError(f"{path}: is a hyperstack with the axes {series.axes}; save one picture for each light")
    return [[page] for page in pages], ()


def _picture(path: Path, page: Any, decode: Any, scale: Scale, label: str) -> Picture:
    colour = page.photometric == PHOTOMETRIC.YCBCR and page.compression in JPEG_COMPRESSIONS
    if not (colour or page.photometric in GREY_OR_COLOUR) or page.samplesperpixel > 4 or page.imagedepth > 1:
        raise InputError(f"{path}: is neither grey nor RGB; save it as one of those")
    if page.dtype is None or page.dtype.kind not in "buif":
        raise InputError(f"{path}: has a kind of pixel that cannot be read; save it as 8-bit, 16-bit or float")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(page.compression, "name", page.compression)
        raise InputError(f"{path}: its compression, {name}, is not supported; save it with LZW, or with none")
    if page.is_tiled and page.tilelength * page.tilewidth * page.tiledepth > MAX_PIXELS:
        raise InputError(f"{path}: has tiles past the limit of {MAX_PIXELS // 10**6} megapixels")
    dtype = np.dtype(np.uint8) if page.dtype.itemsize == 1 and page.dtype.kind != "i" else page.dtype
    white = 2**page.bitspersample - 1 if dtype == np.uint16 and page.bitspersample < 16 else None
    tags = page.tags
    exif = page.tags.valueof("ExifTag")
    return Picture(
        path,
        (page.imagelength, page.imagewidth),
        dtype,
        decode,
        profile_curve(tags.valueof("InterColorProfile")),
        white,
        orientation(tags.valueof("Orientation")),
        scale,
        label,
        taken(exif) if isinstance(exif, dict) else None,
        _black(page) if dtype.itemsize > 1 else 0,
        negative=page.photometric == PHOTOMETRIC.MINISWHITE and dtype.kind in "if",  # `_plain` sees to the others
        exposure=_exposure(tags),
        ours=str(tags.valueof("Software")).startswith(SOFTWARE),
    )


def _exposure(tags: Any) -> Exposure:
    """The camera's settings. tifffile gives a fraction as a pair of numbers."""
    exif = tags.valueof("ExifTag")
    named = {name: tags.valueof(name) for name in ("ExposureTime", "FNumber", "ISOSpeedRatings")}
    named.update(exif if isinstance(exif, dict) else {})
    for name in ("ExposureTime", "FNumber"):
        match named[name]:
            case (int(numerator), int(denominator)):
                named[name] = numerator / denominator if denominator else None
    return exposure(named)


def _black(page: Any) -> float:
    """The stored value of no light: by DNG's tag, or by the offset with which ImageJ stores signed values."""
    about = page.parent.imagej_metadata or {}
    if about.get("cf") == 0 and (about.get("c0"), about.get("c1")) == (-32768, 1):
        return 32768
    tag = page.tags.get("BlackLevel")
    levels = np.ravel(tag.value if tag else 0).astype(float)
    return float(np.mean(levels[::2] / np.maximum(levels[1::2], 1) if tag and tag.dtype in (5, 10) else levels))


def _decode(path: Path, indices: list[tuple[int, ...]]) -> np.ndarray:
    with tifffile.TiffFile(path) as tiff:  # a handle of its own for each thread
        pages = [_page_at(tiff, index) for index in indices]
        planes = [_plain(page, page.asarray(maxworkers=1)) for page in pages]
    return planes[0] if len(planes) == 1 else np.stack(planes, -1)


def _page_at(tiff: tifffile.TiffFile, index: tuple[int, ...]) -> Any:
    page: Any = tiff
    for step in index:
        page = page.pages[step]
    return page


def _decode_plane(path: Path, index: int) -> np.ndarray:
    return _decode(path, [(0,)])[..., index]


def _decode_run(path: Path, index: int) -> np.ndarray:
    with tifffile.TiffFile(path) as tiff:
        page: Any = tiff.pages.first
        tiff.filehandle.seek(page.dataoffsets[0] + index * page.nbytes)
        return _plain(page, tiff.filehandle.read_array(tiff.byteorder + page.dtype.char, page.size).reshape(page.shape))


def _blank(pixels: np.ndarray, declared: str | None) -> None:
    """Put NaN for the marks of no data, which would otherwise set the scale of all the values."""
    low = float(np.fmin.reduce(pixels, None))
    high = float(np.fmax.reduce(pixels, None))
    for value in {low, high}:
        if HUGE <= abs(value) < math.inf or value in (USUAL_MARK, parse_number(declared or "")):
            pixels[pixels == value] = np.nan


def _plain(page: Any, pixels: np.ndarray) -> np.ndarray:
    """Channels last, larger for brighter, and at least 8 bits deep."""
    if page.axes.startswith("S"):
        pixels = np.moveaxis(pixels, 0, -1)
    if page.photometric == PHOTOMETRIC.PALETTE and pixels.itemsize == 1:
        palette = page.colormap.T
        return (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)[pixels.view(np.uint8)]
    if pixels.dtype.kind == "f":
        _blank(pixels, page.tags.valueof("GDAL_NODATA"))
    if pixels.dtype.kind in "bu":
        top = 2**page.bitspersample - 1
        pixels = pixels.view(np.uint8) if pixels.dtype == bool else pixels
        if page.photometric == PHOTOMETRIC.MINISWHITE:
            pixels = top - pixels
        if top < 255:
            pixels = (pixels * np.uint16(255) // top).astype(np.uint8)
    return pixels

"""The size of a pixel, as microscopes and ImageJ record it in a picture file or beside it."""

import html
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tifffile

from ..lengths import Length, parse_length
from .scale_texts import ODD_METADATA, Sizes, data_bar_height, mention_in, metres, sizes_in, texts_beside

SCREEN_DPI = (72, 96)  # no one means these as a scale, so they are dropped without a word
PRINT_DPI = (100, 120, 144, 150, 180, 200, 220, 240, 300, 350, 360, 400, 600, 720, 1200, 2400, 4800)
FINEST_PRINT = 4810  # dpi; a bare resolution tag up to this is a printing hint
ALIKE = 0.01  # sizes that differ by less are the same, rounded
DESCRIPTION, PRIVATE = 270, 32768  # the numbers of TIFF tags
LONGEST_TEXT = 1 << 22  # bytes


@dataclass(frozen=True)
class Scale:
    """A pixel's ``size`` if the file gives one, any ``doubt`` about it, and the ``rows`` above a data bar."""

    size: Length | None = None
    doubt: str = ""
    rows: int | None = None


def alike(first: Length, second: Length) -> bool:
    return math.isclose(first.to(second.unit), second.value, rel_tol=ALIKE)


def tiff_scale(tiff: tifffile.TiffFile, page: Any) -> Scale:
    """A calibration that was set in ImageJ or OME comes first, then the microscope's own, then a fine resolution."""
    scale = Scale()
    for source in (
        _ome,
        _imagej,
        _fei,
        _zeiss,
        _olympus,
        _lsm,
        _metamorph,
        _stk,
        _gatan,
        _tvips,
        _nikon,
        _micro_manager,
    ):
        with suppress(*ODD_METADATA):  # a scale that is not a length leaves the picture in pixels
            if (sizes := source(tiff, page)) and sizes[0].unit not in ("", "px"):
                scale = _judged(*sizes, may_be_print=source in (_ome, _imagej))
        if scale.size:
            break
    if not scale.size:
        written = _written(_texts(page), page.imagelength)
        scale = written if written.size or not scale.doubt else scale
    with suppress(*ODD_METADATA):
        if not scale.size and (sizes := _resolution(tiff, page)):
            scale = _judged(*sizes)
    with suppress(*ODD_METADATA):
        scan = (tiff.fei_metadata or {})["Image"]
        if scan["ResolutionX"] != page.imagewidth:
            doubt = f"was scanned {scan['ResolutionX']} pixels wide; if it was resized since, give --pixel-size"
            return Scale(scale.size, doubt)
        return Scale(scale.size, scale.doubt, int(scan["ResolutionY"]))
    return scale


def embedded_scale(texts: Iterable[str], dpi: Sequence[float] | None, rows: int) -> Scale:
    """From the texts in a picture of so many rows, or else from a resolution too fine for printing."""
    scale = _written(texts, rows)
    if not scale.size and dpi and all(FINEST_PRINT < dots < math.inf for dots in dpi):
        width, height = (Length(float(f"{25400 / dots:.6g}"), "um") for dots in dpi)
        return _judged(width, height)
    return scale


def stated_scale(width: Any, height: Any, unit: str) -> Scale:
    """From a pixel's sides as a microscope's file gives them. If they are no lengths, as a 0 is not, there is none."""
    with suppress(*ODD_METADATA):
        sides = _pair(width, height or width, unit)
        if sides[0].unit not in ("", "px"):
            return _judged(*metres(*(side.to("m") for side in sides)), may_be_print=True)
    return Scale()


def sidecar_scale(picture: Path) -> Scale:
    """From the file that a microscope writes beside each picture."""
    return _written(texts_beside(picture), 0)


def _written(texts: Iterable[str], rows: int) -> Scale:
    scale = Scale()
    for text in texts:
        if sizes := sizes_in(text):
            bar = data_bar_height(text)
            return replace(_judged(*sizes), rows=rows - bar if 0 < bar < rows else None)
        if mention := mention_in(text):
            scale = Scale(doubt=f"records {mention!r}, which is not used; if that is its scale, give --pixel-size")
    return scale


def _texts(page: Any) -> Iterator[str]:
    """The description, and whatever text stands in the makers' own tags."""
    for tag in page.tags:
        if (tag.code == DESCRIPTION or tag.code >= PRIVATE) and tag.dtype in (1, 2, 7) and tag.count < LONGEST_TEXT:
            page.parent.filehandle.seek(tag.valueoffset)
            yield page.parent.filehandle.read(tag.count).decode(errors="replace").replace("\0", "")


def _judged(width: Length, height: Length, may_be_print: bool = False) -> Scale:
    dpi = 1 / width.to("inch")
    if may_be_print and (usual := [n for n in SCREEN_DPI + PRINT_DPI if math.isclose(n, dpi, rel_tol=0.002)]):
        advice = f"if it is true, as a scanner's is, give --pixel-size {width.value:.6g}{width.unit}"
        doubt = f"its scale is {usual[0]} dpi, which looks like a printing resolution and is not used; {advice}"
        return Scale(None, "" if usual[0] in SCREEN_DPI else doubt)
    if alike(width, height):
        return Scale(width)
    sides = f"{width.value:.4g} {width.unit} wide and {height.value:.4g} {height.unit} high"
    return Scale(width, f"its pixels are {sides}, but are taken to be square; resample the photographs")


def _pair(width: Any, height: Any, unit: str) -> tuple[Length, Length]:
    unit = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), html.unescape(unit))
    return parse_length(f"{width} {unit}"), parse_length(f"{height} {unit}")


def _steps(page: Any) -> list[float]:
    """The width and height of a pixel, in the unit of the resolution tags. Their fractions hold about 8 digits."""
    across = page.tags.valueof("XResolution", (1, 1))
    return [float(f"{units / pixels:.8g}") for pixels, units in (across, page.tags.valueof("YResolution", across))]


def _ome(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    given = dict(re.findall(r"""PhysicalSize(\w+)=["']([^"']+)""", tiff.ome_metadata or "")[::-1])
    width, height = (_pair(given[axis], 1, given.get(f"{axis}Unit", "um"))[0] for axis in ("X", "XY"["Y" in given]))
    return width, height


def _imagej(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    (width, height), about = _steps(page), tiff.imagej_metadata or {}
    return _pair(width, 1, about["unit"])[0], _pair(height, 1, about.get("yunit", about["unit"]))[0]


def _fei(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    scan = (tiff.fei_metadata or {})["Scan"]
    return metres(scan["PixelWidth"], scan.get("PixelHeight", scan["PixelWidth"]))


def _zeiss(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    """SmartSEM's plain "Pixel Size" is that of its screen, 1,024 pixels wide, whatever was stored."""
    about = tiff.sem_metadata or {}
    stored = "ap_image_pixel_size" in about
    _, value, unit = about["ap_image_pixel_size" if stored else "ap_pixel_size"]
    value = value if stored else value * 1024 / page.imagewidth
    return _pair(value, value, unit)


def _olympus(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    about = tiff.sis_metadata or {}
    return None if about["pixelsizex"] == 1 else metres(about["pixelsizex"], about["pixelsizey"])


def _lsm(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    about = tiff.lsm_metadata or {}
    return metres(about["VoxelSizeX"], about["VoxelSizeY"])


def _metamorph(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    about = (tiff.metaseries_metadata or {})["PlaneInfo"]
    sizes = about["spatial-calibration-x"], about["spatial-calibration-y"], about["spatial-calibration-units"]
    return _pair(*sizes) if about.get("spatial-calibration-state", True) else None


def _stk(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    about = tiff.stk_metadata or {}
    sizes = about["XCalibration"], about["YCalibration"], about["CalibrationUnits"]
    return _pair(*sizes) if about["SpatialCalibration"] else None


def _tvips(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    about = tiff.tvips_metadata or {}
    return _pair(about["PixelSizeX"], about["PixelSizeY"], "nm")


def _nikon(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    """NIS-Elements marks its TIFFs with the tag 65325, and gives micrometres in the next."""
    return _pair(page.tags[65326].value, page.tags[65326].value, "um") if 65325 in page.tags else None


def _micro_manager(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    size = page.tags["MicroManagerMetadata"].value["PixelSizeUm"]
    return _pair(size, size, "um")


def _gatan(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    return _pair(page.tags[65009].value, page.tags[65010].value, page.tags[65003].value)


def _resolution(tiff: tifffile.TiffFile, page: Any) -> Sizes | None:
    (width, height), micrometres = _steps(page), {2: 25400, 3: 1e4, 4: 1e3, 5: 1}[page.tags["ResolutionUnit"].value]
    fine = 25400 / (width * micrometres) > FINEST_PRINT
    return _pair(width * micrometres, height * micrometres, "um") if fine else None

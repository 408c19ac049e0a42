"""The size of a pixel, as microscopes and ImageJ record it in a TIFF or in a text file beside the picture."""

import html
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tifffile

from ...common.errors import InputError
from ..lengths import Length, parse_length
from ..text import read_text

SCREEN_DPI = (72, 96)  # no one means these as a scale, so they are dropped without a word
PRINT_DPI = (100, 120, 144, 150, 180, 200, 220, 240, 300, 350, 360, 400, 600, 720, 1200, 2400, 4800)
FINEST_PRINT = 4810  # dpi; a bare resolution tag up to this is a printing hint
ALIKE = 0.01  # sizes that differ by less are the same, rounded
ODD_METADATA = (InputError, AttributeError, LookupError, TypeError, ValueError, ZeroDivisionError)
Sizes = tuple[Length, Length] | None  # a pixel's width and height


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
    for source in (_ome, _imagej, _fei, _zeiss, _tescan, _olympus, _lsm, _metamorph, _gatan, _resolution):
        with suppress(*ODD_METADATA):  # a scale that is not a length leaves the picture in pixels
            if (sizes := source(tiff, page)) and sizes[0].unit not in ("", "px"):
                scale = _judged(*sizes, may_be_print=source in (_ome, _imagej))
        if scale.size:
            break
    with suppress(*ODD_METADATA):
        scan = (tiff.fei_metadata or {})["Image"]
        if scan["ResolutionX"] != page.imagewidth:
            doubt = f"was scanned {scan['ResolutionX']} pixels wide; if it was resized since, give --pixel-size"
            return Scale(scale.size, doubt)
        return Scale(scale.size, scale.doubt, int(scan["ResolutionY"]))
    return scale


def sidecar_scale(picture: Path) -> Scale:
    """From the text file that a Hitachi, JEOL or Tescan microscope writes beside each picture."""
    for path in (picture.with_suffix(".txt"), picture.with_name(f"{picture.stem}-{picture.suffix[1:]}.hdr")):
        with suppress(OSError, *ODD_METADATA):
            if not path.is_file():
                continue
            value = _finder(text := read_text(path))
            if "[SemImageFile]" in text:
                return Scale(parse_length(value("PixelSize") + "nm"))
            if "$$SM_MICRON_BAR" in text:
                marker = parse_length(value("$$SM_MICRON_MARKER"))
                return Scale(Length(marker.value / float(value("$$SM_MICRON_BAR")), marker.unit or "um"))
            return _judged(*_metres(value("PixelSizeX"), value("PixelSizeY")))
    return Scale()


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


def _finder(text: str) -> Callable[[str], str]:
    """Looks up the value of a key, in lines of ``key=value`` or ``key value``."""
    return lambda key: re.findall(rf"(?<![\w$]){re.escape(key)}[= \t]+([^\r\n]+)", text)[0].strip()


def _pair(width: Any, height: Any, unit: str) -> tuple[Length, Length]:
    unit = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), html.unescape(unit))
    return parse_length(f"{width} {unit}"), parse_length(f"{height} {unit}")


def _metres(width: Any, height: Any) -> tuple[Length, Length]:
    return _pair(f"{float(width) * 1e6:.12g}", f"{float(height) * 1e6:.12g}", "um")


def _steps(page: Any) -> list[float]:
    """The width and height of a pixel, in the unit of the resolution tags. Their fractions hold about 8 digits."""
    across = page.tags.valueof("XResolution", (1, 1))
    return [float(f"{units / pixels:.8g}") for pixels, units in (across, page.tags.valueof("YResolution", across))]


def _ome(tiff: tifffile.TiffFile, page: Any) -> Sizes:
    given = dict(re.findall(r"""PhysicalSize(\w+)=["']([^"']+)""", tiff.ome_metadata or "")[::-1])
    width, height = (_pair(given[axis], 1, given.get(f"{axis}Unit", "um"))[0] for axis in ("X", "XY"["Y" in given]))
    return width, height


def _imagej(tiff: tifffile.TiffFile, page: Any) -> Sizes:
    (width, height), about = _steps(page), tiff.imagej_metadata or {}
    return _pair(width, 1, about["unit"])[0], _pair(height, 1, about.get("yunit", about["unit"]))[0]


def _fei(tiff: tifffile.TiffFile, page: Any) -> Sizes:
    scan = (tiff.fei_metadata or {})["Scan"]
    return _metres(scan["PixelWidth"], scan.get("PixelHeight", scan["PixelWidth"]))


def _zeiss(tiff: tifffile.TiffFile, page: Any) -> Sizes:
    """SmartSEM's plain "Pixel Size" is that of its screen, 1,024 pixels wide, whatever was stored."""
    about = tiff.sem_metadata or {}
    stored = "ap_image_pixel_size" in about
    _, value, unit = about["ap_image_pixel_size" if stored else "ap_pixel_size"]
    value = value if stored else value * 1024 / page.imagewidth
    return _pair(value, value, unit)


def _tescan(tiff: tifffile.TiffFile, page: Any) -> Sizes:
    text = bytes(page.tags[50431].value).decode("latin-1")
    return _metres(*(re.findall(rf"PixelSize{axis}=([\d.eE+-]+)", text)[0] for axis in "XY"))


def _olympus(tiff: tifffile.TiffFile, page: Any) -> Sizes:
    about = tiff.sis_metadata or {}
    return None if about["pixelsizex"] == 1 else _metres(about["pixelsizex"], about["pixelsizey"])


def _lsm(tiff: tifffile.TiffFile, page: Any) -> Sizes:
    about = tiff.lsm_metadata or {}
    return _metres(about["VoxelSizeX"], about["VoxelSizeY"])


def _metamorph(tiff: tifffile.TiffFile, page: Any) -> Sizes:
    about = (tiff.metaseries_metadata or {})["PlaneInfo"]
    sizes = about["spatial-calibration-x"], about["spatial-calibration-y"], about["spatial-calibration-units"]
    return _pair(*sizes) if about.get("spatial-calibration-state", True) else None


def _gatan(tiff: tifffile.TiffFile, page: Any) -> Sizes:
    return _pair(page.tags[65009].value, page.tags[65010].value, page.tags[65003].value)


def _resolution(tiff: tifffile.TiffFile, page: Any) -> Sizes:
    (width, height), micrometres = _steps(page), {2: 25400, 3: 1e4, 4: 1e3, 5: 1}[page.tags["ResolutionUnit"].value]
    fine = 25400 / (width * micrometres) > FINEST_PRINT
    return _pair(width * micrometres, height * micrometres, "um") if fine else None

"""Heights that other instruments and programs wrote: TIFF, Gwyddion's simple field (GSF) and X3P."""

import math
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile

from ..common.errors import InputError, InputWarning
from .lengths import Length, parse_length
from .pictures import open_picture
from .pictures.header import MAX_PIXELS
from .text import parse_number

GSF_MARK = b"Gwyddion Simple Field 1.0"
X3P_MARK = b"PK"
TIFF_MARKS = (b"II", b"MM")
# The header of a GSF file is a few lines. This many bytes leave room for any metadata.
LONGEST_HEADER = 2**20
# Programs that cannot write NaN mark a missing height by a number near the largest float.
MISSING = 1e30
# If this share of a GSF file lies at exactly its lowest height, that may stand for missing heights.
FILLED = 0.01


class StoredHeight(NamedTuple):
    """``values`` have the top row first, and are NaN where nothing was measured.

    ``pixel`` is a pixel's width, ``step`` the height that a stored 1 stands for, and ``aspect`` a pixel's height
    over its width. A length is None if the file does not give it.
    """

    values: np.ndarray
    pixel: Length | None = None
    step: Length | None = None
    aspect: float = 1.0


def read_height_file(path: Path) -> StoredHeight:
    """Read a file by what it holds, whatever its extension."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'is not a file' if path.exists() else 'no such file or folder'}")
        with path.open("rb") as file:
            start = file.read(LONGEST_HEADER)
        if start.startswith(GSF_MARK):
            return _read_gsf(path, start)
        if start.startswith(X3P_MARK):
            return _read_x3p(path)
        if start.startswith(TIFF_MARKS):
            return _read_tiff(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from error
    raise InputError(f"{path}: {'is not a TIFF, GSF or X3P file of heights' if start else 'is empty'}")


def _read_tiff(path: Path) -> StoredHeight:
    picture = open_picture(path)
    values = picture.read()
    if values.ndim != 2:
        raise InputError(f"{path}: is a colour picture, not one of heights; export the heights as a 32-bit TIFF")
    with tifffile.TiffFile(path) as tiff:
        imagej = tiff.imagej_metadata or {}
        tags = tiff.pages.first.tags
        missing = parse_number(str(tags.valueof("GDAL_NODATA", "")))
        resolutions = [tags.valueof(f"{axis}Resolution") for axis in "XY"]
    with np.errstate(over="ignore", invalid="ignore"):
        holes = (values == missing) | (np.abs(values) > np.float32(MISSING))
    if holes.any():
        values = np.where(holes, np.float32("nan"), values)

    pixel = picture.scale.size
    aspect = 1.0
    if pixel and "yunit" not in imagej:
        with suppress(TypeError, ZeroDivisionError):
            across, down = (pixels / units for pixels, units in resolutions)
            aspect = across / down or 1.0
    if picture.scale.doubt and aspect == 1:
        warnings.warn(f"{path}: {picture.scale.doubt}", InputWarning, stacklevel=2)
    if pixel is None and imagej.get("unit") == "pixel" and values.dtype.kind == "f":
        return StoredHeight(values, Length(1, "px"), Length(1, "px"))
    step = None
    with suppress(InputError, KeyError, TypeError):  # ImageJ's calibration of values, if it is a line and a length
        slope = imagej["c1"] if imagej.get("cf") == 0 else 1
        step = parse_length(f"{abs(slope)} {imagej['vunit']}".replace("\\u00B5", "u"))
        values = values if slope > 0 else np.negative(values, dtype=float)
    return StoredHeight(values[: picture.scale.rows], pixel, step, aspect)


def _read_gsf(path: Path, start: bytes) -> StoredHeight:
    header, ended, _ = start.partition(b"\0")
    pairs = (line.partition("=") for line in header.decode(errors="replace").split("\n")[1:])
    fields = {key.strip(): value.strip() for key, _, value in pairs}

    def positive(key: str, default: str = "") -> float:
        if not 1e-30 < (number := parse_number(fields.get(key, default))) < 1e30:
            raise InputError(f"{path}: is damaged: its header must give {key} as a number above zero")
        return number

    def length(value: float, key: str) -> Length | None:
        try:
            return _in_micrometres(parse_length(f"{value!r} {fields[key]}")) if fields.get(key) else None
        except InputError as error:
            raise InputError(f"{path}: is not a height, as its {key} are {fields[key]!r}") from error

    columns = math.ceil(positive("XRes"))
    rows = math.ceil(positive("YRes"))
    offset = len(header) + 4 - len(header) % 4
    size = offset + 4 * rows * columns
    if not ended or path.stat().st_size != size:
        raise InputError(f"{path}: is truncated or damaged: {columns} x {rows} heights make a file of {size:,} bytes")
    values = np.fromfile(path, "<f4", rows * columns, offset=offset).reshape(rows, columns)
    if FILLED < (share := float(np.mean(values == np.fmin.reduce(values, axis=None)))) < 1 and values.size > 1 / FILLED:
        note = f"{share:.0%} of it lies at exactly its lowest height, and is measured; GSF cannot mark missing heights"
        warnings.warn(f"{path}: {note}", InputWarning, stacklevel=2)
    step = length(1.0, "ZUnits")
    if "XReal" not in fields:
        return StoredHeight(values, None, step)
    width = positive("XReal") / columns
    aspect = positive("YReal", repr(width * rows)) / rows / width
    pixel = length(width, "XYUnits")
    if pixel is None and step is None:  # both are in one unit that has no name
        return StoredHeight(values, Length(1, "px"), Length(1 / width, "px"), aspect)
    return StoredHeight(values, pixel, step, aspect)


def _read_x3p(path: Path) -> StoredHeight:
    """ISO 25178-72 is right-handed, so its first row is the bottom of the picture."""
    import x3pio

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 8 * MAX_PIXELS:
                raise InputError(f"{path}: unpacks to more than the limit of {MAX_PIXELS // 10**6} million heights")
        try:
            stored = x3pio.read(path)
        except x3pio.X3pChecksumError:
            stored = x3pio.read(path, verify=False)
            warnings.warn(f"{path}: its checksum is wrong, so it may have been changed", InputWarning, stacklevel=2)
    except (x3pio.X3pError, zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        raise InputError(f"{path}: is damaged, or not an X3P file ({error})") from error
    if not (isinstance(stored, x3pio.Surface) and stored.is_regular_grid):
        raise InputError(f"{path}: holds a profile or scattered points, not heights on a grid")
    if len(stored.layers) > 1:
        warnings.warn(f"{path}: has {len(stored.layers)} layers; the first is used", InputWarning, stacklevel=2)
    width = stored.header.x.increment
    height = stored.header.y.increment
    if not (0 < abs(width) < math.inf and 0 < abs(height) < math.inf):
        raise InputError(f"{path}: is damaged: its points are {width:g} by {height:g} m apart")
    values = stored.layers[0].z[:: -1 if height > 0 else 1, :: 1 if width > 0 else -1]
    pixel, step = (_in_micrometres(Length(metres, "m")) for metres in (abs(width), 1.0))
    return StoredHeight(values, pixel, step, abs(height / width))


def _in_micrometres(length: Length) -> Length:
    """These formats hold metres whatever the instrument showed, and texture is quoted in micrometres."""
    return Length(float(f"{length.to('um'):.12g}"), "um") if length.unit == "m" else length

"""Camera raw files, through rawpy."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ...common.errors import InputError
from .curves import LINEAR
from .exif import Exif, read_exif
from .header import MissingExtra, Picture

EXIF_OF_FLIP = {3: 3, 5: 8, 6: 6}  # LibRaw numbers the turns in its own way
HEADER = 1 << 18  # bytes, within which cameras put their tags
JPEG_XL = 52546  # the compression of DNG 1.7
TIFF_MARKS = {b"II": b"II*\0", b"MM": b"MM\0*"}
EXIF_MARKS = rb"CMT2|Exif\0\0"  # what comes before the tags in a CR3, and in the preview of a RAF or an RW2


def _exif(path: Path) -> Exif:
    """Most raw files are TIFFs, some under a mark of their maker's. The others hold one near their start."""
    with path.open("rb") as file:
        start = file.read(HEADER)
    blocks = [start[found.end() :] for found in islice(re.finditer(EXIF_MARKS, start), 2)]
    if start[:2] in TIFF_MARKS:
        blocks.insert(0, TIFF_MARKS[start[:2]] + start[4:])
    with warnings.catch_warnings(action="ignore"):  # Pillow warns of tags whose values lie farther on
        found = [read_exif(block) for block in blocks]
    return max(found, key=lambda exif: (sum(map(bool, exif.exposure)), bool(exif.taken)), default=Exif())


@contextmanager
def _supported(path: Path, rawpy: Any) -> Iterator[None]:
    """LibRaw knows neither the newest cameras nor every compression. A file that it does not know is not damaged."""
    try:
        yield
    except rawpy.LibRawError as error:
        if not re.search("unsupported|not implemented", str(error), re.IGNORECASE):
            raise
        what = "its camera or its compression"
        with suppress(Exception), tifffile.TiffFile(path) as tiff:
            pages = [tiff.pages.first, *(tiff.pages.first.pages or ())]
            if any(getattr(page, "compression", None) == JPEG_XL for page in pages):
                what = "its compression, JPEG XL,"
        advice = "upgrade rawpy, or export it as a 16-bit TIFF"
        raise InputError(f"{path}: {what} is not supported by LibRaw; {advice}") from error


def open_raw(path: Path) -> Picture:
    try:
        import rawpy
    except ImportError:
        raise MissingExtra(f'{path}: camera raw needs rawpy; run pip install "napari-shapesmooth[raw]"') from None

    def decode() -> np.ndarray:
        with (
            _supported(path, rawpy),
            rawpy.imread(str(path)) as raw,
        ):  # nothing may adapt to the frame, or frames could not be compared
            return np.asarray(
                raw.postprocess(gamma=(1, 1), no_auto_bright=True, adjust_maximum_thr=0, output_bps=16, user_flip=0)
            )

    with _supported(path, rawpy), rawpy.RawPy() as raw:
        raw.open_file(str(path))
        sizes = raw.sizes
    shape, turn = (sizes.height, sizes.width), EXIF_OF_FLIP.get(sizes.flip, 1)
    return Picture(path, shape, np.dtype(np.uint16), decode, LINEAR, 65535, copies=9).tagged(
        _exif(path)._replace(orientation=turn)
    )

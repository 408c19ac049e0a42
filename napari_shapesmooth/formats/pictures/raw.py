"""Camera raw files, through rawpy."""

from pathlib import Path

import numpy as np

from .curves import LINEAR
from .exif import read_exif
from .header import MissingExtra, Picture

EXIF_OF_FLIP = {3: 3, 5: 8, 6: 6}  # LibRaw numbers the turns in its own way


def _taken(path: Path) -> tuple[float, ...] | None:
    """Most raw files are TIFFs, with the time among their first bytes."""
    with path.open("rb") as file:
        start = file.read(1 << 18)
    return read_exif(start).taken if start.startswith((b"II*", b"MM")) else None


def open_raw(path: Path) -> Picture:
    try:
        import rawpy
    except ImportError:
        raise MissingExtra(f'{path}: camera raw needs rawpy; run pip install "napari-shapesmooth[raw]"') from None

    def decode() -> np.ndarray:
        with rawpy.imread(str(path)) as raw:  # nothing may adapt to the frame, or frames could not be compared
            return np.asarray(
                raw.postprocess(gamma=(1, 1), no_auto_bright=True, adjust_maximum_thr=0, output_bps=16, user_flip=0)
            )

    with rawpy.RawPy() as raw:
        raw.open_file(str(path))
        sizes = raw.sizes
    shape, turn = (sizes.height, sizes.width), EXIF_OF_FLIP.get(sizes.flip, 1)
    return Picture(path, shape, np.dtype(np.uint16), decode, LINEAR, 65535, turn, taken=_taken(path))

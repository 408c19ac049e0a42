"""What a light file says, whatever its format."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..lengths import Length


@dataclass(frozen=True, eq=False)
class LightRows:
    """``vectors`` is (n, 3), with NaN where a row has no numbers. ``names`` is empty if no row names a photograph.

    If ``near``, the vectors are positions, in ``unit`` if the file names one. ``strengths`` is (n, 3), for red,
    green and blue. ``ignored`` are pictures that the file itself leaves out. A RelightLab project also knows
    the ``folder`` of its photographs, their ``shape``, ``pixel_size`` and ``focal`` length in pixels, a ``crop``, and
    the ``encoding`` that its user declared. ``as_stored`` says that all this refers to the stored pixels, whatever
    their EXIF orientation.
    """

    path: Path
    vectors: np.ndarray
    names: tuple[str, ...] = ()
    near: bool = False
    unit: str = ""
    strengths: np.ndarray | None = None
    ignored: tuple[str, ...] = ()
    folder: Path | None = None
    pixel_size: Length | None = None
    crop: tuple[int, int, int, int] | None = None
    warnings: tuple[str, ...] = ()
    shape: tuple[int, int] | None = None
    focal: float | None = None
    as_stored: bool = False
    encoding: str = "auto"

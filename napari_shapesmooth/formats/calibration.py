"""What is known of a fixed instrument, from photographs of a reference."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..geometry.camera import Camera
from ..geometry.lights import Lights


@dataclass(frozen=True, eq=False)
class Calibration:
    """An instrument's lighting, as `calibrate` finds it.

    Attributes
    ----------
    shape : (int, int)
        The rows and columns of the reference's photographs.
    camera : Camera
        Their camera. Balls of a known diameter give it a pixel size if it had none.
    names : tuple of str
        The reference's photographs, in the order of the lamps.
    lights : Lights
        The lamps, as a light file has them.
    encoding, decoding : str
        How the photographs were read, and what was found to be still due: a value of `Decoding`.
    model : dict of arrays
        The rest of the image model, by the names of docs/method.md. It is in units of half the picture's diagonal, so
        it holds for the same view at any binning.
    brightness : (lamp,)
        The median value of each of the reference's photographs.
    reference : str
        In words, such as "20 balls of 0.495 mm, and a flat".
    gain : float
        The factor on heights that made the fitted parts of the reference true.
    scale_error, normal_error : float
        The relative error of heights, and the mean error of normals in degrees, on the parts that were checked.
    held_out : bool
        Whether those parts were left out of the fit. With very few balls, or with an indent, they cannot be.
    source : Path or None
        The file that it was read from.
    """

    shape: tuple[int, int]
    camera: Camera
    names: tuple[str, ...]
    lights: Lights
    encoding: str
    decoding: str
    model: Mapping[str, np.ndarray] = field(repr=False)
    brightness: np.ndarray = field(repr=False)
    reference: str
    gain: float
    scale_error: float
    normal_error: float
    held_out: bool
    source: Path | None = None

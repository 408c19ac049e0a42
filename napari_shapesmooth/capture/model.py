"""What a capture is: photographs, the light of each, and the camera.

x points right in the picture, y up in the picture, and z toward the camera. Arrays are (row, column).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..common.settings import Reading
from ..formats.calibration import Calibration
from ..formats.light_files import HOW_TO_GIVE_LIGHTS
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from .linear import as_photographs
from .photographs import Photographs


@dataclass(frozen=True, eq=False)
class Capture:
    """Photographs of one thing from a fixed camera, one for each light.

    Parameters
    ----------
    images : (light, row, column[, channel]) array
        A NumPy or Dask array, or a list of pictures, scaled as files of that type are: 8 bits are sRGB, deeper
        values are linear, and colour becomes luminance. The attribute gives float32 linear grey values from 0 to 1,
        read on demand, and ``images.colour(k)`` gives one photograph in linear RGB.
    lights : Lights or (light, 3) array, optional
        An array holds directions (x, y, z) toward distant lamps: x right, y up in the picture, z toward the camera.
        None if they are not known.
    names : sequence of str, optional
        The photographs' file names, whose stems name their masks.
    camera : Camera, optional
        By default, lengths are in pixels.
    source, reading, warnings : optional
        Where `read_capture` found it, its options as they were resolved, and its doubts. They go into the report.
    exposures : (light,) array, optional
        How much each photograph was exposed, relative to the others: time x ISO / f-number squared. It is not
        divided out of ``images``. None if it is not known.
    calibration : Calibration, optional
        That of the instrument, with a lamp for each photograph in turn. It gives the lights, and the pixel size if the
        camera has none.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_shapesmooth import Camera, Capture
    >>> photographs = np.full((2, 48, 64), 188, np.uint8)
    >>> capture = Capture(photographs, [[1, 0, 1], [0, 1, 1]], camera=Camera(20, "um"))
    >>> capture.shape, round(float(capture.images[0].mean()), 2)
    ((48, 64), 0.5)
    """

    images: Photographs
    lights: Lights | None = None
    names: tuple[str, ...] = ()
    camera: Camera = field(default_factory=Camera)
    source: Path | None = None
    reading: Reading = field(default_factory=Reading)
    warnings: tuple[str, ...] = ()
    exposures: np.ndarray | None = None
    calibration: Calibration | None = None

    def __post_init__(self) -> None:
        images = _photographs(self.images)
        names = tuple(self.names) or tuple(f"light{k + 1:02}.png" for k in range(len(images)))
        lights = self.lights if isinstance(self.lights, Lights | None) else Lights(self.lights)
        if len(names) != len(images) or (lights is not None and len(lights) != len(images)):
            raise InputError(
                f"{len(images)} photographs, {len(lights or ())} lights and {len(names)} names do not match"
            )
        if self.calibration is not None:
            lamps = len(self.calibration.names)
            if lamps != len(images):
                raise InputError(f"there are {len(images)} photographs, but {self.calibration.title} has {lamps} lamps")
            if lights is None:
                camera, lights = self.calibration.placed((images.shape[1], images.shape[2]), self.camera)
                object.__setattr__(self, "camera", camera)
        if self.exposures is not None:
            exposures = np.asarray(self.exposures, float)
            if exposures.shape != (len(images),) or not (np.isfinite(exposures) & (exposures > 0)).all():
                raise InputError(f"exposures must be {len(images)} positive numbers, one for each photograph")
            object.__setattr__(self, "exposures", exposures)
        object.__setattr__(self, "images", images)
        object.__setattr__(self, "lights", lights)
        object.__setattr__(self, "names", names)

    @property
    def shape(self) -> tuple[int, int]:
        """The (rows, columns) of one photograph."""
        return self.images.shape[1], self.images.shape[2]

    @property
    def frame(self) -> Frame:
        """The pixel grid with its camera and lamps."""
        if self.lights is None:
            raise InputError(f"{self.source or 'the capture'}: has no light file. {HOW_TO_GIVE_LIGHTS}")
        return Frame.build(self.shape, self.lights, self.camera)

    def take(self, indices: Sequence[int]) -> "Capture":
        """The capture of these photographs only."""
        names = tuple(self.names[k] for k in indices)
        lights = None if self.lights is None else self.lights.take(indices)
        exposures = None if self.exposures is None else self.exposures[list(indices)]
        calibration = self.calibration and self.calibration.take(indices)
        images = self.images.take(indices)
        return replace(self, images=images, lights=lights, names=names, exposures=exposures, calibration=calibration)


def _photographs(stack: Any) -> Photographs:
    try:
        stack = stack if hasattr(stack, "dtype") else np.asarray(stack)
    except ValueError:
        raise InputError("the images must all have the same size") from None
    if len(stack.shape) != 3 and not (len(stack.shape) == 4 and stack.shape[3] <= 4):
        raise InputError(f"images must have the shape (light, row, column), and perhaps channel, not {stack.shape}")
    return as_photographs(stack, rgb=len(stack.shape) == 4)

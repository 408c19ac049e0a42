"""The camera."""

import math
import warnings
from dataclasses import dataclass
from numbers import Real

from ..common.errors import InputError, InputWarning
from ..common.units import common_unit


@dataclass(frozen=True)
class Camera:
    """A fixed camera that looks straight down at the table.

    ``pixel_size`` is measured on the ground, in ``unit``. With a ``distance`` from lens to ground the camera
    is a pinhole, and without one it is orthographic. ``centre`` is the (row, column) of the optical axis,
    from which lamp positions are measured too; it is the middle of the picture unless that was cropped.
    """

    pixel_size: float = 1.0
    unit: str = "px"
    distance: float | None = None
    centre: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        lengths = {"pixel_size": self.pixel_size, "distance": 1 if self.distance is None else self.distance}
        for name, value in lengths.items():
            if not (isinstance(value, Real) and float(value) > 0 and (math.isfinite(value) or name == "distance")):
                raise InputError(f"{name} must be a number above zero, as in Camera(20, 'um'), not {value!r}")
        factor, unit = common_unit(str(self.unit)) or (0, "")
        if factor == 1:
            object.__setattr__(self, "unit", unit)
        else:  # heights and lamps are in this unit too, so it cannot be converted here
            note = f"{self.unit!r} is not nm, um, mm, cm, m, inch or px, so exports in metres will have no scale"
            warnings.warn(note, InputWarning, stacklevel=3)

"""What is known of a fixed instrument, from photographs of a reference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from ..geometry.camera import Camera
from ..geometry.lights import Lights
from .lengths import Length

# The shapes of the image model's arrays: of one lamp's row in those that have a row for each, and of the others.
# None stands for any length.
LAMP_ARRAYS: dict[str, tuple[int | None, ...]] = {
    "runs": (2,),
    "nearness": (),
    "levels": (),
    "room": (),
    "black": (),
    "aims": (2,),
    "shine": (),
    "fields": (None,),
}
SHARED_ARRAYS: dict[str, tuple[int | None, ...]] = {
    "profile": (3,),
    "stray": (),
    "interreflection": (),
    "width": (),
    "gloss": (2,),
    "sharpness": (2,),
    "slant": (2,),
    "retro": (),
    "convergence": (),
    "obliquity": (2,),
    "curve": (4,),
}
# What may still be due to the values that were read.
AS_READ = "as read"
UNDO_SRGB = "linear values that were read as sRGB"
APPLY_SRGB = "sRGB values that were read as linear"
# A view is the calibration's if its width agrees within this share. Balls give a pixel size to about a third of that.
SAME_WIDTH = 0.05
# Cameras bin by whole numbers up to this.
MOST_BINNING = 8


@dataclass(frozen=True)
class Acquisition:
    """The files of a reference, and what was done to them.

    ``shape`` is their rows and columns, and ``crop`` the part that was used, as row, column, height and width.
    ``bits`` is the depth of a stored value, and ``curve`` the name of any tone curve that the files state.
    ``corrections`` names those of dark, flat and invert that were applied.
    """

    shape: tuple[int, int]
    crop: tuple[int, int, int, int]
    bits: int
    curve: str | None = None
    corrections: tuple[str, ...] = ()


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
    text : str
        What that file held, of which a result keeps a copy.
    acquisition : Acquisition or None
        How the reference was stored, unless it came from an array.
    thumbnails : (lamp, row, column) or None
        The mean value of a few large blocks of each photograph, by which a lamp is recognised.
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
    text: str = field(default="", repr=False)
    acquisition: Acquisition | None = None
    thumbnails: np.ndarray | None = field(default=None, repr=False)

    @property
    def title(self) -> str:
        """What messages call it."""
        return f"the calibration {self.source.name}" if self.source else "the calibration"

    def take(self, lamps: Sequence[int]) -> "Calibration":
        """The calibration of these lamps only, in this order."""
        rows = list(lamps)
        return replace(
            self,
            names=tuple(self.names[k] for k in rows),
            lights=self.lights.take(rows),
            model={name: values[rows] if name in LAMP_ARRAYS else values for name, values in self.model.items()},
            brightness=self.brightness[rows],
            thumbnails=None if self.thumbnails is None else self.thumbnails[rows],
        )

    def placed(self, shape: tuple[int, int], camera: Camera) -> tuple[Camera, Lights]:
        """The camera and the lamps for photographs of this `shape`, which must show the same view.

        Their own `camera` gives the pixel size, if it has one. Its axis and its distance are the calibration's.
        """
        own = self.camera
        factor = binning(self.shape, shape)
        if factor is None:
            raise InputError(other_size(shape, self.shape, self.title))
        expected = Length(own.pixel_size * factor, own.unit)
        size = expected if camera.unit == "px" != own.unit else Length(camera.pixel_size, camera.unit)
        if "px" not in (size.unit, own.unit) and abs(size.value / expected.to(size.unit) - 1) > SAME_WIDTH:
            raise InputError(
                f"the pixel size is {size.value:.4g} {size.unit}, but {self.title} is for "
                f"{expected.to(size.unit):.4g} {size.unit}: check it, or calibrate at this magnification"
            )
        stretch = size.value / expected.value
        distance = own.distance and own.distance * stretch
        if distance and camera.distance and camera.unit != "px" and abs(camera.distance / distance - 1) > SAME_WIDTH:
            raise InputError(
                f"the camera's distance is {camera.distance:.4g} {size.unit}, but {self.title} is for "
                f"{distance:.4g} {size.unit}: check it, or calibrate at this distance"
            )
        centre = own.centre and ((own.centre[0] + 0.5) / factor - 0.5, (own.centre[1] + 0.5) / factor - 0.5)
        lights = Lights(self.lights.vectors * stretch, self.lights.near)
        return Camera(size.value, size.unit, distance, centre), lights


def binning(known: tuple[int, int], shape: tuple[int, int]) -> float | None:
    """How many pixels of a picture of the `known` shape make one of this `shape`. None if their proportions differ."""
    exact = Fraction(max(known), shape[known.index(max(known))])
    simple = exact.limit_denominator(MOST_BINNING) if exact > 1 else 1 / (1 / exact).limit_denominator(MOST_BINNING)
    for factor in (simple, exact):
        # Binning drops the rows and columns that fill no block.
        if all(abs(side * factor - whole) < max(float(factor), 1) for side, whole in zip(shape, known, strict=True)):
            return float(factor)
    return None


def other_size(shape: tuple[int, int], known: tuple[int, int], title: str) -> str:
    return (
        f"the photographs are {shape[1]} x {shape[0]} pixels, but {title} is for {known[1]} x {known[0]}, "
        "or the same view at another binning"
    )

"""Every option and its default, once, for the library, the command line, the widgets and the report.

This module imports nothing heavy, so that ``shapesmooth --help`` answers at once.
"""

from contextlib import suppress
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from .errors import InputError

# The calibration to ask for, to do without the one that capture.toml names.
NO_CALIBRATION = "none"
# The reading options that an instrument's reference may need.
REFERENCE_READING = ("pixel_size", "encoding", "invert", "dark", "crop", "downscale", "leave_out")


def option(default: Any, help: str, **details: Any) -> Any:
    """A setting, with the help text (and ``choices`` or ``metavar``) that both front ends show."""
    return field(default=default, metadata={"help": help, **details})


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How a capture is read: the keywords of `read_capture`."""

    lights: str | None = option(None, "the light file, if it is not the one beside the photographs", metavar="FILE")
    calibration: str | None = option(
        None,
        "the instrument's file from calibrate, in place of a light file; none ignores capture.toml's",
        metavar="FILE",
    )
    pixel_size: str | None = option(None, "the size of a pixel on the ground, such as 20um", metavar="LENGTH")
    encoding: str = option(
        "auto",
        "how pixel values relate to light; auto asks the file, then its depth",
        choices=("auto", "srgb", "linear"),
    )
    invert: bool = option(False, "shadows are bright, as in a micrograph of a metal-shadowed sample")
    dark: str | None = option(None, "a photograph with the lamp off, to subtract", metavar="FILE")
    flat: str | None = option(None, "a photograph of a blank card, or a folder with one for each light", metavar="PATH")
    align: bool = option(
        False, "the camera is known to have moved: register the photographs even if that is hard to see"
    )
    register: bool = option(True, "notice a camera that moved, and register the photographs")
    crop: tuple[int, int, int, int] | None = option(None, "use only this rectangle", metavar="ROW,COLUMN,HEIGHT,WIDTH")
    downscale: int = option(1, "average blocks of N x N pixels, after any crop", metavar="N")
    frames: int = option(48, "the most frames to take from a film", metavar="N")
    trim: tuple[float, float] | None = option(None, "use only this part of a film, in seconds", metavar="START,END")
    axis: str | None = option(
        None, "the lamps' axis in a file with several, and any plane of the others, such as T or T,Z=3", metavar="AXIS"
    )
    leave_out: tuple[str, ...] = option((), "do not use this photograph; it may be given again", metavar="NAME")

    def __post_init__(self) -> None:
        # A report and the command line give lists, and a caller may give one name.
        names = [self.leave_out] if isinstance(self.leave_out, str) else self.leave_out or ()
        object.__setattr__(self, "leave_out", tuple(map(str, names)))
        if self.trim is not None:
            object.__setattr__(self, "trim", _checked_trim(self.trim))


def _checked_trim(trim: Any) -> tuple[float, float]:
    with suppress(TypeError, ValueError):
        start, end = map(float, trim)
        if 0 <= start < end:
            return start, end
    raise InputError(f"trim must be a start and a later end, in seconds, not {trim!r}")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How shadows are found and a surface is fitted: the keywords of `find_shadows` and `reconstruct`."""

    segmentation: str = option(
        "auto",
        "stack compares photographs, so paint is not shadow; threshold cuts each histogram; auto goes by their number",
        choices=("auto", "stack", "threshold"),
    )
    threshold: float | None = option(
        None, "the grey level, from 0 to 1, below which a pixel is shadow; it implies threshold", metavar="LEVEL"
    )
    despeckle: int = option(4, "after a threshold, remove specks and holes of up to this area", metavar="PIXELS")
    method: str = option("dense", "the kind of surface", choices=("dense", "spline", "triogram"))
    smoothing: float | None = option(
        None, "dense: a multiple of the usual smoothing; spline and triogram: lambda, else chosen", metavar="NUMBER"
    )
    shading: bool = option(True, "use shading for the fine detail")
    shadows: bool = option(True, "use shadows for the large shape and the true scale")
    lines: int = option(128, "sampling lines across each photograph, for the boundary data", metavar="N")
    sampling: str = option("adaptive", "how the sampling lines are placed", choices=("adaptive", "even"))
    lamps: str = option(
        "fit",
        "fit refines the lamps' places and beams from the photographs; given takes the light file as exact",
        choices=("fit", "given"),
    )
    known_height: str | None = option(
        None,
        "set the scale by the height of a broad top above the ground, or the depth of a broad pit, such as 1.75mm",
        metavar="LENGTH",
    )
    known_elevation: float | None = option(
        None, "set the scale by the elevation of the lowest lamps, in degrees", metavar="DEGREES"
    )
    linearize: bool = option(True, "fit the camera's tone curve to the shading, and correct a wrong encoding")
    screening: bool = option(True, "leave out photographs that do not fit the others")

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            choices = setting.metadata.get("choices")
            if choices and value not in choices:
                raise InputError(f"{setting.name} must be one of {', '.join(choices)}, not {value!r}")
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and low <= float(value) <= high):
                raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
        if self.known_height is not None and self.known_elevation is not None:
            raise InputError("a known height and a known elevation each set the scale; give only one")
        if not self.shadows and not (self.shading and self.method == "dense"):
            raise InputError("without shadows there is only shading, which needs the dense method and shading on")


_RANGES = {
    "threshold": (0, 1),
    "despeckle": (0, 1e9),
    "smoothing": (0, 1e12),
    "lines": (2, 1e5),
    "known_elevation": (1, 85),
}

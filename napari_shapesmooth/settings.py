"""Every option and its default, once, for the library, the command line, the widgets and the report.

This module imports nothing heavy, so that ``shapesmooth --help`` answers at once.
"""

from dataclasses import dataclass, field
from typing import Any


def option(default: Any, help: str, **details: Any) -> Any:
    """A setting, with the help text (and ``choices`` or ``metavar``) that both front ends show."""
    return field(default=default, metadata={"help": help, **details})


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How a capture is read: the keywords of `read_capture`."""

    lights: str | None = option(None, "the light file, if it is not the one beside the photographs", metavar="FILE")
    pixel_size: str | None = option(None, "the size of a pixel on the table, such as 20um", metavar="LENGTH")
    encoding: str = option(
        "auto",
        "how pixel values relate to light; auto asks the file, then its depth",
        choices=("auto", "srgb", "linear"),
    )
    invert: bool = option(False, "shadows are bright, as in a micrograph of a metal-shadowed sample")
    dark: str | None = option(None, "a photograph with the lamp off, to subtract", metavar="FILE")
    flat: str | None = option(None, "a photograph of a blank card, or a folder with one for each light", metavar="PATH")
    align: bool = option(False, "register photographs that shifted by a few pixels")
    crop: tuple[int, int, int, int] | None = option(None, "use only this rectangle", metavar="ROW,COLUMN,HEIGHT,WIDTH")
    downscale: int = option(1, "average blocks of N x N pixels, after any crop", metavar="N")

"""The units of length, and how people spell them."""

import math
import unicodedata

NANOMETRES = {"nm": 1, "um": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9, "inch": 25.4e6}  # the units a capture can have
SPELLINGS = {"μm": "um", "micron": "um", "microns": "um", "in": "inch", "pixel": "px", "pixels": "px"}


def common_unit(name: str) -> tuple[float, str] | None:
    """A unit of length as a multiple of the nearest of `NANOMETRES`, or px. None if it is not one."""
    name = unicodedata.normalize("NFKC", name).strip()
    if (unit := SPELLINGS.get(name.lower(), name.lower())) in (*NANOMETRES, "px"):
        return 1.0, unit
    if not name.isidentifier():
        return None

    import pint  # takes a third of a second

    for spelling in (name, name.lower()):
        try:
            size = float(pint.get_application_registry().Quantity(1, spelling).to("nm").magnitude)
        except (pint.PintError, ValueError):
            continue
        unit = min(NANOMETRES, key=lambda known: abs(math.log(NANOMETRES[known] / size)))
        return float(f"{size / NANOMETRES[unit]:.12g}"), unit
    return None

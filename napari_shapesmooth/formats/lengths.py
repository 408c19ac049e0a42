"""Lengths such as ``20um``."""

import math
import re
import unicodedata
from typing import NamedTuple

from ..common.errors import InputError
from ..common.units import NANOMETRES, common_unit
from .text import parse_number


class Length(NamedTuple):
    """``unit`` is a key of `NANOMETRES`, ``px``, or empty for a bare number."""

    value: float
    unit: str

    def to(self, unit: str) -> float:
        """The value in another unit. A bare number is taken to be in that unit already."""
        if self.unit in ("", unit):
            return self.value
        if "px" in (self.unit, unit):
            raise InputError(f"{self} cannot be turned into {unit} without a pixel size")
        return self.value * NANOMETRES[self.unit] / NANOMETRES[unit]

    def __str__(self) -> str:
        return f"{self.value!r}{self.unit}"


def parse_length(length: str | float) -> Length:
    """Read ``20um``, ``0,02 mm``, ``20 µm/px`` or a number. Rare units are turned into the nearest common one."""
    text = unicodedata.normalize("NFKC", str(length)).strip()
    parts = re.fullmatch(r"(\+?[\d.,]+(?:[eE][+-]?\d+)?)\s*([^\W\d]*)(?:\s*(?:/|per)\s*(?:px|pixel))?", text)
    value = parse_number(parts[1]) if parts else math.nan
    if not parts or not 1e-30 < value < 1e30:
        raise InputError(f"{length!r} is not a length above zero, such as 20um or 0.02mm")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", parts[1]):
        raise InputError(f"{length!r} could be a decimal or a number of thousands; write it without the comma")
    if (known := common_unit(parts[2]) if parts[2] else (1.0, "")) is None:
        raise InputError(f"{parts[2]!r} is not a unit of length, such as nm, um, mm or m")
    return Length(value * known[0], known[1])

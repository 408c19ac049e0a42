"""Numbers with a plus-or-minus and a unit."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..analysis.measure import plus_or_minus
from ..formats.lengths import Length

# Units in which ``{0}`` stands for the surface's own, and the power of length in each.
LENGTH, AREA, VOLUME, VOLUME_PER_AREA = "{0}", "{0}2", "{0}3", "{0}3/{0}2"
POWERS = {LENGTH: 1, AREA: 2, VOLUME: 3, VOLUME_PER_AREA: 1}
SUPERSCRIPTS = str.maketrans("23", "²³")


class Quantity(NamedTuple):
    """A ``value`` and its ``uncertainty``, which is NaN if it is unknown. A value that is not defined is NaN.

    ``dimension`` is one of the `POWERS`, or a unit that is no length, and ``length_unit`` is the surface's unit.
    """

    value: float
    uncertainty: float = math.nan
    dimension: str = ""
    length_unit: str = ""

    @property
    def unit(self) -> str:
        """In plain letters, such as ``um3/um2``."""
        return self.dimension.format(self.length_unit)

    @property
    def printed_unit(self) -> str:
        return self.unit.replace("um", "µm").replace("deg", "°").translate(SUPERSCRIPTS)

    @property
    def printed_number(self) -> str:
        return plus_or_minus(self.value, self.uncertainty) if math.isfinite(self.value) else "undefined"

    def to(self, length_unit: str) -> "Quantity":
        """The same in another unit of length. Pixels stay pixels."""
        if "px" in (length_unit, self.length_unit) or self.dimension not in POWERS:
            return self
        factor = Length(1, self.length_unit).to(length_unit) ** POWERS[self.dimension]
        return Quantity(self.value * factor, self.uncertainty * factor, self.dimension, length_unit)

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        return f"{self.printed_number} {self.printed_unit * math.isfinite(self.value)}".strip()


def scaled_height(value: float, scale_uncertainty: float, unit: str, dimension: str = LENGTH) -> Quantity:
    """A number that grows in proportion to all heights. An uncertainty of scale of 0 is one that is not known."""
    return Quantity(value, abs(value) * (scale_uncertainty or math.nan), dimension, unit)


def cells(quantities: Mapping[str, Quantity], length_unit: str) -> dict[str, float]:
    """A table's row: the values, headed as ``Sa (um)``, and then those of their uncertainties that are known."""
    values = {}
    uncertainties = {}
    for symbol, given in quantities.items():
        quantity = given.to(length_unit)
        head = f"{symbol} ({quantity.unit})" if quantity.unit else symbol
        values[head] = quantity.value
        if math.isfinite(quantity.uncertainty):
            uncertainties[f"uncertainty of {head}"] = quantity.uncertainty
    return values | uncertainties

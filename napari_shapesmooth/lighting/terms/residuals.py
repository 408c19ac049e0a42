"""What a term of the objective takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..prediction import Jacobian
from ..sampling import PixelSample
from ..unknowns import Unknowns

if TYPE_CHECKING:
    from .shadow_ends import ShadowEnds

# The degrees of freedom of Student's distribution, which gives every term its heavy tails.
TAILS = 4
# Its scale is this many times the median size of the residuals.
PER_MEDIAN = 1.2


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the lighting is fitted to. If nothing else fixes the object's tilt, it is to be ``levelled``."""

    sample: PixelSample
    ends: "ShadowEnds | None" = None
    levelled: bool = False
    read_as_srgb: bool = False


@dataclass(frozen=True, eq=False)
class Residuals:
    """A term's residuals, which are what the unknowns give less what is wanted, with their derivatives.

    Residuals are (pixel, row) if they belong to the sample's pixels, and else (row,). Each derivative in the
    ``jacobian`` broadcasts to that shape. One by a pixel's unknown is by that of the residual's own pixel. One by a
    lamp's is by that of lamp number ``row`` for a pixel's residual, and by that of ``lamps[row]`` for any other.

    A Gauss-Newton step minimises the sum of ``(weights * residuals) ** 2``. ``cost`` is the negative log likelihood.
    ``misfit`` is the usual size of the residuals, if it is one that the whole model should answer for.
    A term ``shrinks`` if its residuals would be smaller were all slopes gentler.
    """

    residuals: np.ndarray
    weights: np.ndarray
    jacobian: Jacobian
    cost: float
    lamps: np.ndarray | None = None
    misfit: float = 0.0
    shrinks: bool = False

    @property
    def of_pixels(self) -> bool:
        return self.residuals.ndim == 2

    @property
    def squares(self) -> float:
        return float(((self.weights * self.residuals) ** 2).sum())


# A term gives None if it has nothing to say of this evidence.
Term = Callable[[Unknowns, Evidence], Residuals | None]


def student(sizes: np.ndarray, least: float, parts: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The weights and the costs of residuals of these `sizes`, each of which is a vector of so many `parts`.

    Their scale is found from the sizes themselves, but is not under the `least`.
    """
    scale = np.hypot(PER_MEDIAN * np.median(np.abs(sizes)), least)
    excess = 1 + (sizes / scale) ** 2 / TAILS
    return 1 / (scale * np.sqrt(excess)), parts * np.log(scale / least) + TAILS / 2 * np.log(excess)

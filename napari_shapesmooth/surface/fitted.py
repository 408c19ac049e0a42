"""A smoothing spline or a triogram through the boundary and gradient data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..capture.frame import Frame
from ..settings import Settings
from ..shadows.boundaries import Boundaries
from ..work import Progress


class Mesh(NamedTuple):
    """``vertices`` are (row, column, height) and ``triangles`` index them."""

    vertices: np.ndarray
    triangles: np.ndarray


@dataclass(frozen=True, eq=False)
class Fitted:
    """A relief of median 0 on the frame's grid, with the smoothing as it was chosen."""

    relief: np.ndarray
    smoothing: float
    dof: float
    mesh: Mesh | None


def fit_boundaries(boundaries: Boundaries, frame: Frame, settings: Settings, progress: Progress) -> Fitted:
    raise NotImplementedError

"""A first fit, on a coarse grid, in which lighting, masks and surface refine each other."""

from .loop import fit_coarsely
from .state import CoarseCapture, State

__all__ = ["CoarseCapture", "State", "fit_coarsely"]

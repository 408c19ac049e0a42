"""The dense method: a relief on the pixel grid that casts the shadows, follows the shading, and is otherwise smooth."""

from .detail import refine
from .local import local_change
from .solver import Energy, coarsening, solve

__all__ = ["Energy", "coarsening", "local_change", "refine", "solve"]

"""Known shapes to calibrate an instrument on, found in its photographs under unknown lamps."""

from .balls import Balls, find_balls
from .indent import Indent, find_indent
from .known_surface import KnownSurface

__all__ = ["Balls", "Indent", "KnownSurface", "find_balls", "find_indent"]

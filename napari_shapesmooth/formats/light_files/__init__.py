"""Light files: what they say (`rows`, from `sheets` and `relight`), and which photograph each row is for."""

from .files import in_unit, is_light_file, read_lights, read_rows, write_lights
from .matching import HOW_TO_GIVE_LIGHTS, MatchedLights, match, match_in_order, photographs_for
from .rows import LightRows

__all__ = [
    "HOW_TO_GIVE_LIGHTS",
    "LightRows",
    "MatchedLights",
    "in_unit",
    "is_light_file",
    "match",
    "match_in_order",
    "photographs_for",
    "read_lights",
    "read_rows",
    "write_lights",
]

"""The one picture reader: headers at once, and pixels when asked for."""

from .files import only_picture, open_picture, open_pictures, read_picture
from .header import MAX_FRAMES, MAX_PIXELS, MissingExtra, Picture, check_count

__all__ = [
    "MAX_FRAMES",
    "MAX_PIXELS",
    "MissingExtra",
    "Picture",
    "check_count",
    "only_picture",
    "open_picture",
    "open_pictures",
    "read_picture",
]

"""Another program's lights, crop and scale, restated for the photographs as they are read here."""

from dataclasses import replace

import numpy as np

from ..formats.lengths import Length
from ..formats.light_files import MatchedLights
from ..geometry.lights import Lights
from .corrections import Window, turns


def restated(matched: MatchedLights, shape: tuple[int, int], orientation: int) -> MatchedLights:
    """For photographs of this stored ``shape``, which are turned upright by an EXIF ``orientation``."""
    rows = matched.rows
    swapped = turns(orientation)[0]
    made_upright = swapped and rows.shape == shape[::-1] != shape  # from copies that had been turned already
    if not rows.as_stored or made_upright:
        return matched
    crop, size = rows.crop, rows.pixel_size
    if rows.shape not in (None, shape):
        assert rows.shape is not None
        zoom, sizes = shape[1] / rows.shape[1], f"is for photographs of {rows.shape[1]} x {rows.shape[0]}"
        if abs(zoom * rows.shape[0] - shape[0]) <= 1 + zoom:
            top, left, height, width = (round(value * zoom) for value in crop or (0, 0, 0, 0))
            crop, size = crop and (top, left, height, width), size and Length(size.value / zoom, size.unit)
            matched = matched.noting(f"{sizes}; these are taken as resized copies, and its crop and scale are resized")
        else:
            crop, size = None, None
            matched = matched.noting(f"{sizes}, not {shape[1]} x {shape[0]}; its crop and scale are not applied")
    rows = replace(rows, crop=crop and _turned_window(crop, shape, orientation), pixel_size=size)
    return replace(matched, rows=rows, lights=_turned_lights(matched.lights, orientation))


def _turned_lights(lights: Lights, orientation: int) -> Lights:
    swapped, down, across = turns(orientation)
    x, y, z = lights.vectors.T
    x, y = (-y, -x) if swapped else (x, y)
    return Lights(np.column_stack([across * x, down * y, z]), lights.near)


def _turned_window(window: Window, shape: tuple[int, int], orientation: int) -> Window:
    swapped, down, across = turns(orientation)
    top, left, height, width = (window[1], window[0], window[3], window[2]) if swapped else window
    rows, columns = shape[::-1] if swapped else shape
    return top if down > 0 else rows - top - height, left if across > 0 else columns - left - width, height, width

"""LIF, through liffile."""

from functools import partial
from pathlib import Path
from typing import Any

import liffile
import numpy as np
from liffile.liffile import DIMENSION_ID

from ..axes import Place
from ..scale import Scale, stated_scale
from .series import PlaneSeries, index_of

DESCRIPTION = "./Data/Image/ImageDescription"
LONG_NAMES = {"λ": "EMISSION", "Λ": "EXCITATION"}
RED_GREEN_BLUE = (1, 2, 3)  # by ChannelTag


def series_in(path: Path) -> list[PlaneSeries]:
    with liffile.LifFile(path) as file:
        return [_series(path, k, image) for k, image in enumerate(file.images) if not image.is_flim]


def _series(path: Path, number: int, image: Any) -> PlaneSeries:
    if image.memory_block.offset + image.memory_block.size > path.stat().st_size:
        raise EOFError("the file ends before its pictures do")
    dimensions = image.xml_element.iterfind(f"{DESCRIPTION}/Dimensions/*")
    axes = {DIMENSION_ID.get(int(axis.get("DimID")), "Q"): axis.attrib for axis in dimensions}
    channels = image.xml_element.findall(f"{DESCRIPTION}/Channels/*")
    firsts = {int(channel.get("ChannelTag")): int(channel.get("BytesInc")) for channel in channels}
    if len(channels) == 3 and set(firsts) == set(RED_GREEN_BLUE) and max(firsts.values()) < 3 * image.dtype.itemsize:
        return _colour_series(path, image, axes, [firsts[tag] // image.dtype.itemsize for tag in RED_GREEN_BLUE])
    sizes = {LONG_NAMES.get(name, name): size for name, size in image.sizes.items()}
    stored_names = dict(zip(sizes, image.sizes, strict=True))
    return PlaneSeries(sizes, image.dtype, _scale(axes), partial(_read, path, number, stored_names))


def _scale(axes: dict[str, dict[str, str]]) -> Scale:
    """An axis's length runs from the middle of its first pixel to that of its last."""
    if not {"X", "Y"} <= axes.keys():
        return stated_scale(None, None, "m")
    sides = [abs(float(axes[name]["Length"])) / max(int(axes[name]["NumberOfElements"]) - 1, 1) for name in "XY"]
    return stated_scale(sides[0], sides[1], axes["X"]["Unit"])


def _read(path: Path, number: int, stored_names: dict[str, str], place: Place) -> np.ndarray:
    with liffile.LifFile(path) as file:
        image: Any = file.images[number]
        return image.frame(**{stored_names[name]: index for name, index in place.items()})


def _colour_series(path: Path, image: Any, axes: dict[str, dict[str, str]], samples: list[int]) -> PlaneSeries:
    """A colour camera's rows may be padded. liffile 2026.2 shears or refuses those, so they are read by their steps."""
    names = sorted(axes, key=lambda name: -int(axes[name]["BytesInc"]))
    sizes = {LONG_NAMES.get(name, name): int(axes[name]["NumberOfElements"]) for name in names} | {"S": 3}
    steps = [*(int(axes[name]["BytesInc"]) for name in names), image.dtype.itemsize]
    dtype = image.dtype
    offset = image.memory_block.offset

    def read(place: Place) -> np.ndarray:
        planes: np.ndarray = np.ndarray(tuple(sizes.values()), dtype, np.memmap(path, mode="r"), offset, steps)
        return planes[index_of(place, sizes)][..., samples]

    return PlaneSeries(sizes, dtype, _scale(axes), read)

"""OME-Zarr 0.1 to 0.5, through zarr. The finest level of its pyramid is read."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ....common.errors import InputError
from ..axes import Place
from ..header import MAX_PIXELS
from ..scale import stated_scale
from .series import PlaneSeries, index_of, stack_sizes


def series_in(path: Path) -> list[PlaneSeries]:
    root = zarr.open(path, mode="r")
    if isinstance(root, zarr.Array):
        return [_series(path, root, {})]
    # bioformats2raw numbers a file's scenes, each in a group of its own.
    numbered = (root[name] for name in sorted(filter(str.isdecimal, root.group_keys()), key=int))
    groups: list[Any] = [root] if _pyramid(root) else [group for group in numbered if _pyramid(group)]
    if not groups:
        raise InputError(f"{path}: is no OME-Zarr image; of a plate, save one field by itself")
    return [_series(path, group[_pyramid(group)["datasets"][0]["path"]], _pyramid(group)) for group in groups]


def _pyramid(group: Any) -> dict[str, Any]:
    return next(iter(group.attrs.get("ome", group.attrs).get("multiscales", ())), {})


def _series(path: Path, array: Any, pyramid: dict[str, Any]) -> PlaneSeries:
    if math.prod(array.chunks) > MAX_PIXELS:
        raise InputError(f"{path}: has chunks past the limit of {MAX_PIXELS // 10**6} megapixels")
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in pyramid.get("axes", "tczyx")]
    names = [axis["name"].upper() for axis in axes]
    sizes = dict(zip(names, array.shape, strict=True)) if pyramid else stack_sizes(array.shape)
    steps = np.ones(len(axes))
    for holder in (pyramid, *pyramid.get("datasets", ())[:1]):
        for change in holder.get("coordinateTransformations", ()):
            steps *= change.get("scale", 1)
    width, height = (f"{steps[k]:.8g} {axes[k].get('unit', '')}" for k in map(names.index, "XY"))
    return PlaneSeries(sizes, array.dtype, stated_scale(width, height, ""), partial(_read, array, sizes))


def _read(array: Any, sizes: dict[str, int], place: Place) -> np.ndarray:
    plane = array[index_of(place, sizes)]
    return plane.T if list(sizes).index("X") < list(sizes).index("Y") else plane

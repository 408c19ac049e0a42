"""Any format for which bioio has a reader installed."""

from functools import partial
from pathlib import Path
from typing import Any

import bioio
import numpy as np

from ....common.errors import InputError
from ...names import READ_FORMATS
from ..axes import Place
from ..scale import stated_scale
from .series import PlaneSeries, index_of


def has_reader(path: Path) -> bool:
    return any(path.name.lower().endswith(suffix) for suffix in bioio.plugins.get_plugins(use_cache=True))


def series_in(path: Path) -> list[PlaneSeries]:
    if not has_reader(path):
        raise InputError(f"{path}: {path.suffix} is not read, and bioio has no reader for it; {READ_FORMATS}")
    image = bioio.BioImage(path)
    found = []
    for scene in image.scenes:
        image.set_scene(scene)
        sizes = dict(zip(image.dims.order, image.dims.shape, strict=True))
        scale = stated_scale(image.physical_pixel_sizes.X, image.physical_pixel_sizes.Y, "um")
        found.append(PlaneSeries(sizes, image.dtype, scale, partial(_read, image.dask_data, sizes)))
    return found


def _read(array: Any, sizes: dict[str, int], place: Place) -> np.ndarray:
    return np.asarray(array[index_of(place, sizes)].compute(scheduler="synchronous"))

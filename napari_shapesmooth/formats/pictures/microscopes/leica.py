"""LIF, through liffile."""

from functools import partial
from pathlib import Path
from typing import Any

import liffile
import numpy as np

from ..axes import Place
from ..scale import stated_scale
from .series import PlaneSeries


def series_in(path: Path) -> list[PlaneSeries]:
    with liffile.LifFile(path) as file:
        return [_series(path, k, image) for k, image in enumerate(file.images) if not image.is_flim]


def _series(path: Path, number: int, image: Any) -> PlaneSeries:
    if image.nbytes > path.stat().st_size:
        raise EOFError("the file ends before its pictures do")
    width, height = (abs(places[1] - places[0]) for places in (image.coords.get(name, (0, 0)) for name in "XY"))
    sizes = {name.replace("λ", "EMISSION").replace("Λ", "EXCITATION"): size for name, size in image.sizes.items()}
    stored_names = dict(zip(sizes, image.sizes, strict=True))
    return PlaneSeries(sizes, image.dtype, stated_scale(width, height, "m"), partial(_read, path, number, stored_names))


def _read(path: Path, number: int, stored_names: dict[str, str], place: Place) -> np.ndarray:
    with liffile.LifFile(path) as file:
        image: Any = file.images[number]
        return image.frame(**{stored_names[name]: index for name, index in place.items()})

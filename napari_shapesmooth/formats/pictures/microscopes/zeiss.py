"""CZI, through Zeiss's pylibCZIrw. It puts the tiles of a mosaic together."""

from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from pylibCZIrw import czi

from ..axes import Place
from ..scale import stated_scale
from .series import PlaneSeries

TYPES = {"Gray8": "u1", "Gray16": "u2", "Gray32Float": "f4", "Bgr24": "u1", "Bgr48": "u2", "Bgr96Float": "f4"}


def series_in(path: Path) -> list[PlaneSeries]:
    with czi.open_czi(str(path)) as file:
        axes = {name: end - start for name, (start, end) in file.total_bounding_box_no_pyramid.items()}
        boxes = file.scenes_bounding_rectangle_no_pyramid or {None: file.total_bounding_rectangle_no_pyramid}
        kinds = [TYPES.get(kind, "c8") for kind in file.pixel_types.values()]
        about = ElementTree.fromstring(file.raw_metadata or "<none/>")
    width, height = (about.findtext(f"Metadata/Scaling/Items/Distance[@Id='{name}']/Value") for name in "XY")
    scale = stated_scale(width, height, "m")
    return [
        PlaneSeries(axes | {"Y": box.h, "X": box.w}, np.result_type(*kinds), scale, partial(_read, path, scene, box))
        for scene, box in boxes.items()
    ]


def _read(path: Path, scene: int | None, box: tuple[int, int, int, int], place: Place) -> np.ndarray:
    with czi.open_czi(str(path)) as file:
        return file.read(roi=box, plane=place, scene=scene)[..., ::-1]  # Blue comes first.

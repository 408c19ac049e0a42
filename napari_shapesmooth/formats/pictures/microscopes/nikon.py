"""ND2, through nd2."""

from functools import partial
from pathlib import Path

import nd2
import numpy as np

from ..axes import Place
from ..scale import Scale, stated_scale
from .series import PlaneSeries


def series_in(path: Path) -> list[PlaneSeries]:
    with nd2.ND2File(path) as file:
        volume = file.metadata.channels[0].volume  # type: ignore[index, unused-ignore]
        width, height, _ = volume.axesCalibration
        scale = stated_scale(width, height, "um") if volume.axesCalibrated[0] else Scale()
        return [PlaneSeries(dict(file.sizes), file.dtype, scale, partial(_read, path))]


def _read(path: Path, place: Place) -> np.ndarray:
    """A frame holds all the channels, and the frames run through the other axes."""
    with nd2.ND2File(path) as file:
        sizes = file.sizes
        loops = [name for name in place if name != "C"]
        index = np.ravel_multi_index([place[name] for name in loops], [sizes[name] for name in loops]) if loops else 0
        frame = file.read_frame(int(index))
        plane = frame[place["C"]] if "C" in place else frame
        return np.array(plane[..., ::-1] if "S" in sizes else plane)  # Blue comes first. The file's map closes with it.

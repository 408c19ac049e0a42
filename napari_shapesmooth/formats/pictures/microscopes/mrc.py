"""MRC, through mrcfile. The first row that is stored is taken as the top one."""

from functools import partial
from pathlib import Path

import mrcfile
import numpy as np

from ..axes import Place
from ..scale import Scale, stated_scale
from .series import PlaneSeries, index_of, stack_sizes


def series_in(path: Path) -> list[PlaneSeries]:
    with mrcfile.mmap(path, permissive=True) as file:  # Many programs leave out the format's marks.
        if file.data is None:
            raise EOFError("its header does not describe its data")
        sizes = stack_sizes(file.data.shape)
        # IMOD and others store bytes without a sign, against the standard. The greatest value shows it.
        dtype = np.dtype(np.uint8) if file.data.dtype == np.int8 and file.header.dmax > 127 else file.data.dtype
        width, height = (float(file.voxel_size[name]) for name in "xy")
    scale = Scale() if width == 1 else stated_scale(width, height, "angstrom")  # 1 stands for no calibration.
    return [PlaneSeries(sizes, dtype, scale, partial(_read, path, sizes, dtype))]


def _read(path: Path, sizes: dict[str, int], dtype: np.dtype, place: Place) -> np.ndarray:
    with mrcfile.mmap(path, permissive=True) as file:
        return np.array(file.data[index_of(place, sizes)]).view(dtype)

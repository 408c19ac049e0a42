"""From a microscope's file to one picture for each lamp."""

import warnings
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ....common.errors import InputError
from ...names import READ_FORMATS, listed
from ..axes import Place, lamp_places, parse_axis
from ..header import MissingExtra, Picture
from .series import PlaneSeries

# The module of this package for each extension. It imports its reader, and has a function ``series_in(path)``.
READERS = {
    ".czi": "zeiss",
    ".nd2": "nikon",
    ".lif": "leica",
    ".mrc": "mrc",
    ".mrcs": "mrc",
    ".dm3": "gatan",
    ".dm4": "gatan",
    ".zarr": "ome_zarr",
}
SCENE = "SCENE"  # the axis that leads through a file's series


def open_microscope(path: Path, axis: str | None) -> list[Picture]:
    scenes, notes = _chosen(path, _series(path), axis)
    first = scenes[0]
    if first.dtype.kind not in "uif" or first.sizes.get("S", 1) > 4:
        raise InputError(f"{path}: has a kind of pixel that cannot be read; save it as 8-bit, 16-bit or float")
    lamps, fixed = parse_axis(axis)
    fixed.pop(SCENE, None)  # It is chosen already.
    places, unasked = lamp_places(path, {**first.axes, SCENE: len(scenes)}, lamps, fixed)
    return [
        Picture(
            path,
            first.shape,
            first.dtype.newbyteorder("="),
            partial(_decode, scenes[place[SCENE]], place),
            scale=scenes[place[SCENE]].scale,
            label=f"plane {k + 1}" if len(places) > 1 else "",
            notes=notes + unasked,
        )
        for k, place in enumerate(places)
    ]


def _series(path: Path) -> list[PlaneSeries]:
    reader = READERS.get(path.suffix.lower())
    with warnings.catch_warnings(action="ignore"):  # of metadata that is not used
        try:
            module = import_module(f"..{reader or 'any_bioio'}", __name__)
        except ImportError:
            if not reader:
                raise InputError(f"{path}: {path.suffix} is not read; {READ_FORMATS}") from None
        else:
            return module.series_in(path)
        if find_spec("bioio") and (module := import_module("..any_bioio", __name__)).has_reader(path):
            return module.series_in(path)
    kind = path.suffix[1:].upper()
    raise MissingExtra(f'{path}: {kind} needs an extra; run pip install "napari-shapesmooth[lab]"')


def _chosen(path: Path, series: list[PlaneSeries], axis: str | None) -> tuple[list[PlaneSeries], tuple[str, ...]]:
    """The scene that is asked for, or else those of the form that has the most planes, as an overview has not."""
    usable = [each for each in series if min(each.shape) > 1]
    if not usable:
        raise InputError(f"{path}: holds no picture; it may be a spectrum or a line scan")
    if (wanted := parse_axis(axis)[1].get(SCENE)) is not None:
        if wanted >= len(series):
            raise InputError(f"{path}: has no scene {wanted + 1}, but only {len(series)}")
        return [series[wanted]], ()
    groups = [[other for other in usable if other.form == each.form] for each in usable]
    chosen = max(groups, key=lambda group: (len(group) * group[0].count, group[0].shape))
    if len(chosen) == len(series):
        return chosen, ()
    others = listed([k + 1 for k, each in enumerate(series) if each not in chosen])
    return chosen, (f"{path}: scene {others} is of another form, and is left out; --axis scene=N reads one scene",)


def _decode(series: PlaneSeries, place: Place) -> np.ndarray:
    pixels = series.read({name: place[name] for name in series.axes})
    pixels = pixels[..., 0] if pixels.shape[2:] == (1,) else pixels
    return np.asarray(pixels, series.dtype.newbyteorder("="))

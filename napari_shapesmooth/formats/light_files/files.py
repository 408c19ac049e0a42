"""Read a light file of any format, and write a lights.csv."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ...common.errors import InputError, InputWarning
from ...geometry.camera import Camera
from ...geometry.lights import Lights
from ..lengths import Length, parse_length
from ..names import base_name, distinct, is_picture
from ..pictures import MAX_FRAMES
from ..text import is_comment, write_csv, write_text
from .matching import MatchedLights, match
from .relight import read_relight
from .rows import LightRows
from .tabular import read_diligent, read_light_sheet

LIGHT_SUFFIXES = (".relight", ".lp", ".dome")
LIGHT_NAMES = ("lights.csv", "lights.tsv", "lights.txt", "lights.csv.txt", "light_directions.txt")


def is_light_file(path: Path) -> bool:
    """Whether the name is one by which a light file is found unasked."""
    name = path.name.lower()
    return (name.endswith(LIGHT_SUFFIXES) or name in LIGHT_NAMES) and not name.startswith((".", "~$"))


def read_rows(path: Path) -> LightRows:
    if path.suffix.lower() in (".dome", ".relight", ".json"):
        rows = read_relight(path)
    elif path.name.lower() in ("light_directions.txt", "filenames.txt", "light_intensities.txt"):
        rows = read_diligent(path if "directions" in path.name.lower() else path.with_name("light_directions.txt"))
    else:
        rows = read_light_sheet(path)
    if not len(rows.vectors):
        raise InputError(f"{path}: has no lights")
    if len(rows.vectors) > MAX_FRAMES:
        raise InputError(f"{path}: has {len(rows.vectors):,} lights, past the limit of {MAX_FRAMES:,} photographs")
    return rows


def read_lights(
    path: str | PathLike[str], names: Sequence[str] | None = None, camera: Camera | None = None
) -> MatchedLights:
    """Read a light file, and match its rows to the photographs ``names``.

    Without ``names`` every usable row is taken, under the file's own name for it or else as light01.png and so on.
    With a ``camera``, positions for which the file names a unit are turned into the camera's.
    """
    rows = read_rows(Path(path))
    if names is None:
        given = [base_name(name) for name in rows.names] or [""] * len(rows.vectors)
        given = [name or f"light{k + 1:02}" for k, name in enumerate(given)]
        names = distinct([name if is_picture(name) else f"{name}.png" for name in given])
        rows = replace(rows, names=names)
    matched = match(rows, names)
    if camera is not None:
        notes = list(matched.warnings)
        matched = replace(matched, lights=in_unit(matched, camera, notes), warnings=tuple(notes))
    for note in matched.warnings:
        warnings.warn(note, InputWarning, stacklevel=2)
    return matched


def in_unit(matched: MatchedLights, camera: Camera, notes: list[str], scale: float = 1.0) -> Lights:
    """The lights with their positions in the camera's unit. Positions that name no unit are multiplied by ``scale``."""
    lights = matched.lights
    unit = matched.rows.unit
    if not lights.near:
        return lights
    if unit == "px":
        scale = camera.pixel_size
    elif unit and camera.unit == "px":
        notes.append(
            f"{matched.rows.path}: its lamp positions are in {unit}, but the pixel size is unknown, "
            "so the lamps are taken as distant; give --pixel-size"
        )
        return Lights(lights.vectors)
    elif unit:
        scale = Length(1.0, unit).to(parse_length(f"1 {camera.unit}").unit)
    return Lights(lights.vectors * scale, near=True)


def write_lights(path: str | PathLike[str], lights: Lights | np.ndarray, names: Sequence[str], unit: str = "") -> None:
    """Write a lights.csv or, if ``path`` ends so, an .lp, which holds directions only.

    ``lights`` may be an (n, 3) array of directions or, with a ``unit``, of positions. A row of NaN then marks a
    photograph to be left out.
    """
    near = lights.near if isinstance(lights, Lights) else bool(unit)
    vectors = lights.vectors if isinstance(lights, Lights) else np.asarray(lights, float)
    if vectors.shape != (len(names), 3):
        raise InputError(f"{path}: {len(names)} names do not match lights of shape {vectors.shape}")
    suffix = Path(path).suffix.lower()
    if suffix in (".dome", ".relight"):
        raise InputError(f"{path}: RelightLab's files are read but not written; name an .lp or a .csv")
    if suffix == ".lp":
        directions = np.nan_to_num(vectors / np.linalg.norm(vectors, axis=1, keepdims=True) if near else vectors)
        rows = (
            f"{_lp_name(name)} {x:.9f} {y:.9f} {z:.9f}\n" for name, (x, y, z) in zip(names, directions, strict=True)
        )
        write_text(path, [f"{len(names)}\n", *rows])
    else:
        headings = [f"pos_{axis}" + f" ({unit})" * bool(unit) if near else axis for axis in "xyz"]
        write_csv(path, {"file": list(names), **dict(zip(headings, vectors.T, strict=True))})


def _lp_name(name: str) -> str:
    """A name whose first word would make its line a comment is written as a path, which other programs read too."""
    return f"./{name}" if is_comment(name) or is_comment(name.strip().partition(" ")[0]) else name

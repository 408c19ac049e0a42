"""The files of a measurement and of a comparison."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.measure import Profile
from ..common.errors import InputError
from ..formats.exports import write_height
from ..formats.safe_writes import check_home, staged_file
from ..formats.text import write_csv
from ..geometry.height_map import HeightMap
from .quantities import AREA, LENGTH, VOLUME, Quantity, cells

if TYPE_CHECKING:
    from .comparison import Comparison
    from .texture import Texture

Row = dict[str, Any]
Lines = dict[str, dict[str, Quantity]]
PARAMETERS, PROFILES, PDF = "parameters.csv", "profiles.csv", "report.pdf"
COMPARISON_FILES = ("difference.tif", "change.tif", "comparison.csv", "patches.csv", PDF)
# These columns of words go last, where they hide no numbers.
REMARKS = ("warnings", "error")


def check_folder(folder: Path, names: Sequence[str], overwrite: bool, inputs: Sequence[str] = ()) -> None:
    """Refuse, before any work, to write these files over an input, over a folder or, unasked, over anything."""
    check_home(folder)
    for path in filter(Path.exists, (folder / name for name in names)):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name another --out")
        if any(Path(given).exists() and path.samefile(given) for given in inputs):
            raise InputError(f"{path}: is an input; name another --out")
        if not overwrite:
            raise InputError(f"{path}: exists already; --overwrite replaces it")


@contextmanager
def all_or_none(folder: Path, names: Sequence[str]) -> Iterator[dict[str, Path]]:
    """Give a path to write for each name. They take their places only once all are written."""
    with ExitStack() as stack:
        yield {name: stack.enter_context(staged_file(folder / name)) for name in names}


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """A cell is empty where its row lacks that column."""
    heads = sorted(dict.fromkeys(head for row in rows for head in row), key=REMARKS.__contains__)

    def column(head: str) -> list[Any]:
        is_text = any(isinstance(row.get(head), str) for row in rows)
        return [row.get(head, "" if is_text else math.nan) for row in rows]

    write_csv(path, {head: column(head) for head in heads})


def texture_row(texture: Texture, unit: str, doubts: Sequence[str]) -> Row:
    """The parameters and the settings, with lengths in `unit` unless they are in pixels."""
    surface = texture.surface
    lengths = zip(("S filter", "L filter", "pixel size"), (*texture.cut_offs, surface.camera.pixel_size), strict=True)
    settings: Row = {"form": texture.form_name}
    for name, value in lengths:
        length = Quantity(value or math.nan, math.nan, LENGTH, surface.camera.unit).to(unit)
        settings[f"{name} ({length.unit})"] = length.value
    settings["measured (%)"] = 100 * np.isfinite(texture.roughness).mean()
    return {"input": texture.name} | cells(texture.parameters, unit) | settings | remarks(doubts)


def remarks(doubts: Sequence[str] = (), error: str = "") -> Row:
    return {"warnings": " | ".join(doubts), "error": error}


def along_profiles(texture: Texture, profiles: Mapping[str, Profile]) -> tuple[Lines, list[str]]:
    """The parameters of each profile that has any, by its name, and the warnings that the texture has not."""
    lines = {}
    warnings = []
    for name, profile in profiles.items():
        try:
            lines[name], doubts = texture.of_profile(profile)
        except InputError as error:
            doubts = [str(error)]
        warnings += [f"profile {name}: {doubt}" for doubt in doubts if doubt not in texture.warnings]
    return lines, warnings


def save_texture(texture: Texture, folder: Path, overwrite: bool, profiles: Mapping[str, Profile]) -> Path:
    from .pdf import pdf_file, texture_page

    lines, doubts = along_profiles(texture, profiles)
    doubts = [*texture.warnings, *doubts]
    names = [PARAMETERS, PDF, *[PROFILES] * bool(lines)]
    unit = texture.surface.camera.unit
    check_folder(folder, names, overwrite)
    with all_or_none(folder, names) as paths:
        write_rows(paths[PARAMETERS], [texture_row(texture, unit, doubts)])
        if lines:
            write_rows(paths[PROFILES], profile_rows(texture.name, lines, unit))
        with pdf_file(paths[PDF]) as add:
            add(texture_page(texture, doubts, lines))
    return folder


def profile_rows(name: str, profiles: Lines, unit: str) -> list[Row]:
    return [{"input": name, "profile": line} | cells(parameters, unit) for line, parameters in profiles.items()]


def save_comparison(comparison: Comparison, folder: Path, overwrite: bool) -> Path:
    from .pdf import comparison_page, pdf_file

    camera = comparison.before.camera
    check_folder(folder, COMPARISON_FILES, overwrite, comparison.names)
    with all_or_none(folder, COMPARISON_FILES) as paths:
        change = np.where(np.isfinite(comparison.difference), comparison.change, np.float32("nan"))
        write_height(paths["difference.tif"], "tif", HeightMap(comparison.difference, camera))
        write_height(paths["change.tif"], "tif", HeightMap(change, camera))
        totals = cells(comparison.parameters, camera.unit)
        names: Row = {"before": comparison.names[0], "after": comparison.names[1]}
        write_rows(paths["comparison.csv"], [names | totals | {"warnings": " | ".join(comparison.warnings)}])
        write_csv(paths["patches.csv"], _patch_columns(comparison))
        with pdf_file(paths[PDF]) as add:
            add(comparison_page(comparison, comparison.warnings))
    return folder


def _patch_columns(comparison: Comparison) -> dict[str, Any]:
    patches = comparison.patches
    columns: dict[str, Any] = {
        "patch": np.arange(len(patches)) + 1,
        "row": [patch.row for patch in patches],
        "column": [patch.column for patch in patches],
    }
    for name, dimension in (("area", AREA), ("depth", LENGTH), ("volume", VOLUME)):
        head = f"{name} ({dimension.format(comparison.before.camera.unit)})"
        columns[head] = [getattr(patch, name).value for patch in patches]
        if name != "area":
            columns[f"uncertainty of {head}"] = [getattr(patch, name).uncertainty for patch in patches]
    return columns

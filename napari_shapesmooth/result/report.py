"""``report.json``: what marks a folder as a result, and the way back from it to its capture."""

import json
import math
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from .. import __version__
from ..common import SOFTWARE
from ..common.errors import InputError
from ..common.settings import NO_CALIBRATION
from ..formats.safe_writes import check_writable, contents

FORMAT_VERSION = 1
REPORT = "report.json"


def is_result(path: str | PathLike[str]) -> bool:
    """Tell a result folder, of any format version, from a capture or anything else.

    Parameters
    ----------
    path : str or path-like
        A folder, which need not exist. Only its ``report.json`` is read.

    Returns
    -------
    found : bool
        Whether that report is one of this package's.

    Examples
    --------
    >>> is_result("no-such-folder")
    False
    """
    try:
        _parse(Path(path))
    except InputError:
        return False
    return True


def result_folder(path: str | PathLike[str]) -> Path:
    """The folder that a path names, which may be that of its report."""
    return Path(path).parent if Path(path).name == REPORT else Path(path)


def check_place(path: str | PathLike[str], overwrite: bool = False) -> Path:
    """Refuse a place where a result could not be saved, and return its real path. Nothing is written."""
    place = check_writable(path)
    if contents(place):
        if not is_result(place):
            raise InputError(
                f"{path}: holds other files and is not a result, so it is never replaced; name a new folder"
            )
        read_report(place)
        if not overwrite:
            raise InputError(f"{path}: holds a result already; --overwrite replaces it")
    return place


def read_report(folder: Path) -> dict[str, Any]:
    """A result's report, whose input paths lead to where the inputs are now."""
    report = _parse(folder)
    found = report["format_version"]
    if not isinstance(found, int) or found > FORMAT_VERSION:
        raise InputError(
            f"{folder / REPORT}: this result has format_version {found}, and {SOFTWARE} {__version__} knows only "
            f"up to {FORMAT_VERSION}; upgrade {SOFTWARE} to open or replace it"
        )
    with suppress(AttributeError, KeyError, TypeError, ValueError):  # A result without its inputs is still a surface.
        _find_inputs(report["inputs"], folder, report["names"])
        reading = report["inputs"]["reading"]
        reading.update({name: tuple(value) for name, value in reading.items() if isinstance(value, list)})
    return report


def write_report(partial: Path, place: Path, report: dict[str, Any]) -> dict[str, Any]:
    """Write into `partial`, which will become `place`, a report that lists all that is there."""
    files = sorted([REPORT, *(path.relative_to(partial).as_posix() for path in partial.rglob("*"))])
    heading = {"format_version": FORMAT_VERSION, "software": {"name": SOFTWARE, "version": __version__}}
    report = _plain(heading | report | heading | {"files": files})
    inputs = report.setdefault("inputs", {})
    inputs["relative"] = {}
    for holder, key in _paths(inputs):
        given = Path(holder[key])  # A linked file keeps its place, as its neighbours may matter.
        holder[key] = str(given.resolve() if given.is_dir() else given.parent.resolve() / given.name)
        with suppress(ValueError):  # Another drive has no relative path.
            inputs["relative"][key] = Path(os.path.relpath(holder[key], place)).as_posix()
    if inputs.get("capture") and not inputs.get("fingerprint"):
        inputs["fingerprint"] = fingerprint(Path(inputs["capture"]), report["names"])
    text = json.dumps(report, indent=2, ensure_ascii=False) + "\n"
    (partial / REPORT).write_text(text, "utf-8", errors="backslashreplace")
    return report


def has_linear_tones(report: dict[str, Any]) -> bool:
    """Whether the photographs proved to hold linear light in files that are shown as sRGB."""
    resolved = report.get("resolved")
    return isinstance(resolved, dict) and bool(resolved.get("srgb_decoding_undone"))


def scale_uncertainty(report: dict[str, Any]) -> float:
    """The relative error that all heights share, or 0 if the run did not estimate it."""
    return float((report.get("quality") or {}).get("scale_uncertainty") or 0)


def made_from(report: dict[str, Any], capture: Path) -> bool:
    """Whether a report that was read is of these photographs, which may have been moved since."""
    inputs = report.get("inputs", {})
    if not inputs.get("capture"):
        return False
    if Path(inputs["capture"]).exists():
        return capture.samefile(inputs["capture"])
    return bool(inputs.get("fingerprint") and inputs["fingerprint"] == fingerprint(capture, report["names"]))


def _parse(folder: Path) -> dict[str, Any]:
    path = folder / REPORT
    try:
        report = json.loads(path.read_bytes())
        ours = report["software"]["name"] == SOFTWARE and "format_version" in report
    except OSError as error:
        raise InputError(f"{folder}: not a result, as its {REPORT} cannot be read ({error.strerror})") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: damaged ({error})") from error
    except (KeyError, TypeError):
        ours = False
    if not ours:
        raise InputError(f"{path}: not the report of a {SOFTWARE} result")
    return dict(report)


def _plain(value: Any) -> Any:
    """A copy in JSON's own types, with null for a number that is not finite."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, PathLike) else value


def _paths(inputs: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Each path among the inputs, as the dictionary that holds it and its key."""
    for holder, keys in [
        (inputs, ("capture", "masks", "edits", "outline")),
        (inputs.get("reading", {}), ("lights", "calibration", "dark", "flat")),
    ]:
        yield from ((holder, key) for key in keys if holder.get(key) and holder[key] != NO_CALIBRATION)


def _find_inputs(inputs: dict[str, Any], folder: Path, names: Sequence[str]) -> None:
    """Follow the relative paths, unless the result was moved alone and they lead nowhere or to another capture."""
    beside = {key: Path(os.path.normpath(folder.resolve() / path)) for key, path in inputs["relative"].items()}
    marks = [fingerprint(Path(path), names) for path in (beside.get("capture"), inputs.get("capture")) if path]
    alone = len(marks) == 2 and marks[0] != inputs["fingerprint"] == marks[1]
    for holder, key in _paths(inputs):
        if key in beside and beside[key].exists() and not (alone and Path(holder[key]).exists()):
            holder[key] = str(beside[key])


def fingerprint(capture: Path, names: Sequence[str]) -> str | None:
    """Tells photographs from others of the same names: their size, and a checksum from the middle of the first."""
    try:
        files = [path for path in (capture, *(capture / name for name in names)) if path.is_file()]
        sizes = [path.stat().st_size for path in files]
        with files[0].open("rb") as first:
            first.seek(sizes[0] // 2)
            return f"{sum(sizes)}-{zlib.crc32(first.read(2**16)):08x}"
    except (OSError, IndexError):
        return None

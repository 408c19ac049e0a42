"""Which folder each capture's result goes into."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from glob import glob
from pathlib import Path

from ..capture.folders import folder_of, photographs_in
from ..common.errors import InputError
from ..formats.light_files import read_rows
from ..formats.names import folded, is_film, is_folder, is_picture, is_zarr
from ..formats.safe_writes import recover
from ..result.report import is_result, made_from, read_report
from .summary import SUMMARY


def expanded(given: Iterable[Path]) -> Iterator[Path]:
    """The paths, with ``*`` and ``?`` filled in, which Windows' shells leave to the program."""
    for path in given:
        pattern = str(path).replace("[", "[[]")  # brackets are common in names, and no shell there gives them meaning
        yield from [path] if path.exists() else sorted(map(Path, glob(pattern)), key=str) or [path]  # noqa: PTH207


def result_folders(captures: Iterable[Path], out: Path) -> dict[Path, Path]:
    """Each capture's absolute path, once, with its place in `out`.

    The place has the capture's name. If another capture has that too, in this batch or in an earlier one, the names of
    their parent folders tell them apart. A capture that has a result already keeps its place.
    """
    out = out.resolve()
    unique = {path.resolve(): _absolute(path) for path in captures}
    choices = {path: _names(path) for real, path in unique.items() if real != out}
    wanted = Counter(folded(name) for names in choices.values() for name in names)
    taken, places = {SUMMARY}, {}
    for path, names in choices.items():
        free = [name for name in names if folded(name) not in taken]
        own = (name for name in free if is_finished(path, out / name))
        unclaimed = (name for name in free if wanted[folded(name)] == 1 and not is_result(out / name))
        name = next(own, None) or next(unclaimed, names[-1])
        taken.add(folded(name))
        places[path] = out / name
    return places


def is_finished(capture: Path, place: Path) -> bool:
    """Whether the place holds a result of this very capture."""
    with suppress(InputError, OSError):
        report = read_report(recover(place))
        if is_folder(capture):
            return made_from(report, photographs_in(capture.resolve()))
        own = is_picture(capture.name) or is_film(capture.name)
        return made_from(report, capture if own else folder_of(read_rows(capture)))
    return False


def _absolute(path: Path) -> Path:
    """A link keeps its own name."""
    return path.resolve() if path.name in ("", "..") else path.parent.resolve() / path.name


def _names(capture: Path) -> list[str]:
    """Ever longer names: coin, tray2-coin, hoard-tray2-coin, and last one that no other path gives."""
    parts = [*capture.parts[1:-1], capture.stem if capture.is_file() or is_zarr(capture) else capture.name or "capture"]
    names = ["-".join(parts[-count:]) for count in range(1, min(len(parts), 3) + 1)]
    return [*names, f"{names[0]}-{zlib.crc32(bytes(capture)):08x}"]

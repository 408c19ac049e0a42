"""From a path to the pictures that it stands for, and to the light of each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..common.settings import Reading
from ..formats.light_files import HOW_TO_GIVE_LIGHTS, LightRows, MatchedLights, match, read_rows
from ..formats.names import (
    READ_FORMATS,
    base_name,
    is_film,
    is_folder,
    is_left_to_bioio,
    is_picture,
    presumed_photographs,
    stem,
)
from ..formats.pictures import MAX_FRAMES, Picture, check_count, only_picture, open_picture, open_pictures
from ..formats.pictures.axes import parse_axis
from .film_frames import film_frames
from .folders import folder_of, light_files, photographs_in, picture_files, readable
from .inner_pictures import with_one_picture_each
from .linear import check_encoding
from .order import match_files
from .strays import Opened, headers, without_strays

SAME_LIGHT = 0.01  # two files agree on a lamp within this share of its distance, about half a degree
LIGHT_SUFFIXES = (".lp", ".csv", ".tsv", ".txt", ".dome", ".relight", ".json")


@dataclass(frozen=True)
class Source:
    """The pictures on offer, by name: the ``files`` of a folder, or the ``pages`` of one stack or film.

    ``notes`` say what was left out on the way.
    """

    path: Path
    names: Sequence[str]
    files: Sequence[Path] = ()
    pages: Sequence[Picture] = ()
    notes: tuple[str, ...] = ()
    axis: str | None = None
    _opened: Opened = field(default_factory=dict)

    def picture(self, k: int) -> Picture:
        if self.pages:
            return self.pages[k]
        if self.files[k] not in self._opened:
            self._opened[self.files[k]] = open_pictures(self.files[k], self.axis)
        return only_picture(self._opened[self.files[k]])


def locate(given: str | PathLike[str], options: dict[str, Any]) -> tuple[Source, Reading]:
    """The pictures that a path stands for, and the options with their paths made absolute."""
    paths = {key: str(_existing(options[key])) for key in ("lights", "dark", "flat") if options.get(key)}
    path, reading = _existing(given), Reading(**{**options, **paths})
    check_encoding(reading.encoding)
    if not (isinstance(reading.frames, Integral) and 1 <= reading.frames <= MAX_FRAMES):
        raise InputError(f"frames must be a whole number from 1 to {MAX_FRAMES:,}, not {reading.frames!r}")
    parse_axis(reading.axis)
    if is_folder(path):
        path = photographs_in(path)
    elif path.suffix.lower() in LIGHT_SUFFIXES:
        path, reading = folder_of(read_rows(path)), replace(reading, lights=reading.lights or str(path))
    elif not (is_picture(path.name) or is_film(path.name) or is_left_to_bioio(path.name)):
        raise InputError(f"{path}: {path.suffix or 'a file without an extension'} is not read; {READ_FORMATS}")
    if is_film(path.name) and path.is_file():
        pages = film_frames(path, reading.frames, reading.trim)
        return Source(path, [f"{path.stem}-{page.label}.png" for page in pages], pages=pages), reading
    files = _photograph_files(path, reading) if is_folder(path) else [path]
    if not files:
        raise InputError(f"{path}: has no photographs apart from the dark frame and the flat field")
    return _source(path, files, reading), reading


def _source(path: Path, files: list[Path], reading: Reading) -> Source:
    check_count(path, len(files) // 2)  # before any is opened; each may have a raw twin
    opened, notes = headers(files, reading.axis), list[str]()

    @cache
    def light_rows() -> list[LightRows]:
        return list(readable([Path(reading.lights)] if reading.lights else light_files(path)))

    def is_wanted(file: Path) -> bool:
        """A light file names it, or has a row for every picture, and so for this one."""
        return any(stem(file.name) in map(stem, rows.names) or _is_for_all(rows, opened) for rows in light_rows())

    files = without_strays(files, opened, is_wanted, notes)
    presumed = [files[k] for k in presumed_photographs([file.name for file in files])]
    if len(presumed) == 1:
        pages = opened.get(presumed[0]) or open_pictures(presumed[0], reading.axis)
        notes += pages[0].notes
        if len(pages) > 1:
            return Source(path, _page_names(pages), pages=pages, notes=tuple(notes))
    elif presumed and presumed[0] in opened:
        notes += opened[presumed[0]][0].notes
    opened = with_one_picture_each(presumed, opened, notes)
    return Source(path, [file.name for file in files], files, notes=tuple(notes), axis=reading.axis, _opened=opened)


def _is_for_all(rows: LightRows, opened: Opened) -> bool:
    named = {stem(file.name) for file in opened}.intersection(map(stem, rows.names))
    return not named and len(rows.vectors) == len(opened)


def _existing(given: str | PathLike[str]) -> Path:
    if not isinstance(given, str | PathLike):
        raise InputError(f"expected a path, not {type(given).__name__}; Capture(images, lights) takes arrays")
    try:
        path = Path(given).expanduser().absolute()
        path.stat()
        return path.resolve() if path.is_dir() else path.parent.resolve() / path.name  # a linked file keeps its place
    except (FileNotFoundError, NotADirectoryError, RuntimeError, ValueError):
        raise InputError(f"{given}: no such file or folder") from None
    except OSError as error:
        raise InputError(f"{given}: cannot be read ({error.strerror})") from error


def _photograph_files(folder: Path, reading: Reading) -> list[Path]:
    return [file for file in picture_files(folder) if str(file) not in (reading.dark, reading.flat)]


def _page_names(pages: Sequence[Picture]) -> list[str]:
    """ImageJ labels each page with the file that it came from. Other pages are numbered."""
    labels = [base_name(page.label) for page in pages]
    if all(map(is_picture, labels)) and len(set(map(stem, labels))) == len(labels):
        return labels
    return [f"{pages[0].path.stem}-{k + 1:03}.tif" for k in range(len(pages))]


def find_lights(source: Source, given: str | None) -> MatchedLights | None:
    """The lights from the file that was given, or from those beside the photographs, if any, when they agree."""
    if given:
        return _match(read_rows(Path(given)), source)
    found, errors = [], []
    for file in light_files(source.pages[0].path if source.pages else source.path):
        try:
            found.append(_match(read_rows(file), source))
        except InputError as error:
            errors.append(error)
    if not found:
        check_count(source.path, len(source.names))
        if errors:
            raise errors[0]
        return None
    first, *others = found
    for other in others:
        if name := _disagreement(first, other):
            raise InputError(
                f"{first.rows.path} and {other.rows.path.name} disagree on the light of {name}; "
                "remove one, or choose with --lights FILE"
            )
    unused = (f"{error} ({first.rows.path.name} is used instead)" for error in errors)
    return replace(first, warnings=(*first.warnings, *unused))


def _match(rows: LightRows, source: Source) -> MatchedLights:
    if is_folder(source.path) and not source.pages:
        return match_files(rows, source.names, source.picture)
    if source.pages or len(rows.vectors) == 1:
        # Which frames a film gives is our choice, so matching them in order is a guess, as it is not for a stack.
        return match(rows, source.names, pages=bool(source.pages) and not is_film(source.path.name))
    # One photograph out of a capture: its light is the one that it has among its neighbours.
    name = source.path.name
    names = sorted({name, *(file.name for file in picture_files(source.path.parent))})
    whole = match_files(rows, names, lambda k: open_picture(source.path.with_name(names[k])))
    if name not in whole.names:
        raise InputError(f"{rows.path}: has no usable light for {name}. {HOW_TO_GIVE_LIGHTS}")
    k = whole.names.index(name)
    notes = tuple(note for note in whole.warnings if not note.endswith("left out"))
    return MatchedLights(whole.lights.take([k]), (name,), (0,), rows, (whole.row_indices[k],), notes)


def _disagreement(first: MatchedLights, second: MatchedLights) -> str | None:
    """The first photograph to which two files give different lights."""
    positions = first.lights.near and second.lights.near and first.rows.unit == second.rows.unit
    ours, theirs = (
        dict(zip(each.names, each.lights.vectors if positions else each.lights.directions, strict=True))
        for each in (first, second)
    )
    shared = [name for name in ours if name in theirs]
    apart = (
        name for name in shared if np.linalg.norm(ours[name] - theirs[name]) > SAME_LIGHT * np.linalg.norm(ours[name])
    )
    return next(apart, None) if shared else first.names[0]

"""Where the photographs, the light file and capture.toml of a capture lie."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from os import PathLike
from pathlib import Path

from ..common.errors import InputError
from ..formats.light_files import LightRows, is_light_file, read_rows
from ..formats.names import (
    READ_FORMATS,
    TIFF_SUFFIXES,
    is_film,
    is_folder,
    is_microscopes,
    is_picture,
    listed,
    natural,
    presumed_photographs,
)
from ..formats.pictures import MAX_FRAMES, MissingExtra, open_pictures
from .strays import FEWEST, are_few, headers, without_strays

PHOTOGRAPH_FOLDERS = ("jpeg-exports", "original-captures", "images", "photos")  # the first two are RTIBuilder's
LIGHT_FOLDER = "assembly-files"
CAMERA_FILES = ("capture.toml", "capture.toml.txt")
FEWEST_BARE = 4  # a folder with fewer pictures and no light file is more likely something else
DEEPEST = 2  # sub-folders down to a camera's photographs, as in DCIM/100CANON
LIKE_LIGHTS = re.compile(
    r".*(light|lamp|dirs|direction|dome).*\.(csv|tsv|txt|json|xlsx?|ods)|.*\.(lp|dome|relight)\..*"
)
UNREAD_PICTURES = re.compile(r"\.(lsm|stk|oi[bfr]|vsi|emd|ser|exr|webp|avif|jxl|jp2|psd|p[bgp]m|avi|mkv|webm|mts)")


def entries(folder: Path) -> list[Path]:
    """What a folder holds, in natural order, without hidden files."""
    try:
        found = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror})") from error
    return sorted(found, key=lambda path: natural(path.name))


def picture_files(folder: Path) -> list[Path]:
    """A microscope's own files count only if they are more than its exports beside them, or those are previews."""
    files = [path for path in entries(folder) if is_picture(path.name) and not is_folder(path)]
    exports = [path for path in files if not is_microscopes(path.name)]
    previews = len(exports) < FEWEST and not any(path.suffix.lower() in TIFF_SUFFIXES for path in exports)
    return files if previews or len(files) > 2 * len(exports) else exports


def is_result(folder: Path) -> bool:
    return (folder / "report.json").is_file() and (folder / "height.tif").is_file()


def photographs_in(folder: Path) -> Path:
    """Where a folder keeps its photographs: in itself, in a sub-folder, or in its one film."""
    if is_result(folder):
        raise InputError(f"{folder}: is a result, not a capture; give the folder of photographs")
    if place := _place(folder):
        return place
    if films := _films(folder):
        raise InputError(f"{folder}: has several films ({listed([film.name for film in films], 3)}); give one of them")
    if inner := [place.name for place in islice(_filled(folder, 1), 4)]:
        raise InputError(f"{folder}: has no photographs, but {listed(inner, 3)} in it do; give one, or use batch")
    kinds = Counter(path.suffix.lower() for path in entries(folder) if path.suffix and not is_light_file(path))
    found = f", only {listed([f'{count} {suffix}' for suffix, count in kinds.most_common()], 3)}" if kinds else ""
    raise InputError(f"{folder}: has no photographs{found}; {READ_FORMATS}")


def _place(folder: Path) -> Path | None:
    pointed = (_pointed(rows) for rows in readable(_light_files_in(folder)))
    if place := next((place for place in pointed if place and place.is_relative_to(folder.resolve())), None):
        return place
    own = picture_files(folder)
    if own and not are_few(own):
        return folder
    named = [place for place in _named(folder, PHOTOGRAPH_FOLDERS) if place.is_dir() and picture_files(place)]
    candidates = named[:1] or _films(folder) or ([] if own else list(islice(_filled(folder, DEEPEST), 2)))
    if len(candidates) == 1 and not (own and candidates[0].is_dir() and are_few(picture_files(candidates[0]))):
        return candidates[0]
    return folder if own else None


def _films(folder: Path) -> list[Path]:
    """The films, other than those that a phone records with each photograph, under its name."""
    stills = {file.stem for file in picture_files(folder)}
    return [path for path in entries(folder) if is_film(path.name) and path.is_file() and path.stem not in stills]


def _filled(folder: Path, depth: int) -> Iterator[Path]:
    """The sub-folders that hold pictures, other than results."""
    for place in entries(folder) if depth else ():
        with suppress(InputError):
            if is_folder(place) and not is_result(place):
                yield from [place] if picture_files(place) else _filled(place, depth - 1)


def readable(files: Iterable[Path]) -> Iterator[LightRows]:
    for file in files:
        with suppress(InputError):  # it is refused when the lights are read
            yield read_rows(file)


def _pointed(rows: LightRows) -> Path | None:
    """The folder that a light file names, if the first of its photographs is there."""
    with suppress(OSError, ValueError, IndexError):  # a path from another system, or no names
        first = (rows.folder or rows.path.parent) / rows.names[0].replace("\\", "/")
        if is_picture(first.name) and first.is_file():
            return first.parent.resolve()
    return None


def folder_of(rows: LightRows) -> Path:
    """The folder of the photographs that a light file is for."""
    home = rows.path.parent
    places = [rows.folder] if rows.folder else []
    if rows.names and (first := home / rows.names[0].replace("\\", "/")).parent != home:
        places.append(first.parent)
    for place in places:
        try:
            if place.is_dir() and picture_files(place):
                return place.resolve()
        except (OSError, ValueError):
            continue  # a path from another system
    return photographs_in(home.parent if home.name.lower() == LIGHT_FOLDER else home)


def light_files(source: Path) -> list[Path]:
    """The light files of a folder or a picture file, the most telling first. One named after the picture wins."""
    if not is_folder(source):
        own = _named(source.parent, [source.stem.lower() + suffix for suffix in (".lp", ".dome")])
        if own:
            return own
    places = (place for home in _homes(source) for place in (home, *_named(home, [LIGHT_FOLDER])) if place.is_dir())
    return next(filter(None, map(_light_files_in, places)), [])


def _light_files_in(folder: Path) -> list[Path]:
    found = [path for path in entries(folder) if is_light_file(path) and (path.is_file() or not path.exists())]
    return sorted(found, key=lambda path: {".relight": 0, ".lp": 2, ".dome": 3}.get(path.suffix.lower(), 1))


def camera_file(source: Path) -> Path | None:
    return next((path for home in _homes(source) for path in _named(home, CAMERA_FILES)), None)


def _homes(source: Path) -> Iterator[Path]:
    """The folder of the photographs, and then any folder above that has just these as its own."""
    yield (folder := source if is_folder(source) else source.parent)
    for above in folder.parents[:DEEPEST]:
        usual = above == folder.parent and folder.name.lower() in PHOTOGRAPH_FOLDERS
        with suppress(InputError, OSError):
            if usual or (_is_described(above) and _place(above) == folder):
                yield above


def _is_described(folder: Path) -> bool:
    """Whether it holds a light file or capture.toml. Quick, since it may be a collection of thousands."""
    return any(is_light_file(path) or path.name.lower() in (*CAMERA_FILES, LIGHT_FOLDER) for path in folder.iterdir())


def _named(folder: Path, names: Iterable[str]) -> list[Path]:
    held = {path.name.lower(): path for path in entries(folder)}
    return [held[name] for name in names if name in held]


def passed_over(source: Path, photographs: int, lit: bool) -> Iterator[str]:
    """Warnings of files that the user may have meant to be read: other formats, and lights under another name."""
    held = entries(source if is_folder(source) else source.parent)
    if not lit and (like := [path.name for path in held if LIKE_LIGHTS.fullmatch(path.name.lower())]):
        yield f"{source}: is read without lights; if {listed(like)} holds them, give it as --lights FILE, in CSV or .lp"
    if is_folder(source) and not lit and (films := _films(source)):
        yield f"{source}: its photographs are read, and not the film {listed([film.name for film in films], 3)}"
    if is_folder(source) and photographs < FEWEST and not lit and (inner := list(islice(_filled(source, 1), 4))):
        yield f"{source}: its own pictures are read, and not those in {listed([place.name for place in inner], 3)}"
    kinds = Counter(path.suffix.lower() for path in held if UNREAD_PICTURES.fullmatch(path.suffix.lower()))
    for suffix, count in kinds.items() if is_folder(source) else ():
        if count > photographs:
            yield f"{source}: its {count} {suffix} files are left out; {READ_FORMATS}"


def is_capture(path: str | PathLike[str]) -> bool:
    """Whether this is a light file, a TIFF stack that has one, a film, or a folder of photographs.

    Without a light file, a folder must hold several single pictures of one size. No pixels are read.
    """
    path = Path(path).absolute()
    try:
        place = photographs_in(path) if is_folder(path) else path
        if is_folder(place):
            near = place == path or place.name.lower() in PHOTOGRAPH_FOLDERS
            return bool(light_files(place)) or (near and _is_series(picture_files(place)))
        if is_film(place.name):
            return place.is_file()
        if path.suffix.lower() in TIFF_SUFFIXES or is_microscopes(path.name):
            return bool(light_files(path)) and len(open_pictures(path)) > 1
        return is_light_file(path) and folder_of(read_rows(path)).exists()
    except (InputError, OSError):
        return False


def _is_series(files: list[Path]) -> bool:
    """Whether these could be one thing under several lamps, by the headers of a few."""
    files = [files[k] for k in presumed_photographs([file.name for file in files])]
    if not FEWEST_BARE <= len(files) <= MAX_FRAMES:
        return False
    some = list(dict.fromkeys([*files[:: max(1, len(files) // 16)], files[-1]]))
    try:
        opened = [open_pictures(file) for file in without_strays(some, headers(some), lambda _: False, [])]
    except MissingExtra:
        return True  # so that the user is told what to install
    return all(len(pages) == 1 for pages in opened) and len({tuple(sorted(pages[0].shape)) for pages in opened}) == 1

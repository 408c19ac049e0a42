"""Where the photographs, the light file and capture.toml of a capture lie."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from ..common.errors import InputError
from ..formats.light_files import LightRows, is_light_file, read_rows
from ..formats.names import is_film, is_picture, natural, presumed_photographs
from ..formats.pictures import MAX_FRAMES, open_pictures

PHOTOGRAPH_FOLDERS = ("jpeg-exports", "original-captures", "images", "photos")  # the first two are RTIBuilder's
LIGHT_FOLDER = "assembly-files"
FEWEST_BARE = 4  # a folder with fewer pictures and no light file is more likely something else


def entries(folder: Path) -> list[Path]:
    """What a folder holds, in natural order, without hidden files."""
    try:
        found = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror})") from error
    return sorted(found, key=lambda path: natural(path.name))


def picture_files(folder: Path) -> list[Path]:
    return [path for path in entries(folder) if is_picture(path.name) and not path.is_dir()]


def is_result(folder: Path) -> bool:
    return (folder / "report.json").is_file() and (folder / "height.tif").is_file()


def photograph_folder(folder: Path) -> Path:
    """The folder itself or, if it has no pictures, its sub-folder of photographs."""
    if is_result(folder):
        raise InputError(f"{folder}: is a result, not a capture; give the folder of photographs")
    for place in (folder, *_named(folder, PHOTOGRAPH_FOLDERS)):
        if place.is_dir() and picture_files(place):
            return place
    raise InputError(f"{folder}: has no photographs (JPEG, PNG, TIFF, BMP or camera raw)")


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
    return photograph_folder(home.parent if home.name.lower() == LIGHT_FOLDER else home)


def light_files(source: Path) -> list[Path]:
    """The light files of a folder or a picture file, the most telling first. One named after the picture wins."""
    homes = _homes(source)
    if source.is_file():
        own = _named(source.parent, [source.stem.lower() + suffix for suffix in (".lp", ".dome")])
        if own:
            return own
    for folder in (place for home in homes for place in (home, *_named(home, [LIGHT_FOLDER]))):
        if folder.is_dir() and (found := [path for path in entries(folder) if is_light_file(path) and path.is_file()]):
            return sorted(found, key=lambda path: {".relight": 0, ".lp": 2, ".dome": 3}.get(path.suffix.lower(), 1))
    return []


def camera_file(source: Path) -> Path | None:
    return next((path for home in _homes(source) for path in _named(home, ["capture.toml", "capture.toml.txt"])), None)


def _homes(source: Path) -> list[Path]:
    folder = source if source.is_dir() else source.parent
    return [folder, folder.parent] if folder.name.lower() in PHOTOGRAPH_FOLDERS else [folder]


def _named(folder: Path, names: Iterable[str]) -> list[Path]:
    held = {path.name.lower(): path for path in entries(folder)}
    return [held[name] for name in names if name in held]


def is_capture(path: str | PathLike[str]) -> bool:
    """Whether this is a light file, a TIFF stack that has one, a film, or a folder of photographs.

    Without a light file, a folder must hold several single pictures of one size. No pixels are read.
    """
    path = Path(path)
    try:
        if path.is_dir():
            folder = photograph_folder(path)
            return bool(light_files(folder)) or _is_series(picture_files(folder))
        if is_film(path.name):
            return path.is_file()
        if path.suffix.lower() in (".tif", ".tiff"):
            return bool(light_files(path)) and len(open_pictures(path)) > 1
        return is_light_file(path) and folder_of(read_rows(path)).is_dir()
    except (InputError, OSError):
        return False


def _is_series(files: list[Path]) -> bool:
    """Whether these could be one thing under several lamps, by the headers of a few."""
    files = [files[k] for k in presumed_photographs([file.name for file in files])]
    if not FEWEST_BARE <= len(files) <= MAX_FRAMES:
        return False
    opened = [open_pictures(file) for file in (*files[:: max(1, len(files) // 8)], files[-1])]
    return all(len(pages) == 1 for pages in opened) and len({tuple(sorted(pages[0].shape)) for pages in opened}) == 1

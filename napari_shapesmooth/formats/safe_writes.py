"""Writing a folder so that a crash at any moment leaves either the earlier one or the new one, whole."""

import ctypes
import os
import shutil
import socket
import stat
import sys
import uuid
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import psutil

from ..common.errors import InputError

# Linux's renameat2: paths start from the working directory, and the two trade places.
AT_FDCWD, RENAME_EXCHANGE = -100, 2


def contents(folder: Path) -> list[Path]:
    """What a folder holds, apart from a file browser's droppings and our own unfinished work."""
    ignored = (".DS_Store", "Thumbs.db", "desktop.ini", _hidden(folder, "partial").name)
    return [path for path in folder.iterdir() if not path.name.startswith(ignored)] if folder.is_dir() else []


def check_home(path: str | PathLike[str]) -> Path:
    """Refuse a folder that could not be made or written in, and return its real path."""
    with _explained(path):
        place = recover(path)
        nearest = next(folder for folder in (place, *place.parents) if folder.exists())
        if not nearest.is_dir():
            raise InputError(f"{path}: cannot be a folder, as {nearest} is a file")
        if not _writable(nearest):
            raise InputError(f"{path}: cannot write here, as {nearest} is read-only")
    return place


def check_writable(path: str | PathLike[str]) -> Path:
    """Refuse a place where `staged` could not put a folder, and return its real path."""
    place = check_home(path)
    with _explained(path):
        if contents(place) and (reason := _pinned(place)):
            raise InputError(f"{path}: cannot be replaced safely, as {reason}")
    return place


def recover(path: str | PathLike[str]) -> Path:
    """The real path of a folder, which is put back if a crash caught it between two renames."""
    place = Path(os.path.realpath(path))
    if not place.exists() and _hidden(place, "earlier").is_dir():
        _hidden(place, "earlier").rename(place)
    return place


@contextmanager
def staged(path: str | PathLike[str], replaces: Collection[str] = ()) -> Iterator[Path]:
    """Give an empty folder to write in, which takes the place of `path` if the block ends well.

    Of what is there now, only the relative paths in `replaces` go. The rest is the user's and is carried over, under
    a name that starts with ``earlier-`` if a new file took its own.
    """
    place = check_writable(path)
    with _explained(path):
        inside = place.exists() and _pinned(place)
        home = place if inside else place.parent
        home.mkdir(parents=True, exist_ok=True)
        prefix = f"{_hidden(place, 'partial').name}-{zlib.crc32(socket.gethostname().encode()):x}-"
        _sweep(home, prefix)
        partial = home / f"{prefix}{os.getpid()}-{uuid.uuid4().hex[:8]}"
        try:
            partial.mkdir()
            yield partial
            for file in filter(Path.is_file, partial.rglob("*")):
                with file.open("r+b") as handle:
                    os.fsync(handle.fileno())
            if inside:
                for entry in sorted(partial.iterdir(), key=lambda entry: entry.suffix == ".json"):
                    entry.rename(place / entry.name)
            elif place.exists():
                _carry(place, partial, {place / name for name in replaces})
                shutil.copymode(place, partial)
                _swap(partial, place)
            else:
                partial.rename(place)
        finally:
            shutil.rmtree(partial, ignore_errors=True)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """Give a path to write, which takes the place of the file `path` if the block ends well."""
    partial = _hidden(path, f"partial-{uuid.uuid4().hex[:8]}{path.suffix}")
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def free_name(path: Path) -> Path:
    """This path or, if it is taken, one beside it whose name starts with ``earlier-``."""
    free, count = path, 0
    while os.path.lexists(free):
        count += 1
        free = path.with_name(f"earlier-{count}-{path.name}")
    return free


@contextmanager
def _explained(path: str | PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write here ({error.strerror or error}); nothing was replaced") from error


def _hidden(place: Path, role: str) -> Path:
    """A name beside `place`, which is short enough however long that one's is."""
    return place.parent / f".{place.name[:32]}-{zlib.crc32(os.fsencode(place.name)):x}.{role}"


def _writable(folder: Path) -> bool:
    """The mode counts too, so that the superuser respects a folder that was made read-only."""
    return os.access(folder, os.W_OK) and bool(folder.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))


def _pinned(place: Path) -> str | None:
    """Why a folder cannot be renamed, if it cannot. An empty one is then filled where it stands."""
    if os.path.ismount(place):
        return "it is a mount point; name a folder inside it"
    if not _writable(place.parent):
        return f"{place.parent} is read-only"
    if place.samefile(os.curdir):
        return "it is the working directory; run this from outside it"
    return None


def _sweep(home: Path, prefix: str) -> None:
    """Remove what killed runs on this machine left behind."""
    for path in home.iterdir():
        process = path.name.removeprefix(prefix).partition("-")[0]
        if path.name.startswith(prefix) and process.isdecimal() and not psutil.pid_exists(int(process)):
            shutil.rmtree(path, ignore_errors=True)


def _carry(old: Path, new: Path, replaced: set[Path]) -> None:
    """Link or copy the user's own files into the new folder, leaving the old one as it is."""
    for entry in sorted(old.iterdir()):
        target = new / entry.name
        if entry.is_dir() and not entry.is_symlink():
            target = target if target.is_dir() else free_name(target)
            made = not target.exists()
            target.mkdir(exist_ok=True)
            _carry(entry, target, replaced)
            if made and entry in replaced and not any(target.iterdir()):
                target.rmdir()
        elif entry.is_symlink() and entry not in replaced:
            free_name(target).symlink_to(entry.readlink())
        elif entry not in replaced:
            try:
                free_name(target).hardlink_to(entry)
            except OSError:
                shutil.copy2(entry, free_name(target))


def _swap(partial: Path, place: Path) -> None:
    """Put `partial` in place of a folder: in one step if the system can, else in two that `recover` can undo."""
    if _exchange(partial, place):
        return
    earlier = _hidden(place, "earlier")
    shutil.rmtree(earlier, ignore_errors=True)
    try:
        place.rename(earlier)
        partial.rename(place)
    finally:
        recover(place)
    earlier.rename(partial)


def _exchange(first: Path, second: Path) -> bool:
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return bool(rename) and rename(AT_FDCWD, bytes(first), AT_FDCWD, bytes(second), RENAME_EXCHANGE) == 0  # type: ignore[misc]

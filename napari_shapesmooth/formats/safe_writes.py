"""Writing a folder so that a crash at any moment leaves either the earlier one or the new one, whole."""

import ctypes
import errno
import itertools
import os
import shutil
import socket
import stat
import sys
import time
import uuid
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

import psutil

from ..common.errors import InputError

# Linux's renameat2: paths start from the working directory, and the two trade places.
AT_FDCWD, RENAME_EXCHANGE = -100, 2
PROBE = ".shapesmooth-probe-"
# Seconds to wait before each new try at a rename. On Windows a virus scanner holds every new file for a moment.
PAUSES = (0.1, 0.3, 1.0)


def contents(folder: Path) -> list[Path]:
    """What a folder holds, apart from a file browser's droppings and our own unfinished work."""
    ignored = (".DS_Store", "Thumbs.db", "desktop.ini", PROBE, _hidden(folder, "partial").name)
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
    a name that starts with ``earlier-`` if a new file took its own. If another program holds `path` open, the new
    folder is kept `beside` it, and the error says where.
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
            with _kept_if_held(partial, place):
                if inside:
                    for entry in sorted(partial.iterdir(), key=lambda entry: entry.suffix == ".json"):
                        _patiently(entry.rename, place / entry.name)
                elif place.exists():
                    _carry(place, partial, {place / name for name in replaces})
                    shutil.copymode(place, partial)
                    _swap(partial, place)
                else:
                    _patiently(partial.rename, place)
        finally:
            _remove(partial)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """Give a path to write, which takes the place of the file `path` if the block ends well."""
    partial = _hidden(path, f"partial-{uuid.uuid4().hex[:8]}{path.suffix}")
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            with _kept_if_held(partial, path):
                _patiently(partial.replace, path)
        finally:
            partial.unlink(missing_ok=True)


def beside(path: Path) -> Path:
    """A free name for what could not take the place of `path`: ``result-new``, then ``result-new-2``."""
    stem, suffix = (path.name, "") if path.is_dir() else (path.stem, path.suffix)
    names = (f"{stem}-new{f'-{count}' * (count > 1)}{suffix}" for count in itertools.count(1))
    return next(free for free in map(path.with_name, names) if not os.path.lexists(free))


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


@contextmanager
def _kept_if_held(finished: Path, place: Path) -> Iterator[None]:
    """Windows can neither replace a file that is open, nor rename a folder that holds one."""
    try:
        yield
    except OSError as error:
        if not (isinstance(error, PermissionError) or error.errno == errno.EBUSY):
            raise
        kept = beside(place)
        try:
            finished.rename(kept)
        except PermissionError:  # it is the new files that are held
            (shutil.copytree if finished.is_dir() else shutil.copy2)(finished, kept)
        raise InputError(
            f"{place}: is open in another program, or locked, so it is unchanged; the new one is kept in {kept}"
        ) from error


def _patiently(rename: Callable[[Path], object], target: Path) -> None:
    for pause in PAUSES:
        with suppress(PermissionError):
            rename(target)
            return
        time.sleep(pause)
    rename(target)


def _remove(folder: Path) -> None:
    """Windows does not remove a folder that has the read-only attribute."""
    with suppress(OSError):
        folder.chmod(stat.S_IRWXU)
    shutil.rmtree(folder, ignore_errors=True)


def _hidden(place: Path, role: str) -> Path:
    """A name beside `place`, which is short enough however long that one's is."""
    return place.parent / f".{place.name[:32]}-{zlib.crc32(os.fsencode(place.name)):x}.{role}"


def _writable(folder: Path) -> bool:
    """By trying, since Windows marks any folder that has an icon or a view of its own as read-only."""
    probe = folder / f"{PROBE}{uuid.uuid4().hex[:8]}"
    try:
        probe.mkdir()
    except OSError as error:
        if isinstance(error, PermissionError) or error.errno == errno.EROFS:
            return False
        raise
    finally:
        with suppress(OSError):
            probe.rmdir()
    return True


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
            _remove(path)


def _carry(old: Path, new: Path, replaced: set[Path]) -> None:
    """Link or copy the user's own files into the new folder, leaving the old one as it is."""
    for entry in sorted(entry for entry in old.iterdir() if not entry.name.startswith(PROBE)):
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
    _remove(earlier)
    try:
        _patiently(place.rename, earlier)
        _patiently(partial.rename, place)
    finally:
        recover(place)
    with suppress(PermissionError):  # the new one is in place, and the next save clears this
        earlier.rename(partial)


def _exchange(first: Path, second: Path) -> bool:
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return bool(rename) and rename(AT_FDCWD, bytes(first), AT_FDCWD, bytes(second), RENAME_EXCHANGE) == 0  # type: ignore[misc]

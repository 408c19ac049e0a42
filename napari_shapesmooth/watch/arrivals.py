"""Which files of a growing folder are whole, and the capture that they make so far."""

import time
import warnings
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from ..capture.folders import camera_file, light_files, photographs_in, picture_files, readable
from ..capture.model import Capture
from ..capture.read import read_capture, read_photographs
from ..common.errors import InputError, InputWarning
from ..common.settings import Reading
from ..formats.light_files import LightRows
from ..formats.names import in_counted_order, is_picture, stem
from ..geometry.lights import Lights

# A file is not opened until it has stayed the same for this many seconds.
SETTLING = 0.3

Stamp = tuple[int, int]  # a file's size, and when it was last written


class Arrivals:
    """``stamps`` are those of the picture files at the last `look`, and ``changed`` is when anything last changed."""

    def __init__(self, folder: Path, reading: Reading) -> None:
        self.folder = folder
        self.reading = reading
        self.place = folder
        self.stamps: dict[str, Stamp] = {}
        self.changed = time.monotonic()
        self._since: dict[str, float] = {}
        self._companions: dict[Path, Stamp] = {}

    def look(self) -> None:
        """Note what has come, grown or gone. A camera may make a sub-folder of its own."""
        pictures: list[Path] = []
        companions: list[Path] = []
        with suppress(InputError):  # It is still empty.
            self.place = photographs_in(self.folder)
            pictures = picture_files(self.place)
            companions = [*self._light_files(), *filter(None, [camera_file(self.place)])]
        stamps = {path.name: stamp for path, stamp in _stamps(pictures).items()}
        now = time.monotonic()
        self._since = {name: self._since[name] if self.stamps.get(name) == stamps[name] else now for name in stamps}
        if (stamps, described := _stamps(companions)) != (self.stamps, self._companions):
            self.changed = now
        self.stamps = stamps
        self._companions = described

    def age(self, name: str) -> float:
        """The seconds for which a file has been as it is."""
        return time.monotonic() - self._since[name]

    @property
    def settled(self) -> dict[str, Stamp]:
        return {name: stamp for name, stamp in self.stamps.items() if self.age(name) >= SETTLING}

    @property
    def description(self) -> tuple:
        """It changes when a light file or capture.toml does."""
        return tuple(self._companions.items())

    def without(self, names: list[str]) -> Reading:
        return replace(self.reading, leave_out=(*self.reading.leave_out, *names))

    def capture(self, passed_over: list[str]) -> Capture:
        """The capture of all but these files. What is doubtful about it is said once it is whole."""
        options = asdict(self.without(passed_over))
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            try:
                return read_capture(self.folder, **options)
            except InputError:
                rows = next(readable(self._light_files()), None)
                if rows is None or self.reading.calibration:
                    raise
                capture = read_photographs(self.folder, **options | {"lights": None})
                if len(capture.names) >= len(rows.vectors) or set(map(stem, rows.names)) & set(map(stem, self.stamps)):
                    raise
                return replace(capture, lights=_first_lights(rows, capture.names))

    def _light_files(self) -> list[Path]:
        return [Path(self.reading.lights)] if self.reading.lights else light_files(self.place)


def _first_lights(rows: LightRows, names: tuple[str, ...]) -> Lights:
    """A dome's light file has a row for each photograph that is yet to come, too, and goes by their order."""
    numbered = any(rows.names) and all(map(is_picture, rows.names))
    order = in_counted_order(rows.names) if numbered else range(len(rows.vectors))
    row_of = dict(zip(in_counted_order(names), order, strict=False))
    return Lights(rows.vectors[[row_of[k] for k in range(len(names))]])


def _stamps(paths: list[Path]) -> dict[Path, Stamp]:
    stamps = {}
    for path in paths:
        with suppress(OSError):  # It was renamed or deleted meanwhile.
            about = path.stat()
            stamps[path] = about.st_size, about.st_mtime_ns
    return stamps

"""The state of a capture that is being taken. Checks and advice follow each photograph, while a thread fits."""

import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..capture.model import Capture
from ..common.errors import Cancelled, InputError, InputWarning
from ..common.settings import Reading, Settings
from ..formats.lengths import Length
from ..formats.pictures import open_pictures
from ..lighting.blind import FEWEST
from ..pipeline.examination import FOR_SHADING
from ..pipeline.job import Job
from ..result.masks import read_outline
from ..result.model import Result
from .arrivals import SETTLING, Arrivals, Stamp
from .checks import faults_of
from .copies import Copies, fitted_block, small_capture
from .guidance import Guidance

# The seconds between two looks at the folder, and those after which a file that cannot be read is named.
PAUSE, PATIENCE = 0.1, 2
# Fewer photographs can fit a wrong surface well, so their uncertainty meets no tolerance.
FEWEST_TRUSTED = 6


@dataclass(frozen=True)
class Notice:
    """What the user must know now. It is about the file `name`, if it has one."""

    text: str
    name: str = ""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A surface from the small copies. Each of its pixels is `block` of the photographs' along a side."""

    result: Result
    block: int

    @property
    def uncertainty(self) -> float:
        return self.result.report["quality"]["median_uncertainty"]

    def meets(self, tolerance: Length) -> bool:
        return len(self.result.names) >= FEWEST_TRUSTED and self.uncertainty <= tolerance.to(self.result.camera.unit)


News = Notice | Guidance | Estimate


class _Version(NamedTuple):
    """A photograph as it was when it was decoded. A stack's page has no stamp, and is taken to stay as it was."""

    name: str
    stamp: Stamp | None
    shape: tuple[int, int]


class Watcher:
    """Call `news` again and again, and then `close`."""

    def __init__(self, folder: Path, reading: Reading, settings: Settings, outline: Path | None = None) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder}: is no folder; make the one that the camera will fill")
        self.arrivals = Arrivals(folder, reading)
        self._settings = settings
        self._outline = outline
        self._read: tuple = ({}, ())
        self._taken: tuple = ()
        self._copies: dict[_Version, Copies] = {}
        self._unreadable: dict[str, tuple[Stamp, str]] = {}
        self._told: set[tuple] = set()
        self._small: Capture | None = None
        self._to_fit: tuple[Capture, Capture] | None = None
        self._fitted: Result | None = None
        self._fitting: Future[Estimate] | None = None
        self._fitter = ThreadPoolExecutor(1, "shapesmooth-watch")
        self._closed = threading.Event()

    @property
    def idle(self) -> float:
        """The seconds for which the folder has not changed."""
        return time.monotonic() - self.arrivals.changed

    @property
    def is_up_to_date(self) -> bool:
        """Whether every file has been looked at."""
        return self._read[0] == self.arrivals.stamps

    def news(self) -> Iterator[News]:
        """Look at the folder once. What is found is given as soon as it is known."""
        time.sleep(PAUSE)
        self.arrivals.look()
        if self._fitting is not None and self._fitting.done():
            fitting, self._fitting = self._fitting, None
            yield from self._take_fit(fitting)
        settled = self.arrivals.settled
        if (settled, self.arrivals.description) != self._read:
            self._read = settled, self.arrivals.description
            yield from self._take_photographs(settled)
        for name, (stamp, error) in self._unreadable.items():
            if settled.get(name) == stamp and self.arrivals.age(name) > PATIENCE:
                yield from self._once(Notice(error, name))
        if self._fitting is None and self._to_fit is not None:
            self._fitting = self._fitter.submit(self._fit, *self._to_fit)
            self._to_fit = None
        self.arrivals.look()  # All that may have taken a while, which was not idle if more has come.

    def close(self) -> None:
        """Stop the fit that is running, and wait for that."""
        self._closed.set()
        self._fitter.shutdown()

    def final_reading(self) -> Reading:
        """How to read the whole capture: without any file that was never finished, of which there is a warning."""
        self.arrivals.look()
        deadline = time.monotonic() + PATIENCE
        while self.idle < SETTLING and time.monotonic() < deadline:
            time.sleep(PAUSE)
            self.arrivals.look()
        read = self._decoded_files()
        broken = []
        for name, stamp in self.arrivals.stamps.items():
            try:
                if (name, stamp) not in read and name not in self.arrivals.reading.leave_out:
                    open_pictures(self.arrivals.place / name, self.arrivals.reading.axis)[-1].read()
                    if self._unreadable.get(name, (None,))[0] == stamp:
                        raise InputError(self._unreadable[name][1])
            except InputError as error:
                warnings.warn(f"{error}; it is left out", InputWarning, stacklevel=2)
                broken.append(name)
        return self.arrivals.without(broken)

    def _take_photographs(self, settled: dict[str, Stamp]) -> Iterator[News]:
        read = self._decoded_files()
        for name, stamp in settled.items():
            if (name, stamp) not in read:
                try:
                    open_pictures(self.arrivals.place / name, self.arrivals.reading.axis)
                except InputError as error:
                    self._unreadable[name] = stamp, str(error)
        broken = [name for name, (stamp, _) in self._unreadable.items() if settled.get(name) == stamp]
        passed_over = [name for name in self.arrivals.stamps if name in broken or name not in settled]
        if len(passed_over) == len(self.arrivals.stamps):
            return
        try:
            capture = self.arrivals.capture(passed_over)
        except InputError as error:
            yield from self._once(Notice(f"waiting, as the folder is no capture yet: {error}"))
            return
        copies = self._decoded(capture, settled)
        new = [place for place, version in enumerate(copies) if version not in self._copies]
        self._copies = copies
        if not copies or (taken := (tuple(self._copies), self.arrivals.description)) == self._taken:
            return
        self._taken = taken
        capture = capture.take([capture.names.index(version.name) for version in copies])
        for name, text in faults_of(capture, list(self._copies.values()), new):
            yield from self._once(Notice(text, name))
        self._small = small_capture(capture, list(self._copies.values()))
        if len(copies) >= (FEWEST if capture.lights is None else FOR_SHADING):
            self._to_fit = capture, self._small
        yield Guidance.of(self._small, self._fitted)

    def _decoded(self, capture: Capture, stamps: dict[str, Stamp]) -> dict[_Version, Copies]:
        """The copies of each photograph that can be read."""
        decoded = {}
        for k, name in enumerate(capture.names):
            version = _Version(name, stamps.get(name), capture.shape)
            try:
                decoded[version] = self._copies.get(version) or Copies.of(capture.images[k])
            except InputError as error:
                if name in stamps:
                    self._unreadable[name] = stamps[name], str(error)
        self.arrivals.look()  # A file that grew while it was decoded is read again.
        return {key: copies for key, copies in decoded.items() if key.stamp == self.arrivals.stamps.get(key.name)}

    def _decoded_files(self) -> set[tuple[str, Stamp | None]]:
        return {(version.name, version.stamp) for version in self._copies}

    def _fit(self, capture: Capture, small: Capture) -> Estimate:
        def check(stage: str, share: float) -> None:
            if self._closed.is_set():
                raise Cancelled

        block = fitted_block(capture.shape)
        outline = None
        if self._outline is not None:
            outline = read_outline(self._outline, capture)[block // 2 :: block, block // 2 :: block]
            outline = outline[: small.shape[0], : small.shape[1]]
        return Estimate(Job(small).reconstruct(self._settings, progress=check, outline=outline), block)

    def _take_fit(self, fitting: Future[Estimate]) -> Iterator[News]:
        try:
            estimate = fitting.result()
        except InputError as error:
            yield from self._once(Notice(f"no surface yet: {error}"))
            return
        self._fitted = estimate.result
        yield estimate
        if self._small is not None:
            yield Guidance.of(self._small, self._fitted)

    def _once(self, notice: Notice) -> Iterator[Notice]:
        """A notice is given once for each fault of a file as it is, whatever its figures come to later."""
        key = notice.name, self.arrivals.stamps.get(notice.name), "".join(filter(str.isalpha, notice.text))
        if key not in self._told:
            self._told.add(key)
            yield notice

"""``shapesmooth watch``: follow a folder that a camera is filling, and then reconstruct it."""

import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..analysis.preview import write_preview
from ..common.errors import InputError, InputWarning
from ..formats.lengths import Length, parse_length
from ..formats.safe_writes import staged_file
from ..result.report import check_place
from ..watch.guidance import Guidance
from ..watch.watcher import Estimate, Notice, Watcher
from .progress import progress_bar
from .reconstruct import announce, task_for

# The uncertainty is shown with at most this many of its earlier values.
EARLIER = 5


def run(args: Namespace) -> None:
    task = task_for(args, args.folder, args.out)
    tolerance = None if args.tolerance is None else parse_length(args.tolerance)
    _check(args)
    watcher = Watcher(task.capture, task.reading, task.settings, task.outline)
    screen = _Screen(args.quiet, tolerance)
    with _asked_to_stop() as stop, warnings.catch_warnings():  # Two threads may leave the filters changed.
        screen.say("Watching", f"{args.folder}; Ctrl+C ends it, and writes the result")
        try:
            while not stop.is_set() and (args.idle is None or watcher.idle < args.idle or not watcher.is_up_to_date):
                for news in watcher.news():
                    screen.show(news)
                    if args.preview and isinstance(news, Estimate):
                        with staged_file(args.preview) as partial:
                            write_preview(partial, news.result.height_map)
            screen.say("Finishing", "at full size; Ctrl+C now gives that up")
        finally:
            watcher.close()
    with progress_bar(args.quiet) as progress:
        result = replace(task, reading=watcher.final_reading()).run(progress)
    announce(result, args.out, args.quiet)
    if tolerance is not None:
        screen.conclude(Estimate(result, 1), tolerance)


def _check(args: Namespace) -> None:
    """Refuse now what would otherwise be refused only after the last photograph."""
    check_place(args.out, args.overwrite)
    if args.idle is not None and args.idle <= 0:
        raise InputError(f"--idle must be above 0 seconds, not {args.idle:g}")
    if args.preview and args.preview.suffix.lower() != ".png":
        raise InputError(f"{args.preview}: the preview is a PNG file; end its name in .png")
    if args.preview and args.preview.resolve().is_relative_to(args.out.resolve()):
        raise InputError(f"{args.preview}: put the preview outside the result's folder, which must stay empty")
    if args.preview and args.preview.exists() and not args.overwrite:
        raise InputError(f"{args.preview}: exists already; --overwrite replaces it")
    for given in (args.lights, args.dark, args.flat, args.outline, args.masks, args.edits):
        if given and not Path(given).expanduser().exists():
            raise InputError(f"{given}: no such file or folder")
    if args.pixel_size:
        parse_length(args.pixel_size)


@contextmanager
def _asked_to_stop() -> Iterator[threading.Event]:
    """The first Ctrl+C or SIGTERM only sets the event. The next one acts as usual."""
    stop = threading.Event()
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    usual = {number: signal.getsignal(number) for number in numbers}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def ask(*_: object) -> None:
        stop.set()
        restore()

    for number in numbers:
        signal.signal(number, ask)
    try:
        yield stop
    finally:
        restore()


class _Screen:
    """Prints the news, a line for each thing that has changed."""

    def __init__(self, quiet: bool, tolerance: Length | None) -> None:
        self._quiet = quiet
        self._tolerance = tolerance
        self._earlier: list[str] = []
        self._met = False
        self._last: dict[str, str] = {}

    def say(self, label: str, text: str) -> None:
        if not self._quiet and self._last.get(label) != text:
            print(f"{label:<18}{text}", flush=True)
        self._last[label] = text

    def show(self, news: Notice | Guidance | Estimate) -> None:
        if isinstance(news, Notice):
            self._warn(news.text)
        elif isinstance(news, Guidance):
            self.say("Photographs", f"{len(news.names)}, up to {news.names[-1]}")
            self.say("Covered", news.covered)
            self.say("Next lamp", f"{news.next_lamp}, for photograph {len(news.names) + 1}")
        else:
            self._show_estimate(news)

    def conclude(self, whole: Estimate, tolerance: Length) -> None:
        try:
            met = whole.meets(tolerance)
        except InputError as error:
            warnings.warn(f"the tolerance {error}", InputWarning, stacklevel=1)
            return
        if met:
            self.say("Tolerance", f"{_text(tolerance)} is met at full size")
        else:
            found = f"{len(whole.result.names)} photographs give {whole.uncertainty:.2g} {whole.result.camera.unit}"
            warnings.warn(f"the tolerance of {_text(tolerance)} is not met: {found}", InputWarning, stacklevel=1)

    def _show_estimate(self, estimate: Estimate) -> None:
        result = estimate.result
        before = f", after {' '.join(self._earlier[-EARLIER:])}" if self._earlier else ""
        self._earlier.append(f"{estimate.uncertainty:.2g}")
        self.say(
            "Uncertainty", f"{self._earlier[-1]} {result.camera.unit} with {len(result.names)} photographs{before}"
        )
        if self._tolerance is None:
            return
        try:
            met = estimate.meets(self._tolerance)
        except InputError as error:
            self._warn(f"the tolerance {error}")
            self._tolerance = None
            return
        if met != self._met:
            self.say("Tolerance", f"{_text(self._tolerance)} is {'met, and you can stop' if met else 'no longer met'}")
        self._met = met

    def _warn(self, text: str) -> None:
        bell = "\a" if sys.stderr.isatty() else ""  # The user is looking at the lamp.
        print(f"{bell}warning: {text}", file=sys.stderr, flush=True)


def _text(length: Length) -> str:
    return f"{length.value:g} {length.unit}".strip()

"""Long work off the window's thread, one piece at a time, with progress and Cancel."""

import threading
import time
from collections.abc import Callable, Generator
from typing import Any

from qtpy.QtCore import QObject, Qt, Signal

from ..common.errors import Cancelled
from ..pipeline.job import Tell

# A routine runs on the window's thread. It yields each slow part as `work(tell)`, and is sent what that returns.
Routine = Generator[Callable[[Tell], Any], Any, None]

# Seconds between two reports of progress: more would only keep the window busy.
PAUSE = 0.05


def named(stage: str, function: Callable[[], Any]) -> Callable[[Tell], Any]:
    """Work that cannot say how far it has come."""

    def work(tell: Tell) -> Any:
        tell(stage, 0)
        return function()

    return work


class Runner(QObject):
    """Runs routines in the order asked. One that still waits gives way to a newer one of the same function or key."""

    progressed = Signal(str, float)
    busy_changed = Signal(bool)
    failed = Signal(object)
    _answered = Signal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self._waiting: dict[str, Routine] = {}
        self._routine: Routine | None = None
        self._stop = threading.Event()
        self._answered.connect(self._resume, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._routine is not None

    def start(self, routine: Routine, key: str = "") -> None:
        self._waiting[key or getattr(routine, "__qualname__", "")] = routine
        if not self.busy:
            self._next()

    def cancel(self) -> None:
        """Drop what waits, and stop what runs at its next report. Its answer is never used."""
        self._waiting.clear()
        self._stop.set()

    def _next(self) -> None:
        self._routine = self._waiting.pop(next(iter(self._waiting))) if self._waiting else None
        self._stop.clear()
        self.busy_changed.emit(self.busy)
        if self.busy:
            self._resume(None, None)

    def _resume(self, answer: Any, error: BaseException | None) -> None:
        assert self._routine is not None
        try:
            if self._stop.is_set():
                error = Cancelled()
            work = self._routine.throw(error) if error else self._routine.send(answer)
        except (StopIteration, Cancelled):
            self._next()
        except Exception as failure:
            self.failed.emit(failure)
            self._next()
        else:
            threading.Thread(target=self._work, args=(work,), name="shapesmooth").start()

    def _work(self, work: Callable[[Tell], Any]) -> None:
        told, last = 0.0, ""

        def tell(stage: str, share: float) -> None:
            nonlocal told, last
            if self._stop.is_set():
                raise Cancelled
            if stage != last or time.monotonic() > told + PAUSE:
                told, last = time.monotonic(), stage
                self.progressed.emit(stage, float(share))

        try:
            self._answered.emit(work(tell), None)
        except Exception as error:
            self._answered.emit(None, error)

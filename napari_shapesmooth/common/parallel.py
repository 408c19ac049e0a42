"""Sharing work between the cores, and saying how far it has come."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Each thread holds a few whole frames, so more than this cost memory and gain little.
MOST_THREADS = 8


def threads() -> int:
    """How many threads to use: the cores that this process may run on, or ``SHAPESMOOTH_THREADS``."""
    asked = os.environ.get("SHAPESMOOTH_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MOST_THREADS)


@dataclass(frozen=True)
class Progress:
    """One stretch of a job. ``tell(stage, share of the whole job that is done)`` may raise `Cancelled`."""

    tell: Callable[[str, float], object] | None = None
    stage: str = ""
    start: float = 0.0
    end: float = 1.0

    def __call__(self, share: float) -> None:
        """Say that this share of the stretch is done."""
        if self.tell is not None:
            self.tell(self.stage, self.start + share * (self.end - self.start))

    def part(self, start: float, end: float, stage: str | None = None) -> "Progress":
        """The stretch between two shares of this one."""
        span = self.end - self.start
        return Progress(self.tell, stage or self.stage, self.start + start * span, self.start + end * span)


SILENT = Progress()


def each(function: Callable[[Item], Answer], items: Iterable[Item], progress: Progress = SILENT) -> list[Answer]:
    """Apply `function` to the items on all cores, and return the answers in order. It must release the GIL to gain.

    The caller takes whatever no other thread has begun, so calls may nest. The first item that fails raises its error.
    """
    items, answers = list(items), list[Answer]()
    pool = _pool(os.getpid(), threads() - 1)
    futures = [pool.submit(function, item) if pool and k else Future[Answer]() for k, item in enumerate(items)]

    def collect(waiting: bool) -> None:
        while len(answers) < len(items) and (waiting or futures[len(answers)].done()):
            answers.append(futures[len(answers)].result())
            progress(len(answers) / len(items))

    try:
        for k, item in enumerate(items):
            if futures[k].cancel():
                futures[k] = _now(function, item)
            collect(waiting=False)
        collect(waiting=True)
    finally:
        wait([future for future in futures if not future.cancel()])
    return answers


def together(*tasks: Callable[[], Any], progress: Progress = SILENT) -> list[Any]:
    """Do different tasks on all cores, as `each` does."""
    return each(lambda task: task(), tasks, progress)


@cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor | None:
    """Threads are kept, as new ones start too late for a task of milliseconds. A forked process needs its own."""
    return ThreadPoolExecutor(workers) if workers else None


def _now(function: Callable[[Item], Answer], item: Item) -> Future[Answer]:
    future = Future[Answer]()
    try:
        future.set_result(function(item))
    except Exception as error:
        future.set_exception(error)
    return future

"""Sharing work between the cores, and saying how far it has come."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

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
    """Apply `function` to the items on all cores, and return the answers in order. It must release the GIL to gain."""
    items, answers = list(items), []
    pool = ThreadPoolExecutor(threads())
    try:
        for answer in pool.map(function, items) if len(items) > 1 else map(function, items):
            answers.append(answer)
            progress(len(answers) / len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return answers

"""What became of each capture, and the table of that."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..formats.safe_writes import beside
from ..formats.text import write_csv
from ..pipeline.task import Task
from ..result.report import read_report

SUMMARY = "summary.csv"
DONE, SKIPPED, REFUSED, FAILED, NOT_RUN = "done", "skipped", "bad input", "failed", "not run"
MEASURES = ("photographs", "rows", "columns", "unit", "relief", "median_uncertainty", "shadow_agreement", "left_out")
COLUMNS = ("capture", "result", "status", "seconds", *MEASURES, "message")


@dataclass(frozen=True)
class Outcome:
    """``messages`` are the error, or else the warnings."""

    status: str
    messages: tuple[str, ...] = ()
    seconds: float | None = None


def check_summary(path: Path) -> None:
    """Refuse to replace a file of this name that the user made."""
    try:
        head = path.read_bytes()[:80] if path.is_file() else b""
    except PermissionError:  # it is locked, so it could not be replaced either
        return
    if path.exists() and not (b"capture" in head and b"status" in head):
        raise InputError(
            f"{path}: is not the summary of a batch, so it is never replaced; move it, or name a new folder"
        )


class Summary:
    """The table on disk. It is written anew with each outcome, so that it is true even after a kill.

    ``path`` becomes another if a spreadsheet holds the file open.
    """

    def __init__(self, path: Path, tasks: Sequence[Task], outcomes: Sequence[Outcome]) -> None:
        self.path, self.tasks, self.outcomes = path, tasks, list(outcomes)
        self._rows = [_row(task, outcome) for task, outcome in zip(tasks, outcomes, strict=True)]
        self._write()

    def record(self, k: int, outcome: Outcome) -> None:
        self.outcomes[k] = outcome
        self._rows[k] = _row(self.tasks[k], outcome)
        self._write()

    def _write(self) -> None:
        table = {column: np.array([row.get(column) for row in self._rows], object) for column in COLUMNS}
        try:
            write_csv(self.path, table)
        except PermissionError:
            self.path = beside(self.path)
            write_csv(self.path, table)


def _row(task: Task, outcome: Outcome) -> dict[str, Any]:
    row = {"capture": str(task.capture), "result": task.out.name, "status": outcome.status, "seconds": outcome.seconds}
    messages = outcome.messages
    if outcome.status in (DONE, SKIPPED):
        with suppress(InputError, KeyError):  # It was moved or damaged while the rest ran.
            report = read_report(task.out)
            height, quality, messages = report["height"], report["quality"], (*messages, *report["warnings"])
            row |= {
                "photographs": len(report["names"]),
                "rows": height["rows"],
                "columns": height["columns"],
                "unit": report["camera"]["unit"],
                "relief": _rounded(height["max"] - height["min"]),
                "median_uncertainty": _rounded(quality["median_uncertainty"]),
                "shadow_agreement": _rounded(quality["shadow_agreement"]),
                "left_out": sum(not entry["used"] for entry in quality["photographs"]),
            }
    return row | {"message": " | ".join(dict.fromkeys(messages))}


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.5g}")

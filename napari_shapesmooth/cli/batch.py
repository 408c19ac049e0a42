"""``shapesmooth batch``: a result for each of many captures."""

import math
import sys
import warnings
from argparse import Namespace
from collections import Counter
from contextlib import closing
from dataclasses import asdict, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..batch.plan import expanded, is_finished, result_folders
from ..batch.summary import DONE, FAILED, NOT_RUN, REFUSED, SKIPPED, SUMMARY, Outcome, Summary, check_summary
from ..common.errors import InputError, InputWarning
from ..common.settings import NO_CALIBRATION, Reading, Settings
from ..formats.calibration_file import read_calibration
from ..formats.lengths import parse_length
from ..formats.safe_writes import check_home
from ..pipeline.task import Task
from ..result.calibration_record import has_changed
from ..result.report import fingerprint, read_report
from . import BAD_INPUT, FAILURE, SUCCESS
from .reconstruct import task_for

# The reading options that name a file.
FILES = ("lights", "calibration", "dark", "flat")


def run(args: Namespace) -> int:
    if not find_spec("distributed"):
        raise InputError("batch needs Dask: install this package with its extra 'batch', or pip install distributed")
    if args.scheduler is not None and args.workers:
        raise InputError("--workers sizes a cluster on this machine, so it does not go with --scheduler")
    for name in FILES:  # A worker has another working directory.
        if (given := getattr(args, name)) and (name, given) != ("calibration", NO_CALIBRATION):
            if not Path(given).expanduser().exists():
                raise InputError(f"{given}: no such file or folder")
            setattr(args, name, str(Path(given).expanduser().absolute()))
    if args.calibration not in (None, NO_CALIBRATION):
        read_calibration(args.calibration)  # A bad one is refused once, and not for each capture.
    template, summary = task_for(args, Path(), Path()), check_home(args.out) / SUMMARY
    check_summary(summary)
    places = result_folders(expanded(args.captures), args.out)
    tasks = [replace(template, capture=capture, out=place) for capture, place in places.items()]
    summary.parent.mkdir(parents=True, exist_ok=True)
    table = Summary(summary, tasks, list(map(_before, tasks)))
    try:
        _work(args, table)
    finally:
        if table.path != summary:
            print(f"warning: {summary}: is open in another program, so the summary is in {table.path}", file=sys.stderr)

    summary, outcomes = table.path, table.outcomes
    counts = Counter(outcome.status for outcome in outcomes)
    if not args.quiet:
        print(f"{', '.join(f'{count} {status}' for status, count in counts.items()) or 'No captures'}. See {summary}")
    if warned := sum(outcome.status in (DONE, SKIPPED) and bool(outcome.messages) for outcome in outcomes):
        warnings.warn(f"{summary}: has warnings for {warned} of the captures", InputWarning, stacklevel=1)
    return FAILURE if counts[FAILED] or counts[NOT_RUN] else BAD_INPUT if counts[REFUSED] else SUCCESS


def _before(task: Task) -> Outcome:
    """Skip a finished capture, and say so if its result is not what is asked for now."""
    if task.overwrite or not is_finished(task.capture, task.out):
        return Outcome(NOT_RUN)
    report, usual = read_report(task.out), asdict(Settings())
    inputs = report["inputs"]
    if Path(inputs["capture"]).exists() and inputs["fingerprint"] not in (
        None,
        fingerprint(Path(inputs["capture"]), report["names"]),
    ):
        return Outcome(SKIPPED, ("its photographs have changed since; --overwrite makes it again",))
    if has_changed(report):
        return Outcome(SKIPPED, ("its calibration has changed since; --overwrite makes it again",))
    asked = {name: value for name, value in asdict(task.settings).items() if value != usual[name]}
    same = (
        asked.items() <= report["settings"].items()
        and set(task.export) <= set(report["exports"])
        and _was_read_so(task.reading, inputs["reading"])
    )
    return Outcome(SKIPPED, () if same else ("made with other options; --overwrite makes it again",))


def _was_read_so(reading: Reading, resolved: dict[str, Any]) -> bool:
    """Whether a report's resolved options bear out those that are given now."""

    def agrees(name: str, given: Any, used: Any) -> bool:
        if used and name == "pixel_size":
            size, wanted = parse_length(used), parse_length(given)
            comparable = (wanted.unit == "px") == (size.unit == "px")
            return comparable and math.isclose(wanted.to(size.unit), size.value)
        if used and name in FILES:
            return Path(given).resolve() == Path(used).resolve()
        return bool((tuple(used) if isinstance(used, list) else used) == given)

    usual = asdict(Reading())
    return reading.downscale == resolved["downscale"] and all(
        agrees(name, given, resolved.get(name)) for name, given in asdict(reading).items() if given != usual[name]
    )


def _work(args: Namespace, table: Summary) -> None:
    """Fill in the outcomes that are not known yet."""
    waiting = [k for k, outcome in enumerate(table.outcomes) if outcome.status == NOT_RUN]
    if not waiting:
        return
    from ..batch.cluster import run_tasks
    from ..batch.dispatch import ClusterLost

    to_do, total = [table.tasks[k] for k in waiting], len(table.tasks)
    hidden = args.quiet or not sys.stderr.isatty()
    done = total - len(to_do)

    def started(workers: int) -> None:
        if not args.quiet:
            bar.write(f"{total - done} of {total} captures to do; workers: {workers or 'none yet, waiting'}")

    with (
        tqdm(total=total, initial=done, unit="capture", leave=False, disable=hidden) as bar,
        closing(run_tasks(to_do, args.scheduler, args.workers, started)) as ending,
    ):
        try:
            for k, outcome in ending:
                table.record(waiting[k], outcome)
                done += 1
                bar.update()
                if outcome.status != DONE:
                    bar.write(f"shapesmooth: error: {outcome.messages[0]}", sys.stderr)
                if not args.quiet:
                    bar.write(f"[{done}/{total}] {to_do[k].out.name}: {outcome.status}")
                    sys.stdout.flush()
        except ClusterLost as error:
            bar.write(f"shapesmooth: error: {error}; run the batch again for the last {total - done}", sys.stderr)

"""``shapesmooth reconstruct``: one capture to one result."""

import warnings
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import InputWarning
from ..common.settings import Reading, Settings
from ..formats import export_formats
from ..pipeline.task import Task
from ..result.summary import describe
from .parser import options
from .progress import progress_bar

if TYPE_CHECKING:
    from ..result.model import Result


def run(args: Namespace) -> None:
    task = task_for(args, args.capture, args.out)
    with progress_bar(args.quiet) as progress:
        result = task.run(progress)
    announce(result, args.out, args.quiet)


def task_for(args: Namespace, capture: Path, out: Path) -> Task:
    reading, settings, export = options(Reading, args), options(Settings, args), export_formats(",".join(args.export))
    masks, edits = getattr(args, "masks", None), getattr(args, "edits", None)
    return Task(capture, out, reading, settings, masks, edits, export, args.overwrite, getattr(args, "outline", None))


def announce(result: "Result", out: Path, quiet: bool = False) -> None:
    """Print the summary, and raise the report's warnings for `main` to print."""
    if not quiet:
        for label, text in {**describe(result), "Result": str(out.absolute())}.items():
            print(f"{label:<18}{text}", flush=True)
    for message in result.report["warnings"]:
        warnings.warn(message, InputWarning, stacklevel=1)

"""``shapesmooth demo``: a sample, reconstructed and shown."""

import shutil
import tempfile
from argparse import Namespace
from pathlib import Path

from ..common.errors import InputError
from ..pipeline.task import Task
from ..result.report import check_place, is_result, read_report
from ..simulation.samples import SAMPLES, write_sample
from .progress import progress_bar
from .reconstruct import announce
from .view import why_no_window

DEFAULT_OUT = Path("demo-result")


def run(args: Namespace) -> None:
    name, out = args.sample or next(iter(SAMPLES)), args.out or DEFAULT_OUT
    if name not in SAMPLES:
        raise InputError(f"there is no sample {name!r}: the samples are {', '.join(SAMPLES)}")
    overwrite = args.overwrite or (args.out is None and is_result(out) and "sample" in read_report(out)["inputs"])
    kept = check_place(out, overwrite) / name
    with tempfile.TemporaryDirectory() as scratch, progress_bar() as progress:
        sample = Path(scratch, name)
        write_sample(name, sample)
        result = Task(sample, out, overwrite=overwrite).solve(progress)
        # The photographs move into the result, so that it can be reopened and edited.
        result.report["inputs"] |= {"sample": name, "capture": str(kept)}
        result.report["inputs"]["reading"]["lights"] = None
        result.save(out, overwrite=overwrite)
        if not kept.exists():
            shutil.copytree(sample, kept)
    announce(result, out)
    if args.window and (reason := why_no_window()):
        print(f"No window opens, as {reason}. Look at {out.absolute() / 'preview.png'}")
    elif args.window:
        from ..widgets import show

        show(out)

"""``shapesmooth demo``: a sample, reconstructed and shown."""

import shutil
import tempfile
from argparse import Namespace
from pathlib import Path

from ..common.errors import InputError
from ..common.settings import Reading
from ..formats.safe_writes import check_writable, contents, staged
from ..pipeline.calibrating import calibrate_instrument
from ..pipeline.job import Tell
from ..pipeline.task import Task
from ..result.calibration_record import CALIBRATION
from ..result.report import check_place, is_result, read_report
from ..simulation.instrument_samples import BALL_DIAMETER, INSTRUMENT_SAMPLES, write_instrument_sample
from ..simulation.samples import SAMPLES, write_sample
from .progress import progress_bar
from .reconstruct import announce
from .view import why_no_window

DEFAULT_OUT = Path("demo-result")
# The capture of a sample instrument that is measured.
SPECIMEN = "step"


def run(args: Namespace) -> None:
    name = args.sample or next(iter(SAMPLES))
    out = args.out or DEFAULT_OUT
    if name not in (names := [*SAMPLES, *INSTRUMENT_SAMPLES]):
        raise InputError(f"there is no sample {name!r}: the samples are {', '.join(names)}")
    if args.photographs_only:
        _write_photographs(name, args.out or Path(name))
        return
    overwrite = args.overwrite or (args.out is None and is_result(out) and "sample" in read_report(out)["inputs"])
    kept = check_place(out, overwrite) / name
    with tempfile.TemporaryDirectory() as scratch, progress_bar() as progress:
        sample = Path(scratch, name)
        if name in SAMPLES:
            write_sample(name, sample)
            result = Task(sample, out, overwrite=overwrite).solve(progress)
        else:
            reading = Reading(calibration=str(_calibrated_sample(name, sample, progress)))
            result = Task(sample / SPECIMEN, out, reading, overwrite=overwrite).solve(progress)
            result.report["inputs"]["reading"]["calibration"] = str(kept / CALIBRATION)
        # The photographs move into the result, so that it can be reopened and edited.
        result.report["inputs"] |= {"sample": name, "capture": str(kept if name in SAMPLES else kept / SPECIMEN)}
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


def _write_photographs(name: str, out: Path) -> None:
    if contents(check_writable(out)):
        raise InputError(f"{out}: holds files already, and a sample never replaces them; name a new folder")
    write = write_sample if name in SAMPLES else write_instrument_sample
    with staged(out) as folder:
        write(name, folder)
    print(out.absolute())


def _calibrated_sample(name: str, folder: Path, progress: Tell) -> Path:
    """Write a sample instrument's captures, and the calibration that its references give."""
    write_instrument_sample(name, folder)
    if (folder / "indent").exists():
        check = calibrate_instrument(folder / "indent", vickers=True, flat=folder / "flat", progress=progress)
    else:
        diameter = f"{BALL_DIAMETER}mm"
        check = calibrate_instrument(folder / "balls", diameter=diameter, flat=folder / "flat", progress=progress)
    return check.save(folder / CALIBRATION)

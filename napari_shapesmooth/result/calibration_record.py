"""What a result keeps of the calibration that it was made with: a few facts in its report, and a copy of the file."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError
from ..formats.calibration import Calibration
from ..formats.calibration_file import calibration_text, checksum
from ..formats.text import read_text

if TYPE_CHECKING:
    from .model import Result

CALIBRATION = "instrument.calibration"


def with_calibration(result: "Result", calibration: Calibration | None) -> "Result":
    """The result with its record of this calibration, if there is one."""
    if calibration is None:
        return result
    text = calibration.text or calibration_text(calibration)
    record = {
        "name": calibration.source and calibration.source.name,
        "sha256": checksum(text),
        "reference": calibration.reference,
        "scale_error": calibration.scale_error,
        "normal_error_degrees": calibration.normal_error,
        "held_out": calibration.held_out,
        "lamps": list(calibration.names),
    }
    return replace(result, report=result.report | {"calibration": record}, calibration_text=text)


def kept_calibration(folder: Path, report: dict[str, Any]) -> str | None:
    """The text of a result's copy. The surface can be opened without it."""
    with suppress(InputError):
        return read_text(folder / CALIBRATION) if report.get("calibration") else None
    return None


def calibration_to_repeat(folder: Path, report: dict[str, Any]) -> Path:
    """The file that a result was made with while that is as it was, and else the result's copy."""
    named = _named(report)
    return named if named and _is_recorded(named, report) else folder / CALIBRATION


def has_changed(report: dict[str, Any]) -> bool:
    """Whether the instrument has been calibrated again since, into the same file."""
    named = _named(report)
    return named is not None and named.exists() and not _is_recorded(named, report)


def _named(report: dict[str, Any]) -> Path | None:
    named = report.get("inputs", {}).get("reading", {}).get("calibration")
    return Path(named) if named and report.get("calibration") else None


def _is_recorded(path: Path, report: dict[str, Any]) -> bool:
    try:
        return bool(checksum(read_text(path)) == report["calibration"]["sha256"])
    except InputError:
        return False

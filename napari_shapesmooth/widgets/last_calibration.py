"""The calibration that was last used in the panel, which is remembered from one day to the next."""

from contextlib import suppress
from pathlib import Path

from platformdirs import user_config_dir

from ..common import SOFTWARE
from ..common.errors import InputError
from ..formats.calibration_file import read_calibration
from .draft import DraftCapture

# This file holds its path.
MEMORY = Path(user_config_dir(SOFTWARE), "last-calibration.txt")


def recall() -> Path | None:
    """The last calibration, if its file is still there."""
    with suppress(OSError, ValueError):
        path = Path(MEMORY.read_text("utf-8", "surrogateescape"))
        return path if path.is_file() else None
    return None


def remember(path: Path) -> None:
    with suppress(OSError):  # A home that cannot be written to must not stop the work.
        MEMORY.parent.mkdir(parents=True, exist_ok=True)
        MEMORY.write_text(str(path.absolute()), "utf-8", "surrogateescape")


def applied(draft: DraftCapture) -> DraftCapture:
    """Photographs without lights under the last calibration, if they are plainly from its instrument.

    They must state its pixel size, have its number of lamps, and pass every check without a warning.
    """
    path = recall()
    if path is None or draft.lit or draft.light_error or draft.camera.unit == "px":
        return draft
    with suppress(InputError):
        calibration = read_calibration(path)
        if calibration.camera.unit != "px" and len(calibration.names) == len(draft.names):
            calibrated = draft.reread(calibration=str(path), lights=None, encoding="auto")
            return calibrated if set(calibrated.warnings) <= set(draft.warnings) else draft
    return draft

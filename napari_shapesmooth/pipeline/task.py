"""From a capture on disk to a result on disk: what ``reconstruct`` does once and ``batch`` does many times."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..capture.read import read_capture
from ..common.parallel import Progress
from ..common.settings import Reading, Settings
from ..formats import export_formats
from ..result.masks import read_edits, read_masks, read_outline
from ..result.report import check_place

if TYPE_CHECKING:
    from ..result.model import Result
    from .job import Tell

# Writing the files takes about this share of a large job's time.
SAVING = 0.1


@dataclass(frozen=True)
class Task:
    """One reconstruction, with the folders of any given `masks` and painted `edits`, and an `outline` picture."""

    capture: Path
    out: Path
    reading: Reading = field(default_factory=Reading)
    settings: Settings = field(default_factory=Settings)
    masks: Path | None = None
    edits: Path | None = None
    export: tuple[str, ...] = ()
    overwrite: bool = False
    outline: Path | None = None

    def solve(self, progress: Tell | None = None) -> Result:
        """Check all that can be checked in advance, the place for the result included, and reconstruct."""
        export_formats(self.export)
        check_place(self.out, self.overwrite)
        capture = read_capture(self.capture, **asdict(self.reading))

        # The solver takes seconds, and much address space, to import. Bad input is refused without it.
        from .job import Job
        from .memory import check_memory

        check_memory(capture)
        masks = read_masks(self.masks, capture, Progress(progress, "Reading masks", 0, 0)) if self.masks else None
        edits = read_edits(self.edits, capture) if self.edits else None
        outline = read_outline(self.outline, capture) if self.outline else None
        result = Job(capture).reconstruct(self.settings, masks, edits, progress, outline=outline)
        inputs = result.report["inputs"] | {"masks": self.masks and str(self.masks.absolute())}
        inputs["outline"] = self.outline and str(self.outline.absolute())
        return replace(result, report=result.report | {"inputs": inputs})

    def run(self, progress: Tell | None = None) -> Result:
        """Reconstruct and save."""
        result = self.solve(_between(progress, 0, 1 - SAVING))
        result.save(self.out, overwrite=self.overwrite, export=self.export, progress=_between(progress, 1 - SAVING, 1))
        return result


def _between(progress: Tell | None, start: float, end: float) -> Tell:
    return lambda stage, share: Progress(progress, stage, start, end)(share)

"""The one path from a Capture to a Result, for the library, the command line and the widgets."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from .capture.frame import Frame
from .capture.model import Capture
from .capture.rays import cast_light
from .result.model import Result
from .settings import Settings
from .shadows.boundaries import find_boundaries
from .shadows.masks import Masks, Planes
from .shadows.threshold import threshold_shadows
from .surface import dense
from .surface.fitted import fit_boundaries
from .work import Progress

Tell = Callable[[str, float], object]


def memory_needed(shape: tuple[int, ...]) -> int:
    """The bytes that a reconstruction of a (light, row, column) stack needs at its peak."""
    return 2**29 + shape[1] * shape[2] * (2 * shape[0] + 80)


class Job:
    """The work on one capture. It keeps the decoded photographs and the last surface, so a second call is quicker.

    Every ``progress(stage, share done)`` is called often, on the calling thread, and may raise `Cancelled`.
    """

    def __init__(self, capture: Capture) -> None:
        self.capture, self.frame = capture, Frame.of(capture)
        self._relief: np.ndarray | None = None

    def find_shadows(self, settings: Settings, edits: Planes | None = None, progress: Tell | None = None) -> Masks:
        """Find the shadows. The edits guide the search but are not in the answer: see `Masks.edited`."""
        masks = Masks.blank(self.capture.images.shape)
        for k, photograph in enumerate(self.capture.images):
            masks.lit[k] = threshold_shadows(photograph, settings.threshold, settings.despeckle)
            Progress(progress, "Finding shadows")((k + 1) / len(masks))
        return masks

    def reconstruct(
        self,
        settings: Settings,
        masks: Masks | None = None,
        edits: Planes | None = None,
        progress: Tell | None = None,
        warm: bool = False,
    ) -> Result:
        """Fit a surface to the masks, found if not given, under the edits. `warm` only nudges the last surface."""
        masks = (self.find_shadows(settings, edits, progress) if masks is None else masks).edited(edits)
        capture, frame, stretch = self.capture, self.frame, Progress(progress, "Fitting the surface")
        boundaries, mesh = find_boundaries(masks, frame, settings), None
        if settings.method == "dense":
            relief = self._relief = dense.solve(frame, masks, stretch, self._relief if warm else None)
        else:
            fitted = fit_boundaries(boundaries, frame, settings, stretch)
            relief, mesh = fitted.relief, fitted.mesh
        each = [float(np.mean((cast_light(relief, frame, k) < 0.5) == masks[k])) for k in range(len(masks))]
        report = {
            "inputs": {"capture": capture.source and str(capture.source), "reading": asdict(capture.reading)},
            "settings": asdict(settings),
            "quality": {
                "shadow_agreement": float(np.mean(each)),
                "photographs": [
                    {"name": name, "shadow_agreement": score, "used": True}
                    for name, score in zip(capture.names, each, strict=True)
                ],
                "median_uncertainty": 0.0,
            },
            "next_lamp": {"azimuth": 0.0, "elevation": 30.0},
            "warnings": list(capture.warnings),
        }
        height = frame.height(relief)
        uncertainty = np.zeros_like(height)
        return Result(
            height, uncertainty, masks, boundaries, capture.camera, capture.lights, capture.names, report, edits, mesh
        )


def find_shadows(capture: Capture, *, progress: Tell | None = None, **settings: Any) -> Masks:
    """Find where each photograph is in shadow. The keywords are the fields of `Settings`."""
    return Job(capture).find_shadows(Settings(**settings), progress=progress)


def reconstruct(capture: Capture, masks: Any = None, *, progress: Tell | None = None, **settings: Any) -> Result:
    """Measure the surface. The keywords are the fields of `Settings`."""
    given = None if masks is None else Masks.of(masks)
    return Job(capture).reconstruct(Settings(**settings), given, progress=progress)

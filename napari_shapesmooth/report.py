"""What a run tells of itself: its inputs and settings, how well it fits, and what the user should know."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from .capture.frame import Frame
from .capture.model import Capture
from .settings import Settings
from .surface.checks import Agreement
from .surface.survey import Survey

# Under this agreement between the surface's own shadows and the masks, the surface is not to be trusted.
POOR = 0.5
# Lamps whose directions on the table have less than this share of their spread across the main one lie on one line.
ONE_LINE = 0.1
# Lamps within about a third of a circle are this one-sided.
ONE_SIDE = 0.8


def write_report(
    capture: Capture, settings: Settings, resolved: dict[str, Any], survey: Survey, agreement: Agreement
) -> dict[str, Any]:
    """The report, but for what only the finished surface tells. `resolved` is what the automatic settings became."""
    photographs = [
        {"name": name, "shadow_agreement": agreement.score(k), "used": k in survey.used}
        for k, name in enumerate(capture.names)
    ]
    if calibration := survey.calibration:
        resolved = resolved | {"ambient": float(calibration.ambient), "srgb_decoding_undone": calibration.undo}
        for entry, gain in zip(photographs, calibration.gains, strict=True):
            entry["lamp_strength"] = float(gain)
    return {
        "inputs": {"capture": capture.source and str(capture.source), "reading": asdict(capture.reading)},
        "settings": asdict(settings),
        "resolved": resolved,
        "quality": {"shadow_agreement": agreement.score(survey.used), "photographs": photographs},
        "warnings": [*capture.warnings, *_warnings(capture, settings, resolved, survey, agreement)],
    }


def _warnings(
    capture: Capture, settings: Settings, resolved: dict[str, Any], survey: Survey, agreement: Agreement
) -> Iterator[str]:
    count, score = len(capture.names), agreement.score(survey.used)
    if resolved["segmentation"] == "threshold" and settings.segmentation != "threshold" and settings.threshold is None:
        few = "one photograph" if count == 1 else f"{count} photographs"
        yield f"with {few}, shadows come from a threshold, which cannot tell them from dark paint"
    spreads = np.linalg.svd(capture.lights.directions[survey.used, :2], compute_uv=False)
    if settings.method == "dense" and (len(spreads) < 2 or spreads[1] < ONE_LINE * spreads[0]):
        yield "all the light comes along one line: slopes across it, and the depth of hollows in shadow, are guesses"
    elif settings.method == "dense" and Frame.of(capture).take(survey.used).one_sidedness > ONE_SIDE:
        yield "all the light comes from one side, so slopes that face the other way are poorly seen"
    for k, name in enumerate(capture.names):
        if k not in survey.used:
            yield f"{name} does not fit the other photographs and was left out: check its light, or for a bumped camera"
    if survey.mistake:
        yield f"the lights look {survey.mistake} in the light file (x is right and y is up in the picture)"
    elif score is None and settings.method == "dense":
        rest = "so the heights rest on shading, which drifts" if resolved["shading"] else "so the surface says little"
        yield f"there are almost no shadows, {rest}; lower the lamp"
    elif score is not None and score < POOR and settings.shadows:
        yield f"the surface's own shadows match the masks poorly ({score:.0%}): check the masks and the lights"

"""What a run tells of itself: its inputs and settings, how well it fits, and what the user should know."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from ..capture.model import Capture
from ..common.settings import Settings
from ..surface.checks import Agreement
from .coarse import CoarseFit

# Under this agreement between the surface's own shadows and the masks, the surface is not to be trusted.
POOR = 0.5
# Lamps whose directions on the table have less than this share of their spread across the main one lie on one line.
ONE_LINE = 0.1
# Lamps within about a third of a circle are this one-sided.
ONE_SIDE = 0.8


def describe_run(
    capture: Capture, settings: Settings, resolved: dict[str, Any], coarse_fit: CoarseFit, agreement: Agreement
) -> dict[str, Any]:
    """The report, but for what only the finished surface tells. `resolved` is what the automatic settings became."""
    photographs = [
        {"name": name, "shadow_agreement": agreement.score(k), "used": k in coarse_fit.used}
        for k, name in enumerate(capture.names)
    ]
    if calibration := coarse_fit.calibration:
        resolved = resolved | {"ambient": float(calibration.ambient), "srgb_decoding_undone": calibration.undo}
        for entry, gain in zip(photographs, calibration.gains, strict=True):
            entry["lamp_strength"] = float(gain)
    return {
        "inputs": {"capture": capture.source and str(capture.source), "reading": asdict(capture.reading)},
        "settings": asdict(settings),
        "resolved": resolved,
        "quality": {"shadow_agreement": agreement.score(coarse_fit.used), "photographs": photographs},
        "warnings": [*capture.warnings, *_warnings(capture, settings, resolved, coarse_fit, agreement)],
    }


def _warnings(
    capture: Capture, settings: Settings, resolved: dict[str, Any], coarse_fit: CoarseFit, agreement: Agreement
) -> Iterator[str]:
    count, score = len(capture.names), agreement.score(coarse_fit.used)
    if resolved["segmentation"] == "threshold" and settings.segmentation != "threshold" and settings.threshold is None:
        few = "one photograph" if count == 1 else f"{count} photographs"
        yield f"with {few}, shadows come from a threshold, which cannot tell them from dark paint"
    assert capture.lights is not None
    spreads = np.linalg.svd(capture.lights.directions[coarse_fit.used, :2], compute_uv=False)
    if settings.method == "dense" and (len(spreads) < 2 or spreads[1] < ONE_LINE * spreads[0]):
        yield "all the light comes along one line: slopes across it, and the depth of hollows in shadow, are guesses"
    elif settings.method == "dense" and capture.frame.take(coarse_fit.used).one_sidedness > ONE_SIDE:
        yield "all the light comes from one side, so slopes that face the other way are poorly seen"
    for k, name in enumerate(capture.names):
        if k not in coarse_fit.used:
            yield f"{name} does not fit the other photographs and was left out: check its light, or for a bumped camera"
    if coarse_fit.mistake:
        yield f"the lights look {coarse_fit.mistake} in the light file (x is right and y is up in the picture)"
    elif score is None and settings.method == "dense":
        rest = "so the heights rest on shading, which drifts" if resolved["shading"] else "so the surface says little"
        yield f"there are almost no shadows, {rest}; lower the lamp"
    elif score is not None and score < POOR and settings.shadows:
        yield f"the surface's own shadows match the masks poorly ({score:.0%}): check the masks and the lights"

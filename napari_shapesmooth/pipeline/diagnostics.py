"""What a run tells of itself: its inputs and settings, how well it fits, and what the user should know."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..capture.model import Capture
from ..common.settings import Settings
from ..lighting.trust import LampSource
from ..shading.response import Decoding
from ..surface.checks import Agreement
from .cautions import of_lighting, of_rivals, of_scale, of_shadows
from .coarse import State
from .lamps import StartingLamps
from .scale import HeightScale, scale_errors


def describe_run(
    capture: Capture,
    settings: Settings,
    resolved: dict[str, Any],
    lamps: StartingLamps,
    coarse: State,
    agreement: Agreement,
    scale: HeightScale,
    measured: np.ndarray | None,
) -> dict[str, Any]:
    """The report, but for what only the finished surface tells. `resolved` is what the automatic settings became."""
    model = coarse.model
    photographs = [
        {"name": name, "shadow_agreement": agreement.score(k), "used": k in coarse.used}
        for k, name in enumerate(capture.names)
    ]
    lighting: dict[str, Any] = {
        "source": lamps.source,
        "fitted": coarse.beliefs.source is not LampSource.EXACT,
        "table": coarse.ground is not None,
        "scale_from": scale.source,
        "spheres": lamps.spheres,
        "given": None if lamps.source == "photographs" else lamps.lights.directions.tolist(),
    }
    quality = {
        "shadow_agreement": agreement.score(coarse.used),
        "photographs": photographs,
        "scale_uncertainty": scale.error,
        "scale_uncertainty_parts": scale_errors(coarse, capture),
        "scale_by": {name: opinion.factor for name, opinion in coarse.opinions.items()},
        "measured_share": 1.0 if measured is None else float(measured.mean()),
    }
    notes = list(of_shadows(capture, settings, resolved, lamps, coarse, agreement))
    if coarse.capture.stack is not None:
        resolved = resolved | {
            "ambient": float(model.room.mean() + model.stray * model.sines.mean()),
            "srgb_decoding_undone": model.decoding is Decoding.UNDO_SRGB,
            "srgb_decoding_added": model.decoding is Decoding.APPLY_SRGB,
        }
        lighting |= _of_model(coarse, scale)
        strengths = model.strengths / np.exp(np.median(np.log(model.strengths[coarse.used])))
        for entry, strength in zip(photographs, strengths.tolist(), strict=True):
            entry["lamp_strength"] = strength
        notes += [*of_lighting(lamps, coarse, agreement), *of_rivals(coarse), *of_scale(coarse, scale)]
    return {
        "inputs": {"capture": capture.source and str(capture.source), "reading": asdict(capture.reading)},
        "settings": asdict(settings),
        "resolved": resolved,
        "lighting": lighting,
        "quality": quality,
        "warnings": [*capture.warnings, *lamps.warnings, *notes],
    }


def _of_model(coarse: State, scale: HeightScale) -> dict[str, Any]:
    """What was fitted of the lighting, how each question was settled, and what each witness says of the scale."""
    model = coarse.model
    witnesses = {
        name: {"factor": float(np.exp(witness.log_factor) / scale.factor), "error": witness.error}
        for name, witness in coarse.witnesses.items()
    }
    return {
        "room_light": float(model.room.mean()),
        "stray_light": model.stray,
        "black_level": float(model.black.mean()),
        "lamp_radius": float(np.degrees(model.width)),
        "tone_curve": model.curve.tolist(),
        "rivals": {question: verdict._asdict() for question, verdict in coarse.verdicts.items()},
        "scale_witnesses": witnesses,
    }

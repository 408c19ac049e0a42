"""What a run tells of itself: its inputs and settings, how well it fits, and what the user should know."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from ..capture.model import Capture
from ..common.settings import Settings
from ..shading.illumination import STRENGTH
from ..surface.checks import Agreement
from .coarse import CoarseFit
from .lamps import StartingLamps
from .scale import HeightScale, form_error

# Under this agreement between the surface's own shadows and the masks, the surface is not to be trusted, unless
# they cover less of the picture than this: then they are specks, on which little rests.
POOR, SPECKS = 0.5, 0.01
# Lamps whose directions on the table have less than this share of their spread across the main one lie on one line.
ONE_LINE = 0.1
# Lamps within about a third of a circle are this one-sided.
ONE_SIDE = 0.8
# Lamps whose elevations span less than this, in degrees, are at one elevation.
ONE_ELEVATION = 8
# The form is not settled if its bow is in doubt by this share of the picture's width.
LOOSE_FORM = 0.003
# Nor is the scale, if its relative error is over this.
LOOSE_SCALE = 0.15
# A light file is poor if its lamps had to move by this many degrees, on average.
MOVED = 8
# Room light is worth a word once it is this share of a lamp's.
ROOM = 1.0
# In a negative, brightness falls with the lamp's elevation, with at least this correlation, and the shadows agree
# no better than this.
NEGATIVE, FITS = -0.6, 0.8


def describe_run(
    capture: Capture,
    settings: Settings,
    resolved: dict[str, Any],
    lamps: StartingLamps,
    coarse: CoarseFit,
    agreement: Agreement,
    scale: HeightScale,
    measured: np.ndarray | None,
) -> dict[str, Any]:
    """The report, but for what only the finished surface tells. `resolved` is what the automatic settings became."""
    lighting, used = coarse.lighting.illumination, coarse.used
    photographs = [
        {"name": name, "shadow_agreement": agreement.score(k), "used": k in used}
        for k, name in enumerate(capture.names)
    ]
    about: dict[str, Any] = {
        "source": lamps.source,
        "fitted": coarse.lighting.trust != "exact",
        "table": coarse.table is not None,
        "scale_from": scale.source,
        "spheres": lamps.spheres,
        "given": None if lamps.source == "photographs" else lamps.lights.directions.tolist(),
    }
    if coarse.stack is not None:
        ambient = lighting.room + lighting.bounce * lighting.directions[:, 2].mean()
        resolved = resolved | {"ambient": float(ambient), "srgb_decoding_undone": lighting.response.decoding < 0}
        resolved["srgb_decoding_added"] = lighting.response.decoding > 0
        about |= {"room_light": float(lighting.room), "tone_curve": lighting.response.curve.tolist()}
        strengths = lighting.lamps[:, STRENGTH]
        for entry, strength in zip(photographs, np.exp(strengths - np.median(strengths[used])).tolist(), strict=True):
            entry["lamp_strength"] = strength
    quality = {"shadow_agreement": agreement.score(used), "photographs": photographs, "scale_uncertainty": scale.error}
    quality["measured_share"] = 1.0 if measured is None else float(measured.mean())
    notes = [
        *_of_shadows(capture, settings, resolved, lamps, coarse, agreement),
        *_of_lighting(lamps, coarse, agreement, scale),
    ]
    return {
        "inputs": {"capture": capture.source and str(capture.source), "reading": asdict(capture.reading)},
        "settings": asdict(settings),
        "resolved": resolved,
        "lighting": about,
        "quality": quality,
        "warnings": [*capture.warnings, *lamps.warnings, *notes],
    }


def _of_shadows(
    capture: Capture,
    settings: Settings,
    resolved: dict[str, Any],
    lamps: StartingLamps,
    coarse: CoarseFit,
    agreement: Agreement,
) -> Iterator[str]:
    count, score, frame = len(capture.names), agreement.score(coarse.used), coarse.lighting.frame.take(coarse.used)
    if resolved["segmentation"] == "threshold" and settings.segmentation != "threshold" and settings.threshold is None:
        few = "one photograph" if count == 1 else f"{count} photographs"
        yield f"with {few}, shadows come from a threshold, which cannot tell them from dark paint"
    spreads = np.linalg.svd(frame.directions[:, :2], compute_uv=False)
    if settings.method == "dense" and (len(spreads) < 2 or spreads[1] < ONE_LINE * spreads[0]):
        yield "all the light comes along one line: slopes across it, and the depth of hollows in shadow, are guesses"
    elif settings.method == "dense" and frame.one_sidedness > ONE_SIDE:
        yield "all the light comes from one side, so slopes that face the other way are poorly seen"
    for k, name in enumerate(capture.names):
        if k not in coarse.used and k not in lamps.unknown:
            yield f"{name} does not fit the other photographs and was left out: check its light, or for a bumped camera"
    if coarse.mistake:
        yield f"the lights look {coarse.mistake} in the light file (x is right and y is up in the picture)"
    elif score is None and settings.method == "dense":
        rest = "so the heights rest on shading, which drifts" if resolved["shading"] else "so the surface says little"
        yield f"there are almost no shadows, {rest}; lower the lamp"
    elif score is not None and score < POOR and settings.shadows and agreement.mean[coarse.used].mean() > SPECKS:
        yield f"the surface's own shadows match the masks poorly ({score:.0%}): check the masks and the lights"


def _of_lighting(lamps: StartingLamps, coarse: CoarseFit, agreement: Agreement, scale: HeightScale) -> Iterator[str]:
    if coarse.stack is None:
        return
    lighting, used, score = coarse.lighting, coarse.used, agreement.score(coarse.used)
    elevations, given = lighting.lights.elevation[used], lamps.lights.take(used)
    varied = np.ptp(elevations) > ONE_ELEVATION
    levels = np.median(coarse.stack.codes[used].reshape(len(used), -1), axis=1) ** 2 * coarse.stack.peaks[used]
    darkens = np.ptp(given.elevation) > ONE_ELEVATION and np.ptp(levels) > 0.05 * levels.max()
    fits = not coarse.mistake and score is not None and score > FITS
    if lamps.source != "photographs" and darkens and not fits and np.corrcoef(given.elevation, levels)[0, 1] < NEGATIVE:
        yield "the photographs darken as the lamp rises, like negatives: if shadows are bright in them, give --invert"
    elif coarse.mistake and "half" in coarse.mistake:
        yield "negatives look like that too: if shadows are bright in the photographs, give --invert"
    if lighting.illumination.room > ROOM:
        yield "room light outshines the lamp, so shadows are faint: darken the room, or give a --dark frame"
    if lighting.trust == "exact":
        return
    loose = (
        form_error(coarse, bow_only=True)[~coarse.void].mean() > LOOSE_FORM * max(coarse.void.shape)
        if not coarse.void.all()
        else True
    )
    if coarse.table is None and (loose or not (varied or score)):
        advice = "with some flat table in view round the object" + (
            "" if varied else ", and lamps at a second elevation"
        )
        yield f"the overall form is not settled, as near lamps can pass for a dome: photograph it {advice}"
    elif coarse.table is not None and not (varied or score):
        yield "the ground is taken to be flat, which lamps at one elevation cannot check: add a second elevation"
    moved = np.degrees(np.arccos(np.minimum((given.directions * lighting.lights.directions[used]).sum(1), 1))).mean()
    if lamps.source == "file" and moved > MOVED:
        yield f"the lamps fit best {moved:.0f} degrees from the light file's: check that it is this capture's"
    if scale.error > LOOSE_SCALE:
        yield (
            f"the scale of heights is known only to {scale.error:.0%}, as little in the photographs fixes it: "
            "give --known-height or --known-elevation, or put a shiny ball in view"
        )
    if lamps.source == "photographs" and score is None:
        yield "no cast shadow tells bump from pit, so the relief could be inside out: lower the lamp"

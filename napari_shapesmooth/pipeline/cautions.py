"""The warnings of a run: what the photographs could not settle, and what would."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..capture.model import Capture
from ..common.settings import Settings
from ..lighting.sphere_normals import are_sphere_normals
from ..lighting.trust import LampSource
from ..surface.checks import Agreement
from .coarse import State
from .coarse.rivals import GROUND, RELIEF
from .lamps import StartingLamps
from .scale import HeightScale, disagreement, form_error

# Under this agreement between the surface's own shadows and the masks, the surface is not to be trusted, unless
# they cover less of the picture than this: then they are specks, on which little rests.
POOR = 0.5
SPECKS = 0.01
# Lamps whose directions on the ground have less than this share of their spread across the main one lie on one line.
ONE_LINE = 0.1
# Lamps within about a third of a circle are this one-sided.
ONE_SIDE = 0.8
# Lamps whose elevations span less than this, in degrees, are at one elevation.
ONE_ELEVATION = 8
# The form is not settled if its bow is in doubt by this share of the picture's width.
LOOSE_FORM = 0.003
# Nor is the scale, if its relative error is over this, or if the logarithms of its second opinions differ by this.
LOOSE_SCALE = 0.15
DISAGREEING = 0.3
# Rivals are close if their log likelihoods differ by less than this.
CLOSE = 2.0
# A light file is poor if its lamps had to move by this many degrees, on average.
MOVED = 8
# Room light is worth a word once it is this share of a lamp's.
ROOM = 1.0
# In a negative, brightness varies by at least this share and falls with the lamp's elevation, with at least this
# correlation, and the shadows agree no better than this.
VARIES = 0.05
NEGATIVE = -0.6
FITS = 0.8


def of_shadows(
    capture: Capture,
    settings: Settings,
    resolved: dict[str, Any],
    lamps: StartingLamps,
    coarse: State,
    agreement: Agreement,
) -> Iterator[str]:
    """Of the masks, and of where the lamps stand."""
    count = len(capture.names)
    score = agreement.score(coarse.used)
    frame = coarse.frame.take(coarse.used)
    if resolved["segmentation"] == "threshold" and settings.segmentation != "threshold" and settings.threshold is None:
        few = "one photograph" if count == 1 else f"{count} photographs"
        yield f"with {few}, shadows come from a threshold, which cannot tell them from dark paint"
    # From shadows alone, the spline and the triogram have warnings of their own.
    unwarned = settings.method == "dense" or resolved["shading"]
    spreads = np.linalg.svd(frame.directions[:, :2], compute_uv=False)
    if unwarned and (len(spreads) < 2 or spreads[1] < ONE_LINE * spreads[0]):
        yield "all the light comes along one line: slopes across it, and the depth of hollows in shadow, are guesses"
    elif unwarned and frame.one_sidedness > ONE_SIDE:
        yield "all the light comes from one side, so slopes that face the other way are poorly seen"
    for k, name in enumerate(capture.names):
        if k not in coarse.used and k not in lamps.unknown:
            yield f"{name} does not fit the other photographs and was left out: check its light, and the camera's mount"
    if coarse.mistake:
        yield f"the lights look {coarse.mistake} in the light file (x is right and y is up in the picture)"
    elif score is None and unwarned and lamps.source != "calibration":
        rest = (
            "so the heights rest on shading, whose errors add up"
            if resolved["shading"]
            else "so the surface says little"
        )
        yield f"there are almost no shadows, {rest}; lower the lamp"
    elif score is not None and score < POOR and settings.shadows and agreement.mean[coarse.used].mean() > SPECKS:
        yield f"the surface's own shadows match the masks poorly ({score:.0%}): check the masks and the lights"


def of_lighting(lamps: StartingLamps, coarse: State, agreement: Agreement) -> Iterator[str]:
    """Of what the fit of the lighting found, or could not."""
    score = agreement.score(coarse.used)
    fits = not coarse.mistake and score is not None and score > FITS
    if not coarse.guessed and not fits and _darkens_with_elevation(lamps, coarse):
        yield "the photographs darken as the lamp rises, like negatives: if shadows are bright in them, give --invert"
        yield "if the shadows are dark, the light file may have angles from the vertical in place of elevations"
    elif coarse.mistake and "half" in coarse.mistake:
        yield "negatives look like that too: if shadows are bright in the photographs, give --invert"
    if coarse.model.room.mean() > ROOM:
        yield "room light outshines the lamp, so shadows are faint: darken the room, or give a --dark frame"
    if lamps.source == "file" and _holds_normals(lamps, coarse):
        yield (
            "the light file seems to hold a sphere's normals, and not the rays mirrored in them. If so, the heights "
            "are several times too great, and each true elevation is twice the file's, less 90 degrees"
        )
    if coarse.beliefs.source in (LampSource.EXACT, LampSource.CALIBRATION):
        return

    fitted = coarse.model.lights.take(coarse.used)
    varied = np.ptp(fitted.elevation) > ONE_ELEVATION
    unchecked = not (varied or score)
    bow_errors = form_error(coarse, bow_only=True)[~coarse.void]
    loose = not len(bow_errors) or bow_errors.mean() > LOOSE_FORM * max(coarse.void.shape)
    if coarse.ground is None and (loose or unchecked):
        advice = "with some flat ground in view round the object"
        advice += "" if varied else ", and lamps at a second elevation"
        yield f"the overall form is uncertain, as near lamps can make a plane look curved: photograph it {advice}"
    elif unchecked:
        yield "the ground is taken to be flat, which lamps at one elevation cannot check: add a second elevation"
    cosines = (lamps.lights.take(coarse.used).directions * fitted.directions).sum(axis=1)
    moved = np.degrees(np.arccos(np.minimum(cosines, 1))).mean()
    if lamps.source == "file" and moved > MOVED:
        advice = "check that it is this capture's, and that the room's light did not change"
        yield f"the lamps fit best {moved:.0f} degrees from the light file's: {advice}"
    if coarse.guessed and score is None:
        yield "no cast shadow shows which parts are raised, so the relief could be inside out: lower the lamp"
    elif RELIEF in coarse.verdicts and coarse.verdicts[RELIEF].margin < CLOSE:
        yield "bump and pit fit the photographs about equally, so the relief could be inside out: give --lights"


def _holds_normals(lamps: StartingLamps, coarse: State) -> bool:
    stack = coarse.capture.stack
    assert stack is not None
    used = coarse.used
    levels = np.array([np.square(stack.codes[k], dtype=np.float32).mean() * stack.peaks[k] for k in used])
    return are_sphere_normals(lamps.lights.elevation[used], coarse.model.lights.elevation[used], levels)


def _darkens_with_elevation(lamps: StartingLamps, coarse: State) -> bool:
    stack = coarse.capture.stack
    assert stack is not None
    used = coarse.used
    elevations = lamps.lights.elevation[used]
    levels = np.median(stack.codes[used].reshape(len(used), -1), axis=1) ** 2 * stack.peaks[used]
    varied = np.ptp(elevations) > ONE_ELEVATION and np.ptp(levels) > VARIES * levels.max()
    return bool(varied and np.corrcoef(elevations, levels)[0, 1] < NEGATIVE)


def of_rivals(coarse: State) -> Iterator[str]:
    """Of a question that was only just settled. One about the decoding widens the scale's uncertainty instead."""
    verdict = coarse.verdicts.get(GROUND)
    if verdict is not None and verdict.margin < CLOSE:
        yield (
            f"the surface round the edge of the picture is taken to be {verdict.winner}, but {verdict.runner_up} fits "
            "almost as well, so the overall form is in doubt: add lamps at other elevations, or give a --calibration"
        )


def of_scale(coarse: State, scale: HeightScale) -> Iterator[str]:
    """Of a scale of heights that is loose, or on which parts of the evidence disagree."""
    cure = "give --known-height, or a --calibration of the instrument"
    if coarse.guessed:
        cure = "give --known-height, --known-elevation or a --calibration, or put a shiny ball in view"
    if disagreement(coarse) > DISAGREEING:
        opinions = ", ".join(f"{opinion.factor:.2f} by {name}" for name, opinion in coarse.opinions.items())
        yield f"estimates of the height scale disagree; heights would be multiplied by {opinions}: {cure}"
    if scale.error > LOOSE_SCALE:
        yield f"the scale of heights is known only to {scale.error:.0%}, as little in the photographs fixes it: {cure}"

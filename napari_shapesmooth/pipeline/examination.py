"""The first half of a job: from photographs to their lighting, their shadows and their shading."""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from ..capture.align import register
from ..capture.mishaps import noting_mishaps
from ..capture.model import Capture
from ..common.parallel import Progress
from ..common.settings import Settings
from ..lighting.backdrop import find_unmeasurable
from ..shading.slopes import Shading
from ..shading.stack import Stack
from ..shadows.masks import Masks, Planes
from .broad_paint import broad_paint, under_paint
from .coarse import CoarseCapture, State, fit_coarsely
from .coarse.state import flattened
from .first_run import compile_alongside, is_compiled
from .lamps import StartingLamps

# A normal and an albedo take three photographs.
FOR_SHADING = 3
# The settings that an examination depends on.
EXAMINED_BY = ("lamps", "linearize", "screening", "shadows")


@dataclass(frozen=True, eq=False)
class Examination:
    """What the photographs showed.

    ``capture`` has them in register. ``masks`` were given or else found. ``measured`` is None if every pixel is.
    ``stack`` is what the materials were fitted to, if they were and it is still wanted.
    """

    capture: Capture
    masks: Masks
    shading: Shading | None
    measured: np.ndarray | None
    lamps: StartingLamps
    coarse: State
    stack: Stack | None = None


def decode(capture: Capture, progress: Progress) -> tuple[Capture, Stack]:
    """The capture in register and with a warning of each mishap, and its stack."""
    compile_alongside()
    stack = Stack.read(capture.images, progress)
    capture = register(capture, stack.codes, progress.part(1, 1))
    return noting_mishaps(capture, stack.codes, stack.peaks), stack


def examine(
    capture: Capture,
    settings: Settings,
    given: Masks | None,
    edits: Planes | None,
    outline: np.ndarray | None,
    shaded: bool,
    progress: Progress,
    decoded: Stack | None = None,
) -> Examination:
    """Fit lighting and surface coarsely, then explain every pixel if masks or shading are wanted.

    The edits guide both, but are not in the masks. `decoded` is the stack that `decode` gave with this capture.
    """
    settings = Settings(**{name: getattr(settings, name) for name in EXAMINED_BY})  # No other can then matter.
    compile_alongside()
    stage = "Fitting the lighting" if is_compiled() else "Compiling, this once"
    reading = progress.part(0, 0.2, "Reading photographs")
    enough = len(capture.images) >= FOR_SHADING
    stack = None
    surround, blank = np.zeros((2, *capture.shape), bool)
    if capture.lights is None or (enough and (shaded or settings.lamps == "fit")):
        capture, stack = (capture, decoded) if decoded else decode(capture, reading)
        surround, blank = find_unmeasurable(stack)
    elif enough:
        capture = register(capture, None, reading)
    if outline is not None:
        surround = ~outline
        blank = blank & surround

    if capture.lights is not None:
        lamps = StartingLamps(capture.lights, "file" if capture.calibration is None else "calibration")
    else:
        assert stack is not None
        progress.part(0.2, 0.2, "Finding the lamps")(0)
        lamps = StartingLamps.find(capture, stack, ~(surround | blank))
        blank = blank | (lamps.covered(~(surround | blank)) & (outline is None or surround))
    if given and not shaded and stack and not any(stack.codes[k].any() for k in range(len(stack))):
        stack = None  # Blank photographs only stand in for those that the masks came from.

    used = [k for k in range(len(capture.images)) if k not in lamps.unknown]
    painted = CoarseCapture.of(stack, given, edits, blank, surround, settings)
    small = under_paint(painted, broad_paint(painted, painted.paint))
    start = State.of(small, lamps.beliefs(capture, settings, None if stack is None else small.bright), used)
    with threadpool_limits(1, "blas"):  # The matrices are small, and idle threads would spin on the other cores.
        coarse = fit_coarsely(start, progress.part(0.2, 0.5, stage))
    void = blank if coarse.ground is not None else blank | surround
    measured = ~void if void.any() else None
    if given and not shaded:
        return Examination(capture, given, None, measured, lamps, coarse)

    assert stack is not None
    photometry = replace(coarse, capture=under_paint(small, painted.paint)).photometry_of(stack, small.factor)
    found = photometry.segment(progress.part(0.5, 1, "Finding shadows"), not given)
    masks = given or found.masks.within(measured)
    return Examination(capture, masks, flattened(found.shading, coarse.flat_field), measured, lamps, coarse, stack)

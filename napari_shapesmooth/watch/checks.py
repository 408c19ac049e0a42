"""What is wrong with a photograph that has just come, judged against those before it."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ..capture.mishaps import spoilt_photographs
from ..capture.model import Capture
from ..capture.motion import middle
from ..capture.movement import find_movement
from .copies import Copies, checked_block

# A photograph is compared with at most this many, so that the check takes no longer as the capture grows.
RECENT = 12
# Two others are enough to suspect it. A false alarm costs only a look at the photograph.
FEWEST_COMPARED = 3


def faults_of(capture: Capture, copies: Sequence[Copies], new: Collection[int]) -> Iterator[tuple[str, str]]:
    """The name and the fault of each spoilt photograph near the `new` ones. Early ones show theirs only later."""
    for end in {min(max(k + 1, RECENT), len(copies)) for k in sorted(new)[:: -RECENT // 2]}:
        recent = slice(max(end - RECENT, 0), end)
        names = capture.names[recent]
        roots = np.concatenate([each.medium.codes for each in copies[recent]])
        peaks = np.concatenate([each.medium.peaks for each in copies[recent]])
        for message, spoilt in spoilt_photographs(roots, peaks, capture.reading.invert, FEWEST_COMPARED).items():
            yield from ((names[k], message.format(names[k])) for k in np.flatnonzero(spoilt))
        if capture.reading.register:
            yield from _movements(names, roots, checked_block(capture.shape))


def _movements(names: Sequence[str], roots: np.ndarray, block: int) -> Iterator[tuple[str, str]]:
    movement = find_movement(roots)
    steps = np.abs(np.diff(movement.motions, axis=0)) @ [1, abs(middle(roots.shape[1:]))]
    for k, name in enumerate(names[1:], 1):
        came_back = k > 1 and np.allclose(movement.motions[k], movement.motions[k - 2], atol=1e-3)
        if movement.lost[k] and not movement.lost[k - 1]:
            yield name, f"{name} is not in line with those before it: if the camera or the object moved, start again"
        elif steps[k - 1] > 1 and not came_back:
            yield name, f"the camera or the object moved at {name}, by about {block * steps[k - 1]:.0f} pixels"

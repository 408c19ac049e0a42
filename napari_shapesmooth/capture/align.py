"""Put the photographs of a camera that moved back into register, and say what was done."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ..common.parallel import SILENT, Progress, each
from ..formats.names import listed
from .corrections import CorrectedPictures, Window
from .linear import block_mean
from .model import Capture
from .motion import either, middle, put_back, registered, sample
from .movement import Movement, find_movement
from .photographs import Photographs

BUDGET = 1 << 27  # bytes of a copy of the photographs that is made only to register them
MOST_LISTED = 4  # if more photographs moved, and in more ways than this, only the largest movement is given


def register(capture: Capture, roots: np.ndarray | None = None, progress: Progress = SILENT) -> Capture:
    """The capture in register, with a warning if it was not. One that has been seen to already is returned as it is.

    So is one from a calibrated instrument, which stands still: there only ``--align`` moves a photograph.

    ``roots`` are the photographs' square roots as integers, (light, row, column), from a caller that has decoded them
    anyway. They are put into register too, in place.
    """
    images = capture.images
    if images.motions is not None or capture.calibration is not None:
        return capture
    movement = _movement(images, roots, False, progress)

    def undo(k: int) -> None:
        assert roots is not None
        moved = sample(roots[k], movement.motions[k], middle(capture.shape), 0j, capture.shape)
        roots[k] = np.minimum(moved + 0.5, roots[k].max())

    if roots is not None:
        each(undo, np.flatnonzero(movement.motions.any(axis=1)).tolist(), progress)
    notes = _notes(movement, capture.names, capture.shape)
    return replace(capture, images=registered(images, movement.motions), warnings=(*capture.warnings, *notes))


def aligned(
    frames: CorrectedPictures, names: Sequence[str], window: Window, block: int, expected: bool, notes: list[str]
) -> Photographs:
    """`CorrectedPictures.photographs` in register. What has moved into the window comes from outside it."""
    movement = _movement(frames.photographs(window), None, expected, SILENT)
    notes += _notes(movement, names, window[2:])
    if expected and (unknown := np.flatnonzero(~(movement.known | movement.lost)).tolist()):
        notes.append(f"too little fixed detail to align {listed([names[k] for k in unknown])}")
    motions = movement.motions
    centre = complex(window[1], window[0]) + middle(window[2:])
    still = frames.photographs(window, block)
    moved = frames.photographs((0, 0, *frames.shape)).map(
        lambda picture, k: block_mean(put_back(picture, motions[k], centre, window), block), still.shape[1:]
    )
    return either(still, moved, motions / [block, 1])


def _movement(images: Photographs, roots: np.ndarray | None, expected: bool, progress: Progress) -> Movement:
    block = 1
    if roots is None:
        block = min(math.ceil(math.sqrt(images.size / BUDGET)), *images.shape[1:])
        roots = _roots(images, block, progress)
    with threadpool_limits(1, "blas"):  # the matrices are small
        movement = find_movement(roots, expected, progress)
    return replace(movement, motions=movement.motions * [block, 1])


def _roots(images: Photographs, block: int, progress: Progress) -> np.ndarray:
    roots = np.empty((len(images), images.shape[1] // block, images.shape[2] // block), np.uint8)

    def store(k: int) -> None:
        light = np.nan_to_num(np.fmax(block_mean(images[k], block), 0))
        roots[k] = np.sqrt(light / max(light.max(), 1e-30)) * 255 + 0.5

    each(store, range(len(images)), progress)
    return roots


def _notes(movement: Movement, names: Sequence[str], shape: Sequence[int]) -> Iterator[str]:
    ways: dict[str, list[str]] = {}
    for name, motion in zip(names, movement.motions, strict=True):
        if motion.any():
            ways.setdefault(_undoing(*motion), []).append(name)
    if len(ways) > MOST_LISTED:
        farthest = np.max(np.abs(movement.motions) @ [1, abs(middle(shape))])
        count = sum(map(len, ways.values()))
        yield f"the camera moved or shook, by up to {farthest:.1f} pixels; {count} photographs were moved into line"
    elif ways:
        each_way = ", ".join(f"{listed(group)} {way}" for way, group in ways.items())
        yield f"the camera or the object moved; put back into line, by (rows, columns): {each_way}"
    if movement.lost.any():
        yield (
            f"{listed([names[k] for k in np.flatnonzero(movement.lost).tolist()])} could not be brought into line with "
            "the other photographs: if the camera or the object moved, take the capture again"
        )


def _undoing(shift: complex, stretch: complex) -> str:
    parts = [f"({0 - shift.imag:+.1f}, {0 - shift.real:+.1f})"]
    if abs(turn := np.angle(1 + stretch, deg=True)) >= 0.005:
        parts.append(f"a turn of {turn:+.2f} degrees")
    if abs(zoom := 1 / abs(1 + stretch) - 1) >= 0.00005:
        parts.append(f"a zoom of {zoom:+.2%}")
    return " and ".join(parts)

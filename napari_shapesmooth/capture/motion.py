"""How a photograph has moved, and how to put it back.

A place in the picture is the complex number z = column + i row, from the picture's middle. A motion is a pair of
complex numbers (shift, stretch): what belongs at z is seen at z + shift + stretch z. That is a similarity transform,
whose zoom and turn are the size and the angle of 1 + stretch. ``motions`` are (light, 2).
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .photographs import Photographs


def middle(shape: Sequence[int]) -> complex:
    """The middle of a picture, from its first pixel."""
    return complex(shape[1] - 1, shape[0] - 1) / 2


def sample(
    picture: np.ndarray, motion: np.ndarray, centre: complex, corner: complex, shape: Sequence[int], step: int = 1
) -> np.ndarray:
    """Every ``step``-th pixel from ``corner`` on, as float32, with a motion about ``centre`` undone."""
    from .kernels import resample

    shift, stretch = motion
    sampled = np.empty(shape, np.float32)
    resample(np.ascontiguousarray(picture), corner + shift + stretch * (corner - centre), step * (1 + stretch), sampled)
    return sampled


def put_back(picture: np.ndarray, motion: np.ndarray, centre: complex, window: Sequence[int]) -> np.ndarray:
    """A window (row, column, height, width) of a linear picture, with a motion undone.

    The square root of the light is interpolated, since it overshoots less beside a highlight.
    """
    roots = sample(np.sqrt(np.fmax(picture, 0)), motion, centre, complex(window[1], window[0]), window[2:])
    return np.square(roots, out=roots)


def registered(images: Photographs, motions: np.ndarray) -> Photographs:
    """The photographs with these motions undone. Each is resampled when it is read, and only if it moved."""
    shape = images.shape[1:]
    moved = images.map(lambda picture, k: put_back(picture, motions[k], middle(shape), (0, 0, *shape)), shape)
    return either(images, moved, motions)


def either(still: Photographs, moved: Photographs, motions: np.ndarray) -> Photographs:
    """Each photograph from ``moved`` if it has a motion, and else from ``still``."""
    sources = [moved if motion.any() else still for motion in motions]
    return Photographs(
        lambda k: sources[k][k],
        still.shape,
        lambda k: sources[k].colour(k),
        motions,
        still.workspace,
        lambda k, in_colour: sources[k].rows(k, in_colour),
    )


def describe_motions(images: Photographs, names: Sequence[str]) -> list[dict[str, Any]]:
    """For the report: how the content of each photograph that was put back had moved."""
    if images.motions is None:
        return []
    return [
        {
            "name": name,
            "shift": [float(shift.imag), float(shift.real)],
            "turn": -float(np.angle(1 + stretch, deg=True)),  # rows run down, so this is counter-clockwise
            "zoom": float(abs(1 + stretch)),
        }
        for name, (shift, stretch) in zip(names, images.motions, strict=True)
        if shift or stretch
    ]


def as_reported(images: Photographs, names: Sequence[str], report: Mapping[str, Any]) -> Photographs:
    """The photographs as the run that wrote a report saw them."""
    entries = {entry["name"]: entry for entry in report.get("registration") or ()}
    if images.motions is not None or not entries:
        return images
    motions = np.zeros((len(names), 2), complex)
    for k, name in enumerate(names):
        if entry := entries.get(name):
            rows, columns = entry["shift"]
            motions[k] = complex(columns, rows), entry["zoom"] * np.exp(-1j * np.radians(entry["turn"])) - 1
    return registered(images, motions)

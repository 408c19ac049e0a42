"""The name and the bytes of a mask's PNG file."""

from collections.abc import Sequence
from pathlib import Path, PurePath

import numpy as np

from .names import base_name, folded
from .png import write_png


def mask_stems(names: Sequence[str]) -> list[str]:
    """Each photograph's stem. One that repeats an earlier stem, in any case, has ``-2``, ``-3``... added."""
    stems: dict[str, str] = {}
    for name in names:
        stem = free = PurePath(base_name(name)).stem
        count = 1
        while folded(free) in stems:
            count += 1
            free = f"{stem}-{count}"
        stems[folded(free)] = free
    return list(stems.values())


def write_mask(path: Path, grey: np.ndarray, alpha: np.ndarray) -> None:
    """Write a grey and alpha PNG."""
    write_png(path, [grey, alpha])

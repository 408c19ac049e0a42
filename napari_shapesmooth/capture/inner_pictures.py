"""Which picture is the photograph, where each file of a capture holds several: a copy, a mask, an overview."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..formats.pictures import Picture
from .strays import FEWEST, Opened

MOST_INNER = 4  # pictures in a file; more are a stack
SIDE = 128  # pixels along each side of the thumbnails that are compared
STILL = 0.1  # of the greatest change from file to file; a picture that changes less does not follow the lamp
COPY = 0.8  # the correlation of one picture with itself, under another tone curve or with marks on it


def with_one_picture_each(files: Sequence[Path], opened: Opened, notes: list[str]) -> Opened:
    """The photograph is a picture that changes with the lamp. Of several such, it is the deepest, or else the first.

    Files that hold three or more photographs alike are left as they are: they are stacks.
    """
    inner = {file: _inner(opened.get(file, [])) for file in files}
    counts = set(map(len, inner.values()))
    if len(files) < FEWEST or len(counts) > 1 or not 2 <= (count := counts.pop()) <= MOST_INNER:
        return opened
    first, *others = ([_thumbnail(page) for page in inner[files[k]]] for k in (0, len(files) // 3, -1))
    changes = np.array([max(np.linalg.norm(first[k] - other[k]) for other in others) for k in range(count)])
    pages = inner[files[0]]
    changing = np.flatnonzero(changes >= STILL * changes.max()).tolist()
    if 0 in changing and pages[1].shape != pages[0].shape and opened[files[0]][0].versions:
        return opened  # the smaller one is a preview
    chosen = max(changing, key=lambda k: pages[k].dtype.itemsize)
    if pages[chosen].dtype.kind == "f":  # floats among integers are a height, unless they show the same
        unlike = (k for k in changing if pages[k].dtype.kind != "f" and first[k] @ first[chosen] < COPY)
        chosen = next(unlike, chosen)
    alike = [k for k in changing if pages[k].dtype == pages[chosen].dtype]
    if len(alike) >= FEWEST:
        return opened
    if len(alike) > 1 or len(changing) < count or any(first[k] @ first[chosen] < COPY for k in changing):
        which = f"{pages[chosen].label} ({pages[chosen].dtype})"
        notes.append(f"{files[0].parent}: each of its files holds {count} pictures, of which {which} is read")
    return opened | {file: [inner[file][chosen]] for file in files}


def _inner(pages: list[Picture]) -> list[Picture]:
    return list(pages[0].versions) if len(pages) == 1 and pages[0].versions else pages


def _thumbnail(picture: Picture) -> np.ndarray:
    """Some of its grey values, with a mean of 0 and a length of 1."""
    rows, columns = (np.linspace(0, side - 1, SIDE).astype(int) for side in picture.shape)
    values = np.atleast_3d(picture.read()[np.ix_(rows, columns)])[..., :3].mean(axis=2, dtype=float)
    values = np.nan_to_num(values, posinf=0, neginf=0).ravel()
    values -= values.mean()
    return values / (np.linalg.norm(values) + 1e-30)

"""Which frames of a film serve as photographs: sharp ones, under lights as different as the film has."""

import math
import re
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..common.errors import InputError
from ..formats.pictures import Picture
from ..formats.pictures.curves import SRGB
from ..formats.pictures.film import Film
from .linear import block_mean

THUMBNAIL = 32  # pixels along the longer side: shadows show, while noise and shake do not
DARK = 0.06  # of a well-lit frame's light; a lamp 5 degrees above the ground still gives more
BLACK = 0.001  # of white
REPEAT = 0.06  # of the typical difference between frames; nearer frames show the same light
NOISE = 0.004  # the difference between thumbnails that compression makes by itself
BLURRED = 0.5  # of the sharpness of the frames just before and after
OUT_OF_FOCUS = 0.3  # of the usual sharpness, which the light alone changes by less
ROUNDS = 5


def film_frames(path: Path, most: int, trim: tuple[float, float] | None = None) -> list[Picture]:
    """At most so many frames, in the order of time, from between two times in seconds. They are always the same."""
    film, status = Film(path), path.stat()
    return film.pictures(_stamps(path, most, trim or (0, math.inf), status.st_size, status.st_mtime_ns))


def frame_time(name: str) -> float:
    """The time in seconds that a chosen frame is named after."""
    minutes, seconds = re.findall(r"(\d+)m([\d.]+)s", name)[-1]
    return round(60 * int(minutes) + float(seconds), 3)


@lru_cache(8)  # every change of an option opens a capture anew
def _stamps(path: Path, most: int, trim: tuple[float, float], *version: int) -> tuple[int, ...]:
    film, stamps, thumbnails, sharpness = Film(path), [], [], []
    for stamp, grey in film.glimpses():
        if film.seconds(stamp) > trim[1]:
            break
        if film.seconds(stamp) < trim[0]:
            continue
        block = min(math.ceil(max(grey.shape) / THUMBNAIL), *grey.shape)
        stamps.append(stamp)
        thumbnails.append(_softened((film.first.encoding or SRGB).decode(block_mean(grey, block))).ravel())
        sharpness.append(_bending(grey, 1) / (_bending(grey, 3) + 1e-12))
    if not stamps:
        raise InputError(f"{path}: has no frame from {trim[0]:g} to {trim[1]:g} seconds")
    light = np.array([thumbnail.mean() for thumbnail in thumbnails])
    if not (light > BLACK).any():
        raise InputError(f"{path}: is dark from start to end")
    lit = light > max(BLACK, DARK * np.quantile(light[light > BLACK], 0.75))
    sharp = np.where(lit, sharpness, 0)
    good = np.flatnonzero(lit & (sharp >= BLURRED * sliding_window_view(np.pad(sharp, 2), 5).max(axis=1)))
    looks = np.sqrt([thumbnails[k] / light[k] for k in good])  # a change of exposure is no new light
    return tuple(sorted(stamps[k] for k in good[choose(looks, sharp[good], most)]))


def _softened(thumbnail: np.ndarray) -> np.ndarray:
    """The means of 3 x 3 pixels, on which a shake tells less than on sharp-edged blocks."""
    return sliding_window_view(np.pad(thumbnail, 1, "edge"), (3, 3)).mean(axis=(2, 3))


def _bending(grey: np.ndarray, step: int) -> float:
    """The energy of second differences over ``step`` pixels. Blur takes far more from that of short steps."""
    lines = (grey[::4], grey[:, ::4].T)
    bends = [line[:, 2 * step :] - 2 * line[:, step:-step] + line[:, : -2 * step] for line in lines]
    return float(sum(np.square(bend).sum() for bend in bends))


def choose(looks: np.ndarray, sharpness: np.ndarray, most: int) -> np.ndarray:
    """Group the (frame, pixel) looks by k-means, from far-apart seeds, and take a sharp frame from amid each group."""
    looks = (looks - looks.mean(axis=0, dtype=float)) / np.sqrt(looks.shape[1])
    norms = np.square(looks).sum(axis=1)

    def apart(centres: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(norms[:, None] - 2 * looks @ centres.T + np.square(centres).sum(axis=1), 0))

    same = max(NOISE, REPEAT * np.sqrt(2 * norms.mean()))
    seeds, nearest = [0], apart(looks[:1])[:, 0]
    while len(seeds) < most and nearest.max() > same:
        seeds.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, apart(looks[seeds[-1:]])[:, 0])
    centres = looks[seeds]
    for _ in range(ROUNDS):
        labels = apart(centres).argmin(axis=1)
        groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        centres = np.array([looks[group].mean(axis=0) for group in groups])

    chosen = []
    for group, centre in zip(groups, centres, strict=True):
        # Of frames that are about as sharp, the one nearest to the middle keeps the lights spread.
        sharp = group[sharpness[group] >= 0.85 * sharpness[group].max()]
        chosen.append(sharp[np.square(looks[sharp] - centre).sum(axis=1).argmin()])
    kept: list[int] = []
    for k in sorted(chosen, key=lambda k: -sharpness[k]):
        new = not kept or np.linalg.norm(looks[kept] - looks[k], axis=1).min() > same / 2
        if new and sharpness[k] >= OUT_OF_FOCUS * np.median(sharpness[chosen]):
            kept.append(k)
    return np.array(kept)

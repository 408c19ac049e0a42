"""python -m benchmarks.watch.advice [FIRST_SEED LAST_SEED]

Each scene of the seeded family starts from three lamps at random. More are added where the advice says, or at random
(any azimuth, and 10 to 60 degrees up). The error is the geometric mean over the scenes, in hundredths of the width.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np

import napari_shapesmooth as ss
from napari_shapesmooth.watch.guidance import Guidance

from ..accuracy import scenes

SIZE, FIRST, MOST = 96, 3, 10
COUNTS, DRAWS = (4, 6, 9, 14, 22), 2


def random_lamps(seed, draw):
    lamps = np.random.default_rng([seed, draw]).uniform([0, 10], [360, 60], (COUNTS[-1], 2))
    return lamps if draw == 0 else np.vstack([random_lamps(seed, 0)[:FIRST], lamps[FIRST:]])


def fit(seed, angles):
    name, scene = scenes.scene(seed, SIZE, ideal=True)
    case = scenes.photographed(name, replace(scene, lights=ss.Lights.from_angles(*np.transpose(angles)), lamp_radius=0))
    result = ss.reconstruct(case.capture)
    return case.error(result.height), Guidance.of(case.capture, result)


def advised_errors(seed):
    angles = random_lamps(seed, 0)[:FIRST].tolist()
    errors = []
    while len(angles) <= MOST:
        error, guidance = fit(seed, angles)
        errors.append(error)
        angles.append([guidance.azimuth, guidance.elevation])
    return errors[1:]


def random_errors(seed):
    return [[fit(seed, random_lamps(seed, draw)[:count])[0] for count in COUNTS] for draw in range(DRAWS)]


def report(advised, random):
    """From (scene, count) and (scene, draw, count) errors."""
    ours = np.log(advised).mean(axis=0)
    theirs = np.minimum.accumulate(np.log(random).mean(axis=(0, 1)))
    print("At random:", ", ".join(f"{np.exp(error):.3f} with {n}" for n, error in zip(COUNTS, theirs, strict=True)))
    for count, error in enumerate(ours, FIRST + 1):
        needed = np.exp(np.interp(-error, -theirs, np.log(COUNTS)))
        bound = "over " if error < theirs[-1] else "under " if error > theirs[0] else ""
        print(f"Advised: {np.exp(error):.3f} with {count}; at random {bound}{needed:.1f}; ratio {count / needed:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.InputWarning)
    first, last = map(int, sys.argv[1:] or (0, 15))
    report(*([errors(seed) for seed in range(first, last + 1)] for errors in (advised_errors, random_errors)))

"""``python -m benchmarks.refit STAGE`` fits a stage's constants again, and prints them.

Each constant in turn is raised and lowered by a factor, and a change is kept if it lowers the score: the mean log error
of the heights, plus the Laplace log loss of the uncertainty. Every capture is run with its light file and without. Each
third capture is left out of the fit, and is scored apart before and after. Copy the answer into the stage's
``tuning.py``, or for the priors into ``lighting/trust.py``, only if that score fell too. Constants to which the score
is indifferent are listed, as candidates for removal with the code that they serve.
"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

import napari_shapesmooth as ss
from napari_shapesmooth.lighting import priors
from napari_shapesmooth.lighting.trust import TRUST, Size

from .accuracy import scenes

STAGES = ("lighting", "shading", "shadows", "surface", "priors")
# A change must lower the score by this much. Errors under this share of the picture's width count as none.
WORTHWHILE, NEGLIGIBLE = 0.003, 2e-4
# The weight of the uncertainty's loss beside that of the heights.
OF_UNCERTAINTY = 0.2
# One capture in this many is left out of the fit.
LEFT_OUT = 3


class Example(NamedTuple):
    """A capture, its true height in the camera's unit, and where that is known."""

    capture: ss.Capture
    height: np.ndarray
    inside: np.ndarray


class Constant(NamedTuple):
    """A constant's value at the start, and the way to change it."""

    value: float
    set: Callable[[float], None]


def constants_of(stage):
    """The constants of a stage, by name. Those of the priors are the tables' entries that are not 0."""
    if stage != "priors":
        module = import_module(f"napari_shapesmooth.{stage}.tuning")
        values = module.TUNING._asdict()
        return {name: Constant(value, partial(_set_tuning, module, name)) for name, value in values.items()}
    found = {}
    for name, entry in priors.DOUBTS._asdict().items():
        found[name] = Constant(_usual(entry), partial(_set_doubt, name))
    for source, trust in TRUST.items():
        for name, entry in trust._asdict().items():
            if value := _usual(entry):
                found[f"{source.name.lower()}.{name}"] = Constant(value, partial(_set_trust, source, name))
    return found


def _usual(entry):
    return entry.usual if isinstance(entry, Size) else entry


def _with_usual(row, name, value):
    entry = getattr(row, name)
    return row._replace(**{name: entry._replace(usual=value) if isinstance(entry, Size) else value})


def _set_doubt(name, value):
    priors.DOUBTS = _with_usual(priors.DOUBTS, name, value)


def _set_tuning(module, name, value):
    module.TUNING = module.TUNING._replace(**{name: value})


def _set_trust(source, name, value):
    TRUST[source] = _with_usual(TRUST[source], name, value)


def seeded(count, size):
    cases = (scenes.case(seed, size) for seed in range(count))
    return [Example(case.capture, case.height, case.inside) for case in cases]


def outside(folder):
    """Each ``captures/NAME`` of a folder whose ``truth/NAME/truth.npz`` has a ``height`` and an ``inside``."""
    examples = []
    for file in sorted(folder.glob("truth/*/truth.npz")):
        with np.load(file) as truth:
            if {"height", "inside"} <= set(truth):
                capture = ss.read_capture(folder / "captures" / file.parent.name)
                examples.append(Example(capture, truth["height"], truth["inside"]))
    return examples


def with_and_without_lights(examples):
    bare = [example._replace(capture=replace(example.capture, lights=None)) for example in examples]
    return [example for example in examples if example.capture.lights is not None] + bare


def loss(example):
    """The loss of one capture. One that is refused counts as a flat plane that owns to its error."""
    width = example.capture.camera.pixel_size * max(example.height.shape)
    try:
        result = ss.reconstruct(example.capture)
        difference = (result.height - example.height)[example.inside] / width
        expected = result.uncertainty[example.inside] / width
    except ss.InputError:
        difference = example.height[example.inside] / width
        expected = difference.std()
    errors = abs(difference - np.median(difference))
    expected = expected + NEGLIGIBLE / 10
    return np.log(errors.mean() + NEGLIGIBLE) + OF_UNCERTAINTY * np.mean(np.log(expected) + errors / expected)


def score(examples):
    return float(np.mean([loss(example) for example in examples]))


def refit(constants, score, factor):
    """Leave each constant at its best value under ``score()``. Give those values, and the names that do not matter."""
    best = score()
    values = {}
    indifferent = []
    for name, constant in constants.items():
        scores = {}
        for value in (constant.value * factor, constant.value / factor):
            constant.set(value)
            scores[value] = score()
        print(f"{name}: raised, lowered:", *(f"{value - best:+.3f}" for value in scores.values()), flush=True)
        if all(abs(value - best) < WORTHWHILE for value in scores.values()):
            indifferent.append(name)
        winner = min(scores, key=scores.get)
        values[name] = constant.value
        if scores[winner] < best - WORTHWHILE:
            values[name] = winner
            best = scores[winner]
        constant.set(values[name])
    return values, indifferent


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.refit", description="Fit a stage's constants again.")
    parser.add_argument("stage", choices=STAGES)
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these constants")
    parser.add_argument("--seeds", type=int, default=30, help="use this many from 0; the manual's start at 100")
    parser.add_argument("--size", type=int, default=scenes.SIZE, help="the width of the scenes")
    parser.add_argument("--captures", type=Path, metavar="FOLDER", help=outside.__doc__.replace("``", ""))
    parser.add_argument("--factor", type=float, default=1.5)
    args = parser.parse_args()
    warnings.simplefilter("ignore", ss.InputWarning)

    constants = constants_of(args.stage)
    if unknown := sorted(set(args.names) - set(constants)):
        parser.error(f"there is no constant {unknown[0]!r}; there are {', '.join(constants)}")
    examples = seeded(min(args.seeds, 100), args.size) + (outside(args.captures) if args.captures else [])
    if len(examples) < LEFT_OUT:
        parser.error(f"at least {LEFT_OUT} captures are needed, as some are left out")
    left_out = with_and_without_lights(examples[LEFT_OUT - 1 :: LEFT_OUT])
    del examples[LEFT_OUT - 1 :: LEFT_OUT]
    fitted = with_and_without_lights(examples)

    before = score(left_out)
    chosen = {name: constants[name] for name in args.names or constants}
    values, indifferent = refit(chosen, partial(score, fitted), args.factor)
    print(*(f"{name} = {value:.3g}" for name, value in values.items()), sep="\n")
    print("The score is indifferent to:", ", ".join(indifferent) or "none")
    print(f"On the {len(left_out)} runs that were left out, the score went from {before:.3f} to {score(left_out):.3f}")


if __name__ == "__main__":
    main()

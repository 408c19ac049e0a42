"""``python -m benchmarks.refit STAGE`` fits a stage's constants again, on seeded scenes, and prints them.

Each constant in turn is raised and lowered by a factor, and a change is kept if it lowers the score: the mean log error
of the heights, plus the Laplace log loss of the uncertainty. Copy the answer into the stage's ``tuning.py``. Those to
which the score is indifferent are listed too, as candidates for removal with the code that they serve.
"""

import argparse
import warnings
from importlib import import_module

import numpy as np

import napari_shapesmooth as ss

from .accuracy import scenes

STAGES = ("lighting", "shading", "shadows", "surface")
# A change must lower the score by this much. Errors under this share of the width, in %, count as none.
WORTHWHILE, NEGLIGIBLE = 0.003, 0.02


def score(cases):
    total = 0
    for case in cases:
        result = ss.reconstruct(case.capture)
        errors, expected = abs(case.difference(result.height))[case.inside], result.uncertainty[case.inside] + 1e-3
        total += np.log(case.error(result.height) + NEGLIGIBLE) + 0.2 * np.mean(np.log(expected) + errors / expected)
    return total / len(cases)


def refit(module, names, cases, factor):
    """Change ``module.TUNING``, and return the names that made no difference."""
    best, indifferent = score(cases), []
    for name in names:
        start, scores = module.TUNING, {}
        for change in (factor, 1 / factor):
            module.TUNING = start._replace(**{name: getattr(start, name) * change})
            scores[module.TUNING] = score(cases)
        print(f"{name}: raised, lowered:", *(f"{value - best:+.3f}" for value in scores.values()), flush=True)
        if all(abs(value - best) < WORTHWHILE for value in scores.values()):
            indifferent.append(name)
        winner = min(scores, key=scores.get)
        module.TUNING, best = (winner, scores[winner]) if scores[winner] < best - WORTHWHILE else (start, best)
    return indifferent


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.refit", description="Fit a stage's constants again.")
    parser.add_argument("stage", choices=STAGES)
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these constants")
    parser.add_argument("--seeds", type=int, default=20, help="use this many from 0; the manual's start at 100")
    parser.add_argument("--size", type=int, default=128, help="the width of the scenes")
    parser.add_argument("--factor", type=float, default=1.5)
    args, _ = parser.parse_args(), warnings.simplefilter("ignore", ss.InputWarning)
    module = import_module(f"napari_shapesmooth.{args.stage}.tuning")
    cases = [scenes.case(seed, args.size) for seed in range(min(args.seeds, 100))]
    indifferent = refit(module, args.names or module.TUNING._fields, cases, args.factor)
    print(*(f"{name}: float = {value:.3g}" for name, value in module.TUNING._asdict().items()), sep="\n")
    print("The score is indifferent to:", ", ".join(indifferent) or "none")


if __name__ == "__main__":
    main()

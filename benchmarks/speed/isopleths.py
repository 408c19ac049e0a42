"""Elliptical isopleths against sorting, which no method that orders the points can avoid."""

import numpy as np

from napari_shapesmooth import fit_isopleths

from .peers import best_time, print_ratio


def main() -> None:
    rng = np.random.default_rng(0)
    points, numbers = rng.standard_normal((1_000_000, 2)) @ [[2, 1], [0, 1]], rng.random(1_000_000)
    ours, _ = best_time(lambda: fit_isopleths(points), repeats=5)
    theirs, _ = best_time(lambda: np.argsort(numbers), repeats=5)
    print_ratio("Elliptical isopleths, n = 1,000,000", ours, "numpy.argsort", theirs, "<= 10 x the time")
    seconds, _ = best_time(lambda: fit_isopleths(points, "orthant"), repeats=2)
    print(f"Orthant isopleths, n = 1,000,000: {seconds:.2f} s")


if __name__ == "__main__":
    main()

"""Adaptive against equidistant sampling, on the process of Müller-Gronbach and Ritter (1998, section 5)."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from napari_shapesmooth import adaptive_sample

from . import save_picture

# Paths are drawn on this grid, which has dozens of points between any two of the largest design.
GRID = np.linspace(0, 1, 2**18 + 1)
CLOCK = (np.tanh(15 * GRID - 5) + 1) / 2


def draw_path(rng: np.random.Generator) -> np.ndarray:
    """Draw Y = 2t + (1/2 + 5t^2) X(f(t)), where X has covariance (1 - |s - t|) / 2.

    With W a Brownian motion, X(s) = W(s) - W(1) / 2 + N(0, 1/4) has that covariance.
    """
    durations = np.diff(CLOCK, prepend=0, append=1)
    brownian = np.cumsum(np.sqrt(durations) * rng.standard_normal(len(durations)))
    return 2 * GRID + (0.5 + 5 * GRID**2) * (brownian[:-1] - brownian[-1] / 2 + rng.normal(0, 0.5))


def efficiency(n: int, norm: int | str, paths: int) -> float:
    """Return the root mean square error of n equidistant points over that of n adaptive ones, in L2 or the integral."""
    rng = np.random.default_rng(1998)
    even = np.linspace(0, 1, n)
    squares = np.zeros(2)
    for _ in range(paths):
        path = draw_path(rng)
        observe = partial(np.interp, xp=GRID, fp=path)
        errors = np.array([np.interp(GRID, even, observe(even)), adaptive_sample(observe, n, norm)(GRID)]) - path
        squares += errors.mean(axis=1) ** 2 if norm == "integral" else (errors**2).mean(axis=1)
    return float(np.sqrt(squares[0] / squares[1]))


def draw() -> None:
    path = draw_path(np.random.default_rng(3))
    design = adaptive_sample(partial(np.interp, xp=GRID, fp=path), 150)
    figure = Figure(figsize=(8, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(GRID[::64], path[::64], color="0.7", linewidth=0.7, label="the process")
    axes.plot(design.points, design.values, ".", markersize=4, label="150 adaptive points")
    axes.plot(design.points, np.full(150, path.min() - 0.2), "|", color="C0")
    axes.set(xlabel="t", ylabel="Y(t)")
    axes.legend()
    save_picture(figure, "adaptive-sampling")


def main() -> None:
    print("Error of equidistant points over that of adaptive ones (the limits are 1.72 and 2.43)")
    for n in (30, 100, 500, 2000):
        print(f"n = {n:4}: L2 {efficiency(n, 2, 200):.2f}, integral {efficiency(n, 'integral', 400):.2f}")
    draw()


if __name__ == "__main__":
    main()

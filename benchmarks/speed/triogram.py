"""The median triogram against R's sparse quantile regression, and its time on data like those of shadows."""

import numpy as np
from scipy import sparse

from napari_shapesmooth import Differences, Slopes, fit_triogram

from ..papers.triogram import plain_penalty, ridge
from .peers import best_time, has_r, print_ratio, time_r

SMOOTHING = 1.0


def against_quantreg(n: int = 10_000) -> None:
    rng = np.random.default_rng(0)
    points = rng.random((n, 2))
    values = ridge(points) + rng.standard_normal(n)
    ours, fit = best_time(lambda: fit_triogram(points, values, smoothing=SMOOTHING), 5)
    fit(points)
    queries = rng.random((1_000_000, 2))
    print(f"Triogram, n = {n:,}, at a million scattered points: {best_time(lambda: fit(queries))[0]:.2f} s")
    print(f"Median triogram, n = {n:,}, by SIC: {best_time(lambda: fit_triogram(points, values), 1)[0]:.1f} s")
    if not has_r("quantreg"):
        return
    rows = sparse.vstack([sparse.eye_array(n), SMOOTHING * plain_penalty(points)], "csr")
    targets = np.pad(values, (0, rows.shape[0] - n))
    theirs, heights = time_r(
        "quantreg",
        "fit <- rq.fit.sfn(X, y, tau = 0.5, control = list(tmpmax = 1e6, nnzlmax = 1e7, nsubmax = 1e7))",
        {"entries": rows.data, "columns": rows.indices + 1, "starts": rows.indptr + 1, "y": targets},
        setup='X <- new("matrix.csr", ra = entries, ja = as.integer(columns), ia = as.integer(starts), '
        f"dimension = as.integer(c{rows.shape}))",
        result="fit$coefficients",
        repeats=5,
    )
    print_ratio(f"Median triogram, n = {n:,}", ours, "quantreg::rq.fit.sfn", theirs, ">= 3 x as fast")
    losses = [np.abs(targets - rows @ found).sum() for found in (fit(points), heights)]
    print(f"Their objectives: {losses[0]:.4f} and {losses[1]:.4f}")


def on_shadow_data(longest: float) -> None:
    """Time 50,000 slopes, differences and ceilings on 3,000 vertices, spanning up to `longest` of the picture."""
    rng = np.random.default_rng(0)
    starts, angles = rng.random((20_000, 2)), rng.uniform(0, 2 * np.pi, 20_000)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    ends = np.clip(starts + longest * rng.random((20_000, 1)) * directions, 0, 1)
    drops = Differences(starts, ends, ridge(starts) - ridge(ends) + rng.normal(0, 0.1, 20_000))
    ceilings = Differences(starts, (starts + ends) / 2, ridge(starts) - ridge((starts + ends) / 2) - 0.1)
    rises = (ridge(starts + 1e-6 * directions) - ridge(starts)) / 1e-6 + rng.normal(0, 5, 20_000)
    slopes = Slopes(starts[::2], directions[::2], rises[::2], (0.1 / 5) ** 2)
    vertices = rng.random((3_000, 2))
    seconds, _ = best_time(
        lambda: fit_triogram(slopes=slopes, differences=drops, ceilings=ceilings, vertices=vertices), 1
    )
    print(f"Median triogram by SIC, 50,000 data that span up to {longest:.0%} of 3,000 vertices: {seconds:.1f} s")


def main() -> None:
    against_quantreg()
    for longest in (0.05, 0.2, 1.0):
        on_shadow_data(longest)


if __name__ == "__main__":
    main()

"""The experiments of Koenker and Mizera (2001, section 5), and the triogram's objective beside that of HiGHS."""

from itertools import combinations

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize, sparse
from scipy.spatial import Delaunay

from napari_shapesmooth import fit_triogram

from . import save_picture

NOISES = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "mixture": lambda rng, n: rng.standard_normal(n) * np.where(rng.random(n) < 0.05, 5, 1),
    "slash": lambda rng, n: rng.standard_normal(n) / rng.random(n),
}
RIM = np.sqrt(0.5)


def ridge(points: np.ndarray) -> np.ndarray:
    """The function of Table 5.1, on the unit square."""
    top, left, right = (np.exp(8 * ((points - at) ** 2).sum(axis=1)) for at in ([0.5, 0.5], [0.2, 0.7], [0.7, 0.2]))
    return 40 * top / (left + right)


def bowl(points: np.ndarray) -> np.ndarray:
    """The inverted bowl of Figure 5.1, which meets its table in a crease at the radius `RIM`."""
    return np.maximum(0.25 - (points**2).sum(axis=1) / 2, 0)


def plain_penalty(points: np.ndarray, triangles: np.ndarray | None = None) -> sparse.csr_array:
    """Build the paper's penalty edge by edge, from its formulas and with none of the package's code."""
    owners: dict[tuple[int, int], list[np.ndarray]] = {}
    for triangle in Delaunay(points).simplices if triangles is None else triangles:
        for edge in combinations(sorted(triangle), 2):
            owners.setdefault(edge, []).append(triangle)
    interior = {edge: pair for edge, pair in owners.items() if len(pair) == 2}
    penalty = sparse.lil_array((len(interior), len(points)))
    for row, ((a, b), pair) in enumerate(interior.items()):
        dx, dy = points[b] - points[a]
        for sign, triangle in zip((1, -1), pair, strict=True):
            gradient = np.linalg.inv(np.column_stack([np.ones(3), points[triangle] - points[a]]))[1:]
            for vertex, entry in zip(triangle, [-dy, dx] @ gradient, strict=True):
                penalty[row, vertex] += sign * entry
    return penalty.tocsr()


def objective_excess(rows: sparse.sparray, targets: np.ndarray, costs: np.ndarray, heights: np.ndarray) -> float:
    """Return by what share the loss of `heights` exceeds the least that HiGHS finds.

    A row costs ``costs[0]`` for each unit of a positive residual, and ``costs[1]`` for a negative one.
    """
    count, size = rows.shape
    best = optimize.linprog(
        np.concatenate([np.zeros(size), *costs]),
        A_eq=sparse.hstack([rows, sparse.eye_array(count), -sparse.eye_array(count)]),
        b_eq=targets,
        bounds=[(None, None)] * size + [(0, None)] * 2 * count,
    )
    residuals = targets - rows @ heights
    return float(np.maximum(costs[0] * residuals, -costs[1] * residuals).sum() / best.fun - 1)


def excess_over_highs(points: np.ndarray, values: np.ndarray, quantile: float, smoothing: float) -> float:
    """Return by what share the fit's objective exceeds that of HiGHS, on the paper's problem for distinct points."""
    penalty = plain_penalty(points)
    edges = (0, penalty.shape[0])
    costs = np.outer([2 * quantile, 2 - 2 * quantile], np.ones(len(points)))
    return objective_excess(
        sparse.vstack([sparse.eye_array(len(points)), penalty]),
        np.pad(values, edges),
        np.pad(costs, [(0, 0), edges], constant_values=smoothing),
        fit_triogram(points, values, quantile=quantile, smoothing=smoothing)(points),
    )


def table_errors(noise: str, quantile: float | None, replications: int, seed: int = 2001) -> np.ndarray:
    """Return each replication's mean squared error at its 100 points, with default settings."""
    rng = np.random.default_rng(seed)
    errors = []
    for _ in range(replications):
        points = rng.random((100, 2))
        fit = fit_triogram(points, ridge(points) + NOISES[noise](rng, 100), quantile=quantile)
        errors.append(np.mean((fit(points) - ridge(points)) ** 2))
    return np.array(errors)


def noisy_bowl(seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Return the paper's 400 points and their values."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (400, 2))
    return points, bowl(points) + rng.normal(0, 0.02, 400)


def ring(radius: float) -> np.ndarray:
    """Return points round a circle about the bowl's centre."""
    angles = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def draw() -> None:
    points, values = noisy_bowl()
    fit = fit_triogram(points, values)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    surface = figure.add_subplot(1, 2, 1, projection="3d")
    surface.plot_trisurf(*fit.vertices.T, fit.heights, triangles=fit.triangles, color="wheat", antialiased=False)
    surface.set(title=f"smoothing {fit.smoothing:.2f}, {fit.dof:.0f} points interpolated", xticks=[], yticks=[])
    radii, distances = np.linspace(0, 1.3, 131), np.hypot(*points.T)
    profile = figure.add_subplot(1, 2, 2, xlabel="distance from the centre", ylabel="height")
    profile.plot(distances, values, ".", color="0.75", markersize=3, label="data")
    profile.plot(distances, fit(points), ".", markersize=3, label="median triogram")
    profile.plot(radii, bowl(np.outer(radii, [1, 0])), "k", linewidth=0.8, label="truth")
    profile.legend()
    save_picture(figure, "triogram-bowl")


def main() -> None:
    for quantile in (0.25, 0.5, 0.9):
        excess = excess_over_highs(*noisy_bowl(), quantile, 0.3)
        print(f"Quantile {quantile}: the objective exceeds that of HiGHS by a share of {excess:.1e}")
    fit = fit_triogram(*noisy_bowl())
    heights = ", ".join(f"{fit(ring(RIM + step)).mean():.3f}" for step in (-0.2, 0, 0.2))
    print(f"The bowl's mean height 0.2 inside its rim, on it and 0.2 outside: {heights} (truth: 0.121, 0, 0)")
    draw()
    print("Table 5.1: mean squared error over 1,000 replications")
    papers = {0.5: (0.442, 0.515, 4.79), None: (0.310, 0.602, 171)}
    for quantile, row in papers.items():
        for noise, paper in zip(NOISES, row, strict=True):
            error = table_errors(noise, quantile, 1000).mean()
            print(f"{'median' if quantile else 'least squares'}, {noise}: {error:.3f} (the paper: {paper})", flush=True)


if __name__ == "__main__":
    main()

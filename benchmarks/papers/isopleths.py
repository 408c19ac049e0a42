"""Sager's (1982) figures 1 and 2, and each shape's likelihood beside that of a general convex solver."""

import itertools

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import minimize

from napari_shapesmooth import fit_isopleths

from . import save_picture

SHAPES = ("ellipse", "orthant", "monotone")
MASSES = (0.25, 0.5, 0.75, 0.95)


def solve(counts: np.ndarray, volumes: np.ndarray, pairs: list[tuple[int, int]]) -> np.ndarray:
    """Maximise the likelihood of cells' densities by SLSQP, where the first of each pair is at least the second."""
    shares, sizes, unit = counts / counts.sum(), volumes / volumes.sum(), np.eye(len(counts))
    order = np.array([unit[a] - unit[b] for a, b in pairs]).reshape(-1, len(counts))
    found = minimize(
        lambda f: (sizes @ f - shares @ np.log(f), sizes - shares / f),  # its minimum integrates to 1
        np.ones(len(counts)),
        jac=True,
        method="SLSQP",
        bounds=[(1e-12, None)] * len(counts),
        constraints={"type": "ineq", "fun": lambda f: order @ f, "jac": lambda _: order} if pairs else (),
        options={"ftol": 1e-14, "maxiter": 2000},
    )
    return found.x / volumes.sum()


def shell_likelihood(offsets: np.ndarray) -> float:
    """Return the solver's mean log-likelihood over elliptical densities in the plane."""
    scatter = offsets.T @ offsets / len(offsets)
    squares = np.sum(offsets @ np.linalg.inv(scatter) * offsets, axis=1).round(10)
    edges, counts = np.unique(np.maximum(squares, squares[squares > 0].min()), return_counts=True)
    areas = np.pi * np.sqrt(np.linalg.det(scatter)) * np.diff(edges, prepend=0)
    return counts @ np.log(solve(counts, areas, list(itertools.pairwise(range(len(edges)))))) / len(offsets)


def cell_likelihood(offsets: np.ndarray, sides: tuple[int, ...]) -> float:
    """Return the solver's mean log-likelihood over densities that fall along each axis, on the given sides of it."""
    nearest = np.where(offsets == 0, np.inf, np.abs(offsets)).min(axis=0)
    cuts = [np.unique(along) for along in np.maximum(np.abs(offsets), nearest).T]
    cells = list(itertools.product(sides, sides, range(len(cuts[0])), range(len(cuts[1]))))
    homes = np.array(
        [
            (offsets[:, 0] * sx >= 0)
            & (offsets[:, 1] * sy >= 0)
            & (np.maximum(np.abs(offsets), nearest) == (cuts[0][i], cuts[1][j])).all(axis=1)
            for sx, sy, i, j in cells
        ]
    )
    widths, heights = (np.diff(along, prepend=0) for along in cuts)
    pairs = [
        (cells.index((sx, sy, i, j)), cells.index(outer))
        for sx, sy, i, j in cells
        for outer in ((sx, sy, i + 1, j), (sx, sy, i, j + 1))
        if outer in cells
    ]
    levels = solve(
        (homes / homes.sum(axis=0)).sum(axis=1), np.array([widths[i] * heights[j] for *_, i, j in cells]), pairs
    )
    return np.log((homes * levels[:, None]).max(axis=0)).mean()


def likelihood_gap(shape: str, pixels: bool, seed: int) -> float:
    """Return our mean log-likelihood less the solver's, on a small sample. Pixels repeat, and lie on the axes."""
    rng = np.random.default_rng(seed)
    if pixels:
        offsets = np.vstack([rng.binomial(6, 0.5, (24, 2)) - 3.0, [0, 0]])
    else:
        offsets = rng.standard_normal((5 if shape == "orthant" else 8, 2))
    if shape == "monotone":
        offsets = -np.abs(offsets)
    ours = np.log(fit_isopleths(offsets + 7, shape, center=(7, 7))(offsets + 7)).mean()
    if shape == "ellipse":
        return ours - shell_likelihood(offsets)
    return ours - cell_likelihood(offsets, (-1,) if shape == "monotone" else (-1, 1))


def draw() -> None:
    rng = np.random.default_rng(1982)
    normal = rng.standard_normal((100, 2))
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for axes, shape, points in zip(
        figure.subplots(1, 3), SHAPES, (normal, normal, rng.power(3, (100, 2))), strict=True
    ):
        axes.plot(*points.T, ".", color="0.4", markersize=3)
        for index, lines in enumerate(fit_isopleths(points, shape).contours(MASSES)):
            for number, line in enumerate(lines):
                axes.plot(*line.T, color=f"C{index}", label=None if number else f"{MASSES[index]:.0%}")
        axes.set_title(shape)
        axes.set_aspect("equal", "datalim")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", title="mass")
    save_picture(figure, "isopleths")


def main() -> None:
    print("Mean log-likelihood against SLSQP's: the largest gap in 20 samples")
    for shape in SHAPES:
        gaps = [max(abs(likelihood_gap(shape, pixels, seed)) for seed in range(20)) for pixels in (False, True)]
        print(f"{shape}: {gaps[0]:.0e}, and on whole pixels {gaps[1]:.0e}")
    draw()


if __name__ == "__main__":
    main()

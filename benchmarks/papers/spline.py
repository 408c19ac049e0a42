"""The surfaces from shadows of Hatzitheodorou, Jackowski and Papageorgiou (1989, section 5), and a survey's heights."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import BSpline

from napari_shapesmooth import Differences, Slopes, fit_spline

from . import save_picture

TOPO = Path(__file__).parents[3] / "shared" / "reference" / "topo.csv"
# The pieces along x and y, and the lights from each direction.
EXPERIMENTS = [((10, 10), 2), ((20, 10), 4), ((20, 20), 6)]
PROFILE = np.linspace(0, 1, 20_001)  # boundaries are found to within one of these steps
GRID = np.linspace(0, 1, 129)
LINES = 72  # from each direction, dealt in turn to its lights
NOISE = 1 / 256  # one pixel of the paper's camera


@dataclass(frozen=True)
class Surface:
    """The product of two piecewise quadratics, whose second derivatives jump at random."""

    factors: tuple[BSpline, ...]

    @classmethod
    def random(cls, pieces: tuple[int, int], seed: int) -> "Surface":
        rng = np.random.default_rng(seed)
        return cls(tuple(BSpline(np.arange(-2, n + 3) / n, rng.uniform(0, 0.5, n + 2), 2) for n in pieces))

    def on_grid(self) -> np.ndarray:
        return np.outer(self.factors[1](GRID), self.factors[0](GRID))

    def shadows(self, lights: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return each whole shadow's start, end, direction and slope. Lamps stand on all four sides."""
        found = []
        for axis, side in itertools.product((0, 1), (1, -1)):
            profile = self.factors[axis](PROFILE)
            typical = np.std(self.factors[axis](PROFILE, 1)) * self.factors[1 - axis](PROFILE).mean()
            for light, slope in enumerate(typical * np.linspace(0.3, 1, lights)):
                for across in (np.arange(light, LINES, lights) + 0.5 + side / 4) / LINES:
                    above_ray = profile[::side] * self.factors[1 - axis](across) + slope * PROFILE
                    changes = np.diff((above_ray < np.maximum.accumulate(above_ray)).astype(int))
                    for ends in zip(np.flatnonzero(changes > 0), np.flatnonzero(changes < 0), strict=False):
                        if ends[0] > 0:  # otherwise the frame cuts the shadow
                            pairs = [*((PROFILE[::side][end], across) for end in ends), (side, 0)]
                            found.append([*np.array(pairs)[:, :: (-1) ** axis].ravel(), slope])
        table = np.array(found)
        return table[:, :2], table[:, 2:4], table[:, 4:6], table[:, 6]


def reconstruct(surface: Surface, lights: int, smoothing: str | float, noise: float = 0) -> np.ndarray:
    """Return heights on the grid, from shadows whose boundaries are moved along their lines by `noise`."""
    starts, ends, directions, slopes = surface.shadows(lights)
    shifts = np.random.default_rng(1989).normal(0, noise, (2, len(starts), 1)) * directions
    starts, ends = starts + shifts[0], ends + shifts[1]
    drops = slopes * ((ends - starts) * directions).sum(axis=1)
    # Moving a boundary changes the slope there by the curvature, and the drop by the slope: their ratio is a length.
    length = np.median(drops / slopes) / 4
    fit = fit_spline(
        slopes=Slopes(starts, directions, -slopes, weights=length**2),
        differences=Differences(starts, ends, drops),
        kernel="tensor",
        smoothing=smoothing,
    )
    return fit.on_grid(GRID, GRID)


def errors(surface: Surface, heights: np.ndarray) -> list[float]:
    """Return the error's standard deviation over the surface's: for heights, slopes, and heights off the margin."""
    truth, inner = surface.on_grid(), np.abs(GRID - 0.5) < 0.4
    views = (np.asarray, np.gradient, lambda picture: picture[inner][:, inner])
    return [np.std(view(heights - truth)) / np.std(view(truth)) for view in views]


def fit_coarsely() -> None:
    if not TOPO.exists():
        print("Skipped the survey: it needs ../shared/reference/topo.csv.")
        return
    table = np.genfromtxt(TOPO, delimiter=",", names=True)
    points = np.column_stack([table["x"], table["y"]])
    for rule in ("gcv", "ml"):
        fit = fit_spline(points, table["z"], smoothing=rule)
        gap = np.abs(fit(points) - table[f"fit_{rule}"]).max()
        print(f"CoarseFit by {rule}: {fit.dof:.2f} degrees of freedom, within {gap:.4f} of fields::Tps")


def main() -> None:
    fit_coarsely()
    print("Error over standard deviation, the mean of three surfaces: [heights, slopes, heights off the margin]")
    cases = {"exact boundaries": (0, 0), "noisy, no smoothing": (0, NOISE), "noisy, GCV": ("gcv", NOISE)}
    figure = Figure(figsize=(9, 7.2), layout="constrained")
    for row, (pieces, lights) in zip(figure.subplots(3, 4), EXPERIMENTS, strict=True):
        surfaces = [Surface.random(pieces, seed) for seed in range(3)]
        pictures = {f"{np.prod(pieces)} pieces, {lights} lights": surfaces[0].on_grid()}
        for name, case in cases.items():
            heights = [reconstruct(surface, lights, *case) for surface in surfaces]
            means = np.mean(list(map(errors, surfaces, heights)), axis=0)
            print(f"{np.prod(pieces)} pieces, {lights} lights, {name}: {means.round(2)}")
            pictures[name] = heights[0]
        reach = 3 * surfaces[0].on_grid().std()
        for axes, (name, picture) in zip(row, pictures.items(), strict=True):
            levels = np.linspace(-reach, reach, 13)
            axes.contourf(GRID, GRID, picture - np.median(picture), levels, extend="both", antialiased=False)
            axes.set(title=name, xticks=[], yticks=[], aspect="equal")
    save_picture(figure, "spline-shadows")


if __name__ == "__main__":
    main()

"""The spline against R's mgcv and fields, and its time and memory on a million points."""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from napari_shapesmooth import fit_spline

from .peers import best_time, has_r, print_ratio, time_r


def ridge(points: np.ndarray) -> np.ndarray:
    """The test function of Koenker and Mizera's Table 5.1."""

    def bowl(x: float, y: float) -> np.ndarray:
        return np.exp(8 * ((points - (x, y)) ** 2).sum(axis=1))

    return 40 * bowl(0.5, 0.5) / (bowl(0.2, 0.7) + bowl(0.7, 0.2))


def sample(n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    points = rng.random((n, 2))
    return points, ridge(points) + rng.standard_normal(n)


def compare(n: int, package: str, peer: str, target: str) -> None:
    points, values = sample(n)
    ours, fit = best_time(lambda: fit_spline(points, values))
    print(f"Spline, n = {n:,}: {ours:.3f} s, squared error {np.mean((fit(points) - ridge(points)) ** 2):.4f}")
    if has_r(package):
        arrays = {"x": points[:, 0], "y": points[:, 1], "z": values}
        theirs, fitted = time_r(package, f"fit <- {peer}", arrays, result="fitted(fit)")
        print(f"{package}, n = {n:,}: squared error {np.mean((fitted - ridge(points)) ** 2):.4f}")
        print_ratio(f"Spline with GCV, n = {n:,}", ours, f"{package}::{peer}", theirs, target)


def fit_a_million() -> tuple[float, float, float]:
    """Return the seconds, the squared error and this process's peak memory in GiB."""
    points, values = sample(1_000_000)
    seconds, fit = best_time(lambda: fit_spline(points, values), repeats=1)
    error = np.mean((fit(points) - ridge(points)) ** 2)
    return seconds, error, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main() -> None:
    compare(10_000, "mgcv", "gam(z ~ te(x, y, k = 12))", ">= 12 x as fast, squared error <= 0.012")
    errors = [np.mean((fit_spline(p, z)(p) - ridge(p)) ** 2) for p, z in (sample(10_000, seed) for seed in range(20))]
    print(f"Spline, n = 10,000, 20 samples: mean squared error {np.mean(errors):.4f}, worst {max(errors):.4f}")
    compare(1_600, "fields", "Tps(cbind(x, y), z)", ">= 10 x as fast")
    # A child of the small fork server does not inherit the peak memory of this process.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        seconds, error, peak = pool.submit(fit_a_million).result()
    print(f"Spline, n = 1,000,000: {seconds:.1f} s, squared error {error:.5f}, peak {peak:.2f} GiB (target: <= 2 GiB)")


if __name__ == "__main__":
    main()

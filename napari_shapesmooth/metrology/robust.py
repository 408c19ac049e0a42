"""Least squares that leaves out what does not belong: dust, pits, a feature on its ground."""

from collections.abc import Callable

import numpy as np

# The standard deviation of normal errors, over the median of their sizes.
MEDIAN_TO_DEVIATION = 1.4826
# A point this many deviations off is an outlier. Plain roughness has next to none, and so gets plain least squares.
OUTLIER = 4.0
# Of this many exact fits to a few points, one is nearly sure to miss every outlier, if under half of the points are.
TRIALS = 300
# The trials are judged on this many points.
TRIAL_POINTS = 2000
MOST_ROUNDS = 12


def deviation(residuals: np.ndarray) -> float:
    """The standard deviation about zero, which outliers do not swell."""
    return MEDIAN_TO_DEVIATION * float(np.median(np.abs(residuals)))


def fit_linear(design: np.ndarray, values: np.ndarray, outlier: float = OUTLIER) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients and the inliers. It starts from the least median of squares (Rousseeuw, 1984)."""
    random = np.random.default_rng(0)
    subsets = random.integers(len(values), size=(TRIALS, design.shape[1]))
    trials = (np.linalg.pinv(design[subsets]) @ values[subsets, None])[..., 0]
    judges = random.permutation(len(values))[:TRIAL_POINTS]
    medians = np.median(np.abs(trials @ design[judges].T - values[judges]), axis=1)

    def refit(_: np.ndarray, kept: np.ndarray) -> np.ndarray:
        rows = design[kept]
        return np.linalg.lstsq(rows.T @ rows, rows.T @ values[kept])[0]

    return reject_outliers(trials[np.argmin(medians)], lambda fit: values - design @ fit, refit, outlier)


def reject_outliers(
    fit: np.ndarray,
    residuals: Callable[[np.ndarray], np.ndarray],
    refit: Callable[[np.ndarray, np.ndarray], np.ndarray],
    outlier: float = OUTLIER,
) -> tuple[np.ndarray, np.ndarray]:
    """Repeat ``refit(fit, inliers)`` until the inliers stay the same. Returns the fit and the inliers."""
    inliers = np.zeros(0, bool)
    for _ in range(MOST_ROUNDS):
        sizes = np.abs(residuals(fit))
        within = sizes <= outlier * deviation(sizes) + 1e-9 * sizes.max()
        if np.array_equal(within, inliers):
            break
        inliers = within
        fit = refit(fit, inliers)
    return fit, inliers

"""Clusters are found where gaps part the points, and nowhere else."""

import warnings

import numpy as np
import pytest

from napari_shapesmooth import InputWarning, find_clusters, fit_isopleths

ONE_PEAK = {
    "normal": lambda rng, n: rng.normal(size=(n, 2)) @ [[3, 2.8], [0, 0.5]],
    "uniform": lambda rng, n: rng.random((n, 2)) * [1, 1e6],
    "skewed": lambda rng, n: rng.lognormal(size=(n, 2)),
    "heavy tails": lambda rng, n: rng.standard_t(2, (n, 2)),
    "rounded": lambda rng, n: np.rint(2 * rng.normal(size=(n, 2))),
    "one axis rounded": lambda rng, n: np.column_stack([rng.integers(4, size=n), rng.normal(size=n)]),
}


@pytest.mark.parametrize("count", [12, 300, 20_000])
@pytest.mark.parametrize("name", ONE_PEAK)
def test_one_peak_is_one_cluster(name, count):
    assert not find_clusters(ONE_PEAK[name](np.random.default_rng(0), count)).any()


@pytest.mark.parametrize(
    ("sizes", "centres"),
    [([30, 25], [[0, 0], [10, 3]]), ([900, 600], [[0, 0], [5, 0]]), ([900, 300, 60], [[0, 0], [9, 9], [60, 0]])],
)
def test_each_point_goes_to_its_own_cluster(sizes, centres):
    true = np.repeat(range(len(sizes)), sizes)
    points = np.random.default_rng(0).normal(size=(len(true), 2)) + np.array(centres)[true]
    assert np.mean(find_clusters(points) == true) > 0.98


@pytest.mark.parametrize("count", [60, 20_000])
def test_a_fit_across_a_gap_warns_and_a_fit_of_each_cluster_does_not(count):
    points = np.random.default_rng(0).normal(size=(count, 2))
    points[-count // 3 :] += 10
    with pytest.warns(InputWarning, match="2 clusters"):
        fit_isopleths(points)
    with warnings.catch_warnings(action="error", category=InputWarning):
        fit_isopleths(points[find_clusters(points) == 1])

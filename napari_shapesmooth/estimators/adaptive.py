"""Two-stage sampling of a function on [0, 1] that spends its points where the function is rough."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError
from .data import Floats, as_values, require_count

# Points are whole numbers of steps. With no `delta`, steps are so small that the interval is continuous in effect.
FINEST_STEPS = 2**40
# Neighbours in a cluster are at most this many times 1/n apart. A small n then starts from an even grid, which no jump
# can hide from, and a large n from the tight clusters that the theory asks for.
CLUSTER_SPACING = 4
# The density's integral is tabulated at this many places between two clusters, which is far finer than its accuracy.
TABLE_STEPS = 64

Ticks = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Design:
    """The observations of a function: `values` at the increasing `points`, which run from 0 to 1."""

    points: Floats
    values: Floats

    def __call__(self, t: ArrayLike) -> Floats:
        """Predict the function by linear interpolation. Outside [0, 1] it keeps the value at the nearer end."""
        return np.interp(np.asarray(t, dtype=float), self.points, self.values)

    @property
    def integral(self) -> float:
        """The integral over [0, 1], by the trapezoid rule."""
        return float(np.trapezoid(self.values, self.points))


def adaptive_sample(
    observe: Callable[[Floats], ArrayLike], n: int, norm: float | str = 2, *, delta: float | None = None
) -> Design:
    """Observe a function at `n` points of [0, 1], more of them where it is rough.

    The first stage observes 0, 1 and k clusters of k + 1 points, with k near the cube root of n. The second places the
    rest with a density that follows the clusters' roughness. A flat function is sampled about evenly.

    Parameters
    ----------
    observe : callable
        Takes an increasing array of t and returns one value for each. It is called at most twice, and sees no t twice.
    n : int
        The number of points in all, at least 2. There are fewer only if `delta` leaves no room for them.
    norm : float or 'integral', optional
        The error to make small: p >= 1 for the L_p norm of the reconstruction, or that of the integral.
    delta : float, optional
        The smallest useful step. Every point is then a multiple of ``1 / floor(1 / delta)``. For m rows of pixels give
        ``1 / (m - 1)``, and ``round(t * (m - 1))`` is a row.

    Returns
    -------
    design : Design
        Its increasing ``points`` and their ``values``, both (n,), and the ``integral``. Called on t, it interpolates.

    References
    ----------
    T. Müller-Gronbach and K. Ritter (1998), Spatial adaption for predicting random functions.

    Examples
    --------
    >>> design = adaptive_sample(lambda t: t**2, 200, norm="integral")
    >>> len(design.points), round(design.integral, 3)
    (200, 0.333)
    """
    power = _power(norm)
    if not isinstance(n, Integral):
        raise InputError(f"n must be a whole number, not {n!r}")
    require_count(n, 2)
    if delta is not None and not 0 < delta <= 1:
        raise InputError(f"delta must be above 0 and at most 1, not {delta!r}")
    steps = FINEST_STEPS if delta is None else math.floor(min((1 + 1e-13) / delta, FINEST_STEPS))
    n = min(n, steps + 1)

    def look(ticks: Ticks) -> Floats:
        return as_values(observe(ticks / steps), len(ticks), "the observed values")

    k = round(n ** (1 / 3))
    if 2 * (k * (k + 1) + 2) > n or n > steps:  # the first stage would take over half, or every step is taken
        ticks = np.rint(np.linspace(0, steps, n)).astype(np.int64)
        return Design(ticks / steps, look(ticks))

    first = np.concatenate([[0], _clusters(k, n, steps), [steps]])
    seen = look(first)
    centres = first[1:-1].reshape(k, k + 1).mean(axis=1)
    second = _fill_gaps(first, centres, _roughness(seen[1:-1].reshape(k, k + 1), power), n - len(first))
    ticks, values = np.concatenate([first, second]), np.concatenate([seen, look(second)])
    order = np.argsort(ticks)
    return Design(ticks[order] / steps, values[order])


def _power(norm: float | str) -> float:
    """Return the power of the local roughness that the best density of points is proportional to."""
    if norm == "integral":
        return 2 / 3
    if isinstance(norm, Real) and float(norm) >= 1:
        return 1 / (1 / 2 + 1 / float(norm))
    raise InputError(f'norm must be a number of at least 1 or "integral", not {norm!r}')


def _clusters(k: int, n: int, steps: int) -> Ticks:
    """Return k clusters of k + 1 evenly spaced ticks, centred on (2i - 1) / 2k and clear of each other and the ends."""
    spacing = max(1, min(CLUSTER_SPACING * steps // n, steps // (k * (k + 1))))
    starts = np.rint((np.arange(k) + 0.5) * steps / k - k * spacing / 2).astype(np.int64)
    return (starts[:, None] + spacing * np.arange(k + 1)).ravel()


def _roughness(clusters: Floats, power: float) -> Floats:
    """Estimate the local Hölder constant to the given power in each cluster, up to a factor that all share.

    The floor, 1/k of the mean, keeps points in a region whose cluster was calm by chance, whatever the values' unit.
    """
    jumps = np.abs(np.diff(clusters))
    if not jumps.any():
        return np.ones(len(clusters))
    estimates = ((jumps / jumps.max()) ** power).mean(axis=1)
    return np.maximum(estimates, estimates.mean() / len(estimates))


def _fill_gaps(first: Ticks, centres: Floats, roughness: Floats, count: int) -> Ticks:
    """Return `count` new ticks that, with the `first`, cut the interpolated roughness into nearly equal masses."""
    table = np.linspace(0, first[-1], TABLE_STEPS * len(centres) + 1)
    density = np.interp(table, centres, roughness)
    cumulative = np.append(0, np.cumsum(np.diff(table) * (density[1:] + density[:-1]) / 2))  # SciPy's is slow to load.
    masses = np.interp(first, table, cumulative)
    shares = _apportion(np.diff(masses), np.diff(first) - 1, count)
    gaps = np.repeat(np.arange(len(shares)), shares)
    ranks = np.arange(count) - (np.cumsum(shares) - shares)[gaps]
    wanted = np.interp(masses[gaps] + (ranks + 1) * (np.diff(masses) / (shares + 1))[gaps], cumulative, table)
    # Less its rank, a strictly increasing sequence of whole numbers is just a non-decreasing one.
    slack = np.clip(np.rint(wanted).astype(np.int64) - ranks, first[gaps] + 1, first[gaps + 1] - shares[gaps])
    return np.maximum.accumulate(slack) + ranks


def _apportion(masses: Floats, room: Ticks, count: int) -> Ticks:
    """Give `count` points, one by one, to the gap with room where one more lowers the error most.

    A gap of mass w that is cut into j pieces has an error of w^2 / j.
    """
    shares = np.zeros(len(masses), dtype=np.int64)
    queue = [(-(masses[gap] ** 2) / 2, gap) for gap in np.flatnonzero(room)]
    heapq.heapify(queue)
    for _ in range(count):
        _, gap = heapq.heappop(queue)
        shares[gap] += 1
        if shares[gap] < room[gap]:
            heapq.heappush(queue, (-(masses[gap] ** 2) / ((shares[gap] + 1.0) * (shares[gap] + 2.0)), gap))
    return shares

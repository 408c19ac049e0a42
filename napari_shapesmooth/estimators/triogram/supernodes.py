"""L D L' of a sparse matrix by supernodes: runs of columns of L that have the same rows, and so act as dense blocks.

E. Ng and B. Peyton (1993), Block sparse Cholesky algorithms on advanced uniprocessor computers: the sup-col method.
Here it looks right: a supernode updates all later columns at once, while its own are in the processor's cache.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...common.compiled import kernel, pasted
from ..data import Floats

# Numba tests a signed index for counting from the end, which keeps vector instructions out. So all here are unsigned.
Indices = NDArray[np.uint32]
unsigned: Any = np.uint64
ONE = unsigned(1)
TWO = unsigned(2)
THREE = unsigned(3)
FOUR = unsigned(4)


class Pattern(NamedTuple):
    """Where L has entries below its diagonal.

    ``starts`` and ``rows`` are its compressed columns, and ``lasts`` has the last column of each supernode. Each pair
    of a supernode's rows updates one entry of L, and ``places`` lists those in the order in which they are needed.
    """

    starts: Indices
    rows: Indices
    lasts: Indices
    places: Indices

    @classmethod
    def of(cls, lower: sparse.csc_matrix) -> "Pattern":
        """Find the supernodes of a factor whose rows are sorted."""
        counts = np.diff(lower.indptr).astype(np.intp)
        parents = np.append(lower.indices, -1)[lower.indptr[:-1]]
        goes_on = (parents == np.arange(len(counts)) + 1) & (counts == np.append(counts[1:], 0) + 1)
        lasts = np.flatnonzero(~goes_on)
        places = np.empty((counts[lasts] * (counts[lasts] - 1) // 2).sum(), np.uint32)
        pattern = cls(lower.indptr.astype(np.uint32), lower.indices.astype(np.uint32), lasts.astype(np.uint32), places)
        _find_places(pattern)
        return pattern


@kernel
def _find_places(pattern: Pattern) -> None:
    starts, rows, lasts, places = pattern
    found = unsigned(0)
    for last in lasts:
        end = unsigned(starts[last + ONE])
        for upper in range(unsigned(starts[last]), end):
            at = unsigned(starts[rows[upper]])
            for below in range(upper + ONE, end):
                while rows[at] != rows[below]:
                    at += ONE
                places[found] = at
                found += ONE
                at += ONE


@pasted
def _add_shares(lower: Floats, pivots: Floats, ends: Indices, first: int, stop: int, tail: int, total: Floats) -> float:
    """Add to `total` what some columns of a supernode take from the column whose row has `tail` entries below it.

    Return what they take from its pivot. They are summed as dense vectors, four at a time.
    """
    from_pivot = 0.0
    k = first
    while k + FOUR <= stop:
        a = ends[k] - tail
        b = ends[k + ONE] - tail
        c = ends[k + TWO] - tail
        d = ends[k + THREE] - tail
        p = lower[a - ONE] * pivots[k]
        q = lower[b - ONE] * pivots[k + ONE]
        r = lower[c - ONE] * pivots[k + TWO]
        s = lower[d - ONE] * pivots[k + THREE]
        from_pivot += p * lower[a - ONE] + q * lower[b - ONE] + r * lower[c - ONE] + s * lower[d - ONE]
        for i in range(tail):
            total[i] += p * lower[a + i] + q * lower[b + i] + r * lower[c + i] + s * lower[d + i]
        k += FOUR
    while k < stop:
        a = ends[k] - tail
        p = lower[a - ONE] * pivots[k]
        from_pivot += p * lower[a - ONE]
        for i in range(tail):
            total[i] += p * lower[a + i]
        k += ONE
    return from_pivot


@kernel
def factor(pattern: Pattern, lower: Floats, pivots: Floats) -> None:
    """Turn a matrix's entries, below the diagonal in the `pattern` and on it, into those of L and D, in place."""
    starts, rows, lasts, places = pattern
    ends = starts[1:]
    total = np.zeros(len(pivots))
    first = unsigned(0)
    place = unsigned(0)
    for last in lasts:
        for column in range(first, last + ONE):  # The supernode's own columns.
            start = unsigned(starts[column])
            tail = ends[column] - start
            pivots[column] -= _add_shares(lower, pivots, ends, first, column, tail, total)
            inverse = 1 / pivots[column]
            for i in range(tail):
                lower[start + i] = (lower[start + i] - total[i]) * inverse
                total[i] = 0
        for at in range(unsigned(starts[last]), unsigned(ends[last])):  # The later ones. Only a sum is scattered.
            tail = ends[last] - at - ONE
            share = lower[at] * pivots[last]
            pivots[rows[at]] -= share * lower[at] + _add_shares(lower, pivots, ends, first, unsigned(last), tail, total)
            for i in range(tail):
                lower[places[place + i]] -= total[i] + share * lower[at + ONE + i]
                total[i] = 0
            place += tail
        first = last + ONE


@pasted
def _gather_front(starts: Indices, rows: Indices, first: int, vector: Floats, front: Floats) -> int:
    """Copy the vector's entries at a supernode's `first` column and at that column's rows. Return how many rows."""
    below = unsigned(starts[first + ONE] - starts[first])
    front[0] = vector[first]
    for i in range(below):
        front[i + ONE] = vector[rows[starts[first] + i]]
    return below


@kernel
def solve(pattern: Pattern, lower: Floats, pivots: Floats, vector: Floats) -> None:
    """Divide the `vector` by (I + L) D (I + L)', in place. Each supernode works on a dense copy of its part."""
    starts, rows, lasts, _ = pattern
    front = np.empty(len(vector))
    first = unsigned(0)
    for last in lasts:
        below = _gather_front(starts, rows, first, vector, front)
        for k in range(last + ONE - first):
            start = unsigned(starts[first + k])
            value = front[k]
            for i in range(below - k):
                front[k + ONE + i] -= lower[start + i] * value
        for i in range(below):
            vector[rows[starts[first] + i]] = front[i + ONE]
        first = last + ONE
    for node in range(len(lasts) - 1, -1, -1):
        first = lasts[node - 1] + ONE if node else unsigned(0)
        below = _gather_front(starts, rows, first, vector, front)
        for done in range(lasts[node] + ONE - first):
            k = lasts[node] - first - done
            start = unsigned(starts[first + k])
            value = front[k] / pivots[first + k]
            for i in range(below - k):
                value -= lower[start + i] * front[k + ONE + i]
            front[k] = value
            vector[first + k] = value

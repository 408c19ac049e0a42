"""L D L' of a sparse matrix by supernodes: runs of columns of L that have the same rows, and so act as dense blocks.

E. Ng and B. Peyton (1993), Block sparse Cholesky algorithms on advanced uniprocessor computers: the sup-col method.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...common.compiled import kernel
from ..data import Floats

# Numba tests a signed index for counting from the end, which keeps vector instructions out. So all here are unsigned.
Indices = NDArray[np.uint32]
unsigned: Any = np.uint64


class Pattern(NamedTuple):
    """Where L has entries below its diagonal.

    ``starts`` and ``rows`` are its compressed columns, and ``firsts`` has the first column of each column's supernode.
    Column j is updated by ``sources[source_starts[j] : source_starts[j + 1]]``. Each of those is a supernode's last
    column before j, and has ``tails`` entries below row j.
    """

    starts: Indices
    rows: Indices
    firsts: Indices
    source_starts: Indices
    sources: Indices
    tails: Indices

    @classmethod
    def of(cls, lower: sparse.csc_matrix) -> "Pattern":
        """Find the supernodes of a factor whose rows are sorted."""
        starts = lower.indptr.astype(np.intp)
        counts = np.diff(starts)
        columns = np.arange(len(counts))
        parents = np.append(lower.indices, -1)[starts[:-1]]
        goes_on = (parents == columns + 1) & (counts == np.append(counts[1:], 0) + 1)
        firsts = np.maximum.accumulate(np.where(np.roll(goes_on, 1), 0, columns))
        # Inside a supernode, a column is the last before only the next one.
        reached = np.where(goes_on, 1, counts)
        sources = np.repeat(columns, reached)
        depths = np.arange(len(sources)) - (np.cumsum(reached) - reached)[sources]
        targets = lower.indices[starts[sources] + depths]
        order = np.argsort(targets, kind="stable")
        source_starts = np.searchsorted(targets[order], np.arange(len(starts)))
        tails = counts[sources] - depths - 1
        parts = starts, lower.indices, firsts, source_starts, sources[order], tails[order]
        return cls(*(part.astype(np.uint32) for part in parts))


@kernel
def factor(pattern: Pattern, lower: Floats, pivots: Floats) -> None:
    """Turn a matrix's entries, below the diagonal in the `pattern` and on it, into those of L and D, in place.

    Each column loses a share of every earlier column that has an entry in its row. Those of one supernode are summed
    as dense vectors, four at a time, and only their sum is scattered.
    """
    starts, rows, firsts, source_starts, sources, tails = pattern
    ends = starts[1:]
    losses = np.zeros(len(pivots))
    total = np.zeros(len(pivots))
    shares = np.zeros(len(pivots))
    for column in range(len(pivots)):
        pivot = pivots[column]
        for update in range(source_starts[column], source_starts[column + 1]):
            last = sources[update]
            first = firsts[last]
            tail = unsigned(tails[update])
            for source in range(unsigned(first), last + unsigned(1)):
                entry = lower[ends[source] - tail - unsigned(1)]
                shares[source] = entry * pivots[source]
                pivot -= entry * shares[source]
            odd = first + (last - first) % unsigned(4)
            for k in range(unsigned(first), odd):
                a = ends[k] - tail
                p = shares[k]
                for i in range(tail):
                    total[i] += p * lower[a + i]
            for k in range(int(odd), int(last), 4):
                a = ends[k] - tail
                b = ends[k + 1] - tail
                c = ends[k + 2] - tail
                d = ends[k + 3] - tail
                p = shares[k]
                q = shares[k + 1]
                r = shares[k + 2]
                s = shares[k + 3]
                for i in range(tail):
                    total[i] += p * lower[a + i] + q * lower[b + i] + r * lower[c + i] + s * lower[d + i]
            a = ends[last] - tail
            p = shares[last]
            for i in range(tail):
                losses[rows[a + i]] += total[i] + p * lower[a + i]
                total[i] = 0
        pivots[column] = pivot
        inverse = 1 / pivot
        for at in range(starts[column], ends[column]):
            lower[at] = (lower[at] - losses[rows[at]]) * inverse
            losses[rows[at]] = 0


@kernel
def solve(starts: Indices, rows: Indices, lower: Floats, pivots: Floats, vector: Floats) -> None:
    """Divide the `vector` by (I + L) D (I + L)', in place."""
    for column in range(len(pivots)):
        value = vector[column]
        for at in range(starts[column], starts[column + 1]):
            vector[rows[at]] -= lower[at] * value
    for column in range(len(pivots) - 1, -1, -1):
        value = vector[column] / pivots[column]
        for at in range(starts[column], starts[column + 1]):
            value -= lower[at] * vector[rows[at]]
        vector[column] = value

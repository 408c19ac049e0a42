"""A net of springs over a picture, and how it gives way to a force, by one cycle of multigrid.

The springs stand for the energy's Hessian. Unlike a filter, they can be weak across a cliff and stiff on the ground.
"""

from typing import NamedTuple

import numpy as np

from ...common.compiled import f32, kernel

# Jacobi's damping, and its sweeps before and after the coarser net has its say.
DAMPING = 0.85
SWEEPS = 3
# A block moves as one, which makes its springs twice too stiff for a smooth bend.
SOFTENING = 0.5
# The coarsest net has no side that is longer than this.
COARSEST = 2


class Springs(NamedTuple):
    """The stiffness from each pixel to the next one ``down``, to the next one ``right``, and to a fixed ``level``.

    All are (row, column). A spring that would leave the picture has none.
    """

    down: np.ndarray
    right: np.ndarray
    level: np.ndarray


class Net:
    """Some springs, with the nets of their blocks. As a function it is linear, symmetric and positive."""

    def __init__(self, springs: Springs) -> None:
        rows, columns = springs.level.shape
        self._own = np.s_[1 : rows + 1, 1 : columns + 1]
        # Pictures have an even size, and a rim of pixels that no spring reaches.
        self._shape = (rows + rows % 2 + 2, columns + columns % 2 + 2)
        down, right, level = map(self._with_rim, springs)
        stiffness = level + down + right + np.roll(down, 1, 0) + np.roll(right, 1, 1)
        self._springs = (down, right, stiffness)
        self._yielding = np.divide(f32(DAMPING), stiffness, out=np.zeros_like(stiffness), where=stiffness > 0)
        self._coarser = None
        if max(rows, columns) > COARSEST:
            between_rows = down[2:-1:2, 1:-1:2] + down[2:-1:2, 2:-1:2]
            between_columns = right[1:-1:2, 2:-1:2] + right[2:-1:2, 2:-1:2]
            self._coarser = Net(Springs(SOFTENING * between_rows, SOFTENING * between_columns, _block_sums(level)))

    def __call__(self, force: np.ndarray) -> np.ndarray:
        """About how far each pixel would move."""
        force = self._with_rim(force)
        moved = force * self._yielding
        left = np.zeros_like(force)
        for _ in range(SWEEPS - 1):
            self._relax(force, moved, left)
        if self._coarser is not None:
            _find_imbalance(*self._springs, force, moved, left)
            blocks = self._coarser(_block_sums(left)).repeat(2, axis=1)
            moved[1:-1:2, 1:-1] += blocks
            moved[2:-1:2, 1:-1] += blocks
        for _ in range(SWEEPS):
            self._relax(force, moved, left)
        return moved[self._own]

    def _relax(self, force: np.ndarray, moved: np.ndarray, left: np.ndarray) -> None:
        _find_imbalance(*self._springs, force, moved, left)
        left *= self._yielding
        moved += left

    def _with_rim(self, picture: np.ndarray) -> np.ndarray:
        wider = np.zeros(self._shape, f32)
        wider[self._own] = picture
        return wider


def _block_sums(with_rim: np.ndarray) -> np.ndarray:
    pairs = with_rim[1:-1:2] + with_rim[2:-1:2]
    return pairs[:, 1:-1:2] + pairs[:, 2:-1:2]


@kernel
def _find_imbalance(
    down: np.ndarray, right: np.ndarray, stiffness: np.ndarray, force: np.ndarray, moved: np.ndarray, left: np.ndarray
) -> None:
    """Fill in what is `left` of the force once the pixels have `moved`. All pictures have a rim."""
    for r in range(len(force) - 2):
        for c in range(force.shape[1] - 2):
            upright = down[r, c + 1] * moved[r, c + 1] + down[r + 1, c + 1] * moved[r + 2, c + 1]
            sideways = right[r + 1, c] * moved[r + 1, c] + right[r + 1, c + 1] * moved[r + 1, c + 2]
            held = stiffness[r + 1, c + 1] * moved[r + 1, c + 1]
            left[r + 1, c + 1] = force[r + 1, c + 1] + upright + sideways - held

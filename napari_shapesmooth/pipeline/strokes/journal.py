"""Writing to arrays in a way that can be taken back."""

from typing import Any

import numpy as np

from ...geometry.window import Window


class Journal:
    """What some writes have covered."""

    def __init__(self) -> None:
        self._covered: list[tuple[np.ndarray, np.ndarray]] = []

    @property
    def size(self) -> int:
        """The bytes that it holds."""
        return sum(old.nbytes for _, old in self._covered)

    def write(self, array: np.ndarray, window: Window, values: Any, where: np.ndarray | bool = True) -> None:
        """Write to some pixels of a window of an array's last two axes."""
        view = array[..., *window]
        self._covered.append((view, view.copy()))
        np.copyto(view, values, where=where)

    def take_back(self) -> None:
        while self._covered:
            view, old = self._covered.pop()
            view[...] = old

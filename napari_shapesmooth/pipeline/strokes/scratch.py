"""Keeping the decoded photographs at hand, without the memory that they take."""

import tempfile
import weakref
from typing import Any, cast

import numpy as np

from ...shading.stack import Stack

# A stack of fewer bytes stays in memory.
SMALL = 2**26


class StoredCodes:
    """An array in a temporary file, which has no name and goes when this does. Indexing gives a copy."""

    def __init__(self, codes: np.ndarray) -> None:
        self.shape = codes.shape
        self.dtype = codes.dtype
        self.itemsize = codes.itemsize
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        codes.tofile(self._file)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> np.ndarray:
        # The file is mapped anew each time, or all that was ever read would stay in this process's memory.
        return np.array(np.memmap(self._file, self.dtype, "r", shape=self.shape)[key])


def set_aside(stack: Stack) -> Stack:
    """A large stack in a temporary file. If there is no room for that, it stays as it is."""
    if not isinstance(stack.codes, np.ndarray) or stack.codes.nbytes < SMALL:
        return stack
    try:
        return Stack(cast(np.ndarray, StoredCodes(stack.codes)), stack.peaks)
    except OSError:
        return stack

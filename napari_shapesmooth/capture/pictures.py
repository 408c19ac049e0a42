"""The one picture reader."""

from pathlib import Path

import numpy as np
from PIL import Image


def read_picture(path: Path) -> np.ndarray:
    """The pixels as stored: (row, column) or (row, column, channel)."""
    with Image.open(path) as image:
        return np.asarray(image)

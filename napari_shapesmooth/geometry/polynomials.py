"""Low polynomials over the picture, which describe its overall form. Places are in half-diagonals from its middle."""

import math

import numpy as np

# The powers of (down, right): first the two of the tilt, then those of the bow, up to the fourth degree.
POWERS = np.array([(degree - k, k) for degree in range(1, 5) for k in range(degree + 1)])


def grid_places(shape: tuple[int, ...]) -> np.ndarray:
    """The places of all pixels, as (2, row, column)."""
    return (np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2) / (math.hypot(*shape) / 2)


def _powers(places: np.ndarray) -> np.ndarray:
    square = places[:2] * places[:2]
    return np.stack([np.ones_like(square), places[:2], square, square * places[:2], square * square], axis=-1)


def heights(places: np.ndarray) -> np.ndarray:
    """Each polynomial at (2, ...) places, on a last axis."""
    down, right = _powers(places)
    return down[..., POWERS[:, 0]] * right[..., POWERS[:, 1]]


def slopes(places: np.ndarray) -> np.ndarray:
    """Each polynomial's slopes down and to the right, as (2, ..., polynomial)."""
    down, right = _powers(places)
    a, b = POWERS.T
    return np.array([a * down[..., a - 1] * right[..., b], b * down[..., a] * right[..., b - 1]])


def picture(form: np.ndarray, shape: tuple[int, ...], slope: int | None = None) -> np.ndarray:
    """A sum of the polynomials at every pixel, or its slope along an axis."""
    return np.matmul(*factors(form, shape, slope))


def factors(form: np.ndarray, shape: tuple[int, ...], slope: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The (row, polynomial) and (polynomial, column) matrices whose product is that `picture`."""
    sides = []
    for axis, (size, powers) in enumerate(zip(shape, POWERS.T, strict=True)):
        along = ((np.arange(size) - (size - 1) / 2) / (math.hypot(*shape) / 2))[:, None]
        sides.append(powers * along ** np.maximum(powers - 1, 0) if axis == slope else along**powers)
    return (sides[0] * form).astype(np.float32), sides[1].T.astype(np.float32)

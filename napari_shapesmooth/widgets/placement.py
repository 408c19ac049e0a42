"""Where anyone's layer lies in the viewer: its scale, flips, turn, offset and affine."""

import math
from typing import Any

import numpy as np

from ..common.errors import InputError

# Pixels count as square if their size differs by under this share between any two directions.
NEARLY_SQUARE = 0.005


def placement(layer: Any, ndim: int | None = None) -> dict[str, Any]:
    """The attributes that lay another layer over this one, or over its last `ndim` axes."""
    count = ndim or layer.ndim
    axes = slice(-count, None)
    placed: dict[str, Any] = {name: tuple(getattr(layer, name))[axes] for name in ("scale", "translate", "units")}
    placed["rotate"] = np.asarray(layer.rotate)[axes, axes]
    placed["affine"] = layer.affine.affine_matrix[-count - 1 :, -count - 1 :]
    return placed


def to_world(layer: Any) -> np.ndarray:
    """The 3 x 3 matrix from a layer's (row, column, 1) to the viewer's."""
    corners = np.zeros((3, layer.ndim))
    corners[:2, -2:] = np.eye(2)
    down, right, origin = (np.array(layer.data_to_world(corner))[-2:] for corner in corners)
    return np.vstack([np.column_stack([down - origin, right - origin, origin]), [0, 0, 1]])


def pixel_size(layer: Any) -> float:
    """The side of a square with a pixel's area, in the layer's unit."""
    return float(f"{math.sqrt(abs(np.linalg.det(to_world(layer)))):.12g}")


def require_square(layer: Any, advice: str = "Resample it first.") -> None:
    longer, shorter = np.linalg.svd(to_world(layer)[:2, :2], compute_uv=False)
    if longer > (1 + NEARLY_SQUARE) * shorter:
        raise InputError(
            f"The pixels of the layer {layer.name!r} are not square, but {longer:.4g} by {shorter:.4g}. {advice}"
        )


def is_upright(matrix: np.ndarray) -> bool:
    """Whether a matrix like that of `to_world` neither flips nor turns."""
    linear = matrix[:2, :2]
    return bool(np.allclose(linear / np.abs(linear).max(), np.eye(2), atol=2 * NEARLY_SQUARE))


def stored_azimuths(layer: Any, azimuths: np.ndarray) -> np.ndarray:
    """The azimuths in a layer's own array, of directions that have these `azimuths` in the viewer."""
    angles = np.radians(azimuths)
    down, right = np.linalg.solve(to_world(layer)[:2, :2], [-np.sin(angles), np.cos(angles)])
    return np.degrees(np.arctan2(-down, right))


def full_size(layer: Any) -> Any:
    return layer.data[0] if layer.multiscale else layer.data


def leading_shape(layer: Any) -> tuple[int, ...]:
    """The lengths of an Image's or a Labels' axes before its rows and columns. One at most counts the photographs."""
    leading = tuple(full_size(layer).shape[: layer.ndim - 2])
    if sum(length > 1 for length in leading) > 1:
        raise InputError(
            f"The layer {layer.name!r} has the shape {full_size(layer).shape}, which is more than one stack. "
            "Split it, so that one axis counts the photographs."
        )
    return leading

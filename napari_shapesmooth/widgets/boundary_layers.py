"""Boundaries as the data of a Points and a Vectors layer, with their table as features, and the way back."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..shadows.boundaries import Boundaries
from .draft import DraftCapture
from .parts.plot import ORANGE


def boundary_points(
    found: Boundaries, draft: DraftCapture, leading: tuple[int, ...], pen: float
) -> tuple[np.ndarray, dict[str, Any]]:
    """Each start and end in a stack with these `leading` axes before its rows and columns.

    Two features say which ``tip`` of which ``shadow`` it is.
    """
    tips = np.stack([found.starts, found.ends], axis=1)
    shadows, ends = np.nonzero(np.isfinite(tips[..., 0]))
    features = {"shadow": shadows, "tip": np.where(ends, "end", "start")} | _table(found, draft, shadows)
    colours = {"face_color": np.where(ends, "#ffffff", ORANGE).tolist()} if len(ends) else {}
    places = _in_stack(found.photographs[shadows], tips[shadows, ends], leading)
    return places, {"features": features, "size": 1.6 * pen} | colours


def gradient_vectors(
    found: Boundaries, draft: DraftCapture, leading: tuple[int, ...], pen: float
) -> tuple[np.ndarray, dict[str, Any]]:
    """An arrow from each start, down the slope that the light grazes."""
    shadows = np.flatnonzero(np.isfinite(found.starts[:, 0]) & (found.weights > 0))
    arrows = np.zeros((len(shadows), 2, len(leading) + 2))
    arrows[:, 0] = _in_stack(found.photographs[shadows], found.starts[shadows], leading)
    arrows[:, 1, -2:] = 5 * pen * found.gradients(draft.capture().frame)[0][shadows]
    return arrows, {"features": {"shadow": shadows} | _table(found, draft, shadows)}


def edited_boundaries(found: Boundaries, places: np.ndarray, features: Any) -> Boundaries:
    """The boundaries with their tips where the points are now. A shadow that has lost a point has no weight.

    A point that the user has added takes the features of another, and is ignored.
    """
    if not {"shadow", "tip"} <= set(features):
        raise InputError("The boundary points have lost their features 'shadow' and 'tip'. Find the boundaries again.")
    before = np.stack([found.starts, found.ends], axis=1).reshape(-1, 2)
    slots = 2 * features["shadow"].to_numpy(float, na_value=np.nan) + (features["tip"] == "end").to_numpy(bool)
    known = np.flatnonzero(np.isin(slots, np.flatnonzero(np.isfinite(before[:, 0]))))
    taken, first = np.unique(slots[known].astype(int), return_index=True)
    tips = np.full_like(before, np.nan)
    tips[taken] = places[known[first], -2:]
    whole = (np.isfinite(tips) == np.isfinite(before)).reshape(-1, 4).all(axis=1)
    return replace(found, starts=tips[::2], ends=tips[1::2], weights=found.weights * whole)


def _in_stack(photographs: np.ndarray, pixels: np.ndarray, leading: tuple[int, ...]) -> np.ndarray:
    return np.column_stack([*np.unravel_index(photographs, leading), pixels]) if leading else pixels


def _table(found: Boundaries, draft: DraftCapture, rows: np.ndarray) -> dict[str, np.ndarray]:
    table = found.table(draft.capture().frame, draft.names, draft.camera.unit)
    return {name: column[rows] for name, column in table.items()}

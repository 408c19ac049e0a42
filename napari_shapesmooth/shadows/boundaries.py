"""Boundary and gradient data: where each shadow starts and ends on each sampling line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import ndimage

from ..common.errors import InputError
from ..common.parallel import SILENT, Progress, each
from ..common.settings import Settings
from ..estimators.data import require_spread
from ..geometry.frame import Frame
from ..geometry.rays import Pencil
from .masks import Masks
from .sampling import Stretches, sample_mask


@dataclass(frozen=True, eq=False)
class Boundaries:
    """One row for each shadow on each sampling line. ``starts`` (nearer the lamp) and ``ends`` are (row, column).

    A start or an end is NaN where the picture's edge, or ignored pixels, cut the shadow. ``weights`` run from 0 to 1.
    ``stretches`` holds all that the lines saw, cut shadows and light included. A fit needs it; the table lacks it.
    """

    photographs: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    stretches: Stretches = field(default_factory=lambda: Stretches.join([]))

    @classmethod
    def of(cls, stretches: Stretches) -> "Boundaries":
        """The shadows among these stretches that have a start, an end or both."""
        shadows = stretches.take(stretches.dark & stretches.closed.any(axis=1))
        tips = np.where(shadows.closed[..., None], shadows.tips, np.nan)
        return cls(shadows.photographs, tips[:, 0], tips[:, 1], shadows.weights, stretches)

    def __len__(self) -> int:
        return len(self.photographs)

    @property
    def points(self) -> np.ndarray:
        """The (row, column) of every start and end that was seen."""
        tips = np.concatenate([self.starts, self.ends])
        return tips[np.isfinite(tips[:, 0])]

    def contours(self, mass: Sequence[float] = (0.5, 0.9), shape: str = "ellipse") -> dict[float, list[np.ndarray]]:
        """Where a surface has evidence: closed (row, column) lines round each share of the boundary points' density.

        Ellipses are the default because orthants grow spikes along their axes when the points lie on a rim. There are
        no lines if the points are too few, or all on one line. Each cluster of points has its own.
        """
        from ..estimators.isopleths import find_clusters, fit_one_peak  # SciPy's optimisers are slow to load.

        points = self.points
        try:
            require_spread(points)
        except InputError:
            return {}
        labels = find_clusters(points)
        outlines = [fit_one_peak(points[labels == k], shape).contours(mass) for k in range(labels.max() + 1)]
        return {share: [line for outline in outlines for line in outline[k]] for k, share in enumerate(mass)}

    def gradients(self, frame: Frame, relief: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """At each start, whose `relief` is given, the unit (row, column) away from the lamp and the fall a pixel."""
        return frame.ray_descent(self.photographs, self.starts, relief)

    def table(
        self, frame: Frame, names: Sequence[str], unit: str, height: np.ndarray | None = None
    ) -> dict[str, np.ndarray]:
        """The columns of ``boundaries.csv``, with NaN for what a cut shadow does not tell.

        x and y name a place in the picture by the point of the ground that lies behind it. Length, slope and drop are
        those of the ray in space. With a near lamp or a pinhole they depend on the start's `height`, or else on 0.
        """
        top = np.zeros(len(self))
        if height is not None:
            seen = np.nan_to_num(self.starts).T
            top = frame.relief(ndimage.map_coordinates(height, seen, float, order=1, mode="nearest"))
        away, fall = self.gradients(frame, top)

        def run_and_drop(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Along the ray from each start to these pixels, in the capture's unit."""
            low = top - fall * np.hypot(*(pixels - self.starts).T)
            run = frame.xy(pixels).T / (1 + low * frame.convergence)
            run -= frame.xy(self.starts).T / (1 + top * frame.convergence)
            return np.hypot(*run), frame.height(top) - frame.height(low)

        length, drop = run_and_drop(self.ends)
        step, step_drop = run_and_drop(self.starts + away)
        start_x, start_y = frame.xy(self.starts).T
        end_x, end_y = frame.xy(self.ends).T
        return {
            "photograph": np.array(names, object)[self.photographs],
            f"start_x_{unit}": start_x,
            f"start_y_{unit}": start_y,
            f"end_x_{unit}": end_x,
            f"end_y_{unit}": end_y,
            f"length_{unit}": length,
            f"slope_{unit}_per_{unit}": step_drop / step,
            f"drop_{unit}": drop,
            "weight": self.weights,
        }

    @classmethod
    def from_table(cls, frame: Frame, names: Sequence[str], columns: Mapping[str, Any]) -> "Boundaries":
        """Read back what `table` gave. Cells may be numbers or text, and an empty one is NaN."""

        def column(stem: str) -> np.ndarray:
            for name, cells in columns.items():
                if name == stem or name.startswith(f"{stem}_"):
                    return np.asarray(cells)
            raise InputError(f"the boundaries have no column {stem}")

        def numbers(stem: str) -> np.ndarray:
            cells = column(stem)
            try:
                return cells.astype(float) if cells.dtype.kind in "fi" else np.array([float(c or "nan") for c in cells])
            except ValueError as error:
                raise InputError(f"the boundaries' column {stem} must hold numbers: {error}") from error

        order = {name: k for k, name in enumerate(names)}
        try:
            photographs = np.array([order[str(name)] for name in column("photograph")], int)
        except KeyError as error:
            raise InputError(f"the boundaries name {error}, which is not one of the photographs") from error
        starts = np.column_stack([numbers("start_x"), numbers("start_y")])
        ends = np.column_stack([numbers("end_x"), numbers("end_y")])
        return cls(photographs, frame.pixels(starts), frame.pixels(ends), numbers("weight"))


def every_line(shape: tuple[int, int]) -> int:
    """Enough sampling lines for them to be a pixel apart, in any direction."""
    return min(2 * sum(shape), 10**5)


def photograph_boundaries(
    lit: np.ndarray, confidence: np.ndarray, frame: Frame, photograph: int, settings: Settings
) -> Boundaries:
    """The boundaries in one photograph, from its two planes of `Masks`."""
    return Boundaries.of(sample_mask(lit, confidence, Pencil(frame, photograph), photograph, settings))


def find_boundaries(masks: Masks, frame: Frame, settings: Settings, progress: Progress = SILENT) -> Boundaries:
    """The boundaries in every photograph, on ``settings.lines`` sampling lines each."""

    def sample(k: int) -> Stretches:
        return sample_mask(masks.lit[k], masks.confidence[k], Pencil(frame, k), k, settings)

    return Boundaries.of(Stretches.join(each(sample, range(len(masks)), progress)))

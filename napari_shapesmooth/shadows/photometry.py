"""Shadows from the whole stack: fit each pixel's material, then judge each photograph against it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..capture.frame import Frame
from ..capture.rays import cast_light
from ..capture.scales import enlarge
from ..compiled import f32
from ..work import SILENT, Progress, each
from .masks import Masks
from .material import BOUNCED, NOISE, Material, fit_rows
from .stack import Stack, respond
from .verdict import judge_rows, settle_edges

# Pixels in one task of fitting: enough to hide the call, and few enough to keep the progress bar moving.
BATCH = 2**14
# Rows that are judged at once.
BAND = 64


@dataclass(frozen=True, eq=False)
class Calibration:
    """What all pixels share. ``gains`` are the lamps' strengths, and ``ambient`` is the light in a shadow as a share of
    a lamp's. ``undo`` says that the photographs did not need the sRGB decoding that they got, and ``bright`` is the
    value of a bright pixel after that.
    """

    gains: np.ndarray
    ambient: float
    undo: bool
    bright: float


@dataclass(frozen=True, eq=False)
class Expectation:
    """What is believed before looking, on a grid `factor` times coarser than the photographs.

    ``chances`` is (light, row, column): how likely each lamp is to reach, from 1 to 255, or 0 to ignore the pixel.
    ``metal`` is the share of each pixel's surroundings that shines more than it scatters.
    """

    chances: np.ndarray
    relief: np.ndarray
    metal: np.ndarray
    factor: int = 1


class Verdict(NamedTuple):
    """Of some pixels of one photograph: the light ``seen``, the ``lit`` share and the ``confidence`` in it, the
    ``direct`` light that the lamp would add if it reached, and the ``shade`` that is there anyway.
    """

    seen: np.ndarray
    lit: np.ndarray
    confidence: np.ndarray
    direct: np.ndarray
    shade: np.ndarray


@dataclass(frozen=True, eq=False)
class Photometry:
    """A stack, with all that is needed to explain it."""

    stack: Stack
    frame: Frame
    calibration: Calibration
    expectation: Expectation

    @cached_property
    def tables(self) -> np.ndarray:
        return f32(self.stack.tables(self.calibration.undo) / self.calibration.bright)

    @cached_property
    def lamps(self) -> np.ndarray:
        """Each lamp's place, its strength at unit distance, and the ambient light that goes with it."""
        places = self.frame.lamps_from_centre
        distances = (places**2).sum(1)
        strengths = self.calibration.gains * distances.mean()
        level = strengths * places[:, 2] / distances**1.5
        return f32(np.column_stack([places, strengths, 1 - BOUNCED + BOUNCED * level / level.mean()]))

    @property
    def optics(self) -> tuple:
        return tuple(f32([*self.frame.centre, self.frame.convergence, self.frame.near]))

    def fit(self, progress: Progress = SILENT) -> np.ndarray:
        """Every pixel's `Material`, as a picture for each of its fields."""
        believed, known = self.expectation, self.calibration
        white = 0.97 * respond(np.maximum(self.stack.peaks.max(), 1), known.undo) / known.bright
        materials = np.empty((len(Material._fields), *self.frame.shape), f32)
        scene = (self.stack.codes, self.tables, self.lamps, self.optics, f32(known.ambient), f32(white))
        prior = (believed.chances, believed.relief, believed.metal, believed.factor)
        rows, step = self.frame.shape[0], max(BATCH // self.frame.shape[1], 1)
        each(lambda top: fit_rows(scene, prior, top, min(top + step, rows), materials), range(0, rows, step), progress)
        return materials

    @cached_property
    def relief(self) -> np.ndarray:
        """The expected relief, on the photographs' grid."""
        believed = self.expectation
        return enlarge(believed.relief * believed.factor, believed.factor, self.frame.shape)

    def judge(self, k: int, materials: np.ndarray, rows: slice = slice(0, None)) -> Verdict:
        """Compare these rows of photograph `k` with what their materials would show."""
        seen = self.tables[k].take(self.stack.codes[k, rows])
        chances = enlarge(self.expectation.chances[k], self.expectation.factor, self.frame.shape, rows)
        verdict = judge_rows(seen, self.lamps[k], self.optics, chances, self.relief[rows], rows.start, materials)
        return Verdict(seen, verdict[0], verdict[1], verdict[2], materials[5, rows] * self.lamps[k, 4])

    def misfit(self, materials: np.ndarray, relief: np.ndarray) -> np.ndarray:
        """For each photograph, its mean relative difference from a rendering of these materials on this relief."""

        def compare(k: int) -> float:
            verdict, heeded = self.judge(k, materials), self.expectation.chances[k] > 0
            drawn = verdict.shade + verdict.direct * cast_light(relief, self.frame, k)
            errors = abs(verdict.seen - drawn) / (verdict.seen + drawn + 2 * materials[5] + NOISE)
            return 2 * (errors * heeded).sum() / max(heeded.sum(), 1)

        return np.array(each(compare, range(len(self.stack))))

    def segment(self, materials: np.ndarray, progress: Progress = SILENT) -> Masks:
        """The masks. No pixel has zero confidence, which is kept for those that the user ignores."""
        masks = Masks.blank(self.stack.codes.shape)

        def segment(k: int) -> None:
            lit, confidence = np.empty((2, *self.frame.shape), np.uint8)
            for top in range(0, len(lit), BAND):
                rows, above, below = slice(top, top + BAND), int(top > 0), int(top + BAND < len(lit))
                verdict = self.judge(k, materials, slice(top - above, top + BAND + below))
                border = ((1 - above, 1 - below), (1, 1))
                share, seen = (np.pad(picture, border, "edge") for picture in (verdict.lit, verdict.seen))
                lit[rows] = settle_edges(share, seen, materials[6, rows])
                confidence[rows] = verdict.confidence[above : above + BAND] * 15.99  # 16 levels compress well
            masks.lit[k], masks.confidence[k] = lit, confidence << 4 | 15

        each(segment, range(len(masks)), progress)
        return masks

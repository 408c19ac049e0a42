"""Shadows from the whole stack: each photograph is compared with what its pixels' materials would show if lit."""

from typing import NamedTuple

import numpy as np

from ..common.parallel import SILENT, Progress, each
from ..geometry.rays import cast_light
from ..geometry.resampling import enlarge
from ..shading.material import NOISE
from ..shading.photometry import Photometry
from .classification import judge_rows, settle_edges
from .masks import Masks

# Rows that are judged at once.
BAND = 64


class ShadowEstimate(NamedTuple):
    """Of some pixels of one photograph: the light ``seen``, the ``lit`` share and the ``confidence`` in it, the
    ``direct`` light that the lamp would add if it reached, and the ``shade`` that is there anyway.
    """

    seen: np.ndarray
    lit: np.ndarray
    confidence: np.ndarray
    direct: np.ndarray
    shade: np.ndarray


def judge(photometry: Photometry, k: int, materials: np.ndarray, rows: slice = slice(0, None)) -> ShadowEstimate:
    """Compare these rows of photograph `k` with what their materials would show."""
    seen = photometry.tables[k].take(photometry.stack.codes[k, rows])
    chances = enlarge(photometry.prior.chances[k], photometry.prior.factor, photometry.frame.shape, rows)
    estimate = judge_rows(
        seen, photometry.lamps[k], photometry.optics, chances, photometry.relief[rows], rows.start, materials
    )
    return ShadowEstimate(seen, estimate[0], estimate[1], estimate[2], materials[5, rows] * photometry.lamps[k, 4])


def misfit(photometry: Photometry, materials: np.ndarray, relief: np.ndarray) -> np.ndarray:
    """For each photograph, its mean relative difference from a rendering of these materials on this relief."""

    def compare(k: int) -> float:
        estimate, heeded = judge(photometry, k, materials), photometry.prior.chances[k] > 0
        drawn = estimate.shade + estimate.direct * cast_light(relief, photometry.frame, k)
        errors = abs(estimate.seen - drawn) / (estimate.seen + drawn + 2 * materials[5] + NOISE)
        return 2 * (errors * heeded).sum() / max(heeded.sum(), 1)

    return np.array(each(compare, range(len(photometry.stack))))


def segment(photometry: Photometry, materials: np.ndarray, progress: Progress = SILENT) -> Masks:
    """The masks. No pixel has zero confidence, which is kept for those that the user ignores."""
    masks = Masks.blank(photometry.stack.codes.shape)

    def segment(k: int) -> None:
        lit, confidence = np.empty((2, *photometry.frame.shape), np.uint8)
        for top in range(0, len(lit), BAND):
            rows, above, below = slice(top, top + BAND), int(top > 0), int(top + BAND < len(lit))
            estimate = judge(photometry, k, materials, slice(top - above, top + BAND + below))
            border = ((1 - above, 1 - below), (1, 1))
            share, seen = (np.pad(picture, border, "edge") for picture in (estimate.lit, estimate.seen))
            lit[rows] = settle_edges(share, seen, materials[6, rows])
            confidence[rows] = estimate.confidence[above : above + BAND] * 15.99  # 16 levels compress well
        masks.lit[k], masks.confidence[k] = lit, confidence << 4 | 15

    each(segment, range(len(masks)), progress)
    return masks

"""Shadows from the whole stack: a pixel is in shadow where it is much darker than its own material would be if lit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..capture.frame import Frame
from ..capture.rays import cast_light
from ..capture.scales import enlarge
from ..work import SILENT, Progress, each
from .masks import Masks
from .material import (
    BOUNCE,
    BOUNCED,
    CHANCE,
    GRAZING,
    IRRADIANCE,
    KNOWN,
    LIT_ODDS,
    NOISE,
    ONE,
    ROWS,
    SEEN,
    SHELTER,
    TINY,
    H,
    L,
    Material,
    aim,
    albedo,
    f32,
    fit_material,
    inline,
    kernel,
)
from .stack import Stack, respond

# Light under this share of what a level patch would get may be a bounce, whatever the normal says.
FAINT = f32(0.24)
# A material that fits badly predicts its lit brightness badly, so the cut moves toward the dark by this much.
CAUTION = f32(0.18)
# Lit and shadow are told apart where they differ by this share of the albedo, and by this share of the misfit.
GRAIN = f32(0.096)
UNEXPLAINED = f32(0.37)
# n.l at the terminator, which a rough surface brings forward.
TERMINATOR = f32(0.048)
# Contrast, in the units above and squared, that earns half of full confidence.
CLEAR = f32(1)
# The middle part of the lit shares that stays grey. Beyond it lies noise, which would only swell the files.
EDGE = 0.7
# Pixels in one task: enough to hide the call, and few enough to keep the progress bar moving.
BATCH = 2**14


@dataclass(frozen=True, eq=False)
class Calibration:
    """What all pixels share. ``gains`` are the lamps' strengths, and ``ambient`` is the light in a shadow as a share of
    a lamp's. ``undo`` is the share of sRGB decoding that the photographs turn out not to need, and ``bright`` is the
    value of a bright pixel after that.
    """

    gains: np.ndarray
    ambient: float
    undo: float
    bright: float


@dataclass(frozen=True, eq=False)
class Expectation:
    """What is believed before looking, on a grid `factor` times coarser than the photographs.

    ``chances`` is (light, row, column): how likely each lamp is to reach, from 1 to 255, or 0 to ignore the pixel.
    """

    chances: np.ndarray
    relief: np.ndarray
    factor: int = 1

    @classmethod
    def neutral(cls, frame: Frame) -> "Expectation":
        return cls(np.full((len(frame.lamps), *frame.shape), 128, np.uint8), np.zeros(frame.shape, np.float32))


@inline
def _place(row: float, column: float, relief: float, optics: Any) -> tuple:
    """Where a pixel is, as far as its lamps care, and its unit vector to the camera."""
    down, right, convergence, near = f32(row) - optics[0], f32(column) - optics[1], optics[2], optics[3]
    scale = near / (ONE + relief * convergence)
    view = ONE / np.sqrt(ONE + (down * down + right * right) * convergence * convergence)
    return (down * scale, right * scale, relief * scale), (
        -down * convergence * view,
        -right * convergence * view,
        view,
    )


@inline
def _chance(code: float) -> float:
    odds = LIT_ODDS * f32(code)
    return odds / (odds + f32(256) - f32(code))


@kernel
def _fit_rows(
    codes: np.ndarray,
    tables: np.ndarray,
    lamps: np.ndarray,
    optics: np.ndarray,
    chances: np.ndarray,
    relief: np.ndarray,
    factor: int,
    share: float,
    white: float,
    top: int,
    bottom: int,
    materials: np.ndarray,
) -> None:
    count = len(codes)
    work, system = np.zeros((ROWS, -(-count // 8) * 8), f32), np.empty((5, 6))  # whole vectors; the rest is unknown
    work[IRRADIANCE], work[BOUNCE] = 1, 1
    for i in range((bottom - top) * codes.shape[2]):
        row, column = top + i // codes.shape[2], i % codes.shape[2]
        place, view = _place(row, column, f32(factor) * relief[row // factor, column // factor], optics)
        for k in range(count if optics[3] or optics[2] or i == 0 else 0):
            toward, halfway, falloff = aim((lamps[k, 0], lamps[k, 1], lamps[k, 2]), place, view)
            for axis in range(3):
                work[L + axis, k], work[H + axis, k] = toward[axis], halfway[axis]
            work[IRRADIANCE, k], work[BOUNCE, k] = lamps[k, 3] * falloff, lamps[k, 4]
        for k in range(count):
            code = chances[k, row // factor, column // factor]
            work[SEEN, k], work[CHANCE, k], work[KNOWN, k] = tables[k, codes[k, row, column]], _chance(code), code > 0
        for part, value in enumerate(fit_material(work, share, white, system)):
            materials[part, row, column] = value


@kernel
def _judge_rows(
    seen: np.ndarray,
    lamp: np.ndarray,
    optics: np.ndarray,
    chances: np.ndarray,
    relief: np.ndarray,
    top: int,
    materials: np.ndarray,
) -> np.ndarray:
    source, strength, bounce = (lamp[0], lamp[1], lamp[2]), lamp[3], lamp[4]
    camera = (optics[0], optics[1], optics[2], optics[3])
    verdict = np.empty((3, *seen.shape), f32)
    for r in range(seen.shape[0]):
        row = np.uint64(top + r)
        for c in range(seen.shape[1]):
            nx, ny, diffuse, gloss = (
                materials[0, row, c],
                materials[1, row, c],
                materials[2, row, c],
                materials[3, row, c],
            )
            sharpness, shade, spread = materials[4, row, c], materials[5, row, c] * bounce, materials[6, row, c]
            nz = np.sqrt(ONE - nx * nx - ny * ny)
            place, view = _place(row, np.int32(c), relief[r, c], camera)
            toward, halfway, falloff = aim(source, place, view)
            slant = nx * toward[0] + ny * toward[1] + nz * toward[2]
            mirror = nx * halfway[0] + ny * halfway[1] + nz * halfway[2]
            facing, fall = max(slant, f32(0)), ONE / (ONE + sharpness * (ONE - mirror * mirror))
            direct = strength * falloff * facing * (diffuse + gloss * fall * fall / (facing + GRAZING))
            paleness, extra = albedo(diffuse, gloss, sharpness), seen[r, c] - SHELTER * shade
            faint = FAINT * paleness * strength * falloff * toward[2]
            full = (
                np.sqrt((max(direct - (SHELTER - ONE) * shade, f32(0)) / (ONE + CAUTION * spread)) ** 2 + faint * faint)
                + TINY
            )
            contrast = (max(full, extra) / (NOISE + GRAIN * paleness + UNEXPLAINED * spread * (shade + paleness))) ** 2
            guess = min(max(f32(0.5) + (slant - TERMINATOR) / spread, f32(0)), ONE) * _chance(chances[r, c])
            verdict[0, r, c] = (min(max(extra / full, f32(0)), ONE) * contrast + guess) / (contrast + ONE)
            verdict[1, r, c] = contrast / (contrast + CLEAR)
            verdict[2, r, c] = direct
    return verdict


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
    def optics(self) -> np.ndarray:
        return f32([*self.frame.centre, self.frame.convergence, self.frame.near])

    @property
    def bands(self) -> list[slice]:
        rows, columns = self.frame.shape
        step = max(BATCH // columns, 1)
        return [slice(top, min(top + step, rows)) for top in range(0, rows, step)]

    def fit(self, progress: Progress = SILENT) -> np.ndarray:
        """Every pixel's `Material`, as a picture for each of its fields."""
        believed, known = self.expectation, self.calibration
        white = 0.97 * respond(np.maximum(self.stack.peaks.max(), 1), known.undo) / known.bright
        materials = np.empty((len(Material._fields), *self.frame.shape), f32)
        scene = (self.stack.codes, self.tables, self.lamps, self.optics, believed.chances, believed.relief)
        levels = (believed.factor, f32(known.ambient), f32(white))
        each(lambda rows: _fit_rows(*scene, *levels, rows.start, rows.stop, materials), self.bands, progress)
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
        verdict = _judge_rows(seen, self.lamps[k], self.optics, chances, self.relief[rows], rows.start, materials)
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
            for rows in self.bands:
                verdict = self.judge(k, materials, rows)
                lit[rows] = np.clip((verdict.lit - 0.5) * (255 / EDGE) + 128, 0, 255)
                confidence[rows] = verdict.confidence * 15.99
            masks.lit[k], masks.confidence[k] = lit, confidence << 4 | 15

        each(segment, range(len(masks)), progress)
        return masks

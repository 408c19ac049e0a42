"""Photometric stereo: every pixel's normal and material, from the whole stack."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.compiled import f32
from ..common.parallel import SILENT, Progress, each
from ..geometry.frame import Frame
from ..geometry.resampling import enlarge
from .material import BOUNCED, Material, fit_rows
from .stack import Stack, respond

# Pixels in one task of fitting: enough to hide the call, and few enough to keep the progress bar moving.
BATCH = 2**14


@dataclass(frozen=True, eq=False)
class PhotometricCalibration:
    """What all pixels share. ``gains`` are the lamps' strengths, and ``ambient`` is the light in a shadow as a share of
    a lamp's. ``undo`` says that the photographs did not need the sRGB decoding that they got, and ``bright`` is the
    value of a bright pixel after that.
    """

    gains: np.ndarray
    ambient: float
    undo: bool
    bright: float


@dataclass(frozen=True, eq=False)
class ShadowPrior:
    """What is believed before looking, on a grid `factor` times coarser than the photographs.

    ``chances`` is (light, row, column): how likely each lamp is to reach, from 1 to 255, or 0 to ignore the pixel.
    ``metal`` is the share of each pixel's surroundings that shines more than it scatters.
    """

    chances: np.ndarray
    relief: np.ndarray
    metal: np.ndarray
    factor: int = 1


@dataclass(frozen=True, eq=False)
class Photometry:
    """A stack, with all that is needed to explain it."""

    stack: Stack
    frame: Frame
    calibration: PhotometricCalibration
    prior: ShadowPrior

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
        believed, known = self.prior, self.calibration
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
        believed = self.prior
        return enlarge(believed.relief * believed.factor, believed.factor, self.frame.shape)

"""What fixes the scale of heights, how well, and what that and the lighting's other doubts add to the uncertainty."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import expit

from ..capture.model import Capture
from ..common.compiled import f32
from ..common.errors import InputError
from ..common.settings import Settings
from ..formats.lengths import parse_length
from ..geometry import polynomials
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from ..geometry.mesh import Mesh
from ..geometry.normals import bands
from ..geometry.resampling import enlarge
from ..lighting.terms.photographs import FREE
from ..lighting.witnesses import Witness
from ..surface import tuning
from ..surface.boundary_fit import BoundaryFit
from .coarse import State
from .coarse.rivals import RESPONSE
from .lamps import StartingLamps

# A known height is of the top, or the bottom, that this share of the pixels pass, so that no spike can stand for it.
TOP = 0.005
# The user may have measured a peak, which only this share pass. The difference is part of the error.
PEAK = 0.0002
# The lowest lamps, whose elevation may be known, are those within this factor, in the tangent, of this quantile of all.
LOWEST = 1.5
LOWEST_QUANTILE = 0.1
# The relative error of a scale that rests on a height that the user measured, and on an elevation.
KNOWN_HEIGHT_ERROR = 0.02
KNOWN_ELEVATION_ERROR = 0.04
# The mean size of a normal deviate, over its standard deviation.
MEAN_SIZE = 0.8
# Where nothing was measured, the height may be off by the whole relief and this share of the picture's width.
UNMEASURED = 0.02
# The logarithm of sRGB's exponent, which a wrong decoding puts into the contrast.
SRGB_GAMMA = 0.7
# A slope is steep beyond 60 degrees.
STEEP = 1.73
# The first two of the polynomials are the tilt.
TILT = slice(0, 2)
# What fixes the scale, for each source of lamps.
FIXED_BY = {
    "file": "the light file",
    "sphere": "the sphere",
    "photographs": "the albedo, the highlights and the lamps' strengths",
    "calibration": "the calibration",
}


@dataclass(frozen=True)
class HeightScale:
    """Heights are multiplied by ``factor``, and then have this relative ``error``. ``source`` says what fixed them.

    Shadows stay as they are if the lamps are raised by the same factor.
    """

    factor: float
    error: float
    source: str

    @staticmethod
    def check(settings: Settings, capture: Capture) -> None:
        """Refuse a known height that cannot be used, before any work is done."""
        if settings.known_height is not None:
            try:
                parse_length(settings.known_height).to(capture.camera.unit)
            except InputError as error:
                raise InputError(f"{capture.source or 'the capture'}: the known height {error}") from error

    @classmethod
    def of(
        cls,
        settings: Settings,
        capture: Capture,
        lamps: StartingLamps,
        coarse: State,
        height: np.ndarray,
        ground: np.ndarray | None,
    ) -> "HeightScale":
        """`height` is the surface as fitted, on the grid of the `ground`."""
        if settings.known_height is not None:
            known = parse_length(settings.known_height).to(capture.camera.unit)
            extent = _extent(height, ground, TOP)
            of_peak = np.log(_extent(height, ground, PEAK) / extent)
            return cls(known / extent, float(np.hypot(KNOWN_HEIGHT_ERROR, of_peak)), "the known height")
        if settings.known_elevation is not None:
            tangents = np.tan(np.radians(coarse.model.lights.elevation[coarse.used]))
            lowest = np.median(tangents[tangents <= LOWEST * np.quantile(tangents, LOWEST_QUANTILE)])
            factor = float(np.tan(np.radians(settings.known_elevation)) / lowest)
            return cls(factor, KNOWN_ELEVATION_ERROR, "the known elevation")
        gain = 1.0 if capture.calibration is None else capture.calibration.gain
        return cls(gain, float(np.linalg.norm(list(scale_errors(coarse, capture).values()))), FIXED_BY[lamps.source])

    def applied(self, frame: Frame, fitted: BoundaryFit, lights: Lights) -> tuple[np.ndarray, Lights, Mesh | None]:
        """The height, the lamps and the mesh at this scale."""
        height = np.empty(frame.shape, np.float32)
        for band in bands(frame.shape):
            height[band] = frame.height(fitted.relief[band])
        if self.factor == 1:
            return height, lights, fitted.mesh
        raised = np.array([1, 1, self.factor])
        mesh = fitted.mesh and fitted.mesh._replace(vertices=fitted.mesh.vertices * raised)
        return height * np.float32(self.factor), replace(lights, vectors=lights.vectors * raised), mesh


def _extent(height: np.ndarray, ground: np.ndarray | None, share: float) -> float:
    """How far all but a share of the pixels reach from the ground or, without any, from top to bottom."""
    low, high = np.quantile(height, [share, 1 - share])
    level = None if ground is None else np.median(height[ground])
    return max(float(high - low if level is None else max(high - level, level - low)), 1e-30)


def scale_errors(coarse: State, capture: Capture) -> dict[str, float]:
    """The independent parts of the standard error in the logarithm of the scale."""
    constants = tuning.TUNING
    spare = max(len(coarse.used) - FREE, 1)  # Only lamps to spare can show that the model is wrong.
    faults = constants.least_scale * np.sqrt(1 + constants.telling_lamps / spare)
    errors = {"disagreement": constants.disagreement * disagreement(coarse)}
    if capture.calibration is None:
        errors["faults of the model"] = float(faults if coarse.ground is not None else constants.groundless * faults)
        errors["stray light"] = constants.of_stray * abs(coarse.model.stray) / (1 + coarse.model.stray)
    else:
        errors["faults of the model"] = constants.least_scale
        errors["calibration"] = capture.calibration.scale_error
    if coarse.ground is None:
        errors["steep slopes"] = constants.of_steep * _steep_share(coarse)
    if coarse.fit is not None:
        errors["lighting, tone curve and finish"] = constants.fitted_scale * coarse.fit.steepness_error
    if coarse.fit is not None and RESPONSE in coarse.verdicts:
        verdict = coarse.verdicts[RESPONSE]
        of_slopes = SRGB_GAMMA * min(abs(coarse.fit.steepness_by_gamma), 1)
        errors["decoding"] = float(np.sqrt(expit(-verdict.margin)) * np.hypot(of_slopes, verdict.stake))
    if coarse.guessed:
        errors["lamps' height"] = float(
            np.hypot(Witness.of_all(coarse.witnesses.values()).error, constants.blind_scale)
        )
    return errors


def _steep_share(coarse: State) -> float:
    """The share of the surface that is so steep that a degree in its normals is a large error in its heights."""
    measured = ~coarse.void | coarse.void.all()
    return float((np.hypot(*np.gradient(coarse.relief))[measured] > STEEP).mean())


def disagreement(coarse: State) -> float:
    """The logarithm of the ratio of the highest second opinion of the scale to the lowest, beyond their doubts."""
    opinions = coarse.opinions.values()
    highest = max([0, *(np.log(factor) - doubt for factor, doubt in opinions)])
    lowest = min([0, *(np.log(factor) + doubt for factor, doubt in opinions)])
    return float(highest - lowest)


@lru_cache(2)  # Each stroke asks for both again.
def form_error(coarse: State, bow_only: bool = False) -> np.ndarray:
    """The standard error that the lighting leaves in the tilt and the bow, in the coarse grid's pixels."""
    shape = coarse.void.shape
    if coarse.fit is None:
        return np.zeros(shape, f32)
    measured = ~coarse.void | coarse.void.all()
    forms = polynomials.heights(polynomials.grid_places(shape))
    forms -= forms[measured].mean(axis=0)
    if bow_only:
        forms -= forms[..., TILT] @ np.linalg.lstsq(forms[measured][:, TILT], forms[measured])[0]
    variances = (forms @ coarse.fit.covariance_of("form") * forms).sum(axis=2)
    return f32(np.sqrt(np.maximum(variances, 0)) * np.hypot(*shape) / 2)


def uncertainty_picture(
    error: np.ndarray,
    relief: np.ndarray,
    factor: int,
    frame: Frame,
    scale: HeightScale,
    coarse: State,
    measured: np.ndarray | None,
    rows: slice = slice(None),
) -> np.ndarray:
    """The expected error of the height, from that of a `relief` on a grid `factor` times coarser under exact lamps."""
    finer = coarse.capture.factor // factor
    seen = relief if measured is None else relief[measured[::factor, ::factor]]
    loose = 1 if coarse.ground is None else 1 - tuning.TUNING.held_by_ground
    of_form = loose * tuning.TUNING.form * finer * enlarge(form_error(coarse), finer, relief.shape)
    of_scale = MEAN_SIZE * scale.error * (relief - np.median(seen))
    total = np.sqrt(error**2 + of_form**2 + of_scale**2)
    total *= factor * scale.factor * frame.height_of_step(relief * factor)
    picture = enlarge(total.astype(np.float32), factor, frame.shape, rows)
    np.abs(picture, out=picture)
    if measured is not None:
        unmeasured = factor * scale.factor * np.ptp(seen) + UNMEASURED * max(frame.shape)
        picture[~measured[rows]] = unmeasured * frame.pixel_size
    return picture

"""What fixes the scale of heights, how well, and what that and the lighting's other doubts add to the uncertainty."""

from dataclasses import dataclass, replace

import numpy as np

from ..capture.model import Capture
from ..common.compiled import f32
from ..common.errors import InputError
from ..common.settings import Settings
from ..formats.lengths import parse_length
from ..geometry import polynomials
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from ..geometry.mesh import Mesh
from ..geometry.resampling import enlarge
from ..surface import tuning
from ..surface.boundary_fit import BoundaryFit
from .coarse import CoarseFit

# A known height is of the top, or the bottom, that this share of the pixels pass, so that no spike can stand for it.
TOP = 0.005
# The lowest lamps, whose elevation may be known, are those within this factor of the very lowest in its tangent.
LOWEST = 1.5
# The relative error of a scale that rests on something that the user measured.
KNOWN_ERROR = 0.02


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
        camera: Camera,
        lamps: str,
        coarse: CoarseFit,
        height: np.ndarray,
        table: np.ndarray | None,
    ) -> "HeightScale":
        """`lamps` is where they came from, and `height` is the surface as fitted, on the grid of the `table`."""
        constants, lighting = tuning.TUNING, coarse.lighting
        if settings.known_height is not None:
            low, high = np.quantile(height, [TOP, 1 - TOP])
            level = None if table is None else np.median(height[table])
            extent = high - low if level is None else max(high - level, level - low)
            return cls(
                parse_length(settings.known_height).to(camera.unit) / max(float(extent), 1e-30),
                KNOWN_ERROR,
                "the known height",
            )
        if settings.known_elevation is not None:
            tangents = np.tan(np.radians(lighting.lights.elevation[coarse.used]))
            lowest = np.median(tangents[tangents <= LOWEST * np.quantile(tangents, 0.1)])
            return cls(
                float(np.tan(np.radians(settings.known_elevation)) / lowest), 2 * KNOWN_ERROR, "the known elevation"
            )
        if lamps == "photographs":
            error = np.hypot(constants.blind_scale * lighting.scale_error, constants.least_blind_scale)
            return cls(1, float(error), "the shading, the highlights and the lamps' strengths")
        error = np.hypot(lighting.scale_error, constants.least_scale * (2 if coarse.table is None else 1))
        return cls(1, float(error), "the sphere" if lamps == "sphere" else "the light file")

    def applied(self, frame: Frame, fitted: BoundaryFit, lights: Lights) -> tuple[np.ndarray, Lights, Mesh | None]:
        """The height, the lamps and the mesh at this scale."""
        height, mesh = np.asarray(frame.height(fitted.relief), np.float32), fitted.mesh
        if self.factor == 1:
            return height, lights, mesh
        raised = np.array([1, 1, self.factor])
        mesh = mesh and mesh._replace(vertices=mesh.vertices * raised)
        return height * np.float32(self.factor), replace(lights, vectors=lights.vectors * raised), mesh


def form_error(coarse: CoarseFit, bow_only: bool = False) -> np.ndarray:
    """The standard error that the lighting leaves in the tilt and the bow, in the coarse grid's pixels."""
    shape, covariance = coarse.void.shape, coarse.lighting.unknowns.form_covariance
    forms = polynomials.heights(polynomials.grid_places(shape))
    seen = forms[~coarse.void | coarse.void.all()]
    forms = forms - seen.mean(axis=0)
    if bow_only:
        seen = seen - seen.mean(axis=0)
        forms = forms - forms[..., :2] @ np.linalg.lstsq(seen[:, :2], seen)[0]
    return f32(np.sqrt(np.maximum((forms @ covariance * forms).sum(axis=2), 0)) * np.hypot(*shape) / 2)


def uncertainty_picture(
    error: np.ndarray,
    relief: np.ndarray,
    factor: int,
    frame: Frame,
    scale: HeightScale,
    coarse: CoarseFit,
    measured: np.ndarray | None,
) -> np.ndarray:
    """The expected error of the height, from that of a `relief` on a grid `factor` times coarser under exact lamps."""
    constants, finer = tuning.TUNING, coarse.factor // factor
    seen = relief if measured is None else relief[measured[::factor, ::factor]]
    form = constants.form * finer * enlarge(form_error(coarse), finer, relief.shape)
    total = np.sqrt(error**2 + form**2 + (0.8 * scale.error * (relief - np.median(seen))) ** 2)
    total *= factor * scale.factor * frame.height_of_step(relief * factor)
    picture = np.abs(enlarge(total.astype(np.float32), factor, frame.shape))
    if measured is not None:  # Nothing is known there: it may be off by the whole relief, and more.
        picture[~measured] = (factor * scale.factor * np.ptp(seen) + 0.02 * max(frame.shape)) * frame.pixel_size
    return picture

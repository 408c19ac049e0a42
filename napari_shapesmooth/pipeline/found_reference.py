"""The reference of a calibration: what its photographs show, and how well a measured height agrees with that."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..common.errors import InputError, InputWarning
from ..formats.calibration import Calibration
from ..formats.lengths import Length
from ..geometry.camera import Camera
from ..lighting.references import KnownSurface, find_balls, find_indent
from ..result.calibration_check import BALL, FACE, CalibrationCheck
from ..shading.stack import Stack

# Every so many balls, one is left out of the fit, to check it.
HOLD_OUT = 3
# The plane round an indent is flat beyond this many of its half-diagonals, where the metal is no longer piled up.
CLEAR_OF_INDENT = 1.6
# A check on the very parts that were fitted hides about this much of the error of scale.
UNCHECKED = 0.03
# A calibration is poor if its relative error of scale, or that of its normals in degrees, passes these.
POOR_SCALE = 0.08
POOR_NORMALS = 6
# The check of a part covers at least this share of it.
LEAST_CHECKED = 0.25


@dataclass(frozen=True, eq=False)
class Reference:
    """The known ``surface``, of which some parts are ``held_out`` of the fit.

    ``size_error`` is the relative error of a pixel size that the balls gave. ``plane`` is where the photographs show
    level ground, if that is known.
    """

    part: str
    surface: KnownSurface
    held_out: np.ndarray
    camera: Camera
    words: str
    size_error: float = 0.0
    plane: np.ndarray | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def find(cls, stack: Stack, camera: Camera, diameter: Length | None) -> "Reference":
        """Balls of a `diameter`, or an indent if that is None."""
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            found = _indent(stack, camera) if diameter is None else _balls(stack, camera, diameter)
        return replace(found, warnings=tuple(str(each.message) for each in caught if each.category is InputWarning))

    def check(
        self, calibration: Calibration, height: np.ndarray, well_lit: np.ndarray, picture: np.ndarray
    ) -> CalibrationCheck:
        """Compare the `height` that a calibration measures with the true one, and state its errors by that.

        Each part is compared where it is `well_lit`, or all over if little of it is.
        """
        labels = self.surface.labels * self.surface.trusted
        shares = ndimage.mean(well_lit, labels, np.arange(len(self.held_out) + 1))
        compared = labels * (well_lit | (shares < LEAST_CHECKED)[labels])
        relief = height / self.camera.pixel_size
        boxes = ndimage.find_objects(compared, len(self.held_out))
        parts = [self._compared(relief, compared[box] == label, box) for label, box in enumerate(boxes, 1)]
        scales, normal_errors, tilts = np.array(parts).T

        held_out = self.held_out
        checked = held_out if held_out.any() else ~held_out
        squares = (scales - 1) ** 2
        scatter = np.sqrt(max(squares[checked].mean(), squares.mean()))  # A few may be the better ones by chance.
        scale_error = float(np.linalg.norm([scatter, self.size_error, 0 if held_out.any() else UNCHECKED]))
        normal_error = float(normal_errors[checked].mean())
        notes = list(self.warnings)
        if scale_error > POOR_SCALE or normal_error > POOR_NORMALS:
            notes.append(
                f"the calibration measures its own reference only to {scale_error:.0%} and {normal_error:.0f} degrees: "
                "check that the reference is clean, matte and in focus, and that no photograph is burnt out"
            )
        return CalibrationCheck(
            calibration=replace(calibration, scale_error=scale_error, normal_error=normal_error),
            part=self.part,
            labels=labels,
            picture=picture,
            height=height,
            true_height=self.surface.height * self.camera.pixel_size,
            held_out=held_out,
            scales=scales,
            normal_errors=normal_errors,
            tilts=tilts,
            warnings=tuple(notes),
        )

    def _compared(self, relief: np.ndarray, own: np.ndarray, box: tuple[slice, ...]) -> tuple[float, float, float]:
        """The scale of a part's heights, the mean error of its normals, and its tilt. `own` marks it in a `box`."""
        found = relief[box][own].astype(float)
        true = self.surface.height[box][own].astype(float)
        true -= true.mean()
        plane = np.linalg.lstsq(np.column_stack([*np.nonzero(own), np.ones(len(true))]), found)[0]

        slopes = np.array(np.gradient(relief[box]))[:, own]
        known = self.surface.slopes[:, *box][:, own]
        lengths = np.sqrt((1 + (slopes**2).sum(axis=0)) * (1 + (known**2).sum(axis=0)))
        errors = np.arccos(np.clip((1 + (slopes * known).sum(axis=0)) / lengths, -1, 1))
        return found @ true / (true @ true), np.degrees(errors.mean()), np.degrees(np.arctan(np.hypot(*plane[:2])))


def _balls(stack: Stack, camera: Camera, diameter: Length) -> Reference:
    if camera.unit == "px" and not diameter.unit:
        raise InputError(f"it has no pixel size, so the diameter needs a unit, such as {diameter.value:g}mm")
    if diameter.unit == "px" != camera.unit:
        raise InputError(f"its pixel size is in {camera.unit}, so the diameter must be a length too, and not pixels")
    sized = camera.unit != "px" or diameter.unit == "px"
    balls = find_balls(stack.photographs, diameter.to(camera.unit) / 2 / camera.pixel_size if sized else None)
    if not sized:
        stretch = diameter.value / 2 / balls.radius / camera.pixel_size
        distance = camera.distance and camera.distance * stretch
        camera = replace(camera, pixel_size=camera.pixel_size * stretch, unit=diameter.unit, distance=distance)
    count = len(balls.centres)
    held_out = (np.arange(count) % HOLD_OUT == 1) & (count >= HOLD_OUT)
    words = f"{count} {'ball' if count == 1 else 'balls'} of {diameter.value:g} {diameter.unit or camera.unit}"
    surface = balls.surface(stack.codes.shape[1:])
    return Reference(BALL, surface, held_out, camera, words, 0 if sized else balls.outline_error)


def _indent(stack: Stack, camera: Camera) -> Reference:
    indent = find_indent(stack.photographs)
    shape = stack.codes.shape[1:]
    distances = np.hypot(*(np.indices(shape, np.float32) - indent.apex[:, None, None]))
    plane = distances > CLEAR_OF_INDENT * indent.half_diagonal
    return Reference(FACE, indent.surface(shape), np.zeros(4, bool), camera, "a Vickers indent", plane=plane)

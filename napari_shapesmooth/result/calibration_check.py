"""A new calibration with its check: what is told of them, and their files."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from ..formats.calibration import Calibration
from ..formats.calibration_file import check_places, picture_beside, write_calibration
from ..formats.safe_writes import staged_file

BALL, FACE = "ball", "face"


@dataclass(frozen=True, eq=False)
class CalibrationCheck:
    """A new calibration, and how well it measures its own reference.

    Attributes
    ----------
    calibration : Calibration
        For the ``calibration`` of `read_capture`.
    part : str
        What the reference consists of: ``"ball"``, or ``"face"`` for an indent.
    labels : (row, column) int
        The number of each part, from 1, where its shape is trusted. It is 0 elsewhere.
    picture, height, true_height : (row, column)
        One of the reference's photographs, and its height in the camera's unit: as measured, and as known.
    held_out, scales, normal_errors, tilts : (part,)
        Whether it was left out of the fit, its measured heights over its true ones, the mean error of its normals,
        and the tilt of the plane that fits it best. Angles are in degrees.
    warnings : tuple of str
    """

    calibration: Calibration
    part: str
    labels: np.ndarray = field(repr=False)
    picture: np.ndarray = field(repr=False)
    height: np.ndarray = field(repr=False)
    true_height: np.ndarray = field(repr=False)
    held_out: np.ndarray = field(repr=False)
    scales: np.ndarray = field(repr=False)
    normal_errors: np.ndarray = field(repr=False)
    tilts: np.ndarray = field(repr=False)
    warnings: tuple[str, ...] = ()

    @property
    def checked(self) -> np.ndarray:
        """The parts that the errors are stated for: those that were left out, or else all."""
        return self.held_out if self.held_out.any() else ~self.held_out

    def describe(self) -> dict[str, str]:
        """A few labelled lines, as ``shapesmooth calibrate`` prints them."""
        calibration = self.calibration
        camera = calibration.camera
        elevations = calibration.lights.elevation
        errors = self.scales[self.checked] - 1
        which = "left out of the fit" if calibration.held_out else "also fitted, so the check is a weak one"
        lines = {
            "Reference": calibration.reference,
            "Pixel size": "unknown" if camera.unit == "px" else f"{camera.pixel_size:.5g} {camera.unit}",
            "Lamps": f"{len(elevations)}, at elevations of {elevations.min():.0f} to {elevations.max():.0f} degrees",
            "Checked on": f"{len(errors)} {self.part}{'s' * (len(errors) > 1)}, {which}",
            "Their heights": f"off by {errors.mean():+.1%} on average, and by {np.abs(errors).max():.1%} at most",
            "Their normals": f"off by {calibration.normal_error:.1f} degrees on average",
        }
        if self.part == FACE:
            lines["Their tilts"] = f"{', '.join(f'{tilt:.1f}' for tilt in self.tilts)} degrees, of a true 22"
        return lines | {"Height scale": f"within about {calibration.scale_error:.1%}"}

    def save(self, path: str | PathLike[str], overwrite: bool = False) -> Path:
        """Write the calibration, and a picture of its check under the same name with ``.png`` added.

        Parameters
        ----------
        path : str or path-like
            A file, such as ``microscope.calibration``.
        overwrite : bool
            Whether an existing one may be replaced.

        Returns
        -------
        path : Path
            The calibration's file.
        """
        from ..analysis.calibration_plot import calibration_figure

        file = Path(path).expanduser().absolute()
        check_places(file, overwrite)
        with staged_file(picture_beside(file)) as partial:
            calibration_figure(self).savefig(partial, format="png")
            return write_calibration(file, self.calibration, overwrite)

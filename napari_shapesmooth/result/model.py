"""What a reconstruction gives."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..common.parallel import Progress
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.height_map import HeightMap
from ..geometry.lights import Lights
from ..geometry.mesh import Mesh
from ..shading.even_light import EvenLight
from ..shadows.boundaries import Boundaries
from ..shadows.masks import Masks, Planes
from .report import has_linear_tones, scale_uncertainty


@dataclass(frozen=True, eq=False)
class Result:
    """A surface, and all that it was made from but the photographs.

    ``height`` and ``uncertainty`` are float32 pictures in ``camera.unit``, and the height's median is 0. ``masks``
    are those that were used, the user's ``edits`` included; like ``lights`` and ``names`` they have one entry for
    each photograph. ``mesh`` is the triogram's own. ``report`` holds what ``report.json`` does.

    ``measured`` is a boolean picture that is False where there is no surface (a backdrop, a hole), or None if there
    is one everywhere. ``colour`` is the surface's own colour as (row, column, 3) sRGB bytes, or None if unknown.
    ``calibration_text`` is the file of the instrument's calibration, if one was used. It is saved with the result.
    ``gloss`` is the fitted gloss, as the small picture of bytes in ``gloss.png``, or None.
    ``even_light`` leads to the photographs, for RTI files. A result that was read or unpickled has none.
    """

    height: np.ndarray
    uncertainty: np.ndarray
    masks: Masks
    boundaries: Boundaries
    camera: Camera
    lights: Lights
    names: tuple[str, ...]
    report: dict[str, Any]
    edits: Planes | None = None
    mesh: Mesh | None = None
    measured: np.ndarray | None = None
    colour: np.ndarray | None = None
    calibration_text: str | None = None
    even_light: EvenLight | None = None
    gloss: np.ndarray | None = None

    @property
    def frame(self) -> Frame:
        return Frame.build(self.height.shape, self.lights, self.camera)

    @property
    def height_map(self) -> HeightMap:
        """The height with all that measurements, figures and exports need."""
        scale = scale_uncertainty(self.report)
        return HeightMap(
            self.height,
            self.camera,
            self.uncertainty,
            self.measured,
            self.colour,
            scale,
            self.gloss,
            has_linear_tones(self.report),
        )

    def save(
        self,
        path: str | PathLike[str],
        *,
        overwrite: bool = False,
        export: str | Iterable[str] = (),
        progress: Callable[[str, float], object] | None = None,
    ) -> Path:
        """Write the result folder.

        It is written beside its place and renamed into it, so an error or a cancellation leaves what was there.

        Parameters
        ----------
        path : str or path-like
            A folder that is new or empty, or an earlier result.
        overwrite : bool, optional
            Replace an earlier result. The user's own files in it are kept, and no other folder is ever replaced.
        export : str or iterable of str, optional
            Also write ``height.<format>`` for each of ply, stl, obj, glb, html, gsf, x3p, ptm and rti that is named,
            and ``normals16.tif`` for normals16.
        progress : callable, optional
            ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.

        Returns
        -------
        folder : Path
            The folder's real path.
        """
        from .writing import write_result

        return write_result(self, path, overwrite, export, Progress(progress, "Writing the result"))

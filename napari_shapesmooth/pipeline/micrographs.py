"""The particles in many shadowed micrographs, as tables and a report."""

import shutil
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages

from ..analysis.figure import STYLE
from ..analysis.particle_figure import describe_light, histogram_figure, particle_figure
from ..analysis.particles import Particles, elevation_from_sphere, particle_heights
from ..capture.folders import picture_files
from ..capture.model import Capture
from ..capture.read import read_photographs
from ..common.errors import InputError, InputWarning
from ..common.parallel import Progress
from ..common.settings import Settings
from ..formats.lengths import Length, parse_length
from ..geometry.lights import Lights
from ..metrology.output import PDF, Row, all_or_none, check_folder, remarks, write_rows
from ..shadows.direction import NEGATIVE, find_azimuth
from ..shadows.masks import Masks
from ..shadows.threshold import threshold_masks
from .job import Tell

PARTICLES = "particles.csv"
MICROGRAPHS = "micrographs.csv"
# A sphere's shadow may be measured under any elevation, in degrees, since that then cancels.
ANY_ELEVATION = 45.0


@dataclass(frozen=True, eq=False)
class Micrograph:
    """One picture with its shadows. Its ``capture`` has no light."""

    name: str
    capture: Capture
    masks: Masks
    azimuth: float
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, capture: Capture, azimuth: float | None, settings: Settings) -> "Micrograph":
        masks = threshold_masks(capture.images, settings.threshold, settings.despeckle)
        if not masks[0].any():
            raise InputError("it has no shadows; if they are bright, give --invert, or else try a --threshold")
        found = find_azimuth(capture.images[0], masks[0])
        doubts = [*capture.warnings, *[NEGATIVE] * bool(found and found.like_a_negative)]
        if azimuth is not None:
            if found and not found.agrees_with(azimuth):
                doubts.append(f"the azimuth is given as {azimuth:g} degrees, but the shadows show {found.degrees:.0f}")
        elif found:
            azimuth = found.degrees
        else:
            raise InputError("its shadows do not show the light's direction; give --azimuth, or try --invert")
        return cls(name, capture, masks, azimuth, tuple(doubts))

    def under(self, elevation: float) -> Capture:
        return replace(self.capture, lights=Lights.from_angles(self.azimuth, elevation))

    def particles(self, elevation: float) -> Particles:
        return particle_heights(self.masks, self.under(elevation).frame, 0, photograph=self.capture.images[0])

    def elevation_from(self, sphere: Any, diameter: Length) -> tuple[float, float]:
        """The elevation and its standard error, in degrees, from the sphere at this (row, column)."""
        unit = self.capture.camera.unit
        frame = self.under(ANY_ELEVATION).frame
        return elevation_from_sphere(self.particles(ANY_ELEVATION), frame, np.asarray(sphere, float), diameter.to(unit))


def measure_particles(
    micrographs: Iterable[str | PathLike[str]],
    out: str | PathLike[str],
    *,
    elevation: float | None = None,
    azimuth: float | None = None,
    sphere: tuple[float, float] | None = None,
    diameter: str | float | None = None,
    reject: Collection[tuple[str, int]] = (),
    threshold: float | None = None,
    overwrite: bool = False,
    progress: Tell | None = None,
    **reading: Any,
) -> list[Row]:
    """Measure the particles in shadowed micrographs, and write the files of ``shapesmooth particles``.

    A bad picture does not stop the others: its row has the cause under ``"error"``. If all are bad, nothing is written.

    Parameters
    ----------
    micrographs : iterable of paths
        Pictures, or folders of them. They may differ in size, scale and azimuth, but share one elevation.
    out : str or path-like
        The folder for ``particles.csv``, ``micrographs.csv`` and ``report.pdf``.
    elevation : float, optional
        The shadowing angle, in degrees above the film.
    azimuth : float, optional
        Toward the source, in degrees: 0 is to the right, and 90 at the top. By default each picture's own is found.
    sphere, diameter : optional
        In place of the elevation: the (row, column) of a sphere in the first picture, and its size, such as '109nm'.
    reject : collection of (str, int), optional
        Particles to leave out of the statistics, by their picture's name and their number in it.
    threshold : float, optional
        The grey level, from 0 to 1, below which a pixel is shadow. By default each histogram gives its own.
    overwrite : bool, optional
        Replace those files, if they are there.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.
    **reading
        As for `read_capture`: ``pixel_size``, ``invert``, ``crop``, ``downscale`` and ``encoding``.

    Returns
    -------
    rows : list of dict
        Those of ``micrographs.csv``, by its headings. Lengths are in the unit of the first picture.

    Examples
    --------
    >>> import numpy as np
    >>> from PIL import Image
    >>> picture = np.full((40, 60), 128, np.uint8)
    >>> picture[15:25, 10:14], picture[15:25, 20:40] = 220, 20  # a post's lit flank, and its shadow
    >>> Image.fromarray(picture).save("post.png")
    >>> [row] = measure_particles(["post.png"], "posts", elevation=45, azimuth=180, pixel_size="2nm")
    >>> round(row["median_height_nm"])
    40
    """
    _check_angles(elevation, azimuth, sphere, diameter)
    size = None if diameter is None else parse_length(diameter)
    settings = Settings(threshold=threshold)
    paths = _pictures([micrographs] if isinstance(micrographs, str | PathLike) else micrographs)
    folder = Path(out)
    names = (PARTICLES, MICROGRAPHS, PDF)
    check_folder(folder, names, overwrite)

    series = _Series(elevation, reject)
    with TemporaryFile() as report, rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The tables have a name that the font cannot show.
        with PdfPages(report) as pages:
            for k, (name, path) in enumerate(paths.items()):
                Progress(progress, "Measuring particles")(k / len(paths))
                try:
                    for page, capture in _pages(name, path, reading):
                        micrograph = Micrograph.of(page, capture, azimuth, settings)
                        if series.elevation is None and size:
                            series.elevation, series.elevation_error = micrograph.elevation_from(sphere, size)
                        pages.savefig(series.add(micrograph), dpi=200)
                except InputError as error:
                    cause = str(error) if path.name in str(error) else f"{path}: {error}"
                    if series.elevation is None:
                        raise InputError(cause) from error
                    series.rows.append({"micrograph": name} | remarks(error=cause))
            series.check_complete()
            if len(series.rows) > 1:
                pages.savefig(histogram_figure(np.array(series.heights), series.unit, "All micrographs"))
        report.seek(0)
        with all_or_none(folder, names) as files, files[PDF].open("wb") as pdf:
            shutil.copyfileobj(report, pdf)
            write_rows(files[PARTICLES], series.particle_rows)
            write_rows(files[MICROGRAPHS], series.rows)
    for doubt in series.doubts:
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return series.rows


class _Series:
    """The rows of both tables so far, and the heights of the particles that are used."""

    def __init__(self, elevation: float | None, reject: Collection[tuple[str, int]]) -> None:
        self.elevation = elevation
        self.elevation_error = 0.0
        self.reject = set(reject)
        self.unit = ""
        self.rows: list[Row] = []
        self.particle_rows: list[Row] = []
        self.heights: list[float] = []
        self.doubts: list[str] = []

    def add(self, micrograph: Micrograph) -> Any:
        """Measure it, and return its figure."""
        assert self.elevation is not None
        camera = micrograph.capture.camera
        name = micrograph.name
        unit = self.unit or camera.unit
        if (unit == "px") != (camera.unit == "px"):
            raise InputError(f"it is in {camera.unit}, and the first picture in {unit}; give --pixel-size")
        found = micrograph.particles(self.elevation)
        if not len(found.heights):
            raise InputError("it has no whole shadow that ends on flat ground")
        self.unit = unit

        numbers = range(1, len(found.heights) + 1)
        used = np.array([(name, number) not in self.reject for number in numbers])
        self.reject -= {(name, number) for number in numbers}
        shared_error = np.radians(self.elevation_error) * 2 / np.sin(2 * np.radians(self.elevation))
        errors = np.hypot(found.uncertainties, shared_error * found.heights)
        places = micrograph.under(self.elevation).frame.xy(found.starts)
        lengths = np.column_stack([found.heights, errors, found.widths, found.lengths, places])
        lengths *= Length(1, camera.unit).to(unit)
        heads = [f"{head}_{unit}" for head in ("height", "uncertainty", "width", "shadow", "x", "y")]
        for number, cells, counts in zip(numbers, lengths.tolist(), used.tolist(), strict=True):
            measures = dict(zip(heads, cells, strict=True))
            self.particle_rows.append({"micrograph": name, "particle": number} | measures | {"used": int(counts)})
        heights = lengths[used, 0]
        self.heights += heights.tolist()
        self.doubts += [f"{name}: {doubt}" for doubt in micrograph.warnings]

        row = {
            "micrograph": name,
            "azimuth": micrograph.azimuth,
            "elevation": self.elevation,
            "elevation_uncertainty": self.elevation_error or np.nan,
            "particles": len(heights),
            f"median_height_{unit}": float(np.median(heights)) if len(heights) else np.nan,
        }
        self.rows.append(row | remarks(micrograph.warnings))
        angles = describe_light(Lights.from_angles(micrograph.azimuth, self.elevation))
        return particle_figure(micrograph.capture.images[0], found, used, camera, name, [angles, *micrograph.warnings])

    def check_complete(self) -> None:
        if not self.particle_rows:
            raise InputError(self.rows[0]["error"] + "; nor could any other be measured" * (len(self.rows) > 1))
        for name, number in sorted(self.reject):
            raise InputError(f"--reject: there is no particle {number} in a micrograph named {name!r}")


def _check_angles(elevation: Any, azimuth: Any, sphere: Any, diameter: Any) -> None:
    if (sphere is None) != (diameter is None) or (sphere is None) == (elevation is None):
        raise InputError("give either the --elevation, or the place of a --sphere and its --diameter")
    if elevation is not None and not (isinstance(elevation, Real) and 0 < float(elevation) < 90):
        raise InputError(f"the elevation must be a number of degrees between 0 and 90, not {elevation!r}")
    if azimuth is not None and not (isinstance(azimuth, Real) and np.isfinite(float(azimuth))):
        raise InputError(f"the azimuth must be a number of degrees, not {azimuth!r}")


def _pictures(given: Iterable[str | PathLike[str]]) -> dict[str, Path]:
    """Each picture by its file's name, or by its path if two have one name."""
    paths: list[Path] = []
    for path in map(Path, given):
        within = picture_files(path) if path.is_dir() else [path]
        if not within:
            raise InputError(f"{path}: holds no pictures")
        paths += within
    if not paths:
        raise InputError("no micrograph is given")
    distinct = len({path.name for path in paths}) == len(set(paths))
    return {path.name if distinct else str(path): path for path in paths}


def _pages(name: str, path: Path, reading: dict[str, Any]) -> Iterator[tuple[str, Capture]]:
    """Each page of a file is a micrograph by itself."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # The capture has them too.
        capture = read_photographs(path, **reading)
    if len(capture.names) == 1:
        yield name, capture
    else:
        yield from ((f"{name} page {k + 1}", capture.take([k])) for k in range(len(capture.names)))

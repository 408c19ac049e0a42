"""The photographs in hand, from files or from any array, and what is known of their lamps so far."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_dir

from ..capture.calibrated import calibrated
from ..capture.folders import picture_files
from ..capture.linear import as_photographs, block_mean
from ..capture.model import Capture
from ..capture.photographs import Photographs
from ..capture.read import read_capture, read_photographs
from ..common.errors import InputError, InputWarning
from ..common.settings import NO_CALIBRATION, Reading
from ..formats.calibration import Calibration
from ..formats.calibration_file import read_calibration
from ..formats.capture_toml import CameraFile, reframe, resolve_camera
from ..formats.lengths import parse_length
from ..formats.light_files import read_lights
from ..formats.names import stem
from ..geometry.camera import Camera
from ..geometry.lights import Lights
from ..result.calibration_record import calibration_to_repeat
from ..result.model import Result
from .lazy_stack import PhotographStack
from .parts.dialogs import explain
from .placement import full_size, leading_shape, pixel_size

# File > Open Sample writes its photographs here, where a saved result finds them again.
SAMPLE_FOLDER = Path(user_cache_dir("napari-shapesmooth")).resolve()
# The key in a layer's metadata for the `DraftCapture` whose photographs it shows or comes from.
DRAFT = "shapesmooth capture"
# A layer's picture is a file's if, on about this many pixels a side, they differ by under this share of its mean.
THUMBNAIL = 64
SAME_PICTURE = 0.05


@dataclass(frozen=True, eq=False)
class DraftCapture:
    """A `Capture` in the making. ``lamps`` is (n, 3), with NaN for a photograph that has no light yet.

    ``typed`` lamps were set in the window, so no file holds them. The photographs come from ``path`` or else from
    ``array``. With neither, a result was opened without them, and `images` only says so.
    ``light_error`` says why the light file beside the photographs was refused, if it was. Lamps ``from_spheres`` are
    only shown: a fit finds the same spheres itself, and so knows to leave them out of the surface.
    ``half_typed`` has the one angle of each light whose other is still to come, and ``set_aside`` the lamps of the
    photographs that are left out. Both are by the photograph's name. A ``calibration`` gives all the lamps.
    """

    title: str
    images: Photographs
    names: tuple[str, ...]
    camera: Camera
    reading: Reading
    lamps: np.ndarray
    near: bool = False
    typed: bool = False
    path: Path | None = None
    array: Any = None
    rgb: bool = False
    warnings: tuple[str, ...] = ()
    light_error: str = ""
    from_spheres: bool = False
    half_typed: Mapping[str, dict[str, float]] = field(default_factory=dict)
    set_aside: Mapping[str, np.ndarray] = field(default_factory=dict)
    exposures: np.ndarray | None = None
    calibration: Calibration | None = None

    @classmethod
    def open(cls, path: Path, reading: Reading | None = None) -> "DraftCapture":
        """A capture, or photographs whose lights are missing or unreadable."""
        options = asdict(reading or Reading())
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the panel shows them
            try:
                return cls._of(read_capture(path, **options))
            except InputError as error:
                if options["lights"] or options["calibration"] not in (None, NO_CALIBRATION):
                    raise
                draft = cls._of(read_photographs(path, **options))
                return replace(draft, light_error=f"{error}.", warnings=(str(error), *draft.warnings))

    @classmethod
    def _of(cls, capture: Capture) -> "DraftCapture":
        assert capture.source is not None
        lamps = capture.lights.vectors if capture.lights else np.full((len(capture.names), 3), np.nan)
        found = capture.images, capture.names, capture.camera, capture.reading, lamps
        near = capture.lights is not None and capture.lights.near
        draft = cls(capture.source.stem, *found, near, path=capture.source, warnings=capture.warnings)
        return replace(draft, exposures=capture.exposures, calibration=capture.calibration)

    @classmethod
    def of_array(cls, title: str, array: Any, rgb: bool, reading: Reading) -> "DraftCapture":
        if reading.dark or reading.flat or reading.align:
            raise InputError(f"{title}: a dark frame, a flat field and alignment need photographs opened from files")
        named = reading.calibration
        calibration = read_calibration(named) if named and named != NO_CALIBRATION else None
        encoding = calibration.encoding if calibration and reading.encoding == "auto" else reading.encoding
        whole = as_photographs(array, encoding=encoding, invert=reading.invert, rgb=rgb)
        top, left, rows, columns = reading.crop or (0, 0, *whole.shape[1:])
        window = slice(max(top, 0), max(top + rows, 0)), slice(max(left, 0), max(left + columns, 0))
        size, block = np.broadcast_to(0, whole.shape[1:])[window].shape, reading.downscale
        if min(size) < 2 * block:
            raise InputError(f"{title}: the crop and the downscale leave less than 2 x 2 pixels")
        crop = (window[0].start, window[1].start, size[0], size[1])
        shape = (len(whole), size[0] // block, size[1] // block)
        images = whole.map(lambda picture, _: block_mean(picture[window], block), shape[1:])
        camera = resolve_camera(
            CameraFile(), parse_length(reading.pixel_size) if reading.pixel_size else None, None, []
        )
        names, lamps = tuple(f"frame{k + 1:03}.tif" for k in range(len(whole))), np.full((len(whole), 3), np.nan)
        reading, framed = replace(reading, crop=reading.crop and crop), reframe(camera[0], whole.shape[1:], crop, block)
        draft = cls(title, images, names, framed, reading, lamps, array=array, rgb=rgb)
        if reading.lights:
            matched = read_lights(reading.lights, names, framed)
            lit = draft.take(matched.indices)
            draft = replace(lit, lamps=matched.lights.vectors, near=matched.lights.near, warnings=matched.warnings)
        return (draft._under(calibration) if calibration else draft).without(reading.leave_out)

    def _under(self, calibration: Calibration) -> "DraftCapture":
        capture = calibrated(self.capture(), calibration)
        assert capture.lights is not None
        lit = replace(self, lamps=capture.lights.vectors, near=capture.lights.near, calibration=capture.calibration)
        return replace(
            lit, images=capture.images, names=capture.names, camera=capture.camera, warnings=capture.warnings
        )

    @classmethod
    def of_layer(cls, layer: Any) -> "DraftCapture":
        """Any Image layer. If it shows files as they are, those are used, with their names and their lights."""
        if (known := layer.metadata.get(DRAFT)) and known.images is getattr(layer.data, "images", None):
            return known.scaled_as(layer)
        leading_shape(layer)  # which refuses more than one stack
        draft = cls.of_array(layer.name, full_size(layer), layer.rgb, Reading())
        with suppress(InputError):
            if layer.source.path:
                draft = draft._as_files(Path(layer.source.path))
        return draft.scaled_as(layer)

    def _as_files(self, path: Path) -> "DraftCapture":
        """The files that show these photographs, if there are any. napari names only the first file of a stack."""
        files = DraftCapture.open(path)
        if len(files.names) < len(self.names) and path.is_file():
            files = DraftCapture.open(path.parent)
        if files.shape[1:] != self.shape[1:] or len(files.names) < len(self.names):
            return self
        step = max(self.shape[1:]) // THUMBNAIL + 1
        theirs = np.array([picture[::step, ::step] for picture in files.images])
        order: list[int] = []
        for picture in self.images:
            differences = np.abs(theirs - picture[::step, ::step]).mean(axis=(1, 2))
            differences[order] = np.inf
            if differences.min() > SAME_PICTURE * picture.mean():
                return self
            order.append(int(differences.argmin()))
        names = [files.names[k] for k in order]
        files = files.without(set(files.names) - set(names))
        return files.take([files.names.index(name) for name in names])

    @classmethod
    def without_photographs(
        cls, title: str, shape: tuple[int, ...], names: tuple[str, ...], camera: Camera, lights: Lights, why: str
    ) -> "DraftCapture":
        """All but the pictures. Asking for one gives an error that says `why`."""

        def refuse(k: int) -> np.ndarray:
            raise InputError(why)

        images = Photographs(refuse, (len(names), *shape))
        return cls(title, images, names, camera, Reading(), lights.vectors, lights.near, warnings=(why,))

    @classmethod
    def of_result(cls, result: Result, folder: Path) -> "DraftCapture":
        """The photographs that a result was made from, under the lights that its fit started from."""
        inputs, shape = result.report.get("inputs", {}), result.masks.shape
        reading, source = Reading(**inputs.get("reading", {})), inputs.get("capture")
        lamps, near = _given_lamps(result)
        if reading.lights and not Path(reading.lights).exists():
            reading = replace(reading, lights=str(folder / "lights.csv"))
        if result.report.get("calibration"):
            reading = replace(reading, calibration=str(calibration_to_repeat(folder, result.report)))
        try:
            if not source:
                raise InputError("it does not say where they are")
            draft = cls._reopen(Path(source), reading, result.names)
            if not set(result.names) <= set(draft.names) or draft.shape[1:] != shape[1:]:
                raise InputError(f"those in {source} have changed")
        except InputError as error:
            why = f"{folder}: its photographs cannot be opened ({error}). It can be measured, but not fitted again."
            bare = cls.without_photographs(folder.name, shape[1:], result.names, result.camera, result.lights, why)
            return replace(bare, reading=reading, lamps=lamps, near=near)
        draft = draft.without(name for name in draft.names if name not in result.names)
        draft = draft.take([draft.names.index(name) for name in result.names])
        if draft.calibration:
            return draft
        if np.isnan(lamps).all():
            return replace(draft, lamps=lamps, near=False, light_error="")
        same = draft.lights is not None and np.allclose(draft.lights.directions, Lights(lamps).vectors, atol=1e-4)
        return draft if same else replace(draft, lamps=lamps, near=near, typed=True, light_error="")

    @classmethod
    def _reopen(cls, path: Path, reading: Reading, names: Sequence[str]) -> "DraftCapture":
        """The photographs of these names, whatever other pictures have come to lie beside them."""
        try:
            return cls.open(path, reading)
        except InputError:
            if not path.is_dir():
                raise
            return cls.open(path, replace(reading, leave_out=others_in(path, names)))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.images.shape

    @cached_property
    def stack(self) -> PhotographStack:
        """The data of the photographs' layer."""
        return PhotographStack(self.images, explain)

    @property
    def has_photographs(self) -> bool:
        return self.path is not None or self.array is not None

    @property
    def home(self) -> Path:
        """Where to suggest new files: beside the photographs, unless they are a sample in the cache."""
        return Path.cwd() if self.path is None or self.path.is_relative_to(SAMPLE_FOLDER) else self.path.parent

    @property
    def lit(self) -> list[int]:
        """The photographs that have a light."""
        return np.flatnonzero(np.isfinite(self.lamps).all(axis=1)).tolist()

    @property
    def origin(self) -> np.ndarray:
        """The (row, column) of the crop's corner, in the pixels of the whole photograph."""
        return np.array(self.reading.crop[:2] if self.reading.crop else (0, 0))

    @property
    def lights(self) -> Lights | None:
        """The lamps, if every photograph has one."""
        return Lights(self.lamps, self.near) if len(self.lit) == len(self.names) else None

    def scaled_as(self, layer: Any) -> "DraftCapture":
        """The draft with a layer's pixel size, if that is a length."""
        if (unit := layer.units[-1]).dimensionality != {"[length]": 1}:
            return self
        size, camera = parse_length(f"{pixel_size(layer)}{unit}"), self.camera
        if camera.unit != "px" and np.isclose(size.to(camera.unit), camera.pixel_size, atol=0):
            return self
        scaled = self.reread(pixel_size=str(size._replace(value=size.value / self.reading.downscale)))
        return scaled.take([scaled.names.index(name) for name in self.names])

    def capture(self) -> Capture:
        capture = Capture(self.images, self.lights, self.names, self.camera, self.path, self.reading, self.warnings)
        return replace(capture, exposures=self.exposures, calibration=self.calibration)

    def take(self, indices: Sequence[int]) -> "DraftCapture":
        names = tuple(self.names[k] for k in indices)
        lamps = self.lamps[list(indices)]
        exposures = None if self.exposures is None else self.exposures[list(indices)]
        calibration = self.calibration and self.calibration.take(indices)
        images = self.images.take(indices)
        return replace(self, images=images, names=names, lamps=lamps, exposures=exposures, calibration=calibration)

    def without(self, names: Iterable[str]) -> "DraftCapture":
        """The draft with these photographs left out."""
        unwanted = set(names)
        leaving = {name: lamp for name, lamp in zip(self.names, self.lamps, strict=True) if name in unwanted}
        if not leaving:
            return self
        if len(leaving) == len(self.names):
            raise InputError("At least one photograph must be used.")
        reading = replace(self.reading, leave_out=tuple(dict.fromkeys([*self.reading.leave_out, *leaving])))
        remaining = self.take([k for k, name in enumerate(self.names) if name not in leaving])
        return replace(remaining, reading=reading, set_aside={**self.set_aside, **leaving})

    def has_lamps_of(self, other: "DraftCapture") -> bool:
        """Whether each photograph that both have has the same light in both, or none in either."""
        theirs = dict(zip(other.names, other.lamps, strict=True))
        pairs = ((lamp, theirs[name]) for name, lamp in zip(self.names, self.lamps, strict=True) if name in theirs)
        return all(np.allclose(*pair, equal_nan=True) for pair in pairs)

    def reread(self, **changes: Any) -> "DraftCapture":
        """The same photographs under other `Reading` options. Typed lamps stay, unless a light file is named."""
        reading = replace(self.reading, **changes)
        if self.array is not None:
            draft = DraftCapture.of_array(self.title, self.array, self.rgb, reading)
        elif self.path is not None:
            draft = DraftCapture.open(self.path, reading)
        else:
            raise InputError(self.warnings[0])
        if "lights" in changes:
            return draft
        draft = replace(draft, half_typed=self.half_typed)
        if not self.typed:
            return draft
        typed = {**self.set_aside, **dict(zip(self.names, self.lamps, strict=True))}
        from_file = draft.lamps if draft.near == self.near else np.full_like(draft.lamps, np.nan)
        lamps = np.array([typed.get(name, lamp) for name, lamp in zip(draft.names, from_file, strict=True)])
        return replace(draft, lamps=lamps, near=self.near, typed=True, set_aside=typed, light_error="")


def others_in(folder: Path, names: Iterable[str]) -> tuple[str, ...]:
    """The pictures of a folder that are not these, nor their twins in another format."""
    stems = set(map(stem, names))
    return tuple(file.name for file in picture_files(folder) if stem(file.name) not in stems)


def _given_lamps(result: Result) -> tuple[np.ndarray, bool]:
    """The lamps before they were fitted, NaN if the run found them itself, and whether they are near."""
    lighting = result.report.get("lighting") or {}
    if lighting.get("source", "file") != "file":
        return np.full((len(result.names), 3), np.nan), False
    if lighting.get("fitted") and lighting.get("given"):
        return np.array(lighting["given"], float), False
    return result.lights.vectors, result.lights.near

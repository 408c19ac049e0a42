"""A calibration's file: JSON, which docs/calibration.md describes. Every version of it must stay readable."""

import hashlib
import json
from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..common import SOFTWARE
from ..common.errors import InputError
from ..common.units import NANOMETRES
from ..geometry.camera import Camera
from ..geometry.lights import Lights
from ..geometry.polynomials import POWERS
from .calibration import APPLY_SRGB, AS_READ, LAMP_ARRAYS, SHARED_ARRAYS, UNDO_SRGB, Acquisition, Calibration
from .light_files import is_light_file
from .names import is_picture
from .safe_writes import check_home, staged_file
from .text import read_text

FORMAT = "shapesmooth calibration"
VERSION = 1
SUFFIX = ".calibration"
CORRECTIONS = ("dark", "flat", "invert")
# No length reaches this, even in nm, and squares of it are still far from overflowing.
LARGEST = 1e15
# The model's numbers are shares, slopes and logarithms.
LARGEST_IN_MODEL = 1e3


def read_calibration(path: str | PathLike[str]) -> Calibration:
    """Open the file that ``shapesmooth calibrate`` or `calibrate_instrument` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    calibration : Calibration
        For the ``calibration`` of `read_capture` or of `Capture`.

    Raises
    ------
    InputError
        If it is not a calibration, is damaged, or was written by a later release.

    Examples
    --------
    >>> read_calibration("microscope.calibration")
    Traceback (most recent call last):
    napari_shapesmooth.common.errors.InputError: ...microscope.calibration: no such file
    """
    file = Path(path).expanduser().absolute()
    if is_picture(file.name):
        raise InputError(f"{file}: is a picture, not a calibration; give the file that calibrate wrote beside it")
    text = read_text(file)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        if FORMAT in text:
            raise InputError(f"{file}: damaged ({error})") from error
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        advice = "give a light file as --lights" if is_light_file(file) else "shapesmooth calibrate makes one"
        raise InputError(f"{file}: is not the calibration of an instrument; {advice}")
    try:
        return _calibration(_Section(document), file, text)
    except _Damage as damage:
        raise InputError(f"{file}: damaged ({damage})") from None


def check_calibration_place(path: Path, overwrite: bool) -> None:
    """Refuse a place where a calibration could not be saved. Nothing is written."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file, such as {path / 'instrument.calibration'}")
    if is_light_file(path) or is_picture(path.name):
        kind = "picture" if is_picture(path.name) else "light file"
        raise InputError(f"{path}: would be taken for a {kind}; call it {path.with_suffix(SUFFIX).name}")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: exists already; --overwrite replaces it")
    check_home(path.parent)


def picture_beside(path: Path) -> Path:
    """Where the picture of a calibration's check goes."""
    return path.with_name(f"{path.name}.png")


def check_places(path: Path, overwrite: bool) -> None:
    """The same for a calibration and its picture."""
    check_calibration_place(path, overwrite)
    picture = picture_beside(path)
    if picture.is_dir() or (picture.exists() and not overwrite):
        raise InputError(f"{picture}: is where the calibration's picture would go; move it, or choose another name")


def write_calibration(path: Path, calibration: Calibration, overwrite: bool = False) -> Path:
    check_calibration_place(path, overwrite)
    text = calibration_text(calibration)
    with staged_file(path) as partial:
        partial.write_bytes(text.encode())
    return path


def calibration_text(calibration: Calibration) -> str:
    """What its file would hold. One that could not be read back is refused."""
    document = json.loads(json.dumps(_document(calibration), default=lambda array: array.tolist()))
    try:
        _calibration(_Section(document), Path(), "")
    except _Damage as damage:
        raise InputError(f"{calibration.title} cannot be saved ({damage})") from None
    return _laid_out(document).encode(errors="backslashreplace").decode() + "\n"


def checksum(text: str) -> str:
    """The SHA-256 of a file with this text."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def _document(calibration: Calibration) -> dict[str, Any]:
    camera = calibration.camera
    files = calibration.acquisition
    lamps = [
        {
            "photograph": name,
            "position" if calibration.lights.near else "direction": calibration.lights.vectors[k],
            "brightness": calibration.brightness[k],
            "thumbnail": None if calibration.thumbnails is None else calibration.thumbnails[k],
            "model": {key: values[k] for key, values in calibration.model.items() if key in LAMP_ARRAYS},
        }
        for k, name in enumerate(calibration.names)
    ]
    return {
        "format": FORMAT,
        "format_version": VERSION,
        "software": {"name": SOFTWARE, "version": __version__},
        "reference": calibration.reference,
        "scale_error": calibration.scale_error,
        "normal_error_degrees": calibration.normal_error,
        "held_out": calibration.held_out,
        "gain": calibration.gain,
        "shape": calibration.shape,
        "encoding": calibration.encoding,
        "decoding": calibration.decoding,
        "files": files and vars(files),
        "camera": vars(camera),
        "model": {key: values for key, values in calibration.model.items() if key not in LAMP_ARRAYS},
        "lamps": lamps,
    }


def _laid_out(value: Any, indent: str = "") -> str:
    """JSON with a line for each key, and each array of numbers on one line."""
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f'{inner}"{key}": {_laid_out(item, inner)}' for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)


class _Damage(Exception):
    """What is wrong with a file, without its name."""


class _Section:
    """One JSON object, whose values are checked as they are taken. ``where`` is the way to it, for messages."""

    def __init__(self, values: Any, where: str = "") -> None:
        if not isinstance(values, dict):
            raise _Damage(f"{where.rstrip('.')} must hold keys and their values")
        self.values = values
        self.where = where

    def has(self, key: str) -> bool:
        return self.values.get(key) is not None

    def get(self, key: str, kind: type, words: str) -> Any:
        if not self.has(key):
            raise _Damage(f"it lacks {self.where}{key}")
        if not isinstance(self.values[key], kind):
            raise self.wrong(key, words)
        return self.values[key]

    def wrong(self, key: str, words: str) -> _Damage:
        return _Damage(f"{self.where}{key} must be {words}")

    def section(self, key: str) -> "_Section":
        return _Section(self.get(key, object, ""), f"{self.where}{key}.")

    def choice(self, key: str, choices: Collection[str]) -> str:
        words = f"one of {', '.join(map(repr, choices))}"
        if (chosen := self.get(key, str, words)) not in choices:
            raise self.wrong(key, words)
        return str(chosen)

    def array(self, key: str, shape: tuple[int | None, ...], largest: float = LARGEST) -> np.ndarray:
        cells = np.array(self.get(key, object, ""), object)
        sides = zip(cells.shape, shape, strict=False)
        fits = cells.ndim == len(shape) and all(wanted in (None, side) for side, wanted in sides)
        if not (fits and all(type(cell) in (int, float) for cell in cells.flat)):
            counts = " x ".join(str(side or "some") for side in shape)
            raise self.wrong(key, f"{counts} numbers" if shape else "a number")
        if not all(abs(cell) <= largest for cell in cells.flat):
            raise self.wrong(key, f"finite, and within {largest:g} of zero")
        return cells.astype(float)

    def number(self, key: str, least: float) -> float:
        if (value := float(self.array(key, ()))) < least:
            raise self.wrong(key, "above zero" if least > 0 else "zero or more")
        return value

    def counts(self, key: str, shape: tuple[int, ...], least: int) -> Any:
        values = self.array(key, shape)
        if (values < least).any() or (values % 1).any():
            raise self.wrong(key, f"whole, and at least {least}")
        return tuple(map(int, values)) if shape else int(values)


def _calibration(document: _Section, file: Path, text: str) -> Calibration:
    if (version := document.counts("format_version", (), 1)) > VERSION:
        raise InputError(
            f"{file}: this calibration has format_version {version}, and {SOFTWARE} {__version__} knows only up to "
            f"{VERSION}; upgrade {SOFTWARE}, or calibrate again"
        )
    entries = document.get("lamps", list, "a list")
    if not entries:
        raise _Damage("it has no lamps")
    lamps = [_Section(entry, f"lamps[{k}].") for k, entry in enumerate(entries)]
    return Calibration(
        shape=document.counts("shape", (2,), 1),
        camera=_camera(document.section("camera")),
        names=tuple(lamp.get("photograph", str, "text") for lamp in lamps),
        lights=_lights(lamps),
        encoding=document.choice("encoding", ("auto", "srgb", "linear")),
        decoding=document.choice("decoding", (AS_READ, UNDO_SRGB, APPLY_SRGB)),
        model=_model(document.section("model"), [lamp.section("model") for lamp in lamps]),
        brightness=_rows(lamps, "brightness", ()),
        reference=document.get("reference", str, "text"),
        gain=document.number("gain", 1 / LARGEST),
        scale_error=document.number("scale_error", 0),
        normal_error=document.number("normal_error_degrees", 0),
        held_out=document.get("held_out", bool, "true or false"),
        source=file,
        text=text,
        acquisition=_acquisition(document.section("files")) if document.has("files") else None,
        thumbnails=_thumbnails(lamps),
    )


def _rows(lamps: list[_Section], key: str, shape: tuple[int | None, ...], largest: float = LARGEST) -> np.ndarray:
    """An array with a row for each lamp. The first lamp settles any length that is free."""
    settled = lamps[0].array(key, shape, largest).shape
    return np.array([lamp.array(key, settled, largest) for lamp in lamps])


def _camera(camera: _Section) -> Camera:
    distance = camera.number("distance", 1 / LARGEST) if camera.has("distance") else None
    centre = tuple(camera.array("centre", (2,)).tolist()) if camera.has("centre") else None
    return Camera(
        camera.number("pixel_size", 1 / LARGEST), camera.choice("unit", [*NANOMETRES, "px"]), distance, centre
    )


def _lights(lamps: list[_Section]) -> Lights:
    key = "position" if lamps[0].has("position") else "direction"
    vectors = _rows(lamps, key, (3,))
    for lamp, vector in zip(lamps, vectors, strict=True):
        if vector[2] < 1 / LARGEST:
            raise lamp.wrong(key, "above the stage")
    return Lights(vectors, key == "position")


def _model(shared: _Section, lamps: list[_Section]) -> dict[str, np.ndarray]:
    for section, known in [(shared, SHARED_ARRAYS), *((lamp, LAMP_ARRAYS) for lamp in lamps)]:
        if unknown := section.values.keys() - known.keys():
            raise _Damage(f"{section.where}{min(unknown)} is no part of the model")
    model = {key: shared.array(key, shape, LARGEST_IN_MODEL) for key, shape in SHARED_ARRAYS.items()}
    model |= {key: _rows(lamps, key, shape, LARGEST_IN_MODEL) for key, shape in LAMP_ARRAYS.items()}
    if model["fields"].shape[1] > len(POWERS):
        raise lamps[0].wrong("fields", f"at most {len(POWERS)} numbers")
    return model


def _thumbnails(lamps: list[_Section]) -> np.ndarray | None:
    if not lamps[0].has("thumbnail"):
        return None
    thumbnails = _rows(lamps, "thumbnail", (None, None))
    if not thumbnails.size or thumbnails.min() < 0:
        raise _Damage("a thumbnail is empty, or darker than black")
    return thumbnails


def _acquisition(files: _Section) -> Acquisition:
    shape = files.counts("shape", (2,), 1)
    crop = files.counts("crop", (4,), 0)
    if not all(0 < crop[axis + 2] <= shape[axis] - crop[axis] for axis in (0, 1)):
        raise files.wrong("crop", "a part of the photographs")
    corrections = files.get("corrections", list, "a list")
    if not all(name in CORRECTIONS for name in corrections):
        raise files.wrong("corrections", f"some of {', '.join(CORRECTIONS)}")
    curve = files.get("curve", str, "text") if files.has("curve") else None
    return Acquisition(shape, crop, files.counts("bits", (), 1), curve, tuple(corrections))

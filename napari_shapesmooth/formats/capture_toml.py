"""capture.toml, and the camera that follows from it, the pixel size, the crop and the downscale."""

import json
import os
import re
import tomllib
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..common.errors import InputError
from ..common.settings import NO_CALIBRATION
from ..geometry.camera import Camera
from .lengths import Length, parse_length
from .text import read_text, write_text

KEYS = ("unit", "pixel_size", "camera_distance", "centre", "calibration")
# What TOML makes of a Windows path's backslashes, between double quotes.
ESCAPES = {"\b": "b", "\t": "t", "\n": "n", "\f": "f", "\r": "r"}


@dataclass(frozen=True)
class CameraFile:
    """What a capture.toml says. All of it is optional."""

    unit: str = ""
    pixel_size: Length | None = None
    distance: Length | None = None
    centre: tuple[float, float] | None = None
    path: Path | None = None
    calibration: Path | None = None


def read_camera_file(path: Path, notes: list[str]) -> CameraFile:
    given = _entries(path)
    if unknown := [key for key in given if key not in KEYS]:
        notes.append(f"{path}: {', '.join(unknown)} is not used; the keys are {', '.join(KEYS)}")

    def length(key: str, prefix: str = "") -> Length | None:
        try:
            return parse_length(f"{prefix}{given[key]}") if key in given else None
        except InputError as error:
            cause = f"{given[key]!r} is not a unit of length, such as um or mm" if prefix else error
            raise InputError(f"{path}: {key}: {cause}") from error

    one, size, distance = length("unit", "1 "), length("pixel_size"), length("camera_distance")
    if one and one.value != 1:
        raise InputError(f"{path}: unit must be nm, um, mm, cm, m, inch or px, not {given['unit']}")
    match given.get("centre"):
        case None:
            centre = None
        case [int() | float() as row, int() | float() as column] if abs(row) < 1e9 and abs(column) < 1e9:
            centre = float(row), float(column)
        case _:
            raise InputError(f"{path}: centre must be [row, column]")
    calibration = _calibration_path(path, given["calibration"]) if "calibration" in given else None
    return CameraFile(one.unit if one else size.unit if size else "", size, distance, centre, path, calibration)


def _calibration_path(path: Path, named: Any) -> Path | None:
    """A relative path starts from the folder of capture.toml."""
    if not isinstance(named, str) or not named.strip():
        raise InputError(f'{path}: calibration must name a file, such as "../microscope.calibration"')
    if named == NO_CALIBRATION:
        return None
    for control, letter in ESCAPES.items():
        named = named.replace(control, f"\\{letter}")
    return path.parent / os.path.expanduser(named.replace("\\", "/"))  # noqa: PTH111, which never raises


def _entries(path: Path) -> dict[str, Any]:
    """The keys and values, also where a decimal comma or missing quotes make the file invalid as TOML."""
    text = read_text(path)
    pairs: list[tuple[str, Any]] = []
    try:
        for key, value in tomllib.loads(text).items():
            pairs += value.items() if isinstance(value, dict) else [(key, value)]
    except (ValueError, RecursionError):
        for number, whole in enumerate(text.split("\n"), 1):
            line = whole.partition("#")[0].strip()
            if parts := re.fullmatch(r"([\w -]+)[=:](.+)", line):
                pairs.append((parts[1], _loose_value(parts[2].strip())))
            elif line and not re.fullmatch(r"\[\w+\]", line):
                raise InputError(f"{path}, line {number}: expected a line such as pixel_size = 0.02") from None
    entries: dict[str, Any] = {}
    for spelled, value in pairs:
        key = re.sub(r"[ -]", "_", spelled.strip().lower())
        key = {"units": "unit", "center": "centre", "pixelsize": "pixel_size"}.get(key, key)
        if entries.setdefault(key, value) is not value and entries[key] != value:
            raise InputError(f"{path}: gives {key} twice; keep one")
    return entries


def _loose_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip("\"'\u201c\u201d\u2018\u2019\u201e")


def write_camera(path: str | PathLike[str], camera: Camera) -> None:
    """Write a capture.toml."""
    lines = [f"unit = {json.dumps(camera.unit, ensure_ascii=False)}\n", f"pixel_size = {float(camera.pixel_size)!r}\n"]
    if camera.distance is not None:
        lines.append(f"camera_distance = {float(camera.distance)!r}\n")
    if camera.centre is not None:
        lines.append(f"centre = {[float(value) for value in camera.centre]}\n")
    write_text(path, lines)


def resolve_camera(
    file: CameraFile, asked: Length | None, embedded: Length | None, notes: list[str]
) -> tuple[Camera, float]:
    """The camera, and the size in its unit of the unit in which bare lamp positions are given.

    The pixel size is the one ``asked`` for, or else the file's, or else the one ``embedded`` in the photographs
    or the light file. The unit is the file's if it names one.
    """
    size = asked or file.pixel_size or embedded
    if size is None or size.unit == "px":
        if file.unit not in ("", "px") or (file.distance and file.distance.unit not in ("", "px")):
            raise InputError(f"{file.path}: has real units but no pixel_size; add it, or give --pixel-size")
        if size is None and file.path and file.distance and not (file.unit or file.distance.unit):
            notes.append(f"{file.path}: there is no pixel size, so the camera distance is taken to be in pixels")
        size = size or Length(1.0, "px")
    in_pixels = file.unit == "px"
    unit = size.unit if in_pixels and size is not file.pixel_size else file.unit or size.unit
    if not unit:
        unit = "mm"
        notes.append(f"the pixel size {size.value:g} has no unit, and is taken to be in mm")
    try:
        pixel_size = size.to(unit)
        scale = pixel_size / (file.pixel_size.value if file.pixel_size else 1) if in_pixels else 1.0
        distance = file.distance and (file.distance.to(unit) if file.distance.unit else file.distance.value * scale)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from error
    return Camera(pixel_size, unit, distance, file.centre), scale


def reframe(camera: Camera, shape: tuple[int, ...], crop: tuple[int, int, int, int], downscale: int) -> Camera:
    """The camera of pictures of ``shape`` after cropping them and averaging blocks of pixels."""
    if downscale == 1 and crop == (0, 0, *shape):
        return camera
    centre = camera.centre or ((shape[0] - 1) / 2, (shape[1] - 1) / 2)
    row, column = ((centre[axis] - crop[axis] + 0.5) / downscale - 0.5 for axis in (0, 1))
    return replace(camera, pixel_size=camera.pixel_size * downscale, centre=(row, column))

"""Open a capture: find its files, match photographs with lights, and settle the camera."""

import operator
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError, InputWarning
from ..common.settings import Reading
from ..formats.capture_toml import CameraFile, read_camera_file, reframe, resolve_camera
from ..formats.lengths import Length, parse_length
from ..formats.light_files import HOW_TO_GIVE_LIGHTS, LightRows, MatchedLights, in_unit, match, read_rows
from ..formats.names import base_name, distinct, is_picture, presumed_photographs, stem
from ..formats.pictures import Picture, check_count, open_picture, open_pictures
from ..geometry.camera import Camera
from .corrections import CorrectedPictures, Window
from .folders import camera_file, folder_of, light_files, photograph_folder, picture_files
from .linear import check_encoding
from .model import Capture

SAME_LIGHT = 0.01  # two files agree on a lamp within this share of its distance, about half a degree


@dataclass(frozen=True)
class _Source:
    """The pictures on offer, by name: the ``files`` of a folder, or the ``pages`` of one file."""

    path: Path
    names: Sequence[str]
    files: Sequence[Path] = ()
    pages: Sequence[Picture] = ()


def read_capture(path: str | PathLike[str], **options: Any) -> Capture:
    """Open a folder of photographs, a multi-page TIFF, one picture, or the capture of a light file.

    The keywords are the fields of `Reading`: ``lights``, ``pixel_size``, ``encoding``, ``invert``, ``dark``,
    ``flat``, ``align``, ``crop`` and ``downscale``. Unless ``align`` is set only headers are read here, so a
    photograph that is damaged or all black raises its `InputError` when it is first used.
    """
    source, reading = _locate(path, options)
    matched = _find_lights(source, reading.lights)
    if matched is None:
        return _without_lights(source, reading)
    rows, notes = matched.rows, list(matched.warnings)
    reading = replace(reading, lights=str(rows.path), crop=reading.crop or rows.crop)
    strengths = None if rows.strengths is None else rows.strengths[list(matched.row_indices)]
    opened, camera, scale = _open(source, matched.indices, reading, notes, rows.pixel_size, strengths)
    lights = in_unit(matched, camera, notes, scale)
    reach = min(opened.images.shape[1:]) * opened.camera.pixel_size / 4
    if lights.near and np.linalg.norm(lights.vectors, axis=1).max() < reach:
        notes.append(
            f"{rows.path}: read in {camera.unit}, the lamps stand in the middle of the picture; "
            "check their unit and the pixel size"
        )
    _warn(notes)
    return replace(opened, lights=lights, warnings=tuple(notes))


def read_photographs(path: str | PathLike[str], **options: Any) -> Capture:
    """Open photographs as `read_capture` does, but all of them, and without looking for lights."""
    return _without_lights(*_locate(path, options))


def _without_lights(source: _Source, reading: Reading) -> Capture:
    indices = presumed_photographs(source.names) or range(len(source.names))
    opened = _open(source, indices, reading, [])[0]
    _warn(opened.warnings)
    return opened


def _warn(notes: Sequence[str]) -> None:
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)


def _locate(given: str | PathLike[str], options: dict[str, Any]) -> tuple[_Source, Reading]:
    """The pictures that a path stands for, and the options with their paths made absolute."""
    paths = {key: str(_existing(options[key])) for key in ("lights", "dark", "flat") if options.get(key)}
    path, reading = _existing(given), Reading(**{**options, **paths})
    check_encoding(reading.encoding)
    if path.is_dir():
        path = photograph_folder(path)
    elif not is_picture(path.name):
        if path.suffix.lower() not in (".lp", ".csv", ".tsv", ".txt", ".dome", ".relight", ".json"):
            raise InputError(f"{path}: is not a folder, a light file, or a JPEG, PNG, TIFF, BMP or camera raw picture")
        path, reading = folder_of(read_rows(path)), replace(reading, lights=reading.lights or str(path))
    files = _photograph_files(path, reading) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path}: has no photographs apart from the dark frame and the flat field")
    presumed = [files[k] for k in presumed_photographs([file.name for file in files])]
    if len(presumed) == 1 and len(pages := open_pictures(presumed[0])) > 1:
        return _Source(path, _page_names(pages), pages=pages), reading
    return _Source(path, [file.name for file in files], files), reading


def _existing(given: str | PathLike[str]) -> Path:
    if not isinstance(given, str | PathLike):
        raise InputError(f"expected a path, not {type(given).__name__}; Capture(images, lights) takes arrays")
    try:
        path = Path(given).expanduser().absolute()
        path.stat()
        return path.resolve() if path.is_dir() else path.parent.resolve() / path.name  # a linked file keeps its place
    except (FileNotFoundError, NotADirectoryError, RuntimeError, ValueError):
        raise InputError(f"{given}: no such file or folder") from None
    except OSError as error:
        raise InputError(f"{given}: cannot be read ({error.strerror})") from error


def _photograph_files(folder: Path, reading: Reading) -> list[Path]:
    return [file for file in picture_files(folder) if str(file) not in (reading.dark, reading.flat)]


def _page_names(pages: Sequence[Picture]) -> list[str]:
    """ImageJ labels each page with the file that it came from. Other pages are numbered."""
    labels = [base_name(page.label) for page in pages]
    if all(map(is_picture, labels)) and len(set(map(stem, labels))) == len(labels):
        return labels
    return [f"{pages[0].path.stem}-{k + 1:03}.tif" for k in range(len(pages))]


def _find_lights(source: _Source, given: str | None) -> MatchedLights | None:
    """The lights from the file that was given, or from those beside the photographs, if any, when they agree."""
    if given:
        return _match(read_rows(Path(given)), source)
    found, errors = [], []
    for file in light_files(source.pages[0].path if source.pages else source.path):
        try:
            found.append(_match(read_rows(file), source))
        except InputError as error:
            errors.append(error)
    if not found:
        check_count(source.path, len(source.names))
        if errors:
            raise errors[0]
        return None
    first, *others = found
    for other in others:
        if name := _disagreement(first, other):
            raise InputError(
                f"{first.rows.path} and {other.rows.path.name} disagree on the light of {name}; "
                "remove one, or choose with --lights FILE"
            )
    unused = (f"{error} ({first.rows.path.name} is used instead)" for error in errors)
    return replace(first, warnings=(*first.warnings, *unused))


def _match(rows: LightRows, source: _Source) -> MatchedLights:
    if source.pages or source.path.is_dir() or len(rows.vectors) == 1:
        return match(rows, source.names, pages=bool(source.pages))
    # One photograph out of a capture: its light is the one that it has among its neighbours.
    name = source.path.name
    whole = match(rows, sorted({name, *(file.name for file in picture_files(source.path.parent))}))
    if name not in whole.names:
        raise InputError(f"{rows.path}: has no usable light for {name}. {HOW_TO_GIVE_LIGHTS}")
    k = whole.names.index(name)
    notes = tuple(note for note in whole.warnings if not note.endswith("left out"))
    return MatchedLights(whole.lights.take([k]), (name,), (0,), rows, (whole.row_indices[k],), notes)


def _disagreement(first: MatchedLights, second: MatchedLights) -> str | None:
    """The first photograph to which two files give different lights."""
    positions = first.lights.near and second.lights.near and first.rows.unit == second.rows.unit
    ours, theirs = (
        dict(zip(each.names, each.lights.vectors if positions else each.lights.directions, strict=True))
        for each in (first, second)
    )
    shared = [name for name in ours if name in theirs]
    apart = (
        name for name in shared if np.linalg.norm(ours[name] - theirs[name]) > SAME_LIGHT * np.linalg.norm(ours[name])
    )
    return next(apart, None) if shared else first.names[0]


def _open(
    source: _Source,
    indices: Sequence[int],
    reading: Reading,
    notes: list[str],
    pixel_size: Length | None = None,
    strengths: np.ndarray | None = None,
) -> tuple[Capture, Camera, float]:
    """The chosen photographs, with what `resolve_camera` gives for them before any crop."""
    check_count(source.path, len(indices))
    pictures = [source.pages[k] if source.pages else open_picture(source.files[k]) for k in indices]
    names = [source.names[k] for k in indices]
    frames = CorrectedPictures(pictures, names, reading, strengths, notes)
    window, block = _window(source.path, frames.shape, reading, notes)

    toml = camera_file(source.path)
    file = read_camera_file(toml, notes) if toml else CameraFile()
    asked = None if reading.pixel_size in (None, "") else parse_length(str(reading.pixel_size))
    camera, scale = resolve_camera(file, asked, pixel_size or pictures[0].pixel_size, notes)

    if reading.align:
        from .align import aligned  # loads SciPy and scikit-image

        images = aligned(frames, names, window, block, notes)
    else:
        images = frames.photographs(window, block)
    reading = replace(
        reading,
        pixel_size=None
        if (camera.unit, camera.pixel_size) == ("px", 1)
        else str(Length(camera.pixel_size, camera.unit)),
        encoding=frames.encoding,
        crop=None if reading.crop is None else window,
        downscale=block,
    )
    framed = reframe(camera, frames.shape, window, block)
    return Capture(images, None, distinct(names), framed, source.path, reading, tuple(notes)), camera, scale


def _window(path: Path, shape: tuple[int, int], reading: Reading, notes: list[str]) -> tuple[Window, int]:
    """The crop, cut to the photographs, and the downscale."""
    try:
        top, left, height, width = map(operator.index, (0, 0, *shape) if reading.crop is None else reading.crop)
        block = operator.index(reading.downscale)
    except (TypeError, ValueError):
        raise InputError("crop takes four whole numbers, ROW,COLUMN,HEIGHT,WIDTH, and downscale takes one") from None
    row, column = max(top, 0), max(left, 0)
    window = row, column, min(top + height, shape[0]) - row, min(left + width, shape[1]) - column
    crop, size = f"the crop {top},{left},{height},{width}", f"{shape[0]} rows and {shape[1]} columns"
    if min(window[2:]) < 1:
        raise InputError(f"{path}: {crop} (row, column, height, width) holds none of the photographs' {size}")
    if window != (top, left, height, width):
        notes.append(f"{path}: {crop} reaches past the photographs' {size}, and is cut to fit")
    if not 1 <= block <= min(window[2:]):
        raise InputError(f"{path}: downscale must be from 1 to {min(window[2:])}, not {block}")
    return window, block

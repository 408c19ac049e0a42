"""Open a capture: find its files, match photographs with lights, and settle the camera."""

import operator
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError, InputWarning
from ..common.settings import Reading
from ..formats.capture_toml import CameraFile, read_camera_file, reframe, resolve_camera
from ..formats.lengths import Length, parse_length
from ..formats.light_files import LightRows, in_unit
from ..formats.names import distinct, is_film, listed, presumed_photographs
from ..formats.pictures import Picture, check_count
from ..formats.pictures.scale import alike
from ..geometry.camera import Camera
from .align import aligned
from .calibrated import find_calibration, read_calibrated
from .corrections import CorrectedPictures, Window, orientations
from .data_bar import rows_without_bar
from .exposures import relative_exposures
from .folders import camera_file, passed_over
from .model import Capture
from .motion import registered
from .project import restated
from .selection import kept, kept_lights
from .source import Source, find_lights, locate

WIDE_LENS = 3  # picture widths; under a shorter focal length, perspective moves the corners' view by 10 degrees


def read_capture(path: str | PathLike[str], **options: Any) -> Capture:
    """Open photographs or a film, with their lights and their camera.

    Parameters
    ----------
    path : str or path
        A folder of photographs, a multi-page TIFF, a microscope's file, a film, one picture, or a light file.
    **options
        The fields of `Reading`: ``lights`` (a file), ``calibration`` (a file or a `Calibration`, which takes the
        place of any light file), ``pixel_size`` (such as ``"20um"``), ``encoding``, ``invert``,
        ``dark``, ``flat``, ``align``, ``register``, ``crop`` (row, column, height, width), ``downscale``,
        ``leave_out`` (names of photographs), ``axis`` (the lamps', such as ``"T"``, in a file with several), and for
        a film ``frames`` and ``trim`` (start and end, in seconds).

    Returns
    -------
    Capture
        Its ``images`` are (light, row, column), linear from 0 to 1, and decoded on demand. So a photograph that is
        damaged or all black may raise its `InputError` only when it is first used. Its ``lights`` are None if there
        is no light file at all.

    Raises
    ------
    InputError
        If the photographs cannot be read, or a light file or a calibration cannot be read or matched to them.

    Warns
    -----
    InputWarning
        Of all that was guessed or left out. The same texts are in ``capture.warnings``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from PIL import Image
    >>> from napari_shapesmooth import read_capture
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in ("a.png", "b.png"):
    ...         Image.new("L", (64, 48), 128).save(f"{folder}/{name}")
    ...     _ = pathlib.Path(folder, "lights.csv").write_text("file,azimuth,elevation\\na.png,0,20\\nb.png,90,20")
    ...     capture = read_capture(folder, pixel_size="20um", downscale=2)
    >>> capture.images.shape, capture.lights.azimuth.round().tolist(), capture.camera.pixel_size
    ((2, 24, 32), [0.0, 90.0], 40.0)
    """
    given = options.pop("calibration", None)
    source, reading = locate(path, options)
    calibration, reading = find_calibration(source, reading, given)
    if calibration is not None:
        capture = read_calibrated(source, reading, calibration, lambda *chosen: _open(source, *chosen)[0])
        _warn(capture.warnings)
        return capture
    matched = find_lights(source, reading.lights)
    if matched is None:
        return _without_lights(source, reading, list(passed_over(source.path, len(source.names), lit=False)))
    matched = kept_lights(source, matched, reading.leave_out)
    pictures = [source.picture(k) for k in matched.indices]
    matched = restated(matched, pictures[0].shape, orientations(pictures, [])[0])
    rows, notes = matched.rows, [*matched.warnings, *passed_over(source.path, len(source.names), lit=True)]
    reading = replace(reading, lights=str(rows.path), crop=reading.crop or rows.crop)
    if reading.encoding == "auto":
        reading = replace(reading, encoding=rows.encoding)
    strengths = None if rows.strengths is None else rows.strengths[list(matched.row_indices)]
    opened, camera, scale = _open(source, matched.indices, reading, notes, rows, strengths)
    lights = in_unit(matched, camera, notes, scale)
    reach = min(opened.images.shape[1:]) * opened.camera.pixel_size / 4
    if lights.near and np.linalg.norm(lights.vectors, axis=1).max() < reach:
        notes.append(
            f"{rows.path}: read in {camera.unit}, the lamps stand in the middle of the picture; "
            "check their unit and the pixel size"
        )
    if rows.focal and rows.shape and rows.focal < WIDE_LENS * rows.shape[1] and not camera.distance:
        distance = rows.focal * camera.pixel_size * pictures[0].shape[1] / rows.shape[1]
        notes.append(
            f"{rows.path}: the focal length of its lens is not applied; if it is right, "
            f'put camera_distance = "{distance:.4g} {camera.unit}" in a capture.toml'
        )
    _warn(notes)
    return replace(opened, lights=lights, warnings=tuple(notes))


def read_photographs(path: str | PathLike[str], **options: Any) -> Capture:
    """Open photographs as `read_capture` does, but all of them, and without looking for lights."""
    return _without_lights(*locate(path, options), [])


def _without_lights(source: Source, reading: Reading, notes: list[str]) -> Capture:
    indices = presumed_photographs(source.names) or range(len(source.names))
    opened = _open(source, kept(source, indices, reading.leave_out, notes), reading, notes)[0]
    _warn(opened.warnings)
    return opened


def _warn(notes: Sequence[str]) -> None:
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)


def _open(
    source: Source,
    indices: Sequence[int],
    reading: Reading,
    notes: list[str],
    rows: LightRows | None = None,
    strengths: np.ndarray | None = None,
) -> tuple[Capture, Camera, float]:
    """The chosen photographs, with what `resolve_camera` gives for them before any crop."""
    check_count(source.path, len(indices))
    notes += source.notes
    pictures = [source.picture(k) for k in indices]
    names = [source.names[k] for k in indices]
    frames = CorrectedPictures(pictures, names, reading, strengths, notes)
    window, block = _window(source.path, frames.shape, reading, notes)
    notes += _data_bar(source.path, pictures, window)

    toml = camera_file(source.path)
    file = read_camera_file(toml, notes) if toml else CameraFile()
    asked = None if reading.pixel_size in (None, "") else parse_length(str(reading.pixel_size))
    projects = rows.pixel_size if rows else None
    own = _own_size(pictures, asked or file.pixel_size or projects, [] if asked else notes)
    camera, scale = resolve_camera(file, asked, projects or own, notes)

    if reading.align or (reading.register and is_film(source.path.name)):
        images = aligned(frames, names, window, block, reading.align, notes)
    elif reading.register:
        images = frames.photographs(window, block)  # a fit looks for movement, once it has decoded them
    else:
        images = registered(frames.photographs(window, block), np.zeros((len(names), 2), complex))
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
    exposures = None if reading.invert else relative_exposures(pictures)  # a negative does not scale with its exposure
    return Capture(images, None, distinct(names), framed, source.path, reading, tuple(notes), exposures), camera, scale


def _own_size(pictures: Sequence[Picture], stated: Length | None, notes: list[str]) -> Length | None:
    """The pixel size that most photographs record. It is checked against the others', and against one ``stated``."""
    sizes = Counter(picture.scale.size for picture in pictures if picture.scale.size)
    doubted = next((picture for picture in pictures if picture.scale.doubt), None)
    if doubted and (sizes or not stated):
        notes.append(f"{doubted.path}: {doubted.scale.doubt}")
    if not sizes:
        return None
    usual, home = sizes.most_common(1)[0][0], pictures[0].path.parent
    size = f"{usual.value:.4g} {usual.unit}"
    if odd := [one.path.name for one in pictures if one.scale.size and not alike(one.scale.size, usual)]:
        notes.append(
            f"{home}: the pixel size of {listed(odd)} is not the others' {size}; was the magnification changed?"
        )
    if stated and stated.unit not in ("", "px") and not alike(stated, usual):
        notes.append(f"{home}: the photographs record a pixel size of {size}, but {stated} is given, and is used")
    return usual


def _data_bar(path: Path, pictures: Sequence[Picture], window: Window) -> Iterator[str]:
    if not is_film(path.name) and (clear := rows_without_bar(pictures)):
        top, bottom = max(clear[0], window[0]), min(sum(clear), window[0] + window[2])
        if 0 < bottom - top < window[2]:
            crop = f"{top},{window[1]},{bottom - top},{window[3]}"
            yield f"{path}: the photographs have a data bar, which is read as relief; --crop {crop} leaves it out"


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

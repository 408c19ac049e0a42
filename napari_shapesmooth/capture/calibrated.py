"""Read a capture under an instrument's calibration. What differs is corrected if that is safe, and else refused."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from ..common.settings import NO_CALIBRATION, Reading
from ..formats.calibration import APPLY_SRGB, AS_READ, UNDO_SRGB, Acquisition, Calibration, binning, other_size
from ..formats.calibration_file import CORRECTIONS, calibration_text, read_calibration
from ..formats.capture_toml import read_camera_file
from ..formats.names import listed, presumed_photographs
from ..formats.pictures import Picture
from ..formats.pictures.curves import SRGB
from .corrections import Window, turns
from .folders import camera_file
from .lamp_checks import order_by_light, relative_gains, thumbnails
from .lamp_names import lamps_by_name
from .linear import default_encoding, to_srgb
from .model import Capture
from .selection import kept
from .source import Source

# Opens some of a source's photographs under some options, and adds to some warnings.
Opener = Callable[[Sequence[int], Reading, list[str]], Capture]

# A normal and an albedo take three photographs.
FEWEST_LAMPS = 3
# A lamp that gives less than this share of its light is dead: no tilt of a specimen darkens one so much.
DEAD = 0.25
# A lamp whose light has changed by more than this factor gets a warning. A tilt of ten degrees changes it by less.
CHANGED = 1.35


def find_calibration(
    source: Source, reading: Reading, given: Calibration | str | PathLike[str] | None
) -> tuple[Calibration | None, Reading]:
    """The calibration that is given, or else the one that capture.toml names, and the options with its path."""
    if given == NO_CALIBRATION:
        return None, replace(reading, calibration=NO_CALIBRATION)
    if given is None:
        calibration = None if reading.lights else _named_in_camera_file(source)
    elif reading.lights:
        raise InputError(f"{source.path}: --lights and --calibration each give the lamps; give only one")
    elif isinstance(given, Calibration):
        calibration = replace(given, text=given.text or calibration_text(given))
    elif isinstance(given, str | PathLike) and given:
        calibration = read_calibration(given)
    else:
        raise InputError(f"--calibration must name a file, or be {NO_CALIBRATION}, not {given!r}")
    path = calibration and calibration.source
    return calibration, replace(reading, calibration=str(path) if path else None)


def _named_in_camera_file(source: Source) -> Calibration | None:
    toml = camera_file(source.path)
    named = toml and read_camera_file(toml, []).calibration
    try:
        return read_calibration(named) if named else None
    except InputError as error:
        raise InputError(f"{toml}: its calibration {error}") from error


def read_calibrated(source: Source, reading: Reading, calibration: Calibration, opener: Opener) -> Capture:
    """The photographs that have a lamp in the calibration, read as its reference was."""
    notes: list[str] = []
    candidates = presumed_photographs(source.names) or list(range(len(source.names)))
    wanted = kept(source, candidates, reading.leave_out, notes)
    with _about(source.path, notes) as remarks:
        lamps = _lamps(source.names, candidates, wanted, calibration, remarks)
        picture = source.picture(next(iter(lamps)))
        calibration = calibration.take(list(lamps.values()))
        _check_corrections(reading, calibration)
        reading = replace(reading, crop=_crop(picture, reading.crop, calibration))
        encoding, calibration = _tone(picture, reading.encoding, calibration)
    opened = opener(list(lamps), replace(reading, encoding=encoding), notes)
    with _about(source.path, notes) as remarks:
        if opened.camera.unit == "px":
            remarks += _assumed_binning(picture, calibration)
        capture = _checked(replace(opened, calibration=calibration), remarks)
    return replace(capture, warnings=tuple(notes))


def calibrated(capture: Capture, calibration: Calibration) -> Capture:
    """A capture that is open already, under a calibration."""
    notes = list(capture.warnings)
    everything = list(range(len(capture.names)))
    with _about(capture.source or "the capture", notes) as remarks:
        lamps = _lamps(capture.names, everything, everything, calibration, remarks)
        lit = replace(capture.take(list(lamps)), lights=None, calibration=calibration.take(list(lamps.values())))
        checked = _checked(lit, remarks)
    return replace(checked, warnings=tuple(notes))


def acquisition_of(picture: Picture, reading: Reading) -> Acquisition:
    """How photographs like this one are stored, and what these options do to them."""
    rows, columns = picture.shape[::-1] if turns(picture.orientation)[0] else picture.shape
    corrections = tuple(name for name in CORRECTIONS if getattr(reading, name))
    crop = reading.crop or (0, 0, rows, columns)
    curve = picture.encoding.name if picture.encoding else None
    return Acquisition((rows, columns), crop, 8 * picture.dtype.itemsize, curve, corrections)


@contextmanager
def _about(where: Path | str, notes: list[str]) -> Iterator[list[str]]:
    """Give a list for warnings. They, and any error that names no photograph of it, get the capture's name."""
    remarks: list[str] = []
    try:
        yield remarks
    except InputError as error:
        if str(error).startswith(str(where)):
            raise
        raise InputError(f"{where}: {error}") from error
    notes += [f"{where}: {remark}" for remark in remarks]


def _lamps(
    names: Sequence[str], candidates: list[int], wanted: list[int], calibration: Calibration, notes: list[str]
) -> dict[int, int]:
    """The lamp of each `wanted` photograph that has one. One that is left out may keep its place in the order."""
    title = calibration.title
    considered = candidates if len(candidates) == len(calibration.names) else wanted
    found = lamps_by_name([names[k] for k in considered], calibration.names, title, notes)
    lamps = {considered[place]: lamp for place, lamp in found.items() if considered[place] in wanted}
    if len(lamps) < FEWEST_LAMPS:
        raise InputError(
            f"has photographs for only {len(lamps)} of the lamps of {title}, and {FEWEST_LAMPS} are needed"
        )
    if extra := [names[k] for k in wanted if k not in lamps]:
        notes.append(f"{title} has no lamp for {listed(extra)}; left out")
    missing = [name for lamp, name in enumerate(calibration.names) if lamp not in found.values()]
    if missing and considered == candidates:
        notes.append(f"has no photograph for the lamp of {listed(missing)} in {title}; the others are used")
    return lamps


def _check_corrections(reading: Reading, calibration: Calibration) -> None:
    """The model holds the black level and the unevenness that were left in the reference's photographs."""
    applied = calibration.acquisition.corrections if calibration.acquisition else ()
    for name in CORRECTIONS:
        if getattr(reading, name) and name not in applied:
            raise InputError(f"{calibration.title} was made without --{name}, so it does not go with it")
        if name in applied and not getattr(reading, name):
            raise InputError(f"{calibration.title} was made with --{name}, so these photographs need it too")


def _crop(picture: Picture, asked: Window | None, calibration: Calibration) -> Window | None:
    """The crop that shows the reference's view. No other can be used."""
    files = calibration.acquisition
    if files is None:
        return asked
    ours = acquisition_of(picture, Reading())
    factor = binning(files.shape, ours.shape)
    if factor is not None:
        top, left, height, width = (round(side / factor) for side in files.crop)
        crop = top, left, min(height, ours.shape[0] - top), min(width, ours.shape[1] - left)
        crop = ours.crop if files.crop == (0, 0, *files.shape) else crop
    elif ours.shape == files.crop[2:]:  # saved without the data bar
        crop = ours.crop
    else:
        raise InputError(other_size(ours.shape, files.shape, calibration.title))
    if asked is not None and tuple(asked) != crop:
        raise InputError(
            f"{calibration.title} holds only for the view that it was made on, so --crop cannot be used with it; "
            "measure a region of the result instead"
        )
    return None if crop == ours.crop else crop


def _tone(picture: Picture, asked: str, calibration: Calibration) -> tuple[str, Calibration]:
    """The encoding to read the photographs in, and the calibration with what is due to them after that."""
    title = calibration.title
    ours = acquisition_of(picture, Reading())
    files = calibration.acquisition or ours
    found = {UNDO_SRGB: "linear", APPLY_SRGB: "srgb"}.get(calibration.decoding, calibration.encoding)
    if (ours.bits, ours.curve) == (files.bits, files.curve):
        if asked in ("auto", calibration.encoding):
            return calibration.encoding, calibration
        if found not in (asked, "auto"):
            raise InputError(f"{title} found such photographs to be {found}, so --encoding {asked} does not go with it")
        return asked, _as_read(calibration)
    if asked != "auto" or ours.curve is not None:
        return asked, _as_read(calibration)
    if found == default_encoding(picture.dtype).name and (found == "linear" or ours.bits == files.bits):
        return found, _as_read(calibration)
    raise InputError(
        f"the photographs have {ours.bits} bits and state no tone curve, unlike the {files.bits}-bit ones of {title}: "
        "calibrate on such files, or give --encoding linear or --encoding srgb"
    )


def _as_read(calibration: Calibration) -> Calibration:
    """For photographs whose values are known to be light."""
    known = None if calibration.thumbnails is None else _decoded(calibration.thumbnails, calibration.decoding)
    brightness = _decoded(calibration.brightness, calibration.decoding)
    return replace(calibration, decoding=AS_READ, thumbnails=known, brightness=brightness)


def _decoded(values: np.ndarray, decoding: str) -> np.ndarray:
    if decoding == UNDO_SRGB:
        return to_srgb(values)
    return SRGB.decode(values) if decoding == APPLY_SRGB else values


def _assumed_binning(picture: Picture, calibration: Calibration) -> Iterator[str]:
    """Without a pixel size, nothing tells a binned picture from a part of the sensor."""
    files = calibration.acquisition
    rows, columns = shape = acquisition_of(picture, Reading()).shape
    if files and shape not in (files.shape, files.crop[2:]):
        yield (
            f"the photographs are {columns} x {rows} pixels, and are taken to show the whole view of the "
            f"{files.shape[1]} x {files.shape[0]} of {calibration.title}; give --pixel-size to have that checked"
        )


def _checked(capture: Capture, notes: list[str]) -> Capture:
    """The capture without its dead lamps, and with the others in the order that their light shows."""
    calibration = capture.calibration
    if calibration is None or calibration.thumbnails is None:
        return capture
    seen = _decoded(thumbnails(capture.images, calibration.thumbnails.shape[1:]), calibration.decoding)
    known = _decoded(calibration.thumbnails, calibration.decoding)
    names = np.array(capture.names)

    order = np.arange(len(names))
    alive = np.flatnonzero(relative_gains(seen, known) > DEAD)
    dead = np.delete(names, alive).tolist()
    if len(alive) < FEWEST_LAMPS:
        raise InputError(f"the lamp of {listed(dead)} gives almost no light, which leaves fewer than {FEWEST_LAMPS}")
    if dead:
        notes.append(f"the lamp of {listed(dead)} gives almost no light, and is left out: is it dead?")
    order[alive] = alive[order_by_light(seen[alive], known[alive])]
    if moved := [f"{names[k]} as {calibration.names[lamp]}" for k, lamp in enumerate(order) if k != lamp]:
        notes.append(f"the lamps shine in another order than in {calibration.title}, and are taken so: {listed(moved)}")

    gains = relative_gains(seen[alive], known[order[alive]])
    changed = np.abs(np.log(gains)) > np.log(CHANGED)
    if changed.any():
        shares = [f"{name} has {gain:.0%}" for name, gain in zip(names[alive][changed], gains[changed], strict=True)]
        notes.append(
            f"beside the other lamps, {listed(shares)} of its light in {calibration.title}. A changed gain is allowed "
            "for, but calibrate again if a lamp has moved or partly failed"
        )
    return replace(capture.take(alive.tolist()), lights=None, calibration=calibration.take(order[alive].tolist()))

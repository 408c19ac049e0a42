"""Open the photographs that an instrument is calibrated on: a reference of known shape, and a flat to go with it."""

import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from ..common.errors import InputError, InputWarning
from ..formats.calibration import SAME_WIDTH, Acquisition
from ..formats.lengths import Length
from ..formats.names import listed
from ..formats.pictures import Picture
from .calibrated import DEAD, acquisition_of
from .data_bar import rows_without_bar
from .lamp_checks import order_by_light, relative_gains, thumbnails
from .lamp_names import lamps_by_name
from .model import Capture
from .read import read_photographs
from .source import locate

Given = Capture | str | PathLike[str]

# An instrument's lamp gives at least this share of the usual one's light.
DIMMEST = 0.1
# Beside the others, a lamp is as bright on the flat as on the reference within this factor.
SAME_GAIN = 1.2


def open_reference(given: Given, options: dict[str, Any]) -> Capture:
    """The photographs without any lights. A data bar is cut off, unless the `options` have a crop."""
    if isinstance(given, Capture):
        if options:
            raise InputError(f"{listed(list(options))} can be given only with a path, and not with a Capture")
        return replace(given, lights=None, calibration=None)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # The capture keeps them.
        capture = read_photographs(given, **options)
        pictures = _pictures(capture)
        if capture.reading.crop is None and pictures and (clear := rows_without_bar(pictures)):
            crop = (clear[0], 0, clear[1], pictures[0].shape[1])
            return read_photographs(given, **options | {"crop": crop})
    return capture


def check_lamps(reference: Capture) -> None:
    """Refuse a reference of which a photograph shows next to nothing."""
    light = thumbnails(reference.images).mean(axis=(1, 2))
    if dead := np.array(reference.names)[light < DIMMEST * np.median(light)].tolist():
        raise InputError(
            f"{reference.source or 'the reference'}: the lamp of {listed(dead)} gives almost no light; mend it, or "
            "use --leave-out"
        )


def matched_flat(flat: Capture, reference: Capture) -> Capture:
    """The flat, with a photograph for each of the reference's in turn. It must show the same view, lit alike."""
    notes: list[str] = []
    try:
        _check_view(flat, reference)
        lamps = lamps_by_name(flat.names, reference.names, "the reference", notes)
        if missing := [name for lamp, name in enumerate(reference.names) if lamp not in lamps.values()]:
            raise InputError(f"has no photograph for the lamp of {listed(missing)}")
        flat = flat.take(sorted(lamps, key=lamps.__getitem__))
        seen = thumbnails(flat.images)
        known = thumbnails(reference.images)
        order = np.argsort(order_by_light(seen, known)).tolist()
        if order != sorted(order):
            notes.append("its lamps shine in another order than the reference's, and are taken so")
        flat = flat.take(order)
        notes += _check_gains(flat, relative_gains(seen[order], known))
    except InputError as error:
        where = str(flat.source or "the flat")
        raise InputError(str(error) if str(error).startswith(where) else f"{where}: {error}") from error
    return replace(flat, warnings=(*flat.warnings, *(f"{flat.source or 'the flat'}: {note}" for note in notes)))


def acquisition(capture: Capture) -> Acquisition | None:
    """How a capture's files are stored, if it came from files."""
    pictures = _pictures(capture)
    return acquisition_of(pictures[0], capture.reading) if pictures else None


def _pictures(capture: Capture) -> list[Picture]:
    if capture.source is None:
        return []
    source = locate(capture.source, vars(capture.reading))[0]
    return [source.picture(k) for k, name in enumerate(source.names) if name in capture.names]


def _check_view(flat: Capture, reference: Capture) -> None:
    if flat.source is not None and flat.source == reference.source:
        raise InputError("is the reference itself; the flat is a capture of a plane, with nothing on it")
    if flat.shape != reference.shape:
        raise InputError(
            f"the flat's photographs are {flat.shape[1]} x {flat.shape[0]} pixels, and the reference's "
            f"{reference.shape[1]} x {reference.shape[0]}"
        )
    ours, theirs = (Length(each.camera.pixel_size, each.camera.unit) for each in (flat, reference))
    if "px" not in (ours.unit, theirs.unit) and abs(ours.to(theirs.unit) / theirs.value - 1) > SAME_WIDTH:
        raise InputError(
            f"the flat's pixel size is {ours.to(theirs.unit):.4g} {theirs.unit}, and the reference's "
            f"{theirs.value:.4g} {theirs.unit}: take both at one magnification"
        )
    if flat.reading.encoding != reference.reading.encoding:
        raise InputError("the flat and the reference are stored with different tone curves: save both in one format")


def _check_gains(flat: Capture, gains: np.ndarray) -> list[str]:
    names = np.array(flat.names)
    if dead := names[gains < DEAD].tolist():
        raise InputError(f"the lamp of {listed(dead)} gives almost no light, unlike on the reference")
    changed = names[np.abs(np.log(gains)) > np.log(SAME_GAIN)].tolist()
    advice = "take both with the same settings, and with automatic exposure off"
    return [f"beside the other lamps, {listed(changed)} is not as bright as on the reference: {advice}"] * bool(changed)

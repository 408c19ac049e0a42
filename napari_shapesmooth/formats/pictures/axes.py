"""Along which axis of a microscope's file the lamps lie, and which plane is read of the other axes."""

import re
from collections.abc import Mapping
from pathlib import Path

from ...common.errors import InputError
from .header import check_count

Place = dict[str, int]  # an index from 0 along each named axis
Notes = tuple[str, ...]
CHOICE = re.compile(r"\s*([a-z]\w*)\s*(?:=\s*0*([1-9]\d{0,8})\s*)?", re.IGNORECASE | re.ASCII)


def parse_axis(text: str | None) -> tuple[str | None, Place]:
    """``"T,Z=3"`` as the lamps' axis, T, and the place along the others, which the user counts from 1."""
    found = [CHOICE.fullmatch(part) for part in str(text).split(",")] if text else []
    free = [each[1].upper() for each in found if each and not each[2]]
    if not all(found) or len(free) > 1:
        raise InputError(f"axis must be the lamps' axis, a plane of another from 1, or both, as in T,Z=3; not {text!r}")
    return next(iter(free), None), {each[1].upper(): int(each[2]) - 1 for each in found if each and each[2]}


def lamp_places(path: Path, sizes: Mapping[str, int], lamps: str | None, fixed: Place) -> tuple[list[Place], Notes]:
    """The place of each photograph among axes of these sizes, and a note of any planes that were not asked about."""
    long = {name: size for name, size in sizes.items() if size > 1}
    if not long:
        return [dict.fromkeys(sizes, 0)], ()
    has = ", ".join(f"{name} ({size} planes)" for name, size in long.items())
    if lamps and lamps not in long:
        raise InputError(f"{path}: has no planes along {lamps}; its axes are {has}")
    for name, index in fixed.items():
        if index >= sizes.get(name, 1):
            raise InputError(f"{path}: has no plane {name}={index + 1}; its axes are {has}")
    free = [name for name in long if name not in fixed]
    if not lamps and len(free) > 1:
        raise InputError(f"{path}: has the axes {has}; name the one that the lamps lie along, as in --axis {free[0]}")
    lamps = lamps or next(iter(free), None)
    place = {name: fixed.get(name, 0) for name in sizes}
    if not lamps:
        return [place], ()
    check_count(path, long[lamps])
    places = [place | {lamps: index} for index in range(long[lamps])]
    if not (unasked := [name for name in free if name != lamps]):
        return places, ()
    example = ",".join([lamps, *(f"{name}=2" for name in unasked)])
    return places, (f"{path}: the first plane of {' and '.join(unasked)} is read; --axis {example} reads another",)

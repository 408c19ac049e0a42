"""Which row of a light file belongs to which photograph."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import InputError
from ...geometry.lights import Lights
from ..names import (
    base_name,
    folded,
    in_counted_order,
    is_original,
    is_picture,
    listed,
    natural,
    presumed_photographs,
    stem,
)
from .rows import LightRows

HOW_TO_GIVE_LIGHTS = (
    "Give the lights with --lights FILE, or in an .lp or a lights.csv (columns file,azimuth,elevation) beside the "
    "photographs; with a shiny sphere in the picture, shapesmooth calibrate finds them"
)
SPELLINGS: tuple[Callable[[str], str], ...] = (  # from the strictest to the loosest
    base_name,
    folded,
    stem,
    lambda name: re.sub(r"^0+(?=\d+$)", "", stem(name)),  # a spreadsheet turns 001 into 1
    lambda name: re.sub(r"[^ -~]+", "?", stem(name)),  # accents saved in a code page that we did not guess
)


@dataclass(frozen=True, eq=False)
class MatchedLights:
    """The ``lights`` of the photographs ``names``, which stand at ``indices`` among those that were offered.

    ``rows`` is the whole file, and ``row_indices`` says where in it each light stands. A match is ``guessed``
    if there is a row for each photograph but names do not pair them all, whether or not it was made ``by_name``.
    """

    lights: Lights
    names: tuple[str, ...]
    indices: tuple[int, ...]
    rows: LightRows
    row_indices: tuple[int, ...]
    warnings: tuple[str, ...]
    guessed: bool = False
    by_name: bool = False

    def noting(self, note: str) -> "MatchedLights":
        return replace(self, warnings=(*self.warnings, f"{self.rows.path}: {note}"))


def match(rows: LightRows, names: Sequence[str], *, pages: bool = False, prefer_order: bool = True) -> MatchedLights:
    """Pair rows with photographs by name or, if no name matches, in order.

    ``pages`` says that the photographs are those of a stack, whose order is not in doubt. Rows whose numbers only
    start elsewhere, as 0 to 11 for 1 to 12, are a template's, and are matched in order if ``prefer_order``.
    """
    notes = list(rows.warnings)
    photographs = photographs_for(rows, names)
    if pairs := _by_name(rows, names, notes):
        guessed = len(pairs) < len(photographs) == len(rows.vectors)
        if _is_shifted(rows, [names[k] for k in photographs]):
            if guessed and prefer_order:
                return match_in_order(rows, names, photographs, "in natural order")
            notes.append(f"{rows.path}: is matched by name, but may count from another start, and be meant in order")
        elif guessed:
            notes.append(f"{rows.path}: is matched by name, but has a row for each photograph, as if meant in order")
        return replace(_matched(rows, names, pairs, notes), guessed=guessed, by_name=True)
    if len(photographs) != len(rows.vectors):
        counts = f"has {len(rows.vectors)} lights for {len(photographs)} photographs"
        raise InputError(f"{rows.path}: {counts}, and {_cause(rows)}. {HOW_TO_GIVE_LIGHTS}")
    if pages:
        return match_in_order(rows, names, sorted(photographs))
    return match_in_order(rows, names, photographs, "in natural order")


def _is_shifted(rows: LightRows, photographs: Sequence[str]) -> bool:
    """Whether names and photographs are two runs of numbers, of which each reaches past one end of the other."""
    runs = []
    for names in (rows.names, photographs):
        digits = [re.findall(r"\d{1,9}", stem(name)) for name in names]
        if len(names) < 3 or not all(digits):
            return False
        runs.append(sorted(int(found[-1]) for found in digits))
    ours, theirs = runs
    unbroken = all(run[-1] - run[0] == len(run) - 1 for run in runs)
    return unbroken and (ours[0] - theirs[0]) * (ours[-1] - theirs[-1]) > 0


def photographs_for(rows: LightRows, names: Sequence[str]) -> list[int]:
    """Which of the pictures the rows could be for, in natural order."""
    ignored = set(map(stem, rows.ignored))
    photographs = [k for k in presumed_photographs(names) if stem(names[k]) not in ignored]
    return sorted(photographs, key=lambda k: natural(names[k]))


def match_in_order(rows: LightRows, names: Sequence[str], photographs: Sequence[int], how: str = "") -> MatchedLights:
    """Pair the rows with these photographs in turn. A warning says ``how`` they were put in order, unless empty."""
    order = list(range(len(rows.vectors)))
    named = any(rows.names)
    notes = list(rows.warnings)
    if named and all(is_picture(name) and re.search(r"\d", stem(name)) for name in rows.names):
        order = in_counted_order(rows.names)  # a template's own numbers give its order
    if how and (len(order) > 1 or named):
        some = set(map(stem, rows.names)) & set(map(stem, names))
        cause = "only some of its names match a photograph" if some else _cause(rows)
        ends = f"from {names[photographs[0]]} to {names[photographs[-1]]}"
        notes.append(f"{rows.path}: {cause}, so its rows are matched {how}, {ends}")
    return replace(_matched(rows, names, dict(zip(photographs, order, strict=True)), notes), guessed=bool(how))


def _cause(rows: LightRows) -> str:
    return "none of its names matches a photograph" if any(rows.names) else "it names no photographs"


def _matched(rows: LightRows, names: Sequence[str], pairs: dict[int, int], notes: list[str]) -> MatchedLights:
    """The usable lights of the photographs that ``pairs`` gives a row."""
    with np.errstate(over="ignore"):
        length = np.linalg.norm(rows.vectors, axis=1)
    usable = np.isfinite(length) & (length > 0) & (rows.vectors[:, 2] > 1e-9 * length)
    indices = [k for k in sorted(pairs) if usable[pairs[k]]]
    if not indices:
        raise InputError(f"{rows.path}: every light is missing, zero or below the horizon; z must be above 0")
    if bad := [names[k] for k in sorted(pairs) if not usable[pairs[k]]]:
        notes.append(f"{rows.path}: the light is not a number, zero or below the horizon for {listed(bad)}; left out")
    chosen = [pairs[k] for k in indices]
    lights = Lights(rows.vectors[chosen], rows.near)
    return MatchedLights(lights, tuple(names[k] for k in indices), tuple(indices), rows, tuple(chosen), tuple(notes))


def _by_name(rows: LightRows, names: Sequence[str], notes: list[str]) -> dict[int, int]:
    """The row of each photograph that one names."""
    pairs: dict[int, int] = {}
    guesses: list[str] = []
    waiting = [row for row, name in enumerate(rows.names) if name]
    if len(waiting) > 1 and len(set(rows.names)) == 1:  # every row names the same stack
        return pairs
    for spelling in SPELLINGS:
        offered = defaultdict(list)
        asking = defaultdict(list)
        for k, name in enumerate(names):
            if k not in pairs:
                offered[spelling(name)].append(k)
        for row in waiting:
            asking[spelling(rows.names[row])].append(row)
        for key in [key for key in asking if key in offered]:
            files = [k for k in offered[key] if not is_original(names[k])] or offered[key]
            same = rows.vectors[asking[key]]
            if len(files) == 1 and np.allclose(same, same[0], equal_nan=True):
                pairs[files[0]] = asking.pop(key)[0]
                if spelling is SPELLINGS[-1]:
                    guesses.append(f"{base_name(rows.names[pairs[files[0]]])} for {names[files[0]]}")
            elif spelling in SPELLINGS[:3]:
                cause = f"could be {listed([names[k] for k in files])}" if files[1:] else "has rows that disagree"
                raise InputError(f"{rows.path}: {rows.names[asking[key][0]]} {cause}; keep one")
        waiting = sorted(row for group in asking.values() for row in group)
    if not pairs:
        return pairs
    if guesses:
        notes.append(f"{rows.path}: may be in another code page; taking {listed(guesses)}")
    if waiting:
        missing = listed([base_name(rows.names[row]) for row in waiting])
        notes.append(f"{rows.path}: names {missing}, missing from the photographs; left out")
    explained = {*map(stem, rows.ignored), *(stem(names[k]) for k in pairs)}
    if unnamed := [names[k] for k in presumed_photographs(names) if stem(names[k]) not in explained]:
        notes.append(f"{rows.path}: has no light for {listed(unnamed)}; left out")
    return pairs

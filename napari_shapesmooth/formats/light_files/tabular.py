"""Light files made of rows: RTI's .lp, lights.csv, and DiLiGenT's three lists."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ..lengths import NANOMETRES, parse_length
from ..names import is_picture
from ..no_data import marks_in
from ..text import Sheet, is_number, read_sheet, read_text
from .rows import LightRows

FILES = ("file", "filename", "image", "imagename", "photo", "photograph", "picture", "path", "name")
POSITIONS = [(f"pos{axis}", f"position{axis}", f"{axis}pos") for axis in "xyz"]
DIRECTIONS = [(axis, f"l{axis}", f"dir{axis}", f"light{axis}", f"direction{axis}") for axis in "xyz"]
ANGLES = [("azimuth", "az", "azim"), ("elevation", "el", "elev", "altitude")]
KNOWN = {*FILES, *(key for keys in (*POSITIONS, *DIRECTIONS, *ANGLES) for key in keys)}
SWITCHES = ("skip", "use", "used", "include", "exclude", "enabled", "ignore", "valid")
EXPECTED = "x,y,z or azimuth,elevation or pos_x,pos_y,pos_z"


def read_light_sheet(path: Path) -> LightRows:
    """An .lp or a CSV: either may have a header that names the columns, or rows of ``name x y z``."""
    sheet = read_sheet(path, KNOWN)
    return _noting_switches(_with_header(sheet), sheet) if sheet.header else _without_header(sheet)


def _noting_switches(rows: LightRows, sheet: Sheet) -> LightRows:
    """A column such as ``skip`` or ``use`` is not ours, so a warning says what leaves a photograph out."""
    for key in SWITCHES:
        if (column := sheet.find(key)) is not None and len(set(sheet.texts(column))) > 1:
            note = f"{sheet.path}: its column {key} is not applied; delete those rows, or give --leave-out"
            return replace(rows, warnings=(*rows.warnings, note))
    return rows


def _with_header(sheet: Sheet) -> LightRows:
    for kind in (POSITIONS, DIRECTIONS, ANGLES):
        columns = [column for keys in kind if (column := sheet.find(*keys)) is not None]
        if len(columns) == len(kind) and any(any(sheet.texts(column)) for column in columns):
            break
    else:
        found = f"it has {', '.join(sheet.header)}" if sheet.rows else "it has no rows"
        raise InputError(f"{sheet.path}: needs numbers in the columns {EXPECTED}; {found}")
    width = len(sheet.header)
    pictured = (k for k in range(width) if any(map(is_picture, sheet.texts(k))))
    file = next(pictured, None) if sheet.find("file") is None else sheet.find("file")
    file = sheet.find(*FILES) if file is None else file
    rows = []
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        if sheet.separator == " " and file is not None and len(row) > width:  # a name with spaces
            end = file + len(row) - width + 1
            row = [*row[:file], " ".join(row[file:end]), *row[end:]]
        if any(map(is_number, row[width:])):
            raise InputError(
                f"{sheet.path}, line {line}: has {len(row)} cells under {width} headings; "
                "put quotes round a name or a number that holds the separator"
            )
        if any(is_number(cell) or is_picture(cell.strip()) for cell in row):  # not a note or a row of units
            rows.append((line, row))
    sheet = replace(sheet, lines=[line for line, _ in rows], rows=[row for _, row in rows])
    numbers, units = _numbers(sheet, columns), [sheet.unit(column) for column in columns]
    names = tuple(sheet.texts(file)) if file is not None else ()
    if kind is ANGLES:
        return LightRows(sheet.path, _from_angles(numbers, units), names, warnings=_angle_doubts(sheet, numbers, units))
    if not any(units) or (kind is DIRECTIONS and not set(units) <= set(NANOMETRES)):  # x (mm) is a position
        return LightRows(sheet.path, numbers, names, kind is POSITIONS)
    try:
        sizes = [parse_length(f"1 {unit or max(units)}") for unit in units]
        numbers = numbers * [size.to(sizes[0].unit) for size in sizes]
    except InputError as error:
        raise InputError(f"{sheet.path}: {error}") from error
    return LightRows(sheet.path, numbers, names, True, sizes[0].unit)


def _numbers(sheet: Sheet, columns: Sequence[int]) -> np.ndarray:
    """These columns, with NaN for a mark of no data. Any column may be constant, so all are judged together."""
    numbers = sheet.numbers(columns)
    return np.where(np.isin(numbers, [mark for mark in marks_in(numbers) if abs(mark) > 360]), np.nan, numbers)


def _from_angles(angles: np.ndarray, units: list[str]) -> np.ndarray:
    angles = np.where(np.isfinite(angles), angles, np.nan)
    around, up = np.where([unit.startswith("rad") for unit in units], angles, np.radians(angles)).T
    up = np.where(np.abs(up) < np.pi, up, np.nan)
    return np.stack([np.cos(around) * np.cos(up), np.sin(around) * np.cos(up), np.sin(up)], -1)


def _angle_doubts(sheet: Sheet, angles: np.ndarray, units: list[str]) -> tuple[str, ...]:
    if len(angles) > 2 and not any(units) and (np.abs(angles) <= [2 * np.pi, np.pi / 2]).all():
        return (f"{sheet.path}: the angles are read as degrees, but look like radians; if so, add (rad) to the header",)
    return ()


def _without_header(sheet: Sheet) -> LightRows:
    count, names, cells, lines = None, [], list[list[str]](), []
    for line, whole in zip(sheet.lines, sheet.rows, strict=True):
        row = [cell.strip() for cell in whole]
        while not row[-1]:
            row.pop()
        end = next((k + 1 for k in reversed(range(len(row))) if is_picture(row[k])), None)
        if end is None:
            if not cells and re.fullmatch(r"\d{1,9}", row[0]) and not any(map(is_number, row[1:])):
                count = int(row[0])
                continue
            if sum(map(is_number, row)) < (1 if cells else 2):  # a title or a note
                if not cells and len(row) > 3 and sheet.separator != " ":  # such as name,theta,phi,r
                    raise InputError(f"{sheet.path}, line {line}: the columns must be named {EXPECTED}")
                continue
            end = max(len(row) - 3, 0 if is_number(row[0]) or not row[0] else 1)
        numbers = [cell for cell in row[end:] if not cell or is_number(cell)]
        if any(numbers[3:]) or (end > 1 and all(map(is_number, row))):
            raise InputError(f"{sheet.path}, line {line}: has more than three numbers; add a header with {EXPECTED}")
        names.append((" " if sheet.separator in " \t" else sheet.separator).join(row[:end]).strip(sheet.separator))
        cells.append([*numbers, "", "", ""][:3])
        lines.append(line)
    if not any(all(row) for row in cells):
        raise InputError(f"{sheet.path}: has no rows of 'name x y z', and no header with {EXPECTED}")
    wrong = count not in (None, len(cells))
    notes = (f"{sheet.path}: its first line counts {count} lights, but it has {len(cells)}",) if wrong else ()
    vectors = _numbers(replace(sheet, rows=cells, lines=lines), range(3))
    return LightRows(sheet.path, vectors, tuple(replace(sheet, rows=[[n] for n in names]).texts(0)), warnings=notes)


def read_diligent(path: Path) -> LightRows:
    """light_directions.txt, with filenames.txt and light_intensities.txt if they lie beside it."""
    rows = read_light_sheet(path)
    beside = {file.name.lower(): file for file in path.parent.iterdir()}
    count = len(rows.vectors)
    if file := beside.get("filenames.txt"):
        names = tuple(line.strip().strip('"') for line in read_text(file).split("\n") if line.strip())
        if len(names) != count:
            raise InputError(f"{file}: has {len(names)} names, but {path.name} has {count} lights")
        rows = replace(rows, names=names)
    if file := beside.get("light_intensities.txt"):
        sheet = read_sheet(file, ())
        if all(re.fullmatch(r"\d+,\d+", ",".join(row)) for row in sheet.rows):  # one column, with decimal commas
            sheet = replace(sheet, separator=" ", rows=[[",".join(row)] for row in sheet.rows])
        strengths = sheet.numbers(range(3))
        if np.isnan(strengths[:, 1:]).all():
            strengths = strengths[:, [0, 0, 0]]
        if len(strengths) != count or not (np.isfinite(strengths) & (strengths > 0)).all():
            raise InputError(f"{file}: needs {count} rows, each of one or three numbers above zero")
        rows = replace(rows, strengths=strengths)
    return rows

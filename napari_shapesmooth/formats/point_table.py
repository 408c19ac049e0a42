"""Tables of points, for smoothing and for density contours."""

import warnings
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ..common.errors import InputError, InputWarning
from . import point_clouds
from .names import listed
from .no_data import declared_mark, lone_level, marks_in
from .text import Sheet, is_number, read_text, split_sheet, usual_width

MAX_MEGABYTES = 250  # about five million rows, which take about 4 GB while they are read
PLANES = (
    ("x", "y"),
    ("xm", "ym"),
    ("posx", "posy"),
    ("positionx", "positiony"),
    ("xpos", "ypos"),
    ("xposition", "yposition"),
    ("points0", "points1"),  # ParaView
    ("easting", "northing"),
)
# Surveyors and maps often put y first. These count only as pairs, as N alone is a counter.
MAP_PLANES = (("e", "n"), ("east", "north"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"), ("longitude", "latitude"))
AXES = ("axis0", "axis1", "axis2", "axis3", "axis4")  # napari's: the last two are the row and the column
VALUES = ("z", "posz", "positionz", "zpos", "zposition", "height", "value", "elevation", "elev", "points2")
COUNTERS = ("", "index", "id", "label", "slice", "frame", "ch", "counter", "count", "n", "no")
SUMMARIES = {"mean", "sd", "min", "max", "total", "sum", "average"}  # rows that ImageJ and people add at the foot
RUN = 8  # rows of one width in a row are the table, and no longer an instrument's settings
WIDEST = 12  # columns; more, and all without a name, are a grid
KNOWN = {*(key for plane in PLANES for key in plane), *AXES, *VALUES}


@dataclass(frozen=True, eq=False)
class Table:
    """``points`` is (n, 2), as x and y; ``values`` is (n,), or None if none were asked for.

    ``y_down`` says that y counts the rows of a picture, as in napari and ImageJ, so a plot should run it downward.
    ``lines`` gives each point's line in the file.
    """

    points: np.ndarray
    values: np.ndarray | None
    lines: np.ndarray
    y_down: bool
    warnings: tuple[str, ...]


def read_table(path: str | PathLike[str], values: bool | str = True) -> Table:
    """Read scattered points from a table, as a spreadsheet, napari or ImageJ saves it.

    Parameters
    ----------
    path : str or path
        A CSV or other delimited text, with the columns x and y, and usually z.
    values : bool or str, optional
        True reads z, False reads only x and y, and a name reads that column in place of z.

    Returns
    -------
    Table
        ``points`` is (n, 2), as x and y, and ``values`` is (n,) or None. ``y_down`` says that y counts a picture's
        rows. Rows with gaps are left out, and counted in an `InputWarning`.

    Raises
    ------
    InputError
        If the columns cannot be told, or there are fewer than three points, or they are collinear.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from napari_shapesmooth import read_table
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "survey.csv")
    ...     _ = path.write_text("X;Y;Height\\n0;0;1,5\\n2;0;2,5\\n0;3;4")
    ...     table = read_table(path)
    >>> table.points.shape, table.values.tolist()
    ((3, 2), [1.5, 2.5, 4.0])
    """
    path = Path(path)
    notes = list[str]()
    text = read_text(path, MAX_MEGABYTES)
    sheet = _trimmed(split_sheet(path, point_clouds.as_table(path, text), KNOWN), notes)
    columns, y_down = _columns(sheet, values, notes)
    numbers = sheet.numbers(columns)
    lines = np.array(sheet.lines)
    whole = np.isfinite(numbers).all(axis=1)
    if not whole.all():
        gaps = f"{np.sum(~whole)} of {len(whole)} rows have a gap or a cell that is not a number"
        notes.append(f"{path}: {gaps}, and are left out (line {listed(lines[~whole].tolist())})")
    numbers, lines = _without_marks(path, numbers[whole], lines[whole], declared_mark(text), notes)
    if len(numbers) < 3:
        cause = "" if whole.all() else f"; {gaps}"
        raise InputError(f"{path}: has {len(numbers)} complete rows of numbers, and at least 3 are needed{cause}")
    if _collinear(numbers[:, :2]):
        raise InputError(f"{path}: the points are collinear; they must spread in both x and y")
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return Table(numbers[:, :2].copy(), numbers[:, 2].copy() if values else None, lines, y_down, tuple(notes))


def _without_marks(
    path: Path, numbers: np.ndarray, lines: np.ndarray, declared: float, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The rows, and their lines, that hold no mark of missing data."""
    marked = np.zeros(numbers.shape, bool)
    for k, column in enumerate(numbers.T):
        marked[:, k] = np.isin(column, marks_in(column))
    marked[:, 2:] |= numbers[:, 2:] == declared
    kept = ~marked.any(axis=1)
    if not kept.all():
        marks = listed([f"{mark:.10g}" for mark in np.unique(numbers[marked])])
        where = f"line {listed(lines[~kept].tolist())}"
        notes.append(f"{path}: {marks} is taken to mean no data, and {np.sum(~kept)} rows are left out ({where})")
    if numbers.shape[1] == 3 and (level := lone_level(numbers[kept, 2])) is not None:
        notes.append(f"{path}: {level:.10g} lies far from the other values; if it means no data, empty those cells")
    return numbers[kept], lines[kept]


def _after_settings(sheet: Sheet, first: int) -> int:
    """Where the table begins, in a file with no header whose title may be followed by rows of settings."""
    rows = sheet.rows
    lines = sheet.lines
    width = usual_width(rows[first:][-5 * RUN :])
    fitting = [len(row) == width and sum(map(is_number, row)) >= 2 for row in rows[:2000]]
    needed = min(RUN, (sum(fitting) + 1) // 2)
    start = next((k for k in range(first, len(fitting)) if all(fitting[k : k + needed])), first)

    def is_setting(row: list[str]) -> bool:
        return len(row) > width or not is_number(row[0]) or not is_number(row[min(1, len(row) - 1)])

    if (not first and is_number(rows[0][0])) or not any(map(is_setting, rows[first:start])):
        return first
    # Before the run there may be rows with gaps. A comment or a blank line marks the end of the settings.
    while lines[start - 1] == lines[start] - 1 and not is_setting(rows[start - 1]):
        start -= 1
    return start


def _gives_the_size(rows: list[list[str]], place: int) -> bool:
    """Whether this row of whole numbers counts the rows of fractions below it, or the sides of their grid."""
    cells = [cell.strip() for cell in rows[place]]
    below = rows[place + 1 : place + 1 + RUN]
    if len(cells) < 2 or len(below) < RUN or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    fractions = all(any("." in cell or "," in cell for cell in row) for row in below)
    return fractions and len(rows) - place - 1 in (int(cells[0]), int(cells[0]) * int(cells[1]))


def _trimmed(sheet: Sheet, notes: list[str]) -> Sheet:
    """The sheet without titles and settings above its numbers, and summaries below them."""
    first = next((k for k, row in enumerate(sheet.rows) if sum(map(is_number, row)) >= 2), None)
    if first is None:
        raise InputError(f"{sheet.path}: has no rows of numbers; expected the columns x, y and z")
    header = sheet.header
    start = 0
    stop = len(sheet.rows)
    if not header:
        start = _after_settings(sheet, first)
        sized = _gives_the_size(sheet.rows, start)
        if sized:
            start += 1
        if start > first:
            notes.append(f"{sheet.path}: the table is taken to begin at line {sheet.lines[start]}")
        first = start
        above = sheet.rows[first - 1] if first and not sized else []
        if len(above) == len(sheet.rows[first]) and all(cell.strip() for cell in above[1:]):
            header, start = ([], first - 1) if any(map(is_number, above)) else (above, first)
    while stop > first and SUMMARIES.intersection(cell.strip(" :").lower() for cell in sheet.rows[stop - 1][:2]):
        stop -= 1
    if stop == first:  # such a word on every row is a label, not a summary
        stop = len(sheet.rows)
    if stop < len(sheet.rows):
        notes.append(f"{sheet.path}: the summary from line {sheet.lines[stop]} on is left out")
    sheet = replace(sheet, header=header, rows=sheet.rows[start:stop], lines=sheet.lines[start:stop])
    width = len(header or sheet.rows[first - start])
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        if len(row) > width and any(map(is_number, row[width:])):
            commas = "if its numbers have decimal commas, separate them with semicolons"
            advice = commas if sheet.separator == "," else "give each column a heading, and remove what is no point"
            raise InputError(
                f"{sheet.path}, line {line}: has {len(row)} cells where the table has {width} columns; {advice}"
            )
    return _without_short_rows(sheet) if sheet.separator == " " else sheet


def _without_short_rows(sheet: Sheet) -> Sheet:
    """Between spaces an empty cell leaves no trace, and the next would be read in its place. Such rows are emptied."""
    width = usual_width(sheet.rows)
    usual = next(row for row in sheet.rows if len(row) == width)
    needed = max((k + 1 for k, cell in enumerate(usual) if is_number(cell)), default=0)
    return replace(sheet, rows=[row if len(row) >= needed else [] for row in sheet.rows])


def _found(sheet: Sheet, keys: tuple[str, ...]) -> list[int]:
    return [column for key in keys if (column := sheet.find(key)) is not None]


def _columns(sheet: Sheet, values: bool | str, notes: list[str]) -> tuple[list[int], bool]:
    """The columns to read, and whether y runs downward."""
    sample = sheet.rows[:: max(1, len(sheet.rows) // 100)]
    width = len(sheet.header) or max(map(len, sample))
    names = [cell.strip() for cell in sheet.header] or [f"column {k + 1}" for k in range(width)]
    numeric = [k for k in range(width) if any(k < len(row) and is_number(row[k]) for row in sample)]
    spare = [k for k in numeric if names[k].lower().strip("#.") not in COUNTERS]
    axes = _found(sheet, AXES)
    planes = [_found(sheet, plane) for plane in PLANES]
    planes += [pair for plane in MAP_PLANES if len(pair := _found(sheet, plane)) == 2]
    columns = axes[:-3:-1] if len(axes) >= 2 else next((plane for plane in planes if len(plane) == 2), [])
    imagej = sheet.header[:1] in ([""], [" "]) and bool({"X", "XM"} & {*names}) and sheet.find("z") is None
    in_order = not columns
    if in_order:
        if len(spare) > WIDEST and not sheet.header:
            raise InputError(f"{sheet.path}: is a grid of {width} columns; a table has a row of x,y,z for each point")
        if len(spare) >= 6 and not sheet.header and sheet.path.suffix.lower() in point_clouds.SUFFIXES:
            notes.append(f"{sheet.path}: has no header, so its first three columns are read as x, y and z")
            spare = spare[:3]
        if len(spare) not in (2, 3) or any(planes):
            raise InputError(
                f"{sheet.path}: cannot tell which columns are x and y; name them in a header such as x,y,z"
            )
        columns = spare[:2]
    spare = [k for k in spare if k not in columns and k not in axes]
    if isinstance(values, str):
        spare = [k for k in range(width) if names[k].casefold() == values.casefold()]
    elif values and (named := sheet.find(*VALUES)) is not None and named not in columns:
        spare = [named]
    elif values:
        mean = sheet.find("mean") if imagej else None
        spare = [mean] if mean is not None else spare if len(spare) == 1 or len(axes) != 3 else axes[:1]
        if len(spare) == 1 and not in_order:
            notes.append(f"{sheet.path}: has no column z, so the values are those of {names[spare[0]]}")
    if values and len(spare) != 1:
        wanted = values if isinstance(values, str) else "z"
        raise InputError(f"{sheet.path}: has no column {wanted} of values; it has {listed(names, 12)}")
    columns = columns + spare if values else columns
    if in_order and sheet.header:
        notes.append(f"{sheet.path}: has no columns x and y, so it is read as {listed([names[k] for k in columns])}")
    return columns, len(axes) >= 2 or imagej


def _collinear(points: np.ndarray) -> bool:
    points = points / np.maximum(np.abs(points).max(axis=0), 1e-300)
    points = points - points.mean(axis=0)
    spread = np.abs(points).max(axis=0)
    if spread.min() < 1e-14:
        return True
    long, short = np.linalg.svd(points / spread, compute_uv=False)
    return bool(short < 1e-6 * long)  # a line whose coordinates were rounded to six digits is still a line

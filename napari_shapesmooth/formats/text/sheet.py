"""Rows and columns, however they are separated, and numbers, however they are spelled."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .files import MAX_MEGABYTES, is_comment, read_text, unguarded
from .headings import heading, lined_up, usual_width

SEPARATORS = "\t;| ,"  # a tie goes to the earlier: a comma may be a decimal mark, and the others cannot
SAMPLE = 200  # lines by which the separator is judged
LONGEST_PREAMBLE = 2000  # lines in which the header is sought
NUMBER = re.compile(r"[+-]?(\d+([.,]\d+)*\.?|[.,]\d+)([eE][+-]?\d+)?")
NOT_A_NUMBER = re.compile(r"[+-]?(nan(\(\w*\))?|inf(inity)?|1\.#\w+|n/?a|#n/a|no ?data)", re.IGNORECASE)
GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
SLASHED_UNIT = re.compile(r" / (?=[^\W\d])")  # as in "x / mm", which is one heading
WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+(?: [(\[][^\s\d()\[\]]+[)\]](?!\S))?)')  # quoted, or bare with any "(unit)"


@dataclass(frozen=True)
class Sheet:
    """A table as text. ``header`` is empty if there is none; ``lines`` gives each row's line in the file."""

    path: Path
    separator: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    def find(self, *keys: str) -> int | None:
        """The column with the first of these names that the header has, in any case and with any unit."""
        found = [heading(cell)[0] for cell in self.header]
        for key in keys:
            if found.count(key) > 1:
                raise InputError(f"{self.path}: has {found.count(key)} columns named {key}; keep one")
            if key in found:
                return found.index(key)
        return None

    def unit(self, column: int) -> str:
        """The unit in a column's name, as in ``x (mm)`` or ``azimuth_deg``."""
        return heading(self.header[column])[1] if self.header else ""

    def texts(self, column: int) -> list[str]:
        return [unguarded(cell.strip()) for cell in self._cells(column)]

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """These columns as a (row, column) array, with NaN for each cell that holds no number."""
        cells = [self._cells(column) for column in columns]
        try:
            return np.array([[float(cell or "nan") for cell in column] for column in cells]).T
        except ValueError:
            cells = [[_bare(cell) for cell in column] for column in cells]
        grouping = self._grouping(cells)
        return np.array([[_value(cell, grouping) for cell in column] for column in cells]).T

    def _cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def _grouping(self, columns: list[list[str]]) -> str:
        """The mark that groups thousands, if any. 1,234 alone does not tell, so the other cells must."""
        doubtful: dict[str, tuple[int, str]] = {}
        decimal = set()
        for column in columns:
            for line, cell in zip(self.lines, column, strict=True):
                marks = [mark for mark in ".," if mark in cell]
                if not marks or not NUMBER.fullmatch(cell):
                    continue
                if len(marks) == 2:
                    return min(marks, key=cell.index)
                if GROUPED[marks[0]].fullmatch(cell):
                    doubtful.setdefault(marks[0], (line, cell))
                else:
                    decimal.add(marks[0])
        if self.separator == "," and "," in doubtful and decimal == {"."}:
            return ","
        for mark, (line, cell) in doubtful.items():
            rival = "." if mark == "," else ","
            if mark not in decimal and (rival in decimal or rival in doubtful or mark == self.separator):
                raise InputError(
                    f"{self.path}, line {line}: {cell} could be a decimal or a number of thousands; "
                    "save the file with one decimal mark and no thousands separators"
                )
        return ""


def read_sheet(path: Path, known: Collection[str], megabytes: int = MAX_MEGABYTES) -> Sheet:
    return split_sheet(path, read_text(path, megabytes), known)


def split_sheet(path: Path, text: str, known: Collection[str]) -> Sheet:
    """Split a file's text into cells. The header is a row with two ``known`` names; whatever is above it is dropped.

    Without such a row, every row that is not blank or a comment is kept.
    """
    top = text[:1_000_000].split("\n")[:LONGEST_PREAMBLE]
    try:
        separator = _separator(top, known)
        found = [(line, row) for line, row in _split(text, separator) if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{path}: is not a table; look for a quotation mark that is never closed") from error
    start = _header_place([row for line, row in found[:LONGEST_PREAMBLE] if line <= len(top)], known)
    header = found[start][1] if start >= 0 else []
    body = [(line, row) for line, row in found[start + 1 :] if row != header and not is_comment(row[0])]
    sheet = Sheet(path, separator, header, [row for _, row in body], [line for line, _ in body])
    if not (header and body):
        return sheet
    line = found[start][0]
    if (headings := lined_up(header, top[line - 1], sheet.rows, known, separator)) is None:
        raise InputError(
            f"{path}, line {line}: its header has {len(header)} words over {usual_width(sheet.rows)} columns; "
            "give each column a heading of one word, or put quotes round each"
        )
    return replace(sheet, header=headings)


def _separator(lines: list[str], known: Collection[str]) -> str:
    """It is judged on the first lines and on later ones, in case the first are all a preamble."""
    sample = "\n".join(lines[:SAMPLE] + lines[SAMPLE:-1][-SAMPLE:])
    return max(SEPARATORS, key=lambda mark: _merit(sample, mark, known))


def _header_place(rows: list[list[str]], known: Collection[str]) -> int:
    """The last header before the numbers begin, or -1. A title above it may speak of x and y too."""
    place = -1
    numeric = 0
    for k, row in enumerate(rows):
        if _is_header(row, known):
            place = k
            numeric = 0
        elif place >= 0 and not is_comment(row[0]):
            numeric += sum(map(is_number, row)) >= 2
        if numeric == 2:
            break
    return place


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        for number, line in enumerate(SLASHED_UNIT.sub(r"/", text.replace("No Data", "NoData")).split("\n"), 1):
            simple = not ('"' in line or "(" in line or "[" in line)
            yield number, line.split() if simple else [quoted or bare for quoted, bare in WORD.findall(line)]
    else:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for row in reader:
            if len(row[-1] if row else "") > 1 and row[-1].count("\n") > 1 and row[-1].endswith(text[-2:]):
                raise csv.Error("the last cell swallowed the rest of the file")
            yield reader.line_num, row


def _merit(sample: str, separator: str, known: Collection[str]) -> tuple[bool, int]:
    """Whether a separator brings out a header above numbers, and how many numbers it brings out."""
    rows: list[list[str]] = []
    with suppress(csv.Error):  # the sample may end inside a quotation: judge by the rows before it
        rows.extend(row for _, row in _split(sample, separator) if len(row) > 1)
    numbers = sum(is_number(cell) for row in rows for cell in row)
    has_header = any(_is_header(row, known) for row in rows)
    return has_header and numbers >= len(rows) - 1 and separator != " ", numbers


def _is_header(row: list[str], known: Collection[str]) -> bool:
    named = {heading(cell)[0] for cell in row if len(cell) < 100}.intersection(known)
    return len(named) >= 2 and sum(map(is_number, row)) < 2


def _bare(cell: str) -> str:
    """A number without its degree sign or spaces between thousands, and with a plain minus before it."""
    cell = unicodedata.normalize("NFKC", re.sub("[°º˚]", "", cell)).strip().removeprefix("'")
    cell = re.sub("[\u2212\u2013\u2010]", "-", cell).removesuffix("deg").rstrip()
    cell = re.sub(r"(?<=\d)D(?=[+-]\d+$)", "E", cell)  # Fortran's double precision
    if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", cell):  # a spreadsheet's accounting formats
        cell = "-" + (negative[1] or negative[2])
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([ '\u2019]\d{3})+([.,]\d+)?", cell):
        return re.sub("[ '\u2019]", "", cell)
    return cell


def _value(cell: str, grouping: str) -> float:
    if grouping and GROUPED[grouping].fullmatch(cell.partition("." if grouping == "," else ",")[0]):
        cell = cell.replace(grouping, "")
    try:
        return float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else math.nan
    except ValueError:
        return math.nan


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, or what programs print in place of one."""
    cell = _bare(cell)
    if cell.count(",") > 1 and not GROUPED[","].fullmatch(cell.partition(".")[0]):
        return False
    return bool(NUMBER.fullmatch(cell) or NOT_A_NUMBER.fullmatch(cell))


def parse_number(text: str) -> float:
    """One number with a decimal point or comma, or NaN."""
    return _value(_bare(text), "")

"""Rows and columns, however they are separated, and numbers, however they are spelled."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .files import MAX_MEGABYTES, read_text, unguarded

SEPARATORS = "\t;| ,"  # a tie goes to the earlier: a comma may be a decimal mark, and the others cannot
SAMPLE = 200  # lines in which the separator and the header are sought
NUMBER = re.compile(r"[+-]?(\d+([.,]\d+)*\.?|[.,]\d+)([eE][+-]?\d+)?")
NOT_A_NUMBER = re.compile(r"[+-]?(nan(\(\w*\))?|inf(inity)?|1\.#\w+|n/?a|#n/a)", re.IGNORECASE)
GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+(?: [(\[][^\s\d()\[\]]+[)\]](?!\S))?)')  # quoted, or bare with any "(unit)"
UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$|[\s_/]+(deg|degrees|rad|radians|[nuμmc]?m|px)$")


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
        found = [_heading(cell)[0] for cell in self.header]
        for key in keys:
            if found.count(key) > 1:
                raise InputError(f"{self.path}: has {found.count(key)} columns named {key}; keep one")
            if key in found:
                return found.index(key)
        return None

    def unit(self, column: int) -> str:
        """The unit in a column's name, as in ``x (mm)`` or ``azimuth_deg``."""
        return _heading(self.header[column])[1] if self.header else ""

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
    """Split a file into cells. The header is the first row with two ``known`` names; titles above it are dropped.

    Without such a row, every row that is not blank is kept.
    """
    text = read_text(path, megabytes)
    try:
        sample = "\n".join(text[:100_000].split("\n")[:SAMPLE])
        separator = max(SEPARATORS, key=lambda mark: _merit(sample, mark, known))
        found = [(line, row) for line, row in _split(text, separator) if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{path}: is not a table; look for a quotation mark that is never closed") from error
    start = next((k for k, (_, row) in enumerate(found[:SAMPLE]) if _is_header(row, known)), -1)
    header = found[start][1] if start >= 0 else []
    body = [(line, row) for line, row in found[start + 1 :] if row != header and not _is_comment(row)]
    if separator == " " and header[:1] == ["#"] and body and len(body[0][1]) < len(header):  # as NumPy writes it
        header = header[1:]
    if header and body and all(len(row) == len(header) + 1 and row[0] == str(k) for k, (_, row) in enumerate(body, 1)):
        header = ["", *header]  # R and ImageJ number the rows in a column with no name
    return Sheet(path, separator, header, [row for _, row in body], [line for line, _ in body])


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        for number, line in enumerate(text.split("\n"), 1):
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
    named = {_heading(cell)[0] for cell in row if len(cell) < 100}.intersection(known)
    return len(named) >= 2 and sum(map(is_number, row)) < 2


def _is_comment(row: list[str]) -> bool:
    first = row[0].lstrip()
    return first.startswith(("#", "//", "sep=")) and not re.search(
        r"^\S\S.*\.[A-Za-z]\w+$|^#[A-Z/0]+[!?]?$|^#\d+$", first
    )


def _heading(cell: str) -> tuple[str, str]:
    """A column's name without case, spaces and punctuation, and its unit."""
    text = unicodedata.normalize("NFKC", cell.replace("º", "°")).strip().casefold()
    unit = UNIT.search(text)
    name = text[: unit.start()] if unit else text
    return re.sub(r"[\W_]", "", name), (unit[1] or unit[2] or "").strip() if unit else ""


def _bare(cell: str) -> str:
    """A number without its degree sign or spaces between thousands, and with a plain minus before it."""
    cell = unicodedata.normalize("NFKC", re.sub("[°º˚]", "", cell)).strip().removeprefix("'")
    cell = re.sub("[\u2212\u2013\u2010]", "-", cell).removesuffix("deg").rstrip()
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

"""Text files in whatever encoding they were saved, and CSV files that are safe to open in a spreadsheet."""

import codecs
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError
from ..names import is_picture

MAX_MEGABYTES = 16  # a light file of 2,000 rows takes well under one
MARKS = (  # UTF-32 first, because its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")  # what a spreadsheet would run, and that with our guard before it
NOT_A_COMMENT = re.compile(r"^\S\S.*\.[A-Za-z]\w+$|^#[A-Z/0]+[!?]?$|^#\d+$")  # such as #a.png, #N/A and #12
ROWS_AT_ONCE = 20_000  # keeps the Python objects of a long table to a few megabytes


def read_text(path: Path, megabytes: int = MAX_MEGABYTES) -> str:
    """The text of a file, with ``\\n`` for every line ending."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'is not a file' if path.exists() else 'no such file'}")
        if path.stat().st_size > megabytes * 1e6:
            raise InputError(f"{path}: is larger than the limit of {megabytes} MB for this kind of file")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is a workbook or an archive, not text; save it as CSV")
    text = _decode(data).rstrip("\0\x1a").replace("\ufeff", "").replace("\u200b", "")
    if re.search(r"[\x00-\x08\x0e-\x1f]", text[:65536]):
        raise InputError(f"{path}: is not a text file")
    if not text.strip():
        raise InputError(f"{path}: is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    start = data[:4096].rstrip(b"\0")
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 4:  # UTF-16 without a mark: digits and commas have a zero byte
        return data.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:  # Windows' code page, throughout or only in what was pasted in
        stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        return data.decode(errors="surrogateescape").translate(stray)


def write_text(path: str | PathLike[str], pieces: Iterable[str], encoding: str = "utf-8") -> None:
    """Write beside ``path`` and rename into it, so that a failure leaves the earlier file whole."""
    path = Path(path)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("w", encoding=encoding, errors="replace", newline="") as file:
            file.writelines(pieces)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        if draft.exists():
            draft.unlink()


def write_csv(path: str | PathLike[str], columns: Mapping[str, Any]) -> None:
    """Write named columns of equal length, each of numbers or of text.

    Text that a spreadsheet would run, or that would turn its row into a comment, gets an apostrophe before it,
    which `read_sheet` takes off again.
    Numbers keep 14 digits (7 for float32), and one that is not finite leaves its cell empty.
    """
    arrays = [np.asarray(column) for column in columns.values()]
    if len({array.shape for array in arrays}) != 1 or arrays[0].ndim != 1:
        raise ValueError(f"columns must be flat and of one length, not {[array.shape for array in arrays]}")
    texts = [columns, *(set(array.tolist()) for array in arrays if array.dtype.kind not in "biuf")]
    plain = all(str(text).isascii() for group in texts for text in group)
    write_text(path, _lines(columns, arrays), "utf-8" if plain else "utf-8-sig")  # Excel needs the mark for accents


def _lines(names: Iterable[str], arrays: list[np.ndarray]) -> Iterator[str]:
    yield ",".join(map(_cell, names)) + "\n"
    for start in range(0, len(arrays[0]), ROWS_AT_ONCE):
        columns = (_column(array[start : start + ROWS_AT_ONCE], first=k == 0) for k, array in enumerate(arrays))
        formats, cells = zip(*columns, strict=True)
        yield "".join(map((",".join(formats) + "\n").__mod__, zip(*cells, strict=True)))


def _column(array: np.ndarray, first: bool) -> tuple[str, list[Any]]:
    """A %-format, and the values to put through it."""
    values = array.tolist()
    if array.dtype.kind in "biu":
        return "%d", values
    if array.dtype.kind != "f":
        cells = {value: _cell(value, first) for value in set(values)}
        return "%s", [cells[value] for value in values]
    form = "%.14g" if array.itemsize > 4 else "%.7g"
    finite = np.isfinite(array)
    if finite.all():
        return form, values
    return "%s", [form % value if good else "" for value, good in zip(values, finite.tolist(), strict=True)]


def _cell(value: Any, first: bool = False) -> str:
    if value is None or isinstance(value, int | float | np.number):
        return "" if value is None or not np.isfinite(value) else str(value)
    text = "'" + str(value) if _needs_guard(str(value), first) else str(value)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def unguarded(cell: str) -> str:
    """Text as it was before `write_csv` guarded it."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell) else cell


def _needs_guard(text: str, first: bool = False) -> bool:
    """Only the `first` cell of a row can make it a comment. Text that looks guarded already is guarded again."""
    text_is_comment = (first or text.lstrip().startswith("'")) and is_comment(text.lstrip().lstrip("'"))
    return bool(FORMULA.match(text)) or text_is_comment


def is_comment(first: str) -> bool:
    """Whether a row with this first cell is a comment."""
    first = first.strip()
    if first.startswith(("%", "!")):
        return not is_picture(first)
    return first.startswith(("#", "//", "sep=")) and not NOT_A_COMMENT.search(first)

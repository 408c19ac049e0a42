"""The one text reader, behind light files, capture.toml and tables, and the one CSV writer."""

from .files import is_comment, read_text, write_csv, write_text
from .headings import usual_width
from .sheet import Sheet, is_number, parse_number, read_sheet, split_sheet

__all__ = [
    "Sheet",
    "is_comment",
    "is_number",
    "parse_number",
    "read_sheet",
    "read_text",
    "split_sheet",
    "usual_width",
    "write_csv",
    "write_text",
]

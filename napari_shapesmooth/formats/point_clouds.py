"""Point clouds and meshes in text, whose own headers say which of their numbers are points."""

import re
from pathlib import Path

from ..common.errors import InputError

SUFFIXES = (".xyz", ".xyzn", ".xyzrgb", ".pts")  # x, y and z come first in these, before colours or normals
HEADER = 1 << 16  # characters


def as_table(path: Path, text: str) -> str:
    """The text of a PLY, PCD or OBJ file with all but its points and a header blanked, so that lines keep their
    numbers. Any other text is returned as it is.
    """
    top = text[:HEADER]
    if re.match(r"DSAA\s|ncols\s+\d+\s+nrows\s", top, re.IGNORECASE):
        raise InputError(f"{path}: is a grid of heights; a table has a row of x,y,z for each point")
    if cloud := re.match(r"ply\s+format ascii.*?element vertex (\d{1,9})\s(.*?)end_header *\n", top, re.DOTALL):
        names = re.findall(r"property \w+ (\w+)", cloud[2].partition("element")[0])
        return _after(cloud.end(), text, names, int(cloud[1]))
    if re.match(r"(#.*\n)*VERSION ", top) and (cloud := re.search(r"FIELDS (.*)\n(.*\n){1,9}DATA ascii *\n", top)):
        return _after(cloud.end(), text, cloud[1].split(), len(text))
    if path.suffix.lower() == ".obj" or (re.search(r"^v ", top, re.M) and re.search(r"^(f|vn|vt) ", text, re.M)):
        rows = (line.split() for line in text.split("\n"))
        return "\n".join(" ".join(row[1:4]) if row[:1] == ["v"] else "" for row in rows)
    return text


def _after(start: int, text: str, names: list[str], count: int) -> str:
    """The names as a header, above so many lines from the character at ``start``."""
    blanks = [""] * (text.count("\n", 0, start) - 1)
    return "\n".join([" ".join(names), *blanks, *text[start:].split("\n")[:count]])

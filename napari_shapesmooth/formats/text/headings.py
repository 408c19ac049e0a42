"""Which heading stands over which column, where a header has more words than the rows have cells, or fewer."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$|[\s_/]+(deg|degrees|rad|radians|[nuμmc]?m|px)$")
# What programs put before the first heading: a comment's mark, or a label such as "Columns:" or "VARIABLES =".
LEAD = re.compile(r"\W+|.*[:=]|variables|fields|columns", re.IGNORECASE)
# Words that can only be the second of a heading, as in "Point ID", "X coordinate" or "Z mm".
SECOND = re.compile(
    r"id|no\.?|nr\.?|number|name|#|coord\w*|pos|position|axis|angle|deg|rad|[nuµμmc]?m|px", re.IGNORECASE
)
REDUNDANT = re.compile(r"^\d(?=[xyz]$)|(?<=^[xyz])(coord\w*|axis)$|(?<=^azimuth)angle$|(?<=^elevation)angle$")


def heading(cell: str) -> tuple[str, str]:
    """A column's name without case, spaces and punctuation, and its unit."""
    text = unicodedata.normalize("NFKC", cell.replace("º", "°")).strip().casefold()
    unit = UNIT.search(text)
    name = re.sub(r"[\W_]", "", text[: unit.start()] if unit else text)
    return REDUNDANT.sub("", name), (unit[1] or unit[2] or "").strip() if unit else ""


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """How many cells most rows have."""
    return Counter(map(len, rows[:: 1 + len(rows) // 5000])).most_common(1)[0][0]


def lined_up(
    header: list[str], line: str, rows: list[list[str]], known: Collection[str], separator: str
) -> list[str] | None:
    """A heading for each column, or None if that cannot be told. ``line`` is the header as it was written."""
    width = usual_width(rows)
    spaced = separator == " "
    while len(header) > width and LEAD.fullmatch(header[0].strip()):
        header = header[1:]
    if len(header) == width - 1 and _are_labelled(rows, width, separator):
        return ["", *header]  # R, pandas and ImageJ label the rows in a column with no name
    if not spaced or len(header) <= width:
        return header
    by_wide_gaps = re.split(r"\s{2,}|\t", line[max(line.find(header[0]), 0) :].strip())
    for headings in (by_wide_gaps, _joined(header)):
        if len(headings) == width:
            return headings
    places = [k for k, word in enumerate(header) if heading(word)[0] in known]
    if places != list(range(places[0], places[-1] + 1)):
        return None
    if places[0] == 0:
        return header
    spare = len(header) - width
    if places[-1] == len(header) - 1 and spare < places[0]:
        return [" ".join(header[: spare + 1]), *header[spare + 1 :]]
    return header[places[0] : places[-1] + 1] if len(places) == width else None


def _joined(words: list[str]) -> list[str]:
    headings = words[:1]
    for word in words[1:]:
        if SECOND.fullmatch(word.partition(" ")[0]):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def _are_labelled(rows: list[list[str]], width: int, separator: str) -> bool:
    """Whether the first cells name or count the rows. Where no decimal comma can mislead, some numbers may be gone."""
    if any(len(row) != width for row in rows) or not any(re.search(r"\d\s*$", row[-1]) for row in rows):
        return False
    labels = [row[0].strip() for row in rows]
    if not any(labels) or (len(set(labels)) == len(rows) > 2 and all(label[:1].isalpha() for label in labels)):
        return True
    if not all(label.isdecimal() and len(label) < 10 for label in labels):
        return False
    numbers = list(map(int, labels))
    if separator != "," or any(re.fullmatch(r"-?\d+\.\d+", cell) for cell in rows[0]):
        return all(first < second for first, second in pairwise(numbers))
    return numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(rows)))

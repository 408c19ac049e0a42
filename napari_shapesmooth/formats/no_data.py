"""Numbers that stand for "no data"."""

import re

import numpy as np

USUAL_MARK = -9999
NINES = re.compile(r"999+(\.(9+|25))?|99\.9+")  # such as -9999, and the -999.25 of well logs
LIMITS = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)  # of the integer types
HUGE = 1e20  # float32's limit, Surfer's blank and NetCDF's fill value all lie beyond
APART = 2  # times the range of the true values; a mark lies farther than this from them
FEW = 10  # so few values have no range to speak of, and only the plainest marks are taken out of them
ALONE = 10  # times that range; a whole number that occurs once is suspect only so far from them
DECLARED = re.compile(
    r"(?:no[ _]?data|missing|null|invalid|_?fill)[ _]?(?:value)?[ \t:=,;]+(-?\d+(?:\.\d+)?)[ \t,;]*$", re.I | re.M
)
HEADER = 10_000  # characters in which a mark may be declared
MOST_MARKS = 3  # at each end of the values


def is_mark(value: float) -> bool:
    """Whether programs write this number where they have none."""
    size = abs(value)
    power_of_ten = size >= 1e6 and np.log10(size) % 1 == 0
    return size >= HUGE or size in LIMITS or value == -99 or power_of_ten or bool(NINES.fullmatch(f"{size:.7g}"))


def marks_in(values: np.ndarray) -> list[float]:
    """The usual marks among these values that lie far from all the others. -9999 may well be a depth of the sea."""
    distinct = np.unique(values[np.isfinite(values)])
    ends = np.unique(np.r_[distinct[:MOST_MARKS], distinct[-MOST_MARKS:]])
    suspects = [value for value in ends.tolist() if is_mark(value)]
    others = np.setdiff1d(distinct, suspects, assume_unique=True)
    if not len(others):
        return []
    if len(others) < FEW:
        suspects = [value for value in suspects if value == USUAL_MARK or abs(value) >= HUGE]
    reach = APART * (np.ptp(others) or abs(others[0]))
    return [value for value in suspects if not others[0] - reach <= value <= others[-1] + reach]


def declared_mark(text: str) -> float:
    """The mark that a line at the top of a file declares, as ``NODATA_value -50`` does, or NaN."""
    header = re.split(r"\n\s*[-+.\d]", text[:HEADER], maxsplit=1)[0]
    marks = (found[1] for found in DECLARED.finditer(header) if re.search("value|data", found[0], re.I))
    return float(next(marks, "nan"))


def lone_level(values: np.ndarray) -> float | None:
    """A value far from all the others that recurs exactly or is whole, as a 0 or a -1000 that stands for no data."""
    distinct, counts = np.unique(values, return_counts=True)
    for end, others in ((0, distinct[1:]), (-1, distinct[:-1])) if len(distinct) > FEW else ():
        gap = np.abs(others - distinct[end]).min() / np.ptp(others)
        if (counts[end] > 1 and gap > APART / 2) or (distinct[end] % 1 == 0 and gap > ALONE):
            return float(distinct[end])
    return None

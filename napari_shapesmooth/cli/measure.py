"""``shapesmooth measure``: the form and the texture of one height or many."""

import sys
from argparse import Namespace

import numpy as np

from ..analysis.measure import plus_or_minus
from ..common.errors import InputError
from ..formats.lengths import parse_length
from ..metrology.output import Row
from ..metrology.series import measure_all
from . import BAD_INPUT, SUCCESS
from .progress import progress_bar

OPTIONS = ("form", "s_filter", "l_filter", "region", "pixel_size", "height_unit", "scale_uncertainty", "report")
# What is printed for each input, of all that the table holds, and for how many inputs at most.
HEADLINE, MOST_PRINTED = ("Sa", "Sq", "Sz", "Radius"), 20


def run(args: Namespace) -> int:
    for name in ("s_filter", "l_filter", "pixel_size"):  # A slip in one is said once, and not for each input.
        if (length := getattr(args, name)) is not None:
            try:
                parse_length(length)
            except InputError as error:
                raise InputError(f"--{name.replace('_', '-')}: {error}") from error
    options = {name: getattr(args, name) for name in OPTIONS}
    lines = [np.reshape(ends, (2, 2)) for ends in args.profile]
    with progress_bar() as tell:
        rows = measure_all(args.heights, args.out, profiles=lines, overwrite=args.overwrite, progress=tell, **options)
    measured = [row for row in rows if not row["error"]]
    for row in measured if len(measured) <= MOST_PRINTED else ():
        print(f"{row['input']}: {_headline(row)}")
    if measured:
        print(f"Measured {len(measured):,} of {len(rows):,}. Wrote {args.out.absolute()}")
    for row in rows:
        if row["error"]:
            print(f"shapesmooth: error: {row['error']}", file=sys.stderr)
    return SUCCESS if len(measured) == len(rows) else BAD_INPUT


def _headline(row: Row) -> str:
    parts = []
    for head, value in row.items():
        symbol, _, unit = head.partition(" ")
        if symbol in HEADLINE:
            parts.append(f"{symbol} {plus_or_minus(value, row.get(f'uncertainty of {head}', 0))} {unit.strip('()')}")
    return ", ".join(parts)

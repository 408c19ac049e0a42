"""``shapesmooth particles``: the heights of the particles in shadowed micrographs."""

import sys
from argparse import Namespace

from ..pipeline.micrographs import measure_particles
from . import BAD_INPUT, SUCCESS
from .progress import progress_bar

OPTIONS = ("elevation", "azimuth", "sphere", "diameter", "reject", "threshold", "overwrite")
READING = ("pixel_size", "invert", "crop")
# A line is printed for each picture, unless there are more than this.
MOST_PRINTED = 20


def run(args: Namespace) -> int:
    options = {name: getattr(args, name) for name in OPTIONS + READING}
    with progress_bar() as tell:
        rows = measure_particles(args.micrographs, args.out, progress=tell, **options)
    measured = [row for row in rows if not row["error"]]
    for row in measured if len(measured) <= MOST_PRINTED else ():
        head = next(head for head in row if head.startswith("median_height_"))
        median = f"median height {row[head]:.3g} {head.removeprefix('median_height_')}"
        angles = f"azimuth {row['azimuth']:.1f}, elevation {row['elevation']:.1f}"
        print(f"{row['micrograph']}: {row['particles']} particles, {median} ({angles})")
    print(f"Measured {len(measured):,} of {len(rows):,}. Wrote {args.out.absolute()}")
    for row in rows:
        if row["error"]:
            print(f"shapesmooth: error: {row['error']}", file=sys.stderr)
    return SUCCESS if len(measured) == len(rows) else BAD_INPUT

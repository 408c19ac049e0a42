"""``shapesmooth compare``: what was lost and gained between two heights of one object."""

import warnings
from argparse import Namespace

from ..common.errors import InputWarning
from ..common.parallel import Progress
from ..metrology.any_height import read_height
from ..metrology.comparison import comparison_of
from ..metrology.output import COMPARISON_FILES, check_folder
from .progress import progress_bar


def run(args: Namespace) -> None:
    names = str(args.before), str(args.after)
    check_folder(args.out, COMPARISON_FILES, args.overwrite, names)
    before, after = (
        read_height(name, args.pixel_size, height_unit=args.height_unit, scale_uncertainty=args.scale_uncertainty)
        for name in names
    )
    with progress_bar() as tell:
        comparison = comparison_of(before, after, names, args.align, Progress(tell))
    comparison.save(args.out, overwrite=args.overwrite)
    for name, quantity in comparison.parameters.items():
        print(f"{name + ':':<16}{quantity}")
    print(f"Wrote {args.out.absolute()}")
    for doubt in comparison.warnings:
        warnings.warn(f"{' and '.join(names)}: {doubt}", InputWarning, stacklevel=1)

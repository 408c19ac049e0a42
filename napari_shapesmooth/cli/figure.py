"""``shapesmooth figure``: a result with what was drawn on it, or any height, as a figure."""

from argparse import Namespace

import numpy as np

from ..analysis.drawings import CURSORS, Drawing, Levelling, saved_cursors, saved_drawings
from ..analysis.figure import write_figure
from ..analysis.measure import measure_profile
from ..common.errors import InputError
from ..metrology.any_height import read_height
from ..result.report import REPORT, read_report, result_folder

# A line may start or end outside the picture, by up to this many of its sides.
FARTHEST = 10


def run(args: Namespace) -> None:
    if args.out.exists() and not args.overwrite:
        raise InputError(f"{args.out}: exists already; --overwrite replaces it")
    if not 0 < args.lamp[1] <= 90:
        raise InputError(f"--lamp: the elevation must be above 0 and at most 90 degrees, not {args.lamp[1]:g}")
    folder = result_folder(args.result)
    report = read_report(folder) if folder.is_dir() else {}
    surface = read_height(
        folder, args.pixel_size, height_unit=args.height_unit, scale_uncertainty=args.scale_uncertainty
    )
    try:
        drawings = [each._replace(name=each.name or str(k + 1)) for k, each in enumerate(saved_drawings(report))]
        cursors = {drawing.name: CURSORS for drawing in drawings} | saved_cursors(report)
        surface, datum = Levelling.of(surface, report.get("workbench", {}).get("ground"), report)
    except (AttributeError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{folder / REPORT}: its measurements are damaged ({error})") from error
    for ends in args.profile:
        line, near = np.reshape(ends, (2, 2)), max(map(abs, ends)) <= FARTHEST * max(surface.shape)
        if not (near and np.isfinite(measure_profile(surface, line).heights).any()):
            raise InputError(
                f"{folder}: --profile {','.join(f'{end:g}' for end in ends)} is off the surface, "
                f"which has {surface.shape[0]} rows and {surface.shape[1]} columns"
            )
        drawings.append(Drawing("line", line))
    write_figure(
        args.out, surface, drawings, view=args.view, lamp=args.lamp, title=args.title, cursors=cursors, notes=[datum]
    )
    print(args.out.absolute())

"""``shapesmooth density``: density contours of a table of x and y."""

from argparse import Namespace

import numpy as np

from ..analysis.point_plots import check_free, draw_contours, staged_files
from ..common.errors import InputError
from ..estimators.isopleths import fit_isopleths
from ..formats.point_table import read_table
from ..formats.text import write_csv

FILES = ("contours.csv", "contours.png")
MASSES = (0.25, 0.5, 0.75, 0.9)


def run(args: Namespace) -> None:
    check_free(args.out, FILES, args.table, args.overwrite)
    table, masses = read_table(args.table, values=False), sorted(set(args.mass or MASSES))
    try:
        density = fit_isopleths(table.points, args.shape, args.center)
        contours = dict(zip(masses, density.contours(masses), strict=True))
    except InputError as error:
        raise InputError(f"{args.table}: {error}") from error
    lines = [(mass, line) for mass in masses for line in contours[mass]]
    sizes, corners = [len(line) for _, line in lines], np.concatenate([line for _, line in lines])
    columns = {"mass": np.repeat([mass for mass, _ in lines], sizes), "contour": np.repeat(range(len(lines)), sizes)}
    summary = f"{args.shape} contours of {len(table.points):,} points"
    with staged_files(args.out, FILES) as (csv, png):
        write_csv(csv, columns | {"x": corners[:, 0], "y": corners[:, 1]})
        draw_contours(png, table, density.center, contours, f"{args.table.name}: {summary}")
    print(f"Drew {summary}, centred on ({density.center[0]:.7g}, {density.center[1]:.7g}).")
    print(f"Wrote {', '.join(FILES)} in {args.out.absolute()}")

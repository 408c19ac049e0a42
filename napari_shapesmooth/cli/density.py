"""``shapesmooth density``: density contours of a table of x and y."""

import warnings
from argparse import Namespace

import numpy as np

from ..analysis.point_plots import check_free, draw_contours, staged_files
from ..common.errors import InputError, InputWarning
from ..estimators.isopleths import find_clusters, fit_one_peak
from ..formats.point_table import read_table
from ..formats.text import write_csv

FILES = ("contours.csv", "contours.png")
MASSES = (0.25, 0.5, 0.75, 0.9)


def run(args: Namespace) -> None:
    check_free(args.out, FILES, args.table, args.overwrite)
    table = read_table(args.table, values=False)
    masses = sorted(set(args.mass or MASSES))
    try:
        labels = find_clusters(table.points)
        apart = args.clusters == "each" and args.center is None
        groups = [table.points[labels == k] for k in range(labels.max() + 1)] if apart else [table.points]
        densities = [fit_one_peak(group, args.shape, args.center) for group in groups]
        outlines = [density.contours(masses) for density in densities]
    except InputError as error:
        raise InputError(f"{args.table}: {error}") from error
    if labels.any():
        if apart:
            fate = "so each has its own contours, which hold shares of it; --clusters one fits them as one"
        else:
            fate = "but are fitted as one, so contours may span the gaps"
        message = f"{args.table}: the points form {labels.max() + 1} clusters, {fate}"
        warnings.warn(message, InputWarning, stacklevel=1)

    lines = [
        (mass, cluster, line)
        for k, mass in enumerate(masses)
        for cluster, outline in enumerate(outlines)
        for line in outline[k]
    ]
    line_masses, clusters, corners = zip(*lines, strict=True)
    sizes = list(map(len, corners))
    x, y = np.concatenate(corners).T
    columns = {"mass": np.repeat(line_masses, sizes), "contour": np.repeat(range(len(lines)), sizes), "x": x, "y": y}
    if len(groups) > 1:
        columns["cluster"] = np.repeat(clusters, sizes)
    contours = {mass: [line for outline in outlines for line in outline[k]] for k, mass in enumerate(masses)}
    centres = np.array([density.center for density in densities])
    summary = f"{args.shape} contours of {len(table.points):,} points"
    with staged_files(args.out, FILES) as (csv, png):
        write_csv(csv, columns)
        draw_contours(png, table, centres, contours, f"{args.table.name}: {summary}")
    print(f"Drew {summary}, centred on {' and '.join(f'({x:.7g}, {y:.7g})' for x, y in centres)}.")
    print(f"Wrote {', '.join(FILES)} in {args.out.absolute()}")

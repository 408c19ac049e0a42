"""``shapesmooth smooth``: a spline or a triogram through a table of x, y and z."""

import json
from argparse import Namespace

import numpy as np
import tifffile

from ..analysis.point_plots import check_free, draw_surface, staged_files
from ..common.errors import InputError
from ..estimators.grid import grid_over, on_grid
from ..estimators.spline import Spline, fit_spline
from ..estimators.triogram import Triogram, fit_triogram
from ..formats.point_table import Table, read_table
from ..formats.text import write_csv

FILES = ("fitted.csv", "surface.csv", "surface.tif", "surface.png", "fit.json")
# The options that only one method takes.
OWNERS = {"kernel": "spline", "sigma": "spline", "quantile": "triogram"}


def run(args: Namespace) -> None:
    options = {name: getattr(args, name) for name in (*OWNERS, "smoothing") if getattr(args, name) is not None}
    for name, method in OWNERS.items():
        if name in options and method != args.method:
            raise InputError(f"{args.table}: --{name} needs --method {method}")
    if "sigma" in options and options.setdefault("smoothing", "risk") != "risk":
        raise InputError(f"{args.table}: --sigma is used only by --smoothing risk")
    check_free(args.out, FILES, args.table, args.overwrite)
    table = read_table(args.table)
    try:
        fit: Spline | Triogram = (
            fit_spline(table.points, table.values, **options)
            if args.method == "spline"
            else fit_triogram(table.points, table.values, **options)
        )
    except InputError as error:
        raise InputError(f"{args.table}: {error}") from error
    facts = {"table": str(args.table), "method": args.method, "options": options, "points": len(table.points)}
    summary = f"{args.method} through {len(table.points):,} points: "
    summary += f"smoothing {fit.smoothing:.3g}, {fit.dof:.1f} degrees of freedom"
    _write(args, table, fit, facts, f"{args.table.name}, {summary}")
    print(f"Fitted a {summary}.")
    print(f"Wrote {', '.join(FILES)} in {args.out.absolute()}")


def _write(args: Namespace, table: Table, fit: Spline | Triogram, facts: dict[str, object], title: str) -> None:
    assert table.values is not None
    fitted, (x, y) = fit(table.points), grid_over(table.points)
    grid, top_down = on_grid(fit, x, y), slice(None, None, 1 if table.y_down else -1)
    columns = {"x": table.points[:, 0], "y": table.points[:, 1], "z": table.values, "fitted": fitted}
    edges = {"left": x[0], "right": x[-1], "top": y[top_down][0], "bottom": y[top_down][-1]}
    facts = facts | {"smoothing": fit.smoothing, "dof": fit.dof, "grid": edges, "warnings": table.warnings}
    with staged_files(args.out, FILES) as (fitted_csv, surface_csv, tif, png, report):
        write_csv(fitted_csv, columns | {"residual": table.values - fitted, "line": table.lines})
        write_csv(surface_csv, {"x": np.tile(x, len(y)), "y": np.repeat(y, len(x)), "z": grid.ravel()})
        tifffile.imwrite(tif, grid[top_down].astype(np.float32))
        draw_surface(png, table, fitted, x, y, grid, title)
        report.write_text(json.dumps(facts, indent=2) + "\n")

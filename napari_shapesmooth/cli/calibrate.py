"""``shapesmooth calibrate``: a light file from the highlights on shiny spheres."""

import warnings
from argparse import Namespace

from ..capture.read import read_photographs
from ..common.errors import InputError, InputWarning
from ..formats.light_files import write_lights
from ..lighting.sphere import calibrate


def run(args: Namespace) -> None:
    if args.out.is_dir():
        raise InputError(f"{args.out}: is a folder; name a file, such as {args.out / 'lights.csv'}")
    if args.out.exists() and not args.overwrite:
        raise InputError(f"{args.out}: exists already; --overwrite replaces it")
    opened = read_photographs(args.capture)
    try:
        found = calibrate(opened, args.sphere)
    except InputError as error:
        raise InputError(str(error) if str(opened.source) in str(error) else f"{args.capture}: {error}") from error
    args.out.parent.mkdir(parents=True, exist_ok=True)
    if found.positions is None:
        write_lights(args.out, found.directions, opened.names)
    else:
        write_lights(args.out, found.positions, opened.names, opened.camera.unit)
    for message in found.warnings:
        warnings.warn(message, InputWarning, stacklevel=1)
    low, high = found.lights.elevation.min(), found.lights.elevation.max()
    for row, column, radius in () if args.sphere else found.spheres:
        print(f"Found a sphere: --sphere {row:.1f},{column:.1f},{radius:.1f}")
    kind = "lights" if found.positions is None else "lamp positions"
    print(f"Found {len(found.found)} of {len(opened.names)} {kind}, at elevations of {low:.0f} to {high:.0f} degrees.")
    print(f"Wrote {args.out.absolute()}")

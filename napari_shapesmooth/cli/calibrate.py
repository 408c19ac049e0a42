"""``shapesmooth calibrate``: an instrument's calibration from a reference, or a light file from shiny spheres."""

import warnings
from argparse import Namespace
from typing import Any

from ..capture.read import read_photographs
from ..common.errors import InputError, InputWarning
from ..common.settings import REFERENCE_READING
from ..formats.calibration_file import SUFFIX, check_places, picture_beside
from ..formats.light_files import write_lights
from .progress import progress_bar


def run(args: Namespace) -> None:
    options = {name: getattr(args, name) for name in REFERENCE_READING}
    if args.diameter is not None or args.vickers:
        _instrument(args, options)
    elif args.flat or args.out.suffix == SUFFIX:
        raise InputError(f"{args.capture}: to calibrate an instrument, give the balls' --diameter, or --vickers")
    else:
        _spheres(args, options)


def _instrument(args: Namespace, options: dict[str, Any]) -> None:
    check_places(args.out, args.overwrite)
    from ..pipeline.calibrating import calibrate_instrument

    with progress_bar() as progress:
        check = calibrate_instrument(
            args.capture, diameter=args.diameter, vickers=args.vickers, flat=args.flat, progress=progress, **options
        )
    out = check.save(args.out, args.overwrite)
    for label, text in (check.describe() | {"Calibration": out, "Picture": picture_beside(out)}).items():
        print(f"{label:<18}{text}", flush=True)


def _spheres(args: Namespace, options: dict[str, Any]) -> None:
    from ..lighting.sphere import calibrate

    if args.crop or args.downscale != 1:
        raise InputError("--crop and --downscale go with --diameter or --vickers, and not with a shiny sphere")
    if args.out.is_dir():
        raise InputError(f"{args.out}: is a folder; name a file, such as {args.out / 'lights.csv'}")
    if args.out.exists() and not args.overwrite:
        raise InputError(f"{args.out}: exists already; --overwrite replaces it")
    opened = read_photographs(args.capture, **options)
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

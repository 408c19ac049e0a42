"""The arguments of every command. Nothing heavy is imported here, so that ``--help`` answers at once."""

import math
import re
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Collection
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn, TypeVar, get_args, get_origin

from .. import __version__
from ..analysis import FIGURE_FORMATS, VIEWS
from ..common.settings import REFERENCE_READING, Reading, Settings
from ..formats import EXPORTS
from ..metrology import DEFAULT_FORM, FORMS
from ..result.command import flag

Options = TypeVar("Options", Reading, Settings)


class Parser(ArgumentParser):
    """A parser whose errors are one line, and whose options are never abbreviated, so that new ones break no script."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # "--center -1,2" is a value, not an option.

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def build_parser() -> ArgumentParser:
    parser = Parser(prog="shapesmooth", description="Measure 3D relief from the shadows in ordinary photographs.")
    parser.add_argument(
        "--version", action="version", version=f"shapesmooth {__version__}", help="show the version and exit"
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add in (
        _demo,
        _reconstruct,
        _watch,
        _view,
        _measure,
        _compare,
        _particles,
        _figure,
        _render,
        _calibrate,
        _smooth,
        _density,
        _batch,
    ):
        about = add.__doc__ or ""
        add(commands.add_parser(add.__name__.lstrip("_"), help=about[:1].lower() + about[1:-1], description=about))
    return parser


def options(kind: type[Options], args: Namespace) -> Options:
    """The `Reading` or the `Settings` that the arguments give."""
    return kind(**{setting.name: getattr(args, setting.name) for setting in fields(kind)})


def number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def percent(text: str) -> float:
    """``2%`` or ``2`` as the share 0.02."""
    if not 0 <= (value := number(text.strip().removesuffix("%"))) < 100:
        raise ArgumentTypeError(f"must be from 0 to under 100%, not {text}")
    return value / 100


def count(text: str) -> int:
    if (value := int(text)) < 1:
        raise ArgumentTypeError(f"must be 1 or more, not {value}")
    return value


def numbers(length: int | None = None, kind: Callable[[str], float] = number) -> Callable[[str], tuple[float, ...]]:
    """A converter for a list such as ``1,2,3``."""

    def convert(text: str) -> tuple[float, ...]:
        try:
            values = tuple(map(kind, text.split(",")))
        except ValueError:
            values = ()
        if not values or len(values) != (length or len(values)):
            wanted = f"{length or 'some'} {'whole ' if kind is int else ''}numbers with commas between"
            raise ArgumentTypeError(f"must be {wanted}, not {text!r}")
        return values

    return convert


def number_or_text(text: str) -> float | str:
    try:
        return number(text)
    except ValueError:
        return text


def particle(text: str) -> tuple[str, int]:
    """``grid.tif:12`` as the picture's name and the particle's number."""
    name, _, digits = text.rpartition(":")
    if not (name and digits.isdecimal()):
        raise ArgumentTypeError(f"must be a picture's name and a particle's number, such as grid.tif:12, not {text!r}")
    return name, int(digits)


def path(text: str) -> Path:
    """An empty argument, as from an unset shell variable, must not mean the working directory."""
    if not text:
        raise ArgumentTypeError("the path is empty")
    return Path(text).expanduser() if text.startswith("~/") else Path(text)


def _add_options(parser: ArgumentParser, kind: type[Options], title: str, only: Collection[str] = ()) -> None:
    group = parser.add_argument_group(title)
    for setting in (each for each in fields(kind) if not only or each.name in only):
        about = {"dest": setting.name, "default": setting.default, **setting.metadata}
        about["help"] = about["help"].replace("%", "%%")
        plain: Any = next(iter(get_args(setting.type)), setting.type)
        if setting.default == ():
            about |= {"action": "append", "default": []}
        elif plain is bool:
            about["action"] = "store_false" if setting.default else "store_true"
            about["help"] = "do not " * bool(setting.default) + about["help"]
        elif get_origin(plain) is tuple:
            about["type"] = numbers(len(get_args(plain)), int if get_args(plain)[0] is int else number)
        else:
            about["type"] = number if plain is float else plain
            about["help"] += "" if setting.default is None else " (default: %(default)s)"
        group.add_argument(flag(setting), **about)


def _add_out(parser: ArgumentParser, what: str, replaces: str, metavar: str = "DIR") -> None:
    parser.add_argument("--out", type=path, required=True, metavar=metavar, help=f"where to write {what}")
    parser.add_argument("--overwrite", action="store_true", help=f"replace {replaces}")


def _add_pipeline(parser: ArgumentParser) -> None:
    about = f"also write each of these formats: {','.join(EXPORTS)}"
    parser.add_argument("--export", action="append", default=[], metavar="FORMATS", help=about)
    _add_options(parser, Reading, "reading the capture")
    _add_options(parser, Settings, "shadows and surface")
    parser.add_argument("--quiet", "-q", action="store_true", help="print only warnings and errors")


def _demo(parser: ArgumentParser) -> None:
    """Reconstruct a sample and show it in napari."""
    parser.add_argument("--out", type=path, metavar="DIR", help="where to write the result (default: demo-result)")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier result there")
    parser.add_argument("--no-window", dest="window", action="store_false", help="only write the result")
    parser.add_argument("--sample", metavar="NAME", help="medal (the default), torch, particles, ring-light or sem")
    parser.add_argument(
        "--photographs-only", action="store_true", help="write the sample's photographs into a new folder, and stop"
    )


def _reconstruct(parser: ArgumentParser) -> None:
    """Measure the surface in a capture."""
    parser.add_argument("capture", type=path, metavar="CAPTURE", help="a folder of photographs, or a multi-page TIFF")
    _add_reconstruction(parser)


def _watch(parser: ArgumentParser) -> None:
    """Follow a folder as a camera fills it, advise on each next lamp, and then reconstruct it."""
    add = parser.add_argument
    add("folder", type=path, metavar="FOLDER", help="where the photographs arrive")
    add("--tolerance", metavar="LENGTH", help="say when the median uncertainty is within this, such as 20um")
    add("--idle", type=number, metavar="SECONDS", help="finish when nothing has come for this long (default: Ctrl+C)")
    add("--preview", type=path, metavar="FILE.png", help="keep a picture of the surface so far in this file")
    _add_reconstruction(parser)


def _add_reconstruction(parser: ArgumentParser) -> None:
    add = parser.add_argument
    _add_out(parser, "the result", "an earlier result there; your own files in it are kept")
    add("--masks", type=path, metavar="DIR", help="use these shadow masks: a PNG for each photograph, black in shadow")
    add(
        "--outline",
        type=path,
        metavar="PICTURE",
        help="marks the object: white on it, and black on the ground or backdrop",
    )
    add("--edits", type=path, metavar="DIR", help="apply the edits that were painted in napari and saved in a result")
    _add_pipeline(parser)


def _view(parser: ArgumentParser) -> None:
    """Open captures or results in napari."""
    parser.add_argument("paths", type=path, nargs="+", metavar="CAPTURE_OR_RESULT")


def _add_height_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading a height").add_argument
    add("--pixel-size", metavar="LENGTH", help="the size of a pixel, such as 20um (default: the input's own)")
    about = "what a stored height of 1 is, such as nm or 0.25um (default: the input's own, or the pixel size's unit)"
    add("--height-unit", metavar="UNIT", help=about)
    about = "the error that all heights share, such as 2%% (default: a result's own)"
    add("--scale-uncertainty", type=percent, metavar="PERCENT", help=about)


def _measure(parser: ArgumentParser) -> None:
    """Find the form and the roughness of any heights (ISO 25178)."""
    add = parser.add_argument
    add("heights", type=path, nargs="+", metavar="HEIGHT_OR_RESULT", help="a result, or a TIFF, GSF or X3P file")
    _add_out(parser, "parameters.csv and report.pdf", "earlier output there")
    add("--form", choices=FORMS, default=DEFAULT_FORM, help="the shape to remove first (default: %(default)s)")
    add("--s-filter", metavar="LENGTH", help="remove wavelengths shorter than this, such as 2.5um")
    add("--l-filter", metavar="LENGTH", help="remove wavelengths longer than this, such as 0.8mm")
    corners = "ROW,COLUMN,ROW,COLUMN"
    add("--region", type=numbers(4, int), metavar=corners, help="measure only the box between these two pixels")
    about = "also write Ra, Rz and the step height between two pixels to profiles.csv; it may be given again"
    add("--profile", type=numbers(4), action="append", default=[], metavar=corners, help=about)
    add("--no-report", dest="report", action="store_false", help="write no PDF, which is quicker for many inputs")
    _add_height_options(parser)


def _compare(parser: ArgumentParser) -> None:
    """Find what was lost and gained between two heights of one object."""
    add = parser.add_argument
    add("before", type=path, metavar="BEFORE", help="a result, or a TIFF, GSF or X3P file")
    add("after", type=path, metavar="AFTER", help="the same; it is brought onto BEFORE's grid and level")
    _add_out(parser, "difference.tif, the tables and report.pdf", "earlier output there")
    add("--no-align", dest="align", action="store_false", help="they lie on each other already, so only level them")
    _add_height_options(parser)


def _particles(parser: ArgumentParser) -> None:
    """Measure the heights of particles in shadowed micrographs."""
    add = parser.add_argument
    add("micrographs", type=path, nargs="+", metavar="PICTURE_OR_FOLDER")
    _add_out(parser, "particles.csv, micrographs.csv and report.pdf", "earlier output there")
    add("--elevation", type=number, metavar="DEGREES", help="the shadowing angle above the film")
    about = "in place of the elevation: where a sphere of known size lies in the first picture"
    add("--sphere", type=numbers(2), metavar="ROW,COLUMN", help=about)
    add("--diameter", metavar="LENGTH", help="that sphere's, such as 109nm")
    about = "toward the source: 0 is to the right, and 90 at the top (default: found in each picture)"
    add("--azimuth", type=number, metavar="DEGREES", help=about)
    about = "leave this particle out of the statistics; it may be given again"
    add("--reject", type=particle, action="append", default=[], metavar="PICTURE:NUMBER", help=about)
    add("--threshold", type=number, metavar="LEVEL", help="the grey level, from 0 to 1, below which a pixel is shadow")
    add("--pixel-size", metavar="LENGTH", help="the size of a pixel, such as 2nm (default: the picture's own)")
    add("--invert", action="store_true", help="the shadows are bright")
    add("--crop", type=numbers(4, int), metavar="ROW,COLUMN,HEIGHT,WIDTH", help="use only this rectangle")


def _figure(parser: ArgumentParser) -> None:
    """Draw a result, with its saved profiles and regions, or any height, for a paper."""
    add = parser.add_argument
    add("result", type=path, metavar="HEIGHT_OR_RESULT", help="a result, or a TIFF, GSF or X3P file")
    _add_out(parser, f"the figure: {', '.join(FIGURE_FORMATS)}", "an existing file", "FILE")
    add("--view", choices=VIEWS, default=VIEWS[0], metavar="NAME", help=f"{', '.join(VIEWS)} (default: %(default)s)")
    about = "also draw the profile between two pixels; it may be given again"
    add("--profile", type=numbers(4), action="append", default=[], metavar="ROW,COLUMN,ROW,COLUMN", help=about)
    about = "in degrees, for the views lamp and plaster (default: 135,25)"
    add("--lamp", type=numbers(2), default=(135, 25), metavar="AZIMUTH,ELEVATION", help=about)
    add("--title", default="", metavar="TEXT", help="a line above the picture")
    _add_height_options(parser)


def _render(parser: ArgumentParser) -> None:
    """Simulate a capture of a known surface, with its true masks."""
    add = parser.add_argument
    add("height", type=path, metavar="HEIGHT.tif", help="heights, in the unit of the pixel size or else in pixels")
    add("--lights", type=path, required=True, metavar="FILE", help="a light file; each row becomes a photograph")
    _add_out(parser, "the capture", "an earlier rendering there")
    add("--pixel-size", metavar="LENGTH", help="the size of a pixel, such as 20um (default: the TIFF's own)")
    add("--camera-distance", metavar="LENGTH", help="pinhole to table, such as 300mm (default unit: the heights')")
    add("--bits", type=int, choices=(8, 16), default=16, help="8 is sRGB and 16 is linear (default: %(default)s)")
    about = "use a real rig, drawn from --seed: near and uneven lamps, a tone curve and a rough light file"
    add("--rig", dest="kind", choices=("torch", "dome", "ring"), help=about)
    add = parser.add_argument_group("the scene", argument_default=SUPPRESS).add_argument
    add("--albedo", type=number_or_text, metavar="SHARE_OR_PICTURE", help="the share of light that is scattered")
    add("--gloss", type=number_or_text, metavar="SHARE_OR_PICTURE", help="the strength of highlights")
    add("--shininess", type=number, metavar="EXPONENT", help="how tight the highlights are")
    add("--roughness", type=number, metavar="RADIANS", help="how far the matte part is from Lambert's law")
    add("--ambient", type=number, metavar="SHARE", help="light from everywhere, as a share of a lamp's")
    add("--bounce", type=number, metavar="SHARE", help="light from the lit surface nearby")
    add("--softness", dest="lamp_radius", type=number, metavar="DEGREES", help="the radius of the lamps")
    add("--noise", type=number, metavar="SHARE", help="the standard deviation of the noise at white")
    add("--seed", type=int, metavar="N", help="the seed of the noise")


def _calibrate(parser: ArgumentParser) -> None:
    """Calibrate an instrument on balls or on a Vickers indent, or find the lights from a shiny sphere."""
    parser.add_argument("capture", type=path, metavar="CAPTURE", help="a folder of photographs, or a multi-page TIFF")
    _add_out(parser, "the calibration, or a shiny sphere's light file (.csv)", "an existing file", "FILE")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--diameter", metavar="LENGTH", help="CAPTURE shows matte or satin balls of this diameter, such as 0.5mm")
    add("--vickers", action="store_true", help="CAPTURE shows a Vickers indent")
    about = "a shiny sphere's outline in pixels, if it is not found unaided; repeat this for a second sphere"
    add("--sphere", type=numbers(3), action="append", metavar="ROW,COLUMN,RADIUS", help=about)
    parser.add_argument("--flat", type=path, metavar="FLAT", help="a capture of a plane, beside balls or an indent")
    _add_options(parser, Reading, "reading the captures", REFERENCE_READING)


def _smooth(parser: ArgumentParser) -> None:
    """Fit a smooth surface to a table of x, y and z."""
    add = parser.add_argument
    add("table", type=path, metavar="TABLE.csv")
    _add_out(parser, "fitted.csv, the gridded surface and a picture", "earlier output there")
    add("--method", choices=("spline", "triogram"), default="spline", help="(default: %(default)s)")
    add("--quantile", type=number, metavar="Q", help="triogram: the quantile to fit, between 0 and 1")
    rules = "spline: gcv, ml or risk; triogram: sic or gcv; or lambda itself"
    add("--smoothing", type=number_or_text, metavar="RULE_OR_NUMBER", help=rules)
    add("--kernel", metavar="NAME", help="spline: thin-plate or tensor")
    add("--sigma", type=number, metavar="NUMBER", help="spline: the noise's standard deviation; it implies risk")


def _density(parser: ArgumentParser) -> None:
    """Draw density contours of a table of x and y."""
    add = parser.add_argument
    add("table", type=path, metavar="TABLE.csv")
    _add_out(parser, "contours.csv and a picture", "earlier output there")
    add("--shape", choices=("ellipse", "orthant", "monotone"), default="ellipse", help="(default: %(default)s)")
    add("--center", type=numbers(2), metavar="X,Y", help="the mode, if it is known")
    add("--mass", type=numbers(), metavar="A,B", help="the share of the density that each contour encloses")
    about = "if gaps part the points, fit each cluster, or all as one (default: %(default)s, unless --center is given)"
    add("--clusters", choices=("each", "one"), default="each", help=about)


def _batch(parser: ArgumentParser) -> None:
    """Reconstruct many captures, on this machine or on a Dask cluster."""
    add = parser.add_argument
    add("captures", type=path, nargs="+", metavar="CAPTURE")
    _add_out(parser, "a result for each capture, and summary.csv", "finished results, which are otherwise skipped")
    add("--scheduler", metavar="ADDRESS", help="a running Dask scheduler, or its scheduler file")
    add("--workers", type=count, metavar="N", help="how many local workers (default: as cores and memory allow)")
    _add_pipeline(parser)

"""The size of a pixel, as instruments write it in text: inside a picture file, or in a file beside it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ...common.errors import InputError
from ..lengths import Length, parse_length
from ..text import read_text

ODD_METADATA = (InputError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError)
Sizes = tuple[Length, Length]  # a pixel's width and height
NUMBER = r"([\d.]+(?:[eE][+-]?\d+)?)"
MENTION = re.compile(
    rf"(?:pixel[ _]?(?:size|width|spacing|scale)|(?:microns?|[nuµμm]m|length)[ _]?per[ _]?pixel|xpixcal)"
    rf"[\w ]{{0,6}}\W{{1,6}}{NUMBER} ?[nuµμm]?m?"
    r"|(?<![\d.])(\d[\d.]{0,20}) ?(?:[nuµμm]m|microns?) ?(?:/|per) ?(?:px|pix(?:el)?)\b",
    re.I,
)


def metres(width: float | str, height: float | str) -> Sizes:
    return parse_length(f"{float(width) * 1e6:.12g}um"), parse_length(f"{float(height) * 1e6:.12g}um")


def sizes_in(text: str) -> Sizes | None:
    """By the first maker's way that fits."""
    for maker in (_phenom, _thermo_fisher, _fibics, _aperio, _hitachi, _jeol, _tescan, _zen, _leica):
        with suppress(*ODD_METADATA):
            return maker(text)
    return None


def mention_in(text: str) -> str | None:
    """What looks like a pixel size, in a way of writing it that is not known. It may be the sensor's."""
    found = MENTION.search(text)
    if not found:
        return None
    number = found[1] or found[2]
    return " ".join(found[0].split()) if number.strip("0.") and number not in ("1", "1.0") else None


def data_bar_height(text: str) -> int:
    """The rows that a Phenom has added below the scan."""
    return int(found[1]) if (found := re.search(r"<databarHeight>(\d{1,6})<", text)) else 0


def texts_beside(picture: Path) -> Iterator[str]:
    """The files in which Hitachi, JEOL, Tescan, Zeiss and Leica describe a picture."""
    for name in (
        f"{picture.stem}.txt",
        f"{picture.stem}-{picture.suffix[1:]}.hdr",
        f"{picture.name}_meta.xml",
        f"{picture.name}_metadata.xml",
        f"MetaData/{re.sub(r'(_(ch|z|t)[0-9]+)+$', '', picture.stem)}.xml",
    ):
        with suppress(OSError, InputError):
            if (path := picture.parent / name).is_file():
                yield read_text(path)


def _find(pattern: str, text: str) -> str:
    return re.findall(pattern, text, re.DOTALL)[0]


def _value(key: str, text: str) -> str:
    """From a line of ``key=value`` or ``key value``."""
    return _find(rf"(?<![\w$]){re.escape(key)}[= \t]+([^\r\n]+)", text).strip()


def _phenom(text: str) -> Sizes:
    sides = re.findall(rf"""<pixel(?:Width|Height) unit=["'](\w+)["']>{NUMBER}<""", text)
    return parse_length(sides[0][1] + sides[0][0]), parse_length(sides[-1][1] + sides[-1][0])


def _thermo_fisher(text: str) -> Sizes:
    size = _find(r"<PixelSize>(.{0,400}?)</PixelSize>", text)
    return metres(*(_find(rf"""<{axis} unit=["']m["'][^>]*>{NUMBER}<""", size) for axis in "XY"))


def _fibics(text: str) -> Sizes:
    """Zeiss Atlas gives the field of view."""
    unit, field = re.findall(rf"""<FOV_X units=["'](\w+)["']>{NUMBER}<""", text)[0]
    size = parse_length(f"{float(field) / int(_find(r'<Width>([0-9]+)<', text)):.12g}{unit}")
    return size, size


def _aperio(text: str) -> Sizes:
    size = parse_length(_find(rf"\|MPP = {NUMBER}", text) + "um")
    return size, size


def _hitachi(text: str) -> Sizes:
    size = parse_length(_value("PixelSize", text.split("[SemImageFile]")[1]) + "nm")
    return size, size


def _jeol(text: str) -> Sizes:
    marker = parse_length(_value("$$SM_MICRON_MARKER", text))
    size = Length(marker.value / float(_value("$$SM_MICRON_BAR", text)), marker.unit or "um")
    return size, size


def _tescan(text: str) -> Sizes:
    return metres(*(_find(rf"PixelSize{axis}={NUMBER}", text) for axis in "XY"))


def _zen(text: str) -> Sizes:
    return metres(*(_find(rf"""<Distance Id=["']{axis}["']>\s*<Value>{NUMBER}<""", text) for axis in "XY"))


def _leica(text: str) -> Sizes:
    """The length of an axis runs from the middle of its first pixel to that of its last."""
    steps = []
    for axis in "12":
        about = dict(re.findall(r'(\w+)="([^"]*)"', _find(rf'<DimensionDescription ([^>]*?DimID="{axis}"[^>]*)', text)))
        steps.append(parse_length(f"{about['Length']}{about['Unit']}").to("m") / (int(about["NumberOfElements"]) - 1))
    return metres(*steps)

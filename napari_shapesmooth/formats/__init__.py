"""Bytes to values and back: pictures, light files, tables, lengths, meshes and safe writes."""

from collections.abc import Iterable

from ..common.errors import InputError

# What a height can be exported as, beside the TIFF. It stands here so that ``--help`` can list it without NumPy.
HEIGHT_EXPORTS = ("ply", "stl", "obj", "glb", "html", "gsf", "x3p")
# What a result can be exported as. The RTI files are made from its photographs.
RTI_EXPORTS = ("ptm", "rti")
EXPORTS = (*HEIGHT_EXPORTS, *RTI_EXPORTS, "normals16")


def export_name(kind: str) -> str:
    """An export's file in a result."""
    return "normals16.tif" if kind == "normals16" else f"height.{kind}"


def export_formats(asked: str | Iterable[str], known: tuple[str, ...] = EXPORTS) -> tuple[str, ...]:
    """The extensions in ``"ply,stl"`` or ``["ply", "stl"]``, each once. An unknown one is refused."""
    words = asked.replace(",", " ").split() if isinstance(asked, str) else asked
    formats = tuple(dict.fromkeys(word.lower().lstrip(".") for word in words))
    if unknown := [name for name in formats if name not in known]:
        raise InputError(f"cannot export {unknown[0]!r}: the formats are {', '.join(known)}")
    return formats

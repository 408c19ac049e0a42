"""Bytes to values and back: pictures, light files, tables, lengths, meshes and safe writes."""

from collections.abc import Iterable

from ..common.errors import InputError

# What a height can be exported as, beside the TIFF. It stands here so that ``--help`` can list it without NumPy.
EXPORTS = ("ply", "stl", "obj", "glb", "html", "gsf", "x3p")


def export_formats(asked: str | Iterable[str]) -> tuple[str, ...]:
    """The extensions in ``"ply,stl"`` or ``["ply", "stl"]``, each once. An unknown one is refused."""
    words = asked.replace(",", " ").split() if isinstance(asked, str) else asked
    formats = tuple(dict.fromkeys(word.lower().lstrip(".") for word in words))
    if unknown := [name for name in formats if name not in EXPORTS]:
        raise InputError(f"cannot export {unknown[0]!r}: the formats are {', '.join(EXPORTS)}")
    return formats

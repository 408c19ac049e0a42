"""RelightLab's domes (.dome) and projects (.relight), both JSON."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError
from ..lengths import Length
from ..text import parse_number, read_text
from .rows import LightRows


def read_relight(path: Path) -> LightRows:
    text = read_text(path)
    try:
        content = json.loads(text)
        return _project(path, content) if "images" in content else _dome(path, content)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not valid JSON ({error.msg})") from error
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{path}: is not laid out as RelightLab writes it ({type(error).__name__}: {error})"
        ) from error


def _dome(path: Path, dome: dict[str, Any]) -> LightRows:
    """RelightLab keeps three lists, of which ``lightConfiguration`` names the one in use. The others may be zeros."""
    preferred = {"lights3d": ["positions3d"], "spherical": ["positionsSphere", "positions3d"]}
    for key in [*preferred.get(dome.get("lightConfiguration", ""), []), "directions", "positions3d", "positionsSphere"]:
        vectors = np.array([[_number(light[axis]) for axis in "xyz"] for light in dome.get(key) or []])
        if np.nan_to_num(vectors).any():
            near = key != "directions"
            adjusted = len({str(colour) for colour in dome.get("ledAdjust") or []}) > 1
            notes = (f"{path}: its adjustment of each LED's brightness is not applied",) * adjusted
            return LightRows(path, vectors, near=near, unit="mm" if near else "", warnings=notes, as_stored=True)
    raise InputError(f"{path}: has no directions or positions3d; find the lights in RelightLab and save it again")


def _project(path: Path, project: dict[str, Any]) -> LightRows:
    dome = project.get("dome") or {}
    rows = _dome(path, dome)
    names = [str(image["filename"]) for image in project["images"]]
    used = [k for k, image in enumerate(project["images"]) if not image.get("skip")]
    if len(rows.vectors) not in (len(used), len(names)):
        raise InputError(f"{path}: has {len(rows.vectors)} lights for {len(used)} images")
    size = _number(project.get("pixelSize") or project.get("scale") or 0)
    if not size > 0 and project.get("width"):
        size = _number(dome.get("imageWidth")) / _number(project["width"])
    box, crop, notes = project.get("crop") or {}, None, [*rows.warnings, *_not_applied(path, project)]
    if box.get("angle"):
        notes.append(f"{path}: its crop is turned, and is not applied")
    elif box and box["width"] > 0 and box["height"] > 0:
        crop = int(box["top"]), int(box["left"]), int(box["height"]), int(box["width"])
    return replace(
        rows,
        vectors=rows.vectors if len(rows.vectors) == len(used) else rows.vectors[used],  # older projects list all
        names=tuple(names[k] for k in used),
        ignored=tuple(set(names) - {names[k] for k in used}),
        folder=path.parent / str(project.get("folder") or ".").replace("\\", "/"),
        pixel_size=Length(size, "mm") if 0 < size < np.inf else None,
        crop=crop,
        warnings=tuple(notes),
        shape=(int(height), int(width))
        if (height := project.get("height")) and (width := project.get("width"))
        else None,
        focal=_focal(project.get("lens") or {}, _number(project.get("width"))),
        encoding=_encoding(project) or "auto",
    )


def _encoding(project: dict[str, Any]) -> str | None:
    """The encoding that the user declared, or None if it is none of ours."""
    declared = str(project.get("forcedInputColorspace") or "auto").lower()
    known = next((name for name in ("linear", "srgb") if name in declared), None)
    return "auto" if declared in ("auto", "none") else known


def _not_applied(path: Path, project: dict[str, Any]) -> Iterator[str]:
    """Warnings of the settings that change what RelightLab takes the pictures to mean."""
    if _encoding(project) is None:
        yield f"{path}: its colour space {project['forcedInputColorspace']} is not applied; see --encoding"
    if project.get("measures") and not (project.get("pixelSize") or project.get("scale")):
        yield f"{path}: the lengths that it has measured do not set the scale; check the pixel size"
    offsets = [offset for align in project.get("aligns") or [] for offset in align.get("offsets") or []]
    if any(map(any, offsets)):
        yield f"{path}: its alignment of the photographs is not applied; the fit finds the shifts anew, as --align does"
    if any((project.get("lens") or {}).get(term) for term in ("k1", "k2", "p1", "p2")):
        yield f"{path}: its correction of the lens's distortion is not applied"
    if project.get("whites") or project.get("whitess"):
        yield f"{path}: its white reference is not applied; --flat takes photographs of a blank card"


def _focal(lens: dict[str, Any], width: float) -> float | None:
    pitch = 35 / width if lens.get("focal35equivalent") and width > 0 else _number(lens.get("pixelSizeX"))
    focal = _number(lens.get("focalLength")) / pitch if pitch > 0 else 0
    return focal if focal > 0 else None


def _number(value: Any) -> float:
    return parse_number(str(value))  # Qt writes NaN as null
